-- Each process of a parallel plan has its own caches, and the leader reports for all of them.
\i sql/setup/partial.sql
CREATE TABLE many AS SELECT n % 10 AS customer, n / 4 AS k FROM generate_series(0, 99999) n;
ANALYZE many;
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = '1MB';
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SET enable_bitmapscan = off;
\set query 'SELECT sum(amount) FROM many JOIN payments USING (customer)'
EXPLAIN (COSTS OFF) :query;

CREATE FUNCTION calls(statement text, OUT calls int, OUT few_misses bool) RETURNS SETOF record
LANGUAGE sql AS $$
  SELECT coalesce(n -> 'Cache Hits', n -> 'Probes')::int + misses, misses BETWEEN 1 AND 60
  FROM checked(statement) n, coalesce((n -> 'Cache Misses')::int, (n -> 'Plain Scans')::int) misses
$$;
SELECT * FROM calls(:'query');
SET parallel_leader_participation = off;
SELECT * FROM calls(:'query');

-- Workers take the two rates in their own order.
SET ptrc.partial_result_cache_high_hit_rate = 95;
SET ptrc.partial_result_cache_low_hit_rate = 90;
SELECT * FROM calls(:'query');
RESET ptrc.partial_result_cache_low_hit_rate;
RESET ptrc.partial_result_cache_high_hit_rate;

-- No worker to be had
SET max_parallel_workers = 0;
SELECT * FROM calls(:'query');
RESET max_parallel_workers;

-- A Gather that is started again adds to the counts.
SET enable_material = off;
SELECT * FROM calls($$ SELECT * FROM (SELECT sum(amount) FROM many JOIN payments USING (customer)) s
                       RIGHT JOIN (VALUES (1), (2), (3)) v (n) ON true $$);

-- The processes share one budget, and each spills to its own file.
CREATE TABLE notes AS SELECT n AS k, rpad(n::text, 200) AS body FROM generate_series(0, 24999) n;
ALTER TABLE notes ADD PRIMARY KEY (k);
ANALYZE notes;
SET ptrc.partial_result_cache_max_mem_size = '1MB';
SET ptrc.partial_result_cache_high_hit_rate = 60;
SELECT n ->> 'Cache State', (n -> 'Peak Memory Usage')::int <= 1126
FROM checked('SELECT sum(hashtext(body)) FROM many LEFT JOIN notes USING (k)') n;

\i sql/setup/partial_end.sql
