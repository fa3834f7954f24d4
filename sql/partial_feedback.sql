-- What a cache does about its measured hit rate.
\i sql/setup/partial.sql
\set query 'SELECT sum((SELECT o.k + 1)) FROM '
CREATE TABLE cycle WITH (autovacuum_enabled = off) AS
  SELECT n % 5000 AS k FROM generate_series(1, 300000) n;
CREATE TABLE distinct_keys WITH (autovacuum_enabled = off) AS
  SELECT n AS k FROM generate_series(1, 20000) n;

-- A cold cache survives. Without statistics it switches off, sees keys repeat, and comes back.
SELECT n ->> 'Cache State', 300000 - (n -> 'Cache Hits')::int <= 15000 AS few_not_served,
       (n -> 'Cache Bypasses')::int > 0 AS was_off
FROM checked(:'query' || 'cycle o') n;
ANALYZE cycle;
SELECT same(:'query' || 'cycle o');

-- Keys that never repeat switch it off at the first check, and its memory is freed.
SELECT summary(n), n -> 'Cache Bypasses' FROM checked(:'query' || 'distinct_keys o') n;
SET ptrc.partial_result_cache_check_frequency = 1000;
SELECT same(:'query' || 'distinct_keys o');
SET ptrc.partial_result_cache_low_hit_rate = 0;
SELECT same(:'query' || 'distinct_keys o');
RESET ptrc.partial_result_cache_low_hit_rate;

-- With no periodic check, it is judged when memory is full.
SET ptrc.partial_result_cache_check_frequency = 0;
SELECT same(:'query' || 'distinct_keys o');
SET ptrc.partial_result_cache_max_mem_size = '64kB';
SELECT n ->> 'Cache State', (n -> 'Cache Misses')::int BETWEEN 1000 AND 2048
FROM checked(:'query' || 'distinct_keys o') n;
RESET ptrc.partial_result_cache_max_mem_size;
RESET ptrc.partial_result_cache_check_frequency;

-- Statistics that are wrong are believed only until the misses are twice the keys they promised.
TRUNCATE cycle;
INSERT INTO cycle SELECT generate_series(1, 50000);
SELECT n ->> 'Cache State', (n -> 'Cache Misses')::int BETWEEN 5000 AND 11000
FROM checked(:'query' || 'cycle o') n;

\i sql/setup/partial_end.sql
