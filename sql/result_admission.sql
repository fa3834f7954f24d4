-- Which results are kept, what the hints override, and what EXPLAIN says.
\i sql/setup/shared.sql
SET search_path = t;
SET ptrc.result_cache_enabled = on;
CREATE TABLE a AS SELECT i, i % 5 AS g FROM generate_series(1, 1000) i;

SET ptrc.min_execution_time = '1h';
SELECT twice('SELECT sum(i) FROM a');
SELECT twice('/*+ RESULT_CACHE */ SELECT sum(i) FROM a');
-- A hint is no part of the key.
SELECT outcome('SELECT sum(i) FROM a');
SELECT outcome('SELECT /*+ no_result_cache */ sum(i) FROM a');
SET ptrc.min_execution_time = '1us';
SELECT twice('SELECT sum(g) FROM a');
SET ptrc.min_execution_time = 0;

SET ptrc.result_cache_max_bytes = '1kB';
SELECT twice('SELECT * FROM a'), cardinality(answer('SELECT * FROM a'));
SELECT twice('/*+ RESULT_CACHE */ SELECT * FROM a');
SELECT twice('SELECT * FROM a LIMIT 100');
SET ptrc.result_cache_max_bytes = 0;
SELECT twice('SELECT * FROM a WHERE i < 0');
RESET ptrc.result_cache_max_bytes;
SELECT twice('SELECT * FROM a');

SET ptrc.result_cache_enabled = off;
SELECT query, outcome(query) FROM (VALUES
  ('SELECT sum(i) FROM a'),
  ('/*+RESULT_CACHE*/SELECT sum(i) FROM a'),
  ('select /* first */ /*+ SeqScan(a) Result_Cache */ sum(i) FROM a'),
  ('WITH w AS (SELECT 1) SELECT /*+ RESULT_CACHE */ max(i) FROM a'),
  ('SELECT /* RESULT_CACHE */ sum(i) FROM a'),
  ('SELECT sum(i) FROM a /*+ RESULT_CACHE */'),
  ('SELECT ''/*+ RESULT_CACHE */'' FROM a'),
  ('/*+ RESULT_CACHE NO_RESULT_CACHE */ SELECT sum(i) FROM a'),
  ('/*+ RESULT_CACHE */ SELECT random() FROM a')) v(query);

-- A hint belongs to its own statement of a script.
SELECT counted() IS NOT NULL;
SELECT min(i) FROM a \; /*+ RESULT_CACHE */ SELECT min(g) FROM a \; SELECT avg(i)::int FROM a;
SELECT counted();
PREPARE hinted AS SELECT /*+ RESULT_CACHE */ count(g) FROM a;
EXECUTE hinted;
EXECUTE hinted;
SELECT counted();

-- Table modes.
CREATE TABLE b AS SELECT 1 AS i;
CREATE VIEW over_b AS SELECT i FROM b;
SET ptrc.min_execution_time = '1h';
SELECT ptrc.set_table_mode('a', 'force');
SELECT twice('SELECT count(*) FROM a');
SELECT twice('SELECT count(*) FROM (SELECT g FROM a GROUP BY g) s WHERE g IN (SELECT i FROM a)');
SELECT outcome('SELECT count(*) FROM a WHERE i IN (SELECT i FROM over_b)');
SELECT outcome('WITH w AS (SELECT i FROM b) SELECT count(*) FROM a, w');
SELECT outcome('SELECT /*+ NO_RESULT_CACHE */ count(*) FROM a');
SELECT ptrc.set_table_mode('b', 'never');
SELECT outcome('SELECT /*+ RESULT_CACHE */ count(*) FROM over_b');
SELECT ptrc.set_table_mode('a', 'default'), ptrc.set_table_mode('b', 'default');
SELECT outcome('SELECT count(*) FROM a');
SET ptrc.min_execution_time = 0;

SELECT * FROM ptrc.explain_caching('SELECT count(*) FROM a') WHERE layer = 'result';
SET ptrc.result_cache_enabled = on;
SELECT * FROM ptrc.explain_caching('SELECT count(*) FROM a') WHERE layer = 'result';
SELECT * FROM ptrc.explain_caching('SELECT random() FROM a') WHERE layer = 'result';
SELECT * FROM ptrc.explain_caching('DELETE FROM a') WHERE layer = 'result';

EXPLAIN (COSTS OFF, VERBOSE) SELECT max(g) + 1 FROM a;
EXPLAIN (COSTS OFF) SELECT random() FROM a;
CREATE FUNCTION cache_lines(format text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
  part text;
BEGIN
  FOR part IN EXECUTE format('EXPLAIN (ANALYZE, FORMAT %s) SELECT sum(i + g) FROM a', format) LOOP
    RETURN QUERY SELECT line[1] FROM regexp_matches(part, '(Cache.[LOR].*|never executed)', 'gn') line;
  END LOOP;
END $$;
SELECT format, cache_lines(format) FROM unnest('{text,text,yaml,xml,json}'::text[]) format;

-- EXPLAIN ANALYZE and the statement itself share an entry.
SELECT counted() IS NOT NULL;
SELECT sum(i + g) FROM a;
SELECT counted();
\i sql/setup/shared_end.sql
