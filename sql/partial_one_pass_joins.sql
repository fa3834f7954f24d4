-- The one-pass scan above a nested loop's Materialize node.
\i sql/setup/partial.sql
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SET enable_memoize = off;

CREATE TABLE l AS SELECT n AS id, nullif(n % 90, 7) AS k, n % 2 AS j FROM generate_series(1, 300) n;
CREATE TABLE r AS SELECT n AS id, nullif(n % 60, 9)::bigint AS k, n % 3 AS j, 'r' || n AS name
  FROM generate_series(1, 120) n;
ANALYZE l, r;

-- It is placed only in a statement that has a correlated subquery. The rows keep their order.
CREATE FUNCTION joined(query text) RETURNS SETOF text LANGUAGE sql AS $$
  SELECT summary(n) FROM checked(format('SELECT *, (SELECT q.id) FROM (%s OFFSET 0) q', query)) n
  WHERE n ? 'Probes'
$$;
SELECT same('SELECT l.id, name FROM l JOIN r USING (k)');
SELECT joined('SELECT l.id, name FROM l JOIN r USING (k)');
SELECT joined('SELECT l.id, name, r.k FROM l LEFT JOIN r USING (k, j)');
SELECT joined('SELECT l.id, r FROM l LEFT JOIN r ON r.k = l.k AND r.id < l.id');
SELECT joined('SELECT id FROM l WHERE EXISTS (SELECT FROM r WHERE r.k = l.k AND r.id > l.j)');
SELECT joined('SELECT id FROM l WHERE NOT EXISTS (SELECT FROM r WHERE r.k = l.k)');

-- The inner side is still computed once, and again when a value from further out changes.
CREATE SEQUENCE s;
SELECT count(DISTINCT drawn), currval('s'), sum((SELECT l.id))
  FROM l LEFT JOIN (SELECT k, nextval('s') AS drawn FROM r) x USING (k);
SELECT same('SELECT (SELECT sum(l.id * x.v) FROM l
                       LEFT JOIN (SELECT k, id + n AS v FROM r OFFSET 0) x USING (k))
             FROM generate_series(1, 3) n');

-- A filter with effects sees every pair of rows.
SELECT why('SELECT (SELECT l.id) FROM l LEFT JOIN r ON random() * r.id < l.id AND r.k = l.k');

-- Beyond the budget, and in parallel workers, where the planner materializes from 18 on.
SET ptrc.partial_result_cache_max_mem_size = '20kB';
SELECT joined('SELECT l.id, x.* FROM l
               LEFT JOIN (SELECT k, repeat(name, 99) FROM r OFFSET 0) x USING (k)');
RESET ptrc.partial_result_cache_max_mem_size;
SET max_parallel_workers_per_gather = 2;
SET min_parallel_table_scan_size = 0;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SELECT n -> 'Built'
  FROM checked('SELECT (SELECT total) FROM
                  (SELECT sum(l.id * r.id) AS total FROM l LEFT JOIN r USING (k)) q') n
 WHERE n ? 'Probes';

\i sql/setup/partial_end.sql
