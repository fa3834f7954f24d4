-- The per-query cache's row of ptrc.stats. Without EXPLAIN ANALYZE a subquery passes a cache that
-- is off, and must count as it does with it.
\i sql/setup/partial.sql
CREATE TABLE cycle AS SELECT n % 1000 AS k FROM generate_series(1, 20000) n;
\set query 'SELECT sum((SELECT k + 1)) FROM cycle'
SELECT ptrc.reset_stats();
:query;
SELECT hits, misses FROM ptrc.stats WHERE layer = 'partial' \gset
SELECT :hits > 10000, (n -> 'Cache Bypasses')::int > 1000,
       :hits = (n -> 'Cache Hits')::int, :misses = (n -> 'Cache Misses')::int
  FROM checked(:'query') n;
\i sql/setup/partial_end.sql
