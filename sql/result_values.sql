-- An entry holds values that mean the same to any reader, at any later time.
\i sql/setup/shared.sql
SET search_path = t;
SET ptrc.result_cache_enabled = on;
CREATE TYPE pair AS (n int, s text);
CREATE TYPE mood AS ENUM ('sad', 'glad');
CREATE TABLE a AS SELECT i, i::int2 AS small, i % 2 = 0 AS even, 'x'::"char" AS letter, i / 7.0 AS exact,
  i / 7::float4 AS rough, nullif(repeat('é', i % 3 * 100), '') AS words, 'name'::name, point(i, -0.0),
  md5(i::text)::uuid, ARRAY[i, NULL] AS list, (i, 'one')::pair, 'glad'::mood, int4range(0, i),
  jsonb_build_object('i', i), i * interval '1 hour' AS span
FROM generate_series(1, 30) i;
SELECT twice('SELECT * FROM a');
SELECT twice('SELECT a, array_append(list, 1), NULL, ''x''::cstring FROM a');
-- The column that only sorts is not stored, so its type does not matter.
SELECT twice('SELECT i FROM a ORDER BY (small, words) DESC');

-- Values stored out of line outlive their table's storage.
CREATE TABLE big (body text);
ALTER TABLE big ALTER body SET STORAGE EXTERNAL;
INSERT INTO big VALUES (repeat('0123456789', 5000));
SELECT body FROM big \gset
SELECT ptrc.last_query_id() AS id \gset
TRUNCATE big;
SELECT body = repeat('0123456789', 5000) AS intact FROM ptrc.result_scan(:id) AS r(body text);

-- A value that is too large to keep is not even fetched.
INSERT INTO big VALUES (repeat('0123456789', 200000));
BEGIN;
SELECT pg_stat_get_xact_blocks_fetched(reltoastrelid) AS before FROM pg_class WHERE oid = 'big'::regclass \gset
DO $$ BEGIN PERFORM body FROM big; END $$;
SELECT pg_stat_get_xact_blocks_fetched(reltoastrelid) - :before AS blocks FROM pg_class WHERE oid = 'big'::regclass;
COMMIT;
SELECT outcome('SELECT body FROM big');
PREPARE sized(text) AS SELECT max(octet_length($1)) FROM a;
SELECT twice('EXECUTE sized(repeat(''x'', 1000000))');
SELECT outcome('EXECUTE sized(repeat(''x'', 17000000))');

-- Values are printed by each reader's own settings, after a hit too.
SELECT 'a'::regclass FROM a LIMIT 1;
ALTER TABLE big RENAME TO large;
SET search_path = public;
SELECT t.counted() IS NOT NULL;
SELECT 't.a'::regclass FROM t.a LIMIT 1;
SELECT t.counted();
SET search_path = t;

-- The definitions of types are part of the result.
\set printed 'SELECT to_json("row"), mood::text, to_json(ROW(repeat(letter, 2))::large) FROM a WHERE i = 1'
SELECT twice(:'printed'), answer(:'printed');
ALTER TYPE pair RENAME ATTRIBUTE n TO number;
SELECT twice(:'printed'), answer(:'printed');
ALTER TYPE mood RENAME VALUE 'glad' TO 'happy';
SELECT twice(:'printed'), answer(:'printed');
ALTER TABLE large RENAME body TO content;
SELECT twice(:'printed'), answer(:'printed');

CREATE VIEW inner_view AS SELECT i AS one FROM a WHERE i = 1;
CREATE VIEW outer_view AS SELECT to_json(v) AS whole FROM inner_view v;
SELECT twice('TABLE outer_view'), answer('TABLE outer_view');
ALTER VIEW inner_view RENAME one TO first;
SELECT outcome('TABLE outer_view'), answer('TABLE outer_view') = uncached('TABLE outer_view') AS right;

-- Bound parameters are compared by image, and NULL is a value of its own.
PREPARE echo(numeric, text) AS SELECT $1::text, $2 IS NULL FROM a LIMIT 1;
SET plan_cache_mode = force_generic_plan;
SELECT arguments, outcome(format('EXECUTE echo(%s)', arguments)), answer(format('EXECUTE echo(%s)', arguments))
FROM unnest(ARRAY['1.0, ''''', '1.00, ''''', '1.0, NULL', '1.0, ''''']) arguments;
SET plan_cache_mode = force_custom_plan;
SELECT outcome('EXECUTE echo(1.00, '''')'), outcome('EXECUTE echo(1.000, '''')');
\i sql/setup/shared_end.sql
