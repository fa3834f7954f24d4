-- Where a cache is placed: the cost check, and the estimated hit rate.
\i sql/setup/partial.sql
\set subquery '(SELECT sum(amount) FROM payments WHERE customer = o.'

RESET ptrc.partial_result_cache_cost_threshold;
SELECT same('SELECT ' || :'subquery' || 'customer) FROM (SELECT * FROM orders LIMIT 50) o');
SELECT regexp_replace(why, 'cost \d+', 'cost N')
FROM why('SELECT ' || :'subquery' || 'customer) FROM (SELECT * FROM orders LIMIT 50) o');
SELECT same('SELECT ' || :'subquery' || 'customer) FROM orders o, generate_series(1, 10)');
SET ptrc.partial_result_cache_cost_threshold = 0;

-- (fanout - ndv) / fanout
SELECT why('SELECT ' || :'subquery' || 'customer) FROM orders o');
SELECT why('SELECT ' || :'subquery' || 'id) FROM orders o');
SELECT same('SELECT ' || :'subquery' || 'id) FROM orders o');
SELECT why('SELECT ' || :'subquery' || 'customer) FROM payments o');
SET ptrc.partial_result_cache_high_hit_rate = 90;
SET ptrc.partial_result_cache_low_hit_rate = 81;
SELECT why('SELECT ' || :'subquery' || 'customer) FROM payments o');
RESET ptrc.partial_result_cache_low_hit_rate;
RESET ptrc.partial_result_cache_high_hit_rate;

-- The fanout of a filter is the rows that enter it, not the five that it is expected to pass.
SELECT why('SELECT * FROM orders o WHERE id = ' || :'subquery' || 'customer)');

-- Without statistics a unique index still tells. With neither, the cache is tried.
CREATE TABLE fresh WITH (autovacuum_enabled = off) AS SELECT * FROM orders;
ALTER TABLE fresh ADD PRIMARY KEY (id);
SELECT why('SELECT ' || :'subquery' || 'id) FROM fresh o');
SELECT why('SELECT ' || :'subquery' || 'customer) FROM fresh o');
SELECT summary(n), n ? 'Estimated Hit Rate'
FROM checked('SELECT ' || :'subquery' || 'customer) FROM fresh o') n;

-- The shape of TPC-H Q17: the key is unique in its table, but repeats after the join. Here there
-- are 2,000 keys, and they come round in turn, so the first 2,000 calls all miss.
CREATE TABLE part AS SELECT n AS p_partkey, n % 2 AS p_brand FROM generate_series(1, 4000) n;
CREATE TABLE lineitem AS
  SELECT n % 4000 + 1 AS l_partkey, n % 47 AS l_quantity FROM generate_series(0, 99999) n;
ALTER TABLE part ADD PRIMARY KEY (p_partkey);
CREATE INDEX ON lineitem (l_partkey);
ANALYZE part, lineitem;
SELECT same($$ SELECT sum(l_quantity) FROM lineitem JOIN part ON p_partkey = l_partkey
               WHERE p_brand = 1 AND l_quantity <
                 (SELECT 0.2 * avg(l_quantity) FROM lineitem WHERE l_partkey = p_partkey) $$);

\i sql/setup/partial_end.sql
