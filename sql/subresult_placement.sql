-- Each kind of subplan is computed once, and recognised inside another query.
\i sql/setup/subresult.sql

-- An aggregate, under other aliases and at another place in the range table.
SELECT run('SELECT day, sum(total) FROM orders GROUP BY day');
SELECT run('SELECT n.name, x.s FROM nation n, (SELECT o.day AS d, sum(o.total) AS s FROM orders o GROUP BY 1) x WHERE n.id < x.d');
SELECT explained('SELECT max(s) FROM (SELECT day, sum(total) AS s FROM orders GROUP BY day) x');

-- The planner folds these filters and this arithmetic into the aggregate. They share its groups.
SELECT run('SELECT * FROM (SELECT day, sum(total) AS s FROM orders GROUP BY day) x WHERE s > 225');
SELECT run('SELECT sum(total) / 2, day + 1 FROM orders GROUP BY day HAVING sum(total) < 224');
SELECT run('SELECT day FROM orders GROUP BY day HAVING sum(total) > (SELECT count(*) * 9 FROM nation)');
SELECT run('SELECT day, sum(total) + floor(random()) FROM orders GROUP BY day');
SELECT explained('SELECT day FROM orders GROUP BY day HAVING 1 / (sum(total) - sum(total) + 1) > 0');
SELECT node ->> 'Filter' FROM all_nodes('SELECT day FROM orders GROUP BY day HAVING sum(total) > 225') node
WHERE node ? 'Filter';
SELECT run_twice('SELECT day, nation, grouping(day), count(*) FROM orders, customer c WHERE c.id = 1 AND day < 3 GROUP BY ROLLUP (day, nation)');
SELECT run('SELECT min(id), max(id), max(total) FROM orders GROUP BY day'), run('SELECT max(total), min(id) FROM orders GROUP BY day HAVING max(id) > 5950');
SELECT run_twice('SELECT id, name, count(*) FROM customer GROUP BY id HAVING count(*) > 0');

-- The whole result is not served, though its parts are.
SELECT explained('SELECT day, sum(total) FROM orders GROUP BY day');
SELECT explained('SELECT day, sum(total) FROM orders GROUP BY day ORDER BY 2');

-- CTEs.
SELECT run('WITH a AS MATERIALIZED (SELECT customer, rank() OVER (ORDER BY id) r FROM orders) SELECT max(r) FROM a');
SELECT run('WITH z AS MATERIALIZED (SELECT 1), b AS MATERIALIZED (SELECT customer, rank() OVER (ORDER BY id) FROM orders) SELECT * FROM z, b WHERE rank < 9');
SELECT run_twice('WITH RECURSIVE r(n) AS (SELECT 1 UNION SELECT o.customer FROM r JOIN orders o ON o.id = r.n) SELECT * FROM r');

-- Uncorrelated subqueries, whose parameter and plan numbers differ from query to query.
SELECT run('SELECT id FROM customer WHERE balance > (SELECT avg(total) FROM orders)');
SELECT run('SELECT (SELECT 1), name FROM nation WHERE id > (SELECT avg(total) FROM orders)');
SELECT run('SELECT id FROM nation WHERE id NOT IN (SELECT day FROM orders WHERE day > 9)');
SELECT run('SELECT id FROM customer WHERE id NOT IN (SELECT day FROM orders WHERE day > 9)');
SELECT run_twice('SELECT id FROM nation WHERE id > ALL (SELECT day FROM orders WHERE day < 9)');
SELECT run_twice('SELECT ARRAY(SELECT id FROM orders WHERE day = 3 ORDER BY id DESC)');

-- EXISTS reads one row. That is stored as its answer, and is no answer to a subquery that reads on.
SELECT run_twice('SELECT EXISTS (SELECT FROM orders WHERE id > 5990)');
SELECT run('SELECT id FROM nation WHERE NOT EXISTS (SELECT FROM orders WHERE id > 5990)');
SELECT run('WITH c AS MATERIALIZED (SELECT FROM orders WHERE id > 5990) SELECT 1 FROM c');
SELECT run_twice('SELECT EXISTS (SELECT FROM orders WHERE id > 6000)');

-- An initPlan attached above the subplan is part of it, and is not run to make the key.
SELECT run('SELECT count(*) FROM orders WHERE day > (SELECT max(id) FROM nation)');
SELECT run('SELECT count(*) FROM orders WHERE day > (SELECT min(id) FROM nation)');
SELECT run_twice('SELECT count(*) FROM orders WHERE CASE WHEN day < 0 THEN day = (SELECT id FROM nation) END');

-- DISTINCT, set operations and top-N.
SELECT run_twice('SELECT DISTINCT day FROM orders');
SELECT run_twice('SELECT day FROM orders EXCEPT SELECT id FROM nation');
SELECT run_twice('SELECT * FROM (SELECT id FROM orders ORDER BY total, id LIMIT 5) top');

-- Selective scans and joins that feed a join.
SET enable_hashjoin = off;
SELECT run('SELECT * FROM orders o JOIN customer c ON c.id = o.customer WHERE o.day = 3');
SELECT run('SELECT * FROM orders o JOIN customer c ON c.id = o.id WHERE o.day = 3');
SET join_collapse_limit = 1;
SELECT run('SELECT c.id FROM orders o JOIN customer c ON c.id = o.customer JOIN nation n ON n.id < c.nation WHERE o.day = 4 AND n.id + 0 = 1');
SELECT explained('SELECT c.id FROM orders o JOIN customer c ON c.id = o.customer JOIN nation n ON n.id < c.nation WHERE o.day = 4 AND n.id + 0 = 2');
RESET join_collapse_limit;
SET enable_nestloop = off;
SELECT run_twice('SELECT * FROM (SELECT day, count(*) FROM orders GROUP BY 1) a JOIN (SELECT nation, count(*) FROM customer GROUP BY 1) b ON a.day / 4 = b.nation / 2');
RESET enable_nestloop;
RESET enable_hashjoin;

-- Bound parameters are in the key by value, whatever their numbers.
SET plan_cache_mode = force_generic_plan;
PREPARE first(int) AS SELECT count(*) FROM orders WHERE day < $1 GROUP BY total ORDER BY 1 LIMIT 1;
PREPARE second(int, int) AS SELECT count(*) FROM orders WHERE day < $2 GROUP BY total ORDER BY 1 LIMIT $1;
SELECT explained('EXECUTE first(50)');
SELECT explained('EXECUTE first(60)');
SELECT explained('EXECUTE second(2, 50)');
EXECUTE first(50);
EXECUTE first(60);
SET ptrc.subresult_cache_enabled = off;
SELECT explained('EXECUTE first(50)');
EXECUTE first(50);
EXECUTE first(60);
SET ptrc.subresult_cache_enabled = on;
RESET plan_cache_mode;

-- Statements that write.
CREATE TABLE summary (day int, total numeric);
SELECT explained('INSERT INTO summary SELECT day, sum(total) FROM orders GROUP BY day');
SELECT explained('UPDATE summary SET total = 0 WHERE day > (SELECT avg(total) FROM orders)');
SELECT count(*), sum(total) FROM summary;

-- An aggregate above Gather: a hit starts no workers.
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT run_twice('SELECT day % 3, avg(total) FROM orders GROUP BY 1');
SELECT node ->> 'Actual Loops' = '0' AS idle
FROM all_nodes('SELECT day % 3, avg(total) FROM orders GROUP BY 1 ORDER BY 2') node WHERE node ? 'Workers Planned';
-- A subquery that the workers run.
SELECT run_twice('SELECT id FROM orders WHERE day NOT IN (SELECT id FROM nation WHERE id > 3)');
SET max_parallel_workers_per_gather = 0;

-- EXPLAIN VERBOSE can print the SQL/JSON aggregates, which came with 16.
SELECT CASE WHEN current_setting('server_version_num')::int >= 160000
  THEN 'JSON_ARRAYAGG(id ORDER BY id RETURNING jsonb)' ELSE 'jsonb_agg(id ORDER BY id)' END AS list
\gset
\set query 'SELECT (SELECT ' :list ' FROM nation)'
EXPLAIN (VERBOSE) :query \g /dev/null
SELECT run_twice(:'query');

SELECT decisions('SELECT day, count(*) FROM orders GROUP BY day');
SELECT decisions('SELECT day, count(*) FROM orders GROUP BY day ORDER BY 2');
SELECT decisions('SELECT (SELECT count(*) FROM orders WHERE day = n.id) FROM nation n');
SELECT decisions('SELECT (SELECT count(ctid) FROM orders)');
SELECT decisions('SELECT (SELECT count(*) FROM orders TABLESAMPLE system (50) REPEATABLE (1))');
SET ptrc.subresult_cache_enabled = off;
SELECT decisions('SELECT 1');

\i sql/setup/shared_end.sql
