-- Every kind of partitioning: a moved window computes only the partitions that are new to it.
\i sql/setup/shared.sql
\i sql/setup/partition.sql

-- Range
SELECT run($$SELECT shop, sum(amount) FROM sales WHERE k >= '2024-03-01' AND k < '2024-03-04' GROUP BY 1$$);
SELECT run($$SELECT shop, sum(amount) FROM sales WHERE k >= '2024-03-02' AND k < '2024-03-05' GROUP BY 1$$);
SELECT run($$SELECT shop, sum(amount) FROM sales GROUP BY 1$$);

-- List, on integers, with NULL and a default
CREATE TABLE by_shop (LIKE sales) PARTITION BY LIST (shop);
CREATE TABLE s01 PARTITION OF by_shop FOR VALUES IN (0, 1);
CREATE TABLE s2 PARTITION OF by_shop FOR VALUES IN (2);
CREATE TABLE s3_null PARTITION OF by_shop FOR VALUES IN (3, NULL);
CREATE TABLE s_rest PARTITION OF by_shop DEFAULT;
INSERT INTO by_shop SELECT k, nullif(shop, 6), kind, amount FROM sales;
SELECT run($$SELECT kind, sum(amount) FROM by_shop WHERE shop IN (0, 1, 2) GROUP BY 1$$);
SELECT run($$SELECT kind, sum(amount) FROM by_shop WHERE shop IN (1, 2, 3, 4) GROUP BY 1$$);
SELECT run($$SELECT kind, sum(amount) FROM by_shop WHERE shop <= 4 GROUP BY 1$$);
SELECT run($$SELECT kind, sum(amount) FROM by_shop WHERE shop IN (3, 4) OR shop IS NULL GROUP BY 1$$);
SELECT run($$SELECT kind, sum(amount) FROM by_shop GROUP BY 1$$);

-- List, on text
CREATE TABLE by_kind (LIKE sales) PARTITION BY LIST (kind);
CREATE TABLE ka PARTITION OF by_kind FOR VALUES IN ('a');
CREATE TABLE kbc PARTITION OF by_kind FOR VALUES IN ('b', 'c');
CREATE TABLE k_rest PARTITION OF by_kind DEFAULT;
INSERT INTO by_kind SELECT * FROM sales;
SELECT run($$SELECT shop, count(*) FROM by_kind WHERE kind IN ('a', 'b') GROUP BY 1$$);
SELECT run($$SELECT shop, count(*) FROM by_kind WHERE kind IN ('a', 'b', 'c') GROUP BY 1$$);
SELECT run($$SELECT shop, count(*) FROM by_kind GROUP BY 1$$);

-- Hash: a partition's key names only the values that it can hold.
CREATE TABLE hashed (LIKE sales) PARTITION BY HASH (shop);
CREATE TABLE h0 PARTITION OF hashed FOR VALUES WITH (MODULUS 3, REMAINDER 0);
CREATE TABLE h1 PARTITION OF hashed FOR VALUES WITH (MODULUS 3, REMAINDER 1);
CREATE TABLE h2 PARTITION OF hashed FOR VALUES WITH (MODULUS 3, REMAINDER 2);
INSERT INTO hashed SELECT * FROM sales;
SELECT tableoid::regclass, array_agg(DISTINCT shop) FROM hashed GROUP BY 1 ORDER BY 1;
SELECT run($$SELECT kind, sum(amount) FROM hashed WHERE shop IN (1, 2) GROUP BY 1$$);
SELECT run($$SELECT kind, sum(amount) FROM hashed WHERE shop IN (1, 2, 3) GROUP BY 1$$);
SELECT run($$SELECT kind, sum(amount) FROM hashed GROUP BY 1$$);
INSERT INTO hashed VALUES ('2024-03-01', 1, 'a', 1000);
SELECT run($$SELECT kind, sum(amount) FROM hashed GROUP BY 1$$);

-- Three levels, with defaults, and a partition whose columns are in another order
CREATE TABLE deep (LIKE sales) PARTITION BY RANGE (k);
CREATE TABLE early (amount int, kind text, shop int, k date) PARTITION BY LIST (kind);
ALTER TABLE deep ATTACH PARTITION early FOR VALUES FROM (MINVALUE) TO ('2024-03-03');
CREATE TABLE early_a PARTITION OF early FOR VALUES IN ('a') PARTITION BY HASH (shop);
CREATE TABLE early_a0 PARTITION OF early_a FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE early_a1 PARTITION OF early_a FOR VALUES WITH (MODULUS 2, REMAINDER 1);
CREATE TABLE early_rest PARTITION OF early DEFAULT;
CREATE TABLE late PARTITION OF deep FOR VALUES FROM ('2024-03-03') TO ('2024-03-05') PARTITION BY RANGE (k);
CREATE TABLE late_3 PARTITION OF late FOR VALUES FROM ('2024-03-03') TO ('2024-03-04');
CREATE TABLE late_rest PARTITION OF late DEFAULT;
CREATE TABLE deep_rest PARTITION OF deep DEFAULT;
INSERT INTO deep SELECT * FROM sales UNION ALL SELECT NULL, 0, 'a', 9999;
SELECT run($$SELECT shop, avg(amount) FROM deep WHERE k < '2024-03-04' GROUP BY 1$$);
SELECT run($$SELECT shop, avg(amount) FROM deep WHERE k < '2024-03-05' GROUP BY 1$$);
SELECT run($$SELECT shop, avg(amount) FROM deep WHERE k < '2024-03-06' GROUP BY 1$$);
SELECT run($$SELECT shop, avg(amount) FROM deep GROUP BY 1$$);
SELECT run($$SELECT shop, avg(amount) FROM deep WHERE kind = 'a' AND k < '2024-03-04' GROUP BY 1$$);
SELECT rerun($$SELECT shop, avg(amount) FROM late GROUP BY 1$$);

-- A key of two columns: both neighbours hold rows of March 3rd.
CREATE TABLE pairs (LIKE sales) PARTITION BY RANGE (k, shop);
CREATE TABLE p1 PARTITION OF pairs FOR VALUES FROM ('2024-03-01', 0) TO ('2024-03-03', 4);
CREATE TABLE p2 PARTITION OF pairs FOR VALUES FROM ('2024-03-03', 4) TO ('2024-03-05', 9);
INSERT INTO pairs SELECT * FROM sales;
SELECT run($$SELECT kind, count(*) FROM pairs WHERE k < '2024-03-03' GROUP BY 1$$);
SELECT run($$SELECT kind, count(*) FROM pairs WHERE k <= '2024-03-03' GROUP BY 1$$);
SELECT run($$SELECT kind, count(*) FROM pairs WHERE k <= '2024-03-04' GROUP BY 1$$);

-- Keys that are expressions, one of them of the whole row
CREATE TABLE computed (LIKE sales) PARTITION BY RANGE ((amount / 10));
CREATE TABLE c_low PARTITION OF computed FOR VALUES FROM (0) TO (2);
CREATE TABLE c_high PARTITION OF computed FOR VALUES FROM (2) TO (6) PARTITION BY LIST ((c_high IS NOT NULL));
CREATE TABLE c_full PARTITION OF c_high FOR VALUES IN (true);
CREATE TABLE c_holed PARTITION OF c_high FOR VALUES IN (false);
INSERT INTO computed SELECT * FROM sales;
SELECT run($$SELECT shop, count(*) FROM computed WHERE amount / 10 < 2 GROUP BY 1$$);
SELECT run($$SELECT shop, count(*) FROM computed WHERE amount / 10 < 6 GROUP BY 1$$);

-- Tables that are not for this cache
CREATE TABLE plain AS SELECT * FROM sales;
SELECT run($$SELECT count(*) FROM plain$$);
CREATE TEMP TABLE private (k int) PARTITION BY LIST (k);
CREATE TEMP TABLE private_1 PARTITION OF private DEFAULT;
SELECT run($$SELECT count(*) FROM private$$);

\i sql/setup/shared_end.sql
