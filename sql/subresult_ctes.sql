-- The scans of a CTE that hits read its rows in the pool, each at its own pace.
\i sql/setup/subresult.sql

\set cte 'WITH c AS MATERIALIZED (SELECT id, day, total FROM orders WHERE id <= 600) '

SELECT run_twice(:'cte' || 'TABLE c');
SELECT concat_ws(' ', coalesce(node ->> 'Custom Plan Provider', node ->> 'Node Type'),
                 node ->> 'Cache Outcome', 'rows', (node ->> 'Actual Rows')::numeric::int,
                 'removed', coalesce(node ->> 'Rows Removed by Filter', '0'))
FROM all_nodes(:'cte' || 'SELECT id + 1 FROM c WHERE day < 10') AS node;

-- A scan with a store of its own would spill.
SET work_mem = '64kB';
SET temp_file_limit = 0;
\set wide 'WITH c AS MATERIALIZED (SELECT id, md5(id::text) FROM orders) SELECT count(md5) FROM c'
\set VERBOSITY sqlstate
:wide;
\set VERBOSITY default
RESET temp_file_limit;
:wide;
SET temp_file_limit = 0;
:wide;
RESET temp_file_limit;
RESET work_mem;

-- Several scans, rescans, subqueries in the filter, and whole rows.
SELECT run(:'cte' || 'SELECT a.id, b.id FROM c a JOIN c b ON b.id < a.day - 97');
SELECT run(:'cte' || 'SELECT (SELECT max(total) FROM c WHERE day > n.id * 4 AND id < 110) FROM nation n');
SELECT run(:'cte' || 'SELECT (SELECT count(*) FROM c WHERE day < (SELECT n.id + 1)) FROM nation n');
SELECT run(:'cte' || 'SELECT EXISTS (SELECT FROM c WHERE day > n.id + 90 OFFSET 0) FROM nation n');
SELECT run(:'cte' || 'SELECT to_json(r)::text FROM c AS r(a, b, c)');
SELECT run_twice('WITH e AS MATERIALIZED (SELECT id FROM orders WHERE day + 0 < 0) TABLE e');

-- An aggregate's groups, whatever the order of its columns, and what is computed from them.
\set grouped ' FROM orders GROUP BY id) SELECT * FROM g'
SELECT run('WITH g AS (SELECT id, max(total), count(*)' || :'grouped');
SELECT run('WITH g AS MATERIALIZED (SELECT count(*), id, max(total)' || :'grouped');
SELECT run_twice('WITH g AS MATERIALIZED (SELECT id, count(*) + 1' || :'grouped');
SELECT run('WITH g AS MATERIALIZED (SELECT id, max(total) + floor(random()), count(*)' || :'grouped');
SELECT count(*) FROM (VALUES ('count(*), id, max(total)'), ('id, count(*) + 1')) AS v(columns),
  all_nodes('WITH g AS MATERIALIZED (SELECT ' || columns || :'grouped') AS node
WHERE node ->> 'Custom Plan Provider' = 'CTE Replay';

-- A CTE inside a subquery that is run again and again.
SELECT run('SELECT (' || :'cte' || 'SELECT count(*) FROM c WHERE day < n.id) FROM nation n');

-- A cursor moves both ways, and keeps its rows through a flush and a write.
SELECT counted('subresult') IS NOT NULL;
BEGIN;
DECLARE both_ways SCROLL CURSOR FOR :cte SELECT id FROM c WHERE day = 7;
FETCH 3 both_ways;
SELECT counted('subresult'), ptrc.flush();
DELETE FROM orders;
FETCH BACKWARD 2 both_ways;
FETCH LAST both_ways;
FETCH BACKWARD ALL both_ways;
FETCH ABSOLUTE 2 both_ways;
ROLLBACK;

-- In a statement that writes.
SELECT run(:'cte' || 'TABLE c');
SELECT explained(:'cte' || 'UPDATE customer SET nation = c.day FROM c WHERE c.id = customer.id');
SELECT count(*) FROM customer WHERE nation = id % 100 AND id <= 600;
SELECT pinned FROM ptrc.pool;

-- Straight into a table with a dropped and a generated column, by an INSERT at either level.
CREATE TABLE named (id int, gone int, name text, twice int GENERATED ALWAYS AS (id * 2) STORED);
ALTER TABLE named DROP gone;
\set names 'WITH c AS MATERIALIZED (SELECT id, name FROM customer WHERE id > 5)'
SELECT ptrc.flush(), ptrc.reset_stats();
:names INSERT INTO named TABLE c;
:names, added AS (INSERT INTO named TABLE c) SELECT 1;
SELECT counted('subresult');
SELECT answer('SELECT id, name FROM named WHERE twice = id * 2') = uncached(:'names' || 'TABLE c UNION ALL TABLE c');

\i sql/setup/shared_end.sql
