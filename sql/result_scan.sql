-- last_query_id() and result_scan().
\i sql/setup/shared.sql
SET search_path = t;
SET ptrc.result_cache_enabled = on;
CREATE ROLE result_reader;
CREATE TYPE pair AS (n int, s text);
CREATE TABLE a AS SELECT i, ('row ' || i)::varchar(10) AS s FROM generate_series(1, 3) i;
GRANT SELECT ON a TO result_reader;
-- Ids differ from run to run.
CREATE FUNCTION scan(id bigint, columns text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  detail text;
BEGIN
  RETURN answer(format('SELECT * FROM ptrc.result_scan(%L) AS r(%s)', id, columns));
EXCEPTION WHEN OTHERS THEN
  GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
  RETURN rtrim(concat(SQLSTATE, ' ', replace(SQLERRM, coalesce(id::text, '?'), 'N'), E'\n', detail), E'\n');
END $$;
\pset format unaligned
\pset tuples_only on

SELECT * FROM a ORDER BY -i;
SELECT * FROM ptrc.result_scan(ptrc.last_query_id()) AS r(i int, s varchar);
-- ptrc's own functions and views, and other commands, are not the last query.
SELECT count(*) FROM ptrc.stats;
SELECT row_count, sql FROM ptrc.query_cache WHERE query_id = ptrc.last_query_id();
DO $$ BEGIN PERFORM count(*) FROM a; END $$;
SELECT ptrc.last_query_id() AS id \gset
SELECT * FROM a ORDER BY -i;
SELECT ptrc.last_query_id() = :id;

-- The rows are those that were returned, whatever has happened since.
DELETE FROM a WHERE i = 1;
SELECT * FROM a ORDER BY -i;
SELECT * FROM ptrc.result_scan(:id) AS r(i int, s varchar(10));

PREPARE one(int) AS SELECT s FROM a WHERE i = $1;
EXECUTE one(2);
SELECT scan(ptrc.last_query_id(), 's varchar');
SELECT 1, 'two';
SELECT scan(ptrc.last_query_id(), 'a int, b text');

SELECT scan(:id, 'i int');
SELECT scan(:id, 'i bigint, s varchar');
SELECT scan(:id, 'i int, s varchar(2)');
SELECT scan(NULL, 'i int'), scan(-1, 'i int');

SELECT random() < 2 FROM a LIMIT 1;
SELECT scan(ptrc.last_query_id(), 'b bool');
SET ptrc.min_execution_time = '1h';
SELECT max(i) FROM a;
SELECT scan(ptrc.last_query_id(), 'i int');
SET ptrc.min_execution_time = 0;
SELECT 1 / (i - 3) FROM a;
SELECT scan(ptrc.last_query_id(), 'i int');
SET ptrc.result_cache_enabled = off;
SELECT max(i) FROM a;
SELECT scan(ptrc.last_query_id(), 'i int');
SET ptrc.result_cache_enabled = on;

SELECT (i, s)::pair FROM a WHERE i = 2;
SELECT ptrc.last_query_id() AS pairs \gset
SELECT scan(:pairs, 'p pair');
ALTER TYPE pair ALTER ATTRIBUTE n TYPE text;
SELECT scan(:pairs, 'p pair');

SET ROLE result_reader;
SELECT scan(:id, 'i int, s varchar');
SELECT min(i) FROM a;
SELECT ptrc.last_query_id() AS own \gset
RESET ROLE;
REVOKE SELECT ON a FROM result_reader;
GRANT SELECT (s) ON a TO result_reader;
SET ROLE result_reader;
SELECT scan(:own, 'i int');
RESET ROLE;
GRANT SELECT (i) ON a TO result_reader;
SET ROLE result_reader;
SELECT scan(:own, 'i int');
RESET ROLE;

SELECT ptrc.flush();
SELECT scan(:id, 'i int, s varchar');
DROP OWNED BY result_reader;
DROP ROLE result_reader;
\i sql/setup/shared_end.sql
