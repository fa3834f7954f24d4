-- Queries that are always too fast to store are mostly left alone, and none is left alone for good.
\i sql/setup/shared.sql
SET search_path = t;
SET ptrc.result_cache_enabled = on;
CREATE TABLE a AS SELECT i FROM generate_series(1, 30000) i;
CREATE INDEX ON a (i);
ANALYZE a;
\pset tuples_only on
\pset format unaligned

-- Why the last query's result was not kept.
CREATE FUNCTION reason(id bigint) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  detail text;
BEGIN
  PERFORM FROM ptrc.result_scan(id) AS r(n bigint);
  RETURN 'kept';
EXCEPTION WHEN object_not_in_prerequisite_state THEN
  GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
  RETURN detail;
END $$;
\set why 'SELECT reason(ptrc.last_query_id())'
\set many 'SELECT /*+ NO_RESULT_CACHE */ format(:''each'', n) FROM generate_series(1, 40) n'

SET ptrc.min_execution_time = '1h';
SELECT count(*) FROM a WHERE i <= 1;
:why;
\set each 'SELECT count(*) FROM a WHERE i <= %s'
\set ECHO none
\o /dev/null
SELECT counted();
:many \gexec
\o
\set ECHO all
:why;
SELECT counted();

-- A hint and EXPLAIN still try the cache, and so does every run once nothing is too fast.
SELECT /*+ RESULT_CACHE */ count(*) FROM a WHERE i <= 2;
:why;
SELECT outcome('SELECT count(*) FROM a WHERE i <= 2');
SET ptrc.min_execution_time = 0;
SELECT count(*) FROM a WHERE i <= 3;
:why;

-- The same text with an expensive plan ends it.
SET ptrc.min_execution_time = '1h';
\set each 'SELECT sum(i) FROM a WHERE i <= %s'
\set ECHO none
\o /dev/null
:many \gexec
\o
\set ECHO all
:why;
SELECT sum(i) FROM a WHERE i <= 29000;
SELECT sum(i) FROM a WHERE i <= 29000;
:why;

-- A prepared statement keeps its node, and samples find an entry that has appeared meanwhile.
SET plan_cache_mode = force_generic_plan;
PREPARE one(int) AS SELECT count(*) FROM a WHERE i = $1;
PREPARE hinted(int) AS SELECT /*+ RESULT_CACHE */ count(*) FROM a WHERE i = $1;
\set each 'EXECUTE one(%s)'
\set ECHO none
\o /dev/null
:many \gexec
\o
\set ECHO all
:why;
EXECUTE hinted(0);
\set each 'EXECUTE one(0 * %s)'
\set ECHO none
\o /dev/null
:many \gexec
:many \gexec
\o
\set ECHO all
:why;
\i sql/setup/shared_end.sql
