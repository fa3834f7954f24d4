-- What cannot be exact is not cached, and says why.
\i sql/setup/shared.sql
SET search_path = t;
SET ptrc.result_cache_enabled = on;
CREATE TABLE a AS SELECT i, 'pg_class'::regclass AS r, '2024-01-01' AS day FROM generate_series(1, 20) i;
CREATE TEMP TABLE scratch (i int);
CREATE SEQUENCE counter;
CREATE FOREIGN DATA WRAPPER result_nothing;
CREATE SERVER result_nowhere FOREIGN DATA WRAPPER result_nothing;
CREATE TABLE parted (i int) PARTITION BY LIST (i);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES IN (1);
CREATE FOREIGN TABLE parted_2 PARTITION OF parted FOR VALUES IN (2) SERVER result_nowhere;
CREATE TABLE family (i int);
CREATE TEMP TABLE family_temp () INHERITS (family);
CREATE VIEW numbered AS SELECT max(i) + nextval('counter') AS n FROM a;
CREATE FUNCTION steady(int) RETURNS int STABLE LANGUAGE sql AS 'SELECT $1';
CREATE FUNCTION fixed(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1; END';
CREATE FUNCTION padded(int, float8 DEFAULT random()) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1';
CREATE FUNCTION step(int, int) RETURNS int LANGUAGE sql AS 'SELECT $2';
CREATE AGGREGATE last_of(int) (sfunc = step, stype = int);
CREATE DOMAIN lucky AS int CHECK (random() < 2);
CREATE DOMAIN past AS timestamptz CHECK (VALUE < current_timestamp);
CREATE TYPE mood AS ENUM ('glad');
CREATE FUNCTION mood_json(mood) RETURNS json LANGUAGE sql AS 'SELECT to_json(random() < 2)';
CREATE CAST (mood AS json) WITH FUNCTION mood_json;

\pset format unaligned
\pset fieldsep '\n    '
\pset tuples_only on
SELECT query, outcome(query) FROM (VALUES
  -- Functions, wherever they hide.
  ('SELECT random() FROM a'),
  ('SELECT count(*) FROM a UNION ALL SELECT n FROM numbered'),
  ('WITH w AS (SELECT nextval(''counter'') k) SELECT count(*) FROM a, w WHERE i < k'),
  ('SELECT i FROM a LIMIT 1 OFFSET nextval(''counter'')'),
  ('SELECT i FROM a WHERE EXISTS (SELECT WHERE clock_timestamp() IS NULL)'),
  ('SELECT sum(i) OVER (ROWS (random() * 2)::int PRECEDING) FROM a'),
  ('SELECT count(*) FROM a GROUP BY random() < 2'),
  ('SELECT steady(i) FROM a'),
  ('SELECT pg_backend_pid() FROM a'),
  ('SELECT pg_partition_root(r) FROM a'),
  ('SELECT jsonb_send(to_jsonb(day)) FROM a'),
  ('SELECT fixed(1) FROM a'),
  ('SELECT last_of(i) FROM a'),
  ('SELECT i::lucky FROM a'),
  ('SELECT ''2020-01-01''::timestamptz::past FROM a'),
  -- Text that depends on names, or on the clock.
  ('SELECT r::text FROM a'),
  ('SELECT array_agg(r)::text[] FROM a'),
  ('SELECT concat(i, CASE WHEN i > 0 THEN r END) FROM a'),
  ('SELECT json_agg(a) FROM a'),
  ('SELECT to_json(s) FROM (SELECT r FROM a OFFSET 0) s'),
  ('SELECT to_json(ARRAY[''glad''::mood]) FROM a'),
  ('SELECT day::timestamptz FROM a'),
  ('SELECT current_setting(day, true) FROM a'),
  -- Relations.
  ('SELECT * FROM scratch'),
  ('SELECT * FROM family'),
  ('SELECT count(*) FROM pg_class'),
  ('SELECT * FROM counter'),
  ('SELECT * FROM a TABLESAMPLE SYSTEM (50) REPEATABLE (1)'),
  -- Clauses.
  ('SELECT * FROM a FOR SHARE'),
  ('SELECT * FROM (SELECT * FROM a FOR UPDATE) s'),
  ('WITH gone AS (DELETE FROM a WHERE i < 0 RETURNING i) SELECT * FROM gone'),
  -- Values.
  ('SELECT ctid FROM a'),
  ('SELECT i FROM a WHERE xmin::text <> ''0'''),
  ('SELECT (i, day) FROM a'),
  ('SELECT array_agg((i, day)) FROM a')) v(query);
\pset format aligned
\pset tuples_only off

-- A foreign partition that is pruned is not read.
SELECT twice('SELECT * FROM parted WHERE i = 1');
SELECT twice('SELECT tableoid::regclass, r, day::date, concat(i, day), json_build_array(i) FROM a');

-- An index of a kind that is not built in may miss rows, as those for nearest neighbours do.
CREATE ACCESS METHOD result_rough TYPE INDEX HANDLER spghandler;
CREATE OPERATOR CLASS rough_ops DEFAULT FOR TYPE point USING result_rough AS OPERATOR 6 ~=,
  FUNCTION 1 spg_quad_config, FUNCTION 2 spg_quad_choose, FUNCTION 3 spg_quad_picksplit,
  FUNCTION 4 spg_quad_inner_consistent, FUNCTION 5 spg_quad_leaf_consistent;
CREATE INDEX rough ON a USING result_rough (point(i, 0));
SET enable_seqscan = off;
SELECT twice('SELECT day FROM a WHERE point(i, 0) ~= point(7, 0)');
RESET enable_seqscan;
SELECT twice('SELECT day FROM a WHERE i + 0 = 7');
DROP ACCESS METHOD result_rough CASCADE;

SET ptrc.trust_immutable_functions = on;
SELECT twice('SELECT fixed(i) FROM a');
SELECT outcome('SELECT padded(i) FROM a');
RESET ptrc.trust_immutable_functions;
SELECT outcome('SELECT fixed(i) FROM a');

CREATE FUNCTION look() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
  plan jsonb;
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) SELECT * FROM added' INTO plan;
  RAISE NOTICE '%', plan #>> '{0,Plan,Cache Reason}';
  RETURN NULL;
END $$;
CREATE TRIGGER look AFTER INSERT ON a REFERENCING NEW TABLE AS added EXECUTE FUNCTION look();
INSERT INTO a VALUES (21);

SELECT twice('SELECT sum(i) FROM a');
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT twice('SELECT sum(i) FROM a');
SELECT decision, reason FROM ptrc.explain_caching('SELECT sum(i) FROM a') WHERE layer = 'result';
COMMIT;
BEGIN;
DELETE FROM a WHERE i = 1;
SELECT decision, reason FROM ptrc.explain_caching('SELECT sum(i) FROM a') WHERE layer = 'result';
ROLLBACK;

-- A query that bypasses has its effects each time.
SELECT setval('counter', 1);
SELECT * FROM numbered;
SELECT * FROM numbered;
CREATE TABLE stamps (at timestamptz);
INSERT INTO stamps SELECT max(now()) FROM a;
INSERT INTO stamps SELECT max(now()) FROM a;
SELECT count(DISTINCT at) FROM stamps;

SET client_min_messages = warning;
DROP FOREIGN DATA WRAPPER result_nothing CASCADE;
\i sql/setup/shared_end.sql
