-- An entry must save time for its size, and a large one must be seen to repeat first.
\i sql/setup/subresult.sql

CREATE TABLE big AS SELECT n AS id, md5(n::text) AS body FROM generate_series(1, 60000) AS n;
ANALYZE big;
RESET ptrc.min_execution_time;

-- Small and slow: stored at once.
SELECT run_twice('SELECT max(md5(body)) FROM big');

-- Large: stored when it comes again.
\set large 'WITH b AS MATERIALIZED (SELECT md5(md5(body)) FROM big) SELECT count(*) FROM b'
SELECT explained(:'large');
SELECT explained(:'large');
SELECT explained(:'large');

-- Not worth a node.
SELECT decisions('SELECT (SELECT count(*) FROM nation)');
SELECT decisions('WITH b AS MATERIALIZED (SELECT generate_series(1, 100000)) TABLE b');
SET ptrc.subresult_cache_max_bytes = '100kB';
SELECT decisions(:'large');
RESET ptrc.subresult_cache_max_bytes;

-- A join keeps the input that repeats, here the larger, which the planner does not hash.
\set windowed 'SELECT count(body) FROM orders o JOIN big b ON b.id = o.customer WHERE o.day = '
SELECT explained(:'windowed' || 1);
SELECT explained(:'windowed' || 2);
SELECT explained(:'windowed' || 3);
SELECT run(:'windowed' || 4) ~ 'join hit';
SELECT relations FROM ptrc.query_cache WHERE layer = 'join';

-- It is not made again and again for a table that changes between any two runs.
UPDATE big SET body = 'x' WHERE id = 1;
SELECT explained(:'windowed' || 5);
UPDATE big SET body = 'y' WHERE id = 1;
SELECT explained(:'windowed' || 6);
SELECT explained(:'windowed' || 7);

-- An input far larger than its estimate takes one more run.
SET ptrc.min_execution_time = 0;
\set surprise 'SELECT count(body) FROM big b JOIN orders o ON b.id = o.id WHERE b.id + 0 = b.id AND random() < o.id'
SET enable_nestloop = off;
SELECT explained(:'surprise');
SELECT explained(:'surprise');
SELECT explained(:'surprise');
RESET enable_nestloop;

-- Work that an entry replaces is not compiled.
SET jit = on;
SET jit_above_cost = 500;
CREATE FUNCTION compiles(query text) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE plan jsonb;
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
  RETURN plan -> 0 ? 'JIT';
END $$;
SELECT compiles('SELECT (SELECT min(body) FROM big)') = pg_jit_available();
SELECT compiles('SELECT (SELECT min(body) FROM big)');

\i sql/setup/shared_end.sql
