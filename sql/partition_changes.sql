-- What retires which partitions.
\i sql/setup/shared.sql
\i sql/setup/partition.sql

CREATE TABLE rest PARTITION OF sales DEFAULT;
INSERT INTO sales VALUES ('2023-01-01', 1, 'a', 1), ('2025-01-01', 1, 'a', 1);
CREATE VIEW recent AS SELECT shop, count(*), sum(amount) FROM sales WHERE k >= '2024-03-01' GROUP BY 1;
\set check 'SELECT run(''TABLE recent'');'
:check

-- A late row, by each way of writing
INSERT INTO sales VALUES ('2024-03-02', 1, 'a', 1000);
:check
COPY sales FROM stdin;
2024-03-03	2	b	2000
\.
:check
UPDATE sales SET amount = 1001 WHERE amount = 1000;
:check
DELETE FROM d3 WHERE amount = 2000;
:check
MERGE INTO sales USING (VALUES (1001)) v(old) ON amount = old WHEN MATCHED THEN UPDATE SET amount = 1002;
:check

-- A row that moves
UPDATE sales SET k = '2024-03-04' WHERE amount = 1002;
:check

TRUNCATE d1;
:check

ALTER TABLE sales DETACH PARTITION d2;
:check
UPDATE d2 SET amount = amount + 1;
:check
ALTER TABLE sales ATTACH PARTITION d2 FOR VALUES FROM ('2024-03-02') TO ('2024-03-03');
:check

DROP TABLE d3;
:check
CREATE TABLE d3 PARTITION OF sales FOR VALUES FROM ('2024-03-03') TO ('2024-03-04');
:check

-- Tomorrow's partition retires nothing, not even the default partition that it is taken from.
SELECT FROM ptrc.flush();
:check
CREATE TABLE d6 PARTITION OF sales FOR VALUES FROM ('2024-03-06') TO ('2024-03-07');
CREATE TABLE d7 AS SELECT date '2024-03-07' AS k, 1 AS shop, 'a' AS kind, 7 AS amount;
ALTER TABLE sales ATTACH PARTITION d7 FOR VALUES FROM ('2024-03-07') TO ('2024-03-08');
SELECT count(*), bool_and(valid) FROM ptrc.query_cache WHERE layer = 'partition';
:check
DROP TABLE d6, d7;

-- Nor do these.
VACUUM ANALYZE sales;
UPDATE sales SET amount = 0 WHERE amount < 0;
BEGIN;
DELETE FROM sales;
ROLLBACK;
:check

-- A saved plan follows the same changes.
SET plan_cache_mode = force_generic_plan;
PREPARE since(date) AS SELECT count(*), sum(amount) FROM sales WHERE k >= $1;
EXECUTE since('2024-03-04');
CREATE TABLE d6 PARTITION OF sales FOR VALUES FROM ('2024-03-06') TO ('2024-03-07');
INSERT INTO sales VALUES ('2024-03-06', 1, 'a', 100000);
SELECT run($$EXECUTE since('2024-03-04')$$);
DROP TABLE d6;
SELECT run($$EXECUTE since('2024-03-04')$$);
RESET plan_cache_mode;

-- A transaction bypasses the partitions that it has written, and stores nothing of them.
BEGIN;
INSERT INTO sales VALUES ('2024-03-04', 1, 'a', 5000);
:check
SAVEPOINT half;
DELETE FROM d5;
:check
ROLLBACK TO half;
:check
ROLLBACK;
:check
BEGIN ISOLATION LEVEL REPEATABLE READ;
:check
TRUNCATE d5;
:check
ROLLBACK;
BEGIN ISOLATION LEVEL SERIALIZABLE;
:check
COMMIT;

-- A cursor keeps its view of a partition while later statements see the write.
BEGIN;
DECLARE before_write CURSOR FOR SELECT count(*) FROM sales WHERE k IN ('2024-03-04', '2024-03-05');
DELETE FROM d5 WHERE shop = 0;
SELECT count(*) FROM sales WHERE k IN ('2024-03-04', '2024-03-05');
FETCH ALL before_write;
COMMIT;
SELECT run($$SELECT count(*) FROM sales WHERE k IN ('2024-03-04', '2024-03-05')$$);
:check

-- Redefinitions under the same query text
CREATE OR REPLACE VIEW recent AS SELECT shop, count(*), sum(amount) FROM sales WHERE k >= '2024-03-04' GROUP BY 1;
:check
CREATE OR REPLACE VIEW recent AS SELECT shop, count(*), sum(amount + 1) FROM sales WHERE k >= '2024-03-04' GROUP BY 1;
:check
DROP VIEW recent;
\set check 'SELECT run($$SELECT max(amount) FROM sales WHERE k = ''2024-03-04''$$);'
:check
ALTER TABLE sales ALTER amount TYPE int USING amount * 100;
:check
ALTER TABLE sales DROP amount, ADD amount int DEFAULT 3;
:check
ALTER TABLE sales RENAME amount TO old;
ALTER TABLE sales RENAME shop TO amount;
:check

-- By hand
SELECT rerun($$SELECT count(*) FROM sales WHERE k BETWEEN '2024-03-04' AND '2024-03-05'$$);
SELECT FROM ptrc.invalidate('d4');
SELECT run($$SELECT count(*) FROM sales WHERE k BETWEEN '2024-03-04' AND '2024-03-05'$$);
SELECT FROM ptrc.invalidate('sales');
SELECT run($$SELECT count(*) FROM sales WHERE k BETWEEN '2024-03-04' AND '2024-03-05'$$);
SELECT FROM ptrc.set_table_mode('sales', 'never');
SELECT run($$SELECT count(*) FROM sales WHERE k BETWEEN '2024-03-04' AND '2024-03-05'$$);

\i sql/setup/shared_end.sql
