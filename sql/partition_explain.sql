-- EXPLAIN in every format, and explain_caching().
\i sql/setup/shared.sql
\i sql/setup/partition.sql

-- The lines of a plan that match, without the figures that differ between runs and majors.
CREATE FUNCTION lines(options text, query text, wanted text DEFAULT '') RETURNS SETOF text
LANGUAGE plpgsql AS $$
DECLARE
  plan text;
BEGIN
  FOR plan IN EXECUTE format('EXPLAIN (COSTS OFF, BUFFERS OFF, %s) %s', options, query) LOOP
    RETURN QUERY SELECT regexp_replace(line, ' \(actual .*\)| +$', '')
                 FROM string_to_table(plan, E'\n') line
                 WHERE line ~ wanted AND line !~ 'Memory|Time:|Rows Removed';
  END LOOP;
END $$;
\set query 'SELECT shop, sum(amount) FROM sales WHERE k >= ''2024-03-04'' GROUP BY 1'

-- Without ANALYZE nothing is looked up or stored.
SELECT lines('FORMAT TEXT', :'query');
SELECT counted('partition');

SELECT run($$SELECT shop, sum(amount) FROM sales WHERE k = '2024-03-04' GROUP BY 1$$);
SELECT lines('ANALYZE', :'query');
SELECT lines('ANALYZE, VERBOSE', :'query');
SELECT lines('ANALYZE', 'SELECT k, count(DISTINCT shop) FROM sales WHERE k >= ''2024-03-04'' GROUP BY 1 HAVING count(*) > 1',
             'Cache|Partition|^  Filter');

\set wanted 'Cache|Partition'
INSERT INTO d5 VALUES ('2024-03-05', 1, 'a', 1);
SELECT trim(line) FROM lines('ANALYZE, FORMAT JSON', :'query', :'wanted') line;
INSERT INTO d5 VALUES ('2024-03-05', 1, 'a', 1);
SELECT trim(line) FROM lines('ANALYZE, FORMAT YAML', :'query', :'wanted') line;
BEGIN;
INSERT INTO d5 VALUES ('2024-03-05', 1, 'a', 1);
SELECT trim(line) FROM lines('ANALYZE, FORMAT XML', :'query', :'wanted') line;
ROLLBACK;

-- A partition that the server did not prune, reuse inside a partition, a parallel plan, and a refusal
SELECT trim(line) FROM lines('ANALYZE', replace(:'query', '>=', '>'), 'Partitions?:|Outside|Outcome|Seq') line;
CALL make_table('numbered', 'int', 'n', 1, '%s * 100', '100 + i % 100');
SELECT run('SELECT k, count(*) FROM numbered WHERE k < 110 GROUP BY k');
SELECT trim(line) FROM lines('ANALYZE', 'SELECT k, count(*) FROM numbered WHERE k < 120 GROUP BY k',
                             'Cache|Partition|Reused|Scanned|Filter') line;
SET parallel_setup_cost = 0;
SET min_parallel_table_scan_size = 0;
SET parallel_tuple_cost = 0;
SELECT lines('FORMAT TEXT', :'query');
RESET parallel_setup_cost;
RESET min_parallel_table_scan_size;
RESET parallel_tuple_cost;
SELECT lines('ANALYZE', 'SELECT count(*) FROM sales WHERE random() < 2', 'Cache');

CREATE FUNCTION decision(query text) RETURNS TABLE (operator text, decision text, reason text) LANGUAGE sql
AS $$ SELECT operator, decision, reason FROM ptrc.explain_caching(query) WHERE layer = 'partition' $$;
SELECT counted('partition') IS NOT NULL;
SELECT * FROM decision(:'query');
SELECT * FROM decision('SELECT k, count(DISTINCT shop) FROM sales WHERE k >= $1 GROUP BY k');
SELECT * FROM decision('SELECT count(DISTINCT shop) FROM sales');
SELECT * FROM decision('SELECT sum(random()) FROM sales');
SELECT * FROM decision('SELECT count(*) FROM sales GROUP BY CUBE (k, shop)');
SELECT * FROM decision('SELECT count(*) FROM sales, generate_series(1, 2)');
SELECT * FROM decision($$SELECT count(*), set_config('app.x', 'y', true) FROM sales$$);

-- EXPLAIN VERBOSE can print the SQL/JSON aggregates, which came with 16.
SELECT CASE WHEN current_setting('server_version_num')::int >= 160000
  THEN 'JSON_ARRAYAGG(shop ORDER BY shop RETURNING jsonb)' ELSE 'jsonb_agg(shop ORDER BY shop)' END AS list
\gset
\set listing 'SELECT k, ' :list ' FROM sales GROUP BY k'
EXPLAIN (VERBOSE) :listing \g /dev/null
SELECT decision FROM decision(:'listing');

CREATE INDEX ON sales (amount);
SELECT * FROM decision('SELECT max(amount) FROM sales');
SELECT count(*) FROM decision('SELECT * FROM sales');
SET ptrc.partition_cache_enabled = off;
SELECT * FROM decision(:'query');
SELECT counted('partition');

\i sql/setup/shared_end.sql
