-- Parallel workers fill a table together, and probe it in place.
\i sql/setup/subresult.sql
SET enable_nestloop = off;
SET enable_mergejoin = off;
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET parallel_leader_participation = off;
\set counted 'SELECT count(c.name) FROM orders o JOIN customer c ON c.id = o.customer WHERE '

CREATE FUNCTION workers(query text) RETURNS text LANGUAGE sql
RETURN (SELECT concat_ws(' ', max(node ->> 'Cache Outcome'), max(node ->> 'Cached Input'),
                         max(node ->> 'Workers Launched'))
        FROM all_nodes(query) AS node);

-- The leader reads no row, and publishes what the workers read.
SELECT workers(:'counted' || 'o.id > 1');
SELECT relations, row_count FROM ptrc.query_cache ORDER BY 2;
SELECT workers(:'counted' || 'o.id > 2');
SELECT run(:'counted' || 'o.id > 3');

-- The same table serves a serial plan, and one where each process would build its own.
SET max_parallel_workers_per_gather = 0;
SELECT explained(:'counted' || 'o.id > 4');
SET max_parallel_workers_per_gather = 2;
SET enable_parallel_hash = off;
SELECT workers(:'counted' || 'o.id > 5');

-- Every process reads the whole inner input; it is stored once.
SELECT ptrc.flush();
SELECT workers(:'counted' || 'o.id > 6');
SELECT relations, row_count FROM ptrc.query_cache;

-- With a table of the outer input, that inner input must be read by one process only.
SELECT workers(:'counted' || 'c.id < 50');
SELECT workers(:'counted' || 'c.id < 60');
SELECT run(:'counted' || 'c.id < 70');
RESET parallel_leader_participation;
SELECT run(:'counted' || 'c.id < 80');

-- A Gather that is rescanned.
SET enable_material = off;
SET ptrc.partial_result_cache_enabled = off;
\set rescanned 'SELECT * FROM (VALUES (1), (2), (3)) v(x) LEFT JOIN (' :counted 'c.id < 90) s ON true'
SELECT run_twice(:'rescanned');
SELECT ptrc.flush();
SELECT run_twice(:'rescanned');
RESET enable_parallel_hash;
SELECT run_twice(:'rescanned');

-- No workers are started for what little remains after a hit.
SET parallel_setup_cost = 10;
SET parallel_tuple_cost = 0.001;
SELECT workers('SELECT count(*) FROM orders o JOIN nation n ON n.id = o.customer WHERE n.id < 2');
SELECT workers('SELECT count(*) FROM orders o JOIN nation n ON n.id = o.customer WHERE n.id < 3');

-- They are if the table is there, but is not for this transaction.
BEGIN;
DELETE FROM orders WHERE id = 1;
SELECT workers('SELECT count(*) FROM orders o JOIN nation n ON n.id = o.customer WHERE n.id < 4');
ROLLBACK;
SELECT pinned FROM ptrc.pool;
\i sql/setup/shared_end.sql
