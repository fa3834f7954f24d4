-- The settings, and the partition cache beside the other caches.
\i sql/setup/shared.sql
\i sql/setup/partition.sql

-- The switch takes effect on a statement that is already planned.
PREPARE total AS SELECT count(*), sum(amount) FROM sales;
EXECUTE total;
EXECUTE total;
SELECT counted('partition');
SET ptrc.partition_cache_enabled = off;
EXECUTE total;
SELECT counted('partition');
SET ptrc.partition_cache_enabled = on;
EXECUTE total;
SELECT counted('partition');
SELECT relations, row_count, hits, valid FROM ptrc.query_cache WHERE layer = 'partition' ORDER BY relations::text;

SET ptrc.min_execution_time = '1h';
SELECT run('SELECT max(amount) FROM sales');
SET ptrc.min_execution_time = 0;

-- Too many groups: only the partition that has them bypasses.
INSERT INTO d2 SELECT '2024-03-02', i, 'a', 1 FROM generate_series(1, 12000) i;
SET ptrc.subresult_cache_max_bytes = '64kB';
SELECT rerun('SELECT shop, sum(amount) FROM sales GROUP BY 1 HAVING sum(amount) > 1');
SELECT rerun('SELECT k, shop FROM sales GROUP BY 1, 2 HAVING count(DISTINCT amount) > 1');
RESET ptrc.subresult_cache_max_bytes;
SELECT rerun('SELECT shop, sum(amount) FROM sales GROUP BY 1 HAVING sum(amount) > 1');
-- When statistics show about a group for each row, the plan is left alone.
ANALYZE d2;
SET ptrc.min_execution_time = '1ms';
SELECT regexp_replace(run('SELECT shop, max(amount) FROM sales GROUP BY 1 HAVING max(amount) > 1'), '\d+', 'N', 'g');
-- So is one that reads a few groups from an index and stops.
CREATE INDEX by_shop ON sales (shop);
ANALYZE sales;
SELECT run('SELECT shop, count(*) FROM sales GROUP BY 1 ORDER BY 1 DESC LIMIT 3');
DROP INDEX by_shop;
SET ptrc.min_execution_time = 0;
DELETE FROM d2 WHERE shop > 6;

-- With the result cache on too, a query whose partitions changed lately is stored by partition.
CREATE FUNCTION layers(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  plan jsonb;
  result jsonb;
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
  CALL check_answer(query);
  result := jsonb_path_query_first(plan, 'strict $.** ? (@."Cache Layer" == "result")');
  RETURN concat('result ', result ->> 'Cache Outcome', ' (' || (result ->> 'Cache Reason') || ')',
                E'\npartitions ', summary(plan));
END $$;
\set query '''SELECT kind, min(amount) FROM sales WHERE k <= ''''2024-03-02'''' GROUP BY 1'''
SET ptrc.result_cache_enabled = on;
SET ptrc.partition_cache_last_version_interval = '1h';
SELECT layers(:query);
SELECT layers(:query);
-- One whose partitions have all been quiet is stored whole.
SELECT FROM ptrc.flush();
SET ptrc.partition_cache_last_version_interval = '100ms';
SELECT FROM pg_sleep(0.2);
SELECT layers(:query);
SELECT layers(:query);
-- A write outside the window does not count.
INSERT INTO d5 VALUES ('2024-03-05', 1, 'a', -1);
SELECT layers($$SELECT kind, max(amount) FROM sales WHERE k <= '2024-03-02' GROUP BY 1$$);
-- One inside it does.
SET ptrc.partition_cache_last_version_interval = '1h';
INSERT INTO d2 VALUES ('2024-03-02', 1, 'a', -1);
SELECT layers(:query);
INSERT INTO d2 VALUES ('2024-03-02', 1, 'a', -2);
SELECT layers(:query);
-- At 0 every result is stored whole, from the partitions that there are.
SET ptrc.partition_cache_last_version_interval = 0;
SELECT layers(:query);
SELECT layers(:query);
-- A result that is too large to be stored whole is stored by partition.
SET ptrc.result_cache_max_bytes = '1kB';
SELECT layers($$SELECT amount, shop, count(*) FROM sales WHERE k <= '2024-03-02' GROUP BY 1, 2$$);
SELECT layers($$SELECT repeat('x', 2000), count(*) FROM sales WHERE k <= '2024-03-02'$$);
SELECT layers($$SELECT repeat('x', 2000), count(*) FROM sales WHERE k <= '2024-03-02'$$);
RESET ptrc.result_cache_max_bytes;
RESET ptrc.result_cache_enabled;

-- The other caches, forced on, take nothing that a gate has thinned out for the whole.
CREATE TABLE shops AS SELECT i % 7 AS id, i AS size FROM generate_series(1, 20) i;
ANALYZE sales, shops;
SET ptrc.subresult_cache_enabled = on;
SET ptrc.partial_result_cache_cost_threshold = 0;
SET ptrc.partial_result_cache_low_hit_rate = 0;
\set query '''SELECT size, sum(amount) FROM shops JOIN sales ON id = shop WHERE k >= ''''2024-03-03'''' GROUP BY 1'''
SELECT run(:query);
INSERT INTO d3 VALUES ('2024-03-03', 1, 'a', 1000);
SELECT run(:query);
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SET enable_material = off;
INSERT INTO d4 VALUES ('2024-03-04', 1, 'a', 1000);
SELECT run(:query);
CREATE INDEX ON sales (shop);
SELECT rerun(:query);

\i sql/setup/shared_end.sql
