-- The views and administration functions: what they show, to whom, and what they refuse.
SET client_min_messages = warning;
CREATE EXTENSION IF NOT EXISTS ptrc;
CREATE SCHEMA store_functions;
SET search_path = store_functions;
CREATE ROLE regress_store_owner;
CREATE ROLE regress_store_other;
CREATE ROLE regress_store_monitor IN ROLE pg_read_all_stats;
CREATE ROLE regress_store_operators;
CREATE ROLE regress_store_operator IN ROLE regress_store_operators;
GRANT ALL ON SCHEMA store_functions TO PUBLIC;

CREATE FUNCTION outcome(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE plan jsonb;
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
  RETURN coalesce(plan->0->'Plan'->>'Cache Outcome', 'bypass');
END $$;

SET ROLE regress_store_owner;
CREATE TABLE t AS SELECT generate_series(1, 10) AS a;
CREATE TABLE u AS SELECT generate_series(1, 10) AS a;
CREATE TABLE parent (a int) PARTITION BY LIST (a);
CREATE TABLE child PARTITION OF parent FOR VALUES IN (1);
CREATE TABLE loose (a int);
CREATE VIEW v AS SELECT * FROM t;
CREATE SEQUENCE s;
CREATE TEMP TABLE fleeting ();
GRANT SELECT ON t TO PUBLIC;
RESET ROLE;

SET ptrc.result_cache_enabled = on;
SET ptrc.min_execution_time = 0;
SELECT ptrc.flush(), ptrc.reset_stats();

-- Counters, and an entry as its role sees it.
SET ROLE regress_store_owner;
SELECT a FROM t WHERE a < 3;
SELECT a FROM t WHERE a < 3;
SELECT layer, hits, misses, stores, evictions, invalidations, entries, bytes > 0 AS has_bytes,
       time_saved > 0 AS saved_time
  FROM ptrc.stats;
CREATE TEMP VIEW entries AS
  SELECT layer, database = current_database() AS here, role, sql,
         expired_time - query_time >= '300s' AS lasts, result_size > 0 AS has_size, row_count, hits,
         valid, relations, location, execution_time >= 0 AS timed
    FROM ptrc.query_cache;
GRANT SELECT ON entries TO PUBLIC;
TABLE entries;
SET ROLE regress_store_other;
TABLE entries;
SET ROLE regress_store_monitor;
TABLE entries;

-- A write is counted once, and leaves the entry listed as invalid.
RESET ROLE;
DELETE FROM t WHERE a = 10;
SELECT valid FROM ptrc.query_cache;
SELECT invalidations FROM ptrc.stats WHERE layer = 'result';
SELECT invalidations FROM ptrc.stats WHERE layer = 'result';
SELECT ptrc.reset_stats();
SELECT hits, stores, invalidations, time_saved, entries FROM ptrc.stats WHERE layer = 'result';

-- Of a script, an entry shows its own statement only: the others may have run as another role.
SET ptrc.result_cache_enabled = off \; SELECT 'secret' AS unseen \; SET ptrc.result_cache_enabled = on \;
SET ROLE regress_store_other \; SELECT min(a) FROM t \; COPY (SELECT max(a) FROM t) TO STDOUT \;
SELECT sum(a) FROM t;
SELECT sql FROM ptrc.query_cache WHERE role = current_user ORDER BY 1;
BEGIN \; SELECT 'secret' AS unseen \; DECLARE c CURSOR FOR SELECT avg(a)::int FROM t \; FETCH ALL c \; END;
SELECT count(*) FILTER (WHERE sql ~ '^BEGIN') AS scripts, count(*) FILTER (WHERE sql ~ 'avg|withheld') AS cursors
  FROM ptrc.query_cache WHERE role = current_user;

-- Who may administer.
\set VERBOSITY sqlstate
SET ROLE regress_store_other;
SELECT ptrc.flush();
SELECT ptrc.reset_stats();
SELECT ptrc.invalidate('t');
SELECT ptrc.set_table_mode('t', 'never');
INSERT INTO ptrc.table_modes VALUES ('t', 'never');
RESET ROLE;
GRANT EXECUTE ON FUNCTION ptrc.flush, ptrc.reset_stats, ptrc.invalidate TO regress_store_operators;
SET ROLE regress_store_operator;
SELECT ptrc.invalidate('t'), ptrc.flush(), ptrc.reset_stats();
SELECT ptrc.set_table_mode('t', 'never');
SELECT count(*) FROM ptrc.query_cache;

-- invalidate() retires what read the table or its partitions, and nothing else.
SET ROLE regress_store_owner;
SELECT outcome('TABLE t') AS t, outcome('TABLE u') AS u, outcome('TABLE child') AS child;
SELECT ptrc.invalidate('t'), ptrc.invalidate('parent');
SELECT outcome('TABLE t') AS t, outcome('TABLE u') AS u, outcome('TABLE child') AS child;

-- Bad arguments.
SELECT ptrc.invalidate(NULL);
SELECT ptrc.invalidate(0);
SELECT ptrc.invalidate('v');
SELECT ptrc.set_table_mode(NULL, 'never');
SELECT ptrc.set_table_mode('t', NULL);
SELECT ptrc.set_table_mode('t', 'sometimes');
SELECT ptrc.set_table_mode(0, 'never');
SELECT ptrc.set_table_mode('s', 'never');
SELECT ptrc.set_table_mode('fleeting', 'never');
BEGIN READ ONLY;
SELECT ptrc.set_table_mode('t', 'never');
ROLLBACK;
\set VERBOSITY default

-- Modes are transactional, apply to views, and pass to partitions, later ones too.
BEGIN;
SELECT ptrc.set_table_mode('t', 'never');
ROLLBACK;
SELECT outcome('TABLE t');
SELECT ptrc.set_table_mode('v', 'force'), ptrc.set_table_mode('v', 'NEVER'),
       ptrc.set_table_mode('parent', 'never'), ptrc.set_table_mode('child', 'force');
SELECT * FROM ptrc.table_modes ORDER BY relation::text;
SELECT outcome('TABLE v') AS v, outcome('TABLE t') AS t, outcome('TABLE child') AS child,
       outcome('TABLE loose') AS loose;
ALTER TABLE parent ATTACH PARTITION loose FOR VALUES IN (2);
ALTER TABLE parent DETACH PARTITION child;
SELECT outcome('TABLE child') AS child, outcome('TABLE loose') AS loose;

-- A dropped table leaves no mode for the next owner of its OID.
BEGIN;
DROP TABLE child;
ROLLBACK;
DROP TABLE parent;
DROP VIEW v;
TABLE ptrc.table_modes;

RESET ROLE;
DROP SCHEMA store_functions CASCADE;
TABLE ptrc.table_modes;
DROP OWNED BY regress_store_owner, regress_store_operators;
DROP ROLE regress_store_owner, regress_store_other, regress_store_monitor, regress_store_operator,
  regress_store_operators;
