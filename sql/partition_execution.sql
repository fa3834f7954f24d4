-- Parallel plans, JIT, cursors, rescans, and statements that write.
\i sql/setup/shared.sql
\i sql/setup/partition.sql

CREATE TABLE shops AS SELECT i AS id, 'city ' || i % 3 AS city FROM generate_series(0, 5) i;
ANALYZE shops;
CREATE FUNCTION with_workers(query text) RETURNS text LANGUAGE sql AS $$
  SELECT summary(plan) || CASE WHEN plan @? 'strict $.**."Workers Launched" ? (@ > 0)'
                               THEN ', with workers' ELSE ', alone' END
  FROM checked_plan(query) plan
$$;

-- Misses keep their workers, and hits start none.
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT with_workers($$SELECT shop, avg(amount::numeric) FROM sales WHERE k <= '2024-03-03' GROUP BY 1$$);
SELECT with_workers($$SELECT shop, avg(amount::numeric) FROM sales WHERE k <= '2024-03-04' GROUP BY 1$$);
SELECT with_workers($$SELECT shop, avg(amount::numeric) FROM sales WHERE k <= '2024-03-04' GROUP BY 1$$);
SET parallel_leader_participation = off;
SELECT with_workers($$SELECT count(*) FROM sales WHERE k <= '2024-03-02'$$);
SELECT with_workers($$SELECT count(*) FROM sales$$);
SELECT with_workers($$SELECT city, sum(amount) FROM sales JOIN shops ON id = shop WHERE k <= '2024-03-02' GROUP BY 1$$);
SELECT with_workers($$SELECT city, sum(amount) FROM sales JOIN shops ON id = shop GROUP BY 1$$);
SELECT with_workers($$SELECT k, count(DISTINCT amount) FROM sales WHERE k <= '2024-03-02' GROUP BY 1$$);
SELECT with_workers($$SELECT k, count(DISTINCT amount) FROM sales GROUP BY 1$$);
-- Workers cannot see that their transaction has written, so they follow the leader.
BEGIN;
INSERT INTO d1 VALUES ('2024-03-01', 1, 'a', 1);
SELECT with_workers($$SELECT count(*) FROM sales$$);
ROLLBACK;
RESET parallel_leader_participation;
-- Partitions that are pruned as the executor starts
SET app.last = '2024-03-02';
SELECT with_workers($$SELECT max(kind) FROM sales WHERE k <= current_setting('app.last')::date$$);
SET app.last = '2024-03-04';
SELECT with_workers($$SELECT max(kind) FROM sales WHERE k <= current_setting('app.last')::date$$);
-- Too little is missing to be worth a worker.
SET min_parallel_table_scan_size = '64kB';
SELECT with_workers($$SELECT min(kind) FROM sales WHERE k <= '2024-03-04'$$);
SELECT with_workers($$SELECT min(kind) FROM sales$$);
RESET parallel_setup_cost;
RESET parallel_tuple_cost;
RESET min_parallel_table_scan_size;
-- A serial plan reads what a parallel one stored.
SELECT with_workers($$SELECT shop, avg(amount::numeric) FROM sales GROUP BY 1$$);

-- Partitionwise plans, and a join to another partitioned table
CALL make_table('targets', 'date', 'target', 5, $$date '2024-02-29' + %s$$, $$date '2024-03-01' + i % 5$$);
DELETE FROM targets WHERE amount > 0;
VACUUM (FULL, ANALYZE) targets;
SET enable_partitionwise_aggregate = on;
SET enable_partitionwise_join = on;
SELECT rerun('SELECT k, count(DISTINCT shop) FROM sales GROUP BY k');
SELECT rerun('SELECT k, sum(s.amount) FROM sales s JOIN targets USING (k, shop) GROUP BY k');
RESET enable_partitionwise_aggregate;
RESET enable_partitionwise_join;

-- A hash join in several batches returns each partition's rows in several runs.
CREATE TABLE amounts AS SELECT i AS amount, i % 3 AS class FROM generate_series(0, 9999) i;
CALL make_table('many', 'int', 'many', 3, '%s', '1 + i % 3');
INSERT INTO many SELECT k, shop, kind, amount * i FROM many, generate_series(2, 10) i;
ANALYZE amounts, many;
SET work_mem = '64kB';
SELECT summary(plan), plan @? 'strict $.**."Hash Batches" ? (@ > 1)'
FROM checked_plan('SELECT class, count(*) FROM many JOIN amounts USING (amount) WHERE k < 3 GROUP BY 1') plan;
SELECT run('SELECT class, count(*) FROM many JOIN amounts USING (amount) GROUP BY 1');
-- An aggregate that spills
SELECT run('SELECT amount, shop, sum(k::numeric) FROM many WHERE k < 3 GROUP BY 1, 2');
SELECT run('SELECT amount, shop, sum(k::numeric) FROM many GROUP BY 1, 2');
RESET work_mem;

-- Compiled expressions
SET jit_above_cost = 0;
SELECT run($$SELECT kind, sum(amount + shop) FROM sales WHERE k <= '2024-03-01' GROUP BY 1$$);
SELECT run($$SELECT kind, sum(amount + shop) FROM sales WHERE k <= '2024-03-02' GROUP BY 1$$);
-- What is not worth compiling once the partitions hit is not compiled.
SET jit_above_cost = 30;
SELECT summary(plan), plan @? '$[0].JIT' = pg_jit_available()
FROM checked_plan('SELECT kind, max(amount + shop) FROM sales GROUP BY 1') plan;
SELECT summary(plan), NOT plan @? '$[0].JIT'
FROM checked_plan('SELECT kind, max(amount + shop) FROM sales GROUP BY 1') plan;
RESET jit_above_cost;

-- A reader that stops early, or goes back, leaves whole entries or none.
BEGIN;
DECLARE never_read CURSOR FOR SELECT k, sum(shop) FROM sales GROUP BY 1;
DECLARE both_ways SCROLL CURSOR WITH HOLD FOR SELECT k, count(DISTINCT kind), sum(shop) FROM sales GROUP BY 1 ORDER BY 1;
FETCH 2 both_ways;
FETCH BACKWARD 1 both_ways;
COMMIT;
FETCH LAST both_ways;
CLOSE both_ways;
SELECT run('SELECT k, sum(shop) FROM sales GROUP BY 1');
SELECT run('SELECT k, count(DISTINCT kind), sum(shop) FROM sales GROUP BY 1');
SELECT count(count) FROM (SELECT k, count(DISTINCT kind) FROM sales GROUP BY 1 LIMIT 1) first;
SELECT run('SELECT k, count(DISTINCT kind) FROM sales GROUP BY 1');
SELECT count(count) FROM (SELECT amount, count(*) FROM sales GROUP BY 1 LIMIT 1) first;
SELECT run('SELECT amount, count(*) FROM sales GROUP BY 1');

-- An error in the last partition stores none, and comes again.
SELECT sum(100 / (k - '2024-03-05')) FROM sales;
SELECT run($$SELECT sum(100 / (k - '2024-03-05')) FROM sales WHERE k < '2024-03-05'$$);
SELECT sum(100 / (k - '2024-03-05')) FROM sales;

-- A setting that changes between a cursor's start and its first fetch
SELECT counted('partition') IS NOT NULL;
BEGIN;
DECLARE late CURSOR FOR SELECT max(k::timestamptz)::text FROM sales;
SET LOCAL TimeZone = 'Asia/Tokyo';
FETCH ALL late;
COMMIT;
SELECT counted('partition');
-- Here the joined table was pruned for one day, and the window is read as another.
CREATE TABLE month (LIKE sales) PARTITION BY RANGE (k);
CREATE TABLE march PARTITION OF month FOR VALUES FROM ('2024-03-01') TO ('2024-04-01');
INSERT INTO month SELECT k, shop, kind, amount FROM sales, generate_series(1, 2);
\set query 'SELECT count(*) FROM month m JOIN targets t ON t.k = m.k WHERE m.k = current_setting(''app.day'')::date'
BEGIN;
SET app.day = '2024-03-01';
DECLARE pruned CURSOR FOR :query;
SET app.day = '2024-03-02';
MOVE ALL pruned;
COMMIT;
SELECT rerun(:'query');

-- Rescans, with HAVING and the select list reading the outer row
SELECT rerun($$SELECT id, (SELECT sum(amount) + id FROM sales HAVING count(*) > id * 500) FROM shops OFFSET 0$$);
SELECT rerun($$SELECT id, s.* FROM shops,
                 LATERAL (SELECT k, count(DISTINCT amount + 1) + id FROM sales GROUP BY k HAVING max(shop) > id + 3) s$$);
INSERT INTO d3 VALUES ('2024-03-03', 1, 'a', 1000);
SELECT run($$SELECT id, (SELECT sum(amount) + id FROM sales HAVING count(*) > id * 500) FROM shops OFFSET 0$$);
SELECT run($$SELECT id, (SELECT sum(amount) FROM sales WHERE shop = id) FROM shops$$);

-- Statements that write what they read
SELECT counted('partition') IS NOT NULL;
INSERT INTO sales SELECT k, -1, 'total', count(*) FROM sales GROUP BY k;
INSERT INTO sales SELECT k, -2, 'total', count(*) FROM sales WHERE k > '2024-03-03' GROUP BY k;
UPDATE sales SET amount = (SELECT count(*) FROM sales) WHERE shop = -2;
SELECT k, shop, amount FROM sales WHERE shop < 0 ORDER BY 1, 2;
SELECT run('SELECT k, count(*) FROM sales GROUP BY k');
SELECT run('SELECT count(*) FROM sales');

\i sql/setup/shared_end.sql
