-- Groupings, aggregates, what stands above them, and joins below them.
\i sql/setup/shared.sql
\i sql/setup/partition.sql

-- The outcomes of a window, and of the same a day later. The query has %s for it.
CREATE FUNCTION slide(query text) RETURNS text LANGUAGE sql AS $$
  SELECT run(format(query, $w$k >= '2024-03-01' AND k < '2024-03-03'$w$)) || ' / ' ||
         run(format(query, $w$k >= '2024-03-02' AND k < '2024-03-04'$w$))
$$;

-- By the key, an expression of it, other columns, or nothing
SELECT slide('SELECT k, sum(amount) FROM sales WHERE %s GROUP BY k');
SELECT slide($$SELECT date_trunc('day', k), sum(amount) FROM sales WHERE %s GROUP BY 1$$);
SELECT slide($$SELECT date_trunc('month', k), sum(amount) FROM sales WHERE %s GROUP BY 1$$);
SELECT slide('SELECT extract(dow FROM k), sum(amount) FROM sales WHERE %s GROUP BY 1');
SELECT slide('SELECT kind, shop, sum(amount) FROM sales WHERE %s GROUP BY 1, 2');
SELECT slide('SELECT k, upper(kind), sum(amount) FROM sales WHERE %s GROUP BY 1, 2');
SELECT slide('SELECT sum(amount) FROM sales WHERE %s');
SELECT slide('SELECT count(*), sum(amount) FROM sales WHERE %s AND amount < 0');
SELECT slide('SELECT kind FROM sales WHERE %s GROUP BY kind');
SELECT slide('SELECT shop, count(*) FROM sales WHERE %s AND shop = 3 GROUP BY shop');
-- Groups that can only be sorted, or only hashed
SELECT slide('SELECT shop::bit(3), count(*) FROM sales WHERE %s GROUP BY 1');
SELECT slide('SELECT shop::text::xid, count(*) FROM sales WHERE %s GROUP BY 1');

-- HAVING, arithmetic, ORDER BY and LIMIT are not in the key.
SELECT slide('SELECT shop, sum(amount) FROM sales WHERE %s GROUP BY 1 HAVING sum(amount) > 2950');
SELECT slide('SELECT shop, sum(amount) / 2 FROM sales WHERE %s GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 2');
SELECT slide('SELECT shop, rank() OVER (ORDER BY sum(amount)) FROM sales WHERE %s GROUP BY 1');
SELECT counted('partition') IS NOT NULL;
SELECT shop, sum(amount) FROM sales WHERE k <= '2024-03-04' GROUP BY 1 HAVING sum(amount) > 0 ORDER BY 2 DESC LIMIT 2;
SELECT counted('partition');
SELECT uncached($$SELECT shop, sum(amount) FROM sales WHERE k <= '2024-03-04' GROUP BY 1 ORDER BY 2 DESC LIMIT 2$$);

-- Aggregates that can be combined, with states of every form
SELECT slide($$SELECT shop, count(kind), min(kind), max(k), avg(amount), sum(amount::numeric / 3),
                      stddev(amount::bigint), bool_and(amount > 1), bit_xor(amount), avg(amount * interval '1 s'),
                      round(corr(amount, amount * amount)::numeric, 8), count(*) FILTER (WHERE kind = 'a')
               FROM sales WHERE %s GROUP BY 1$$);
CREATE AGGREGATE minus_sum(int) (sfunc = int4pl, stype = int, combinefunc = int4pl, finalfunc = int4um);
SELECT slide('SELECT minus_sum(amount) FROM sales WHERE %s');
CREATE TABLE words (k date, word text) PARTITION BY LIST (k);
CREATE TABLE words1 PARTITION OF words FOR VALUES IN ('2024-03-02');
INSERT INTO words SELECT '2024-03-02', string_agg(md5(i::text), '') FROM generate_series(1, 1000) i;
SELECT slide('SELECT word, max(word) FROM words WHERE %s GROUP BY 1');

-- Those that cannot, where no group spans partitions
SELECT slide('SELECT k, count(DISTINCT amount) FROM sales WHERE %s GROUP BY k');
SELECT slide('SELECT k, count(DISTINCT amount) FROM sales WHERE %s GROUP BY k HAVING k <> ''2024-03-09'' AND count(DISTINCT amount) > 52');
SELECT slide($$SELECT date_trunc('day', k), shop, count(DISTINCT kind), sum(amount) FROM sales WHERE %s GROUP BY 1, 2$$);
SELECT slide('SELECT k, percentile_disc(0.5) WITHIN GROUP (ORDER BY amount), array_agg(shop ORDER BY shop) FROM sales WHERE %s GROUP BY k');
SELECT rerun($$SELECT shop, count(DISTINCT amount) FROM sales WHERE k = '2024-03-01' GROUP BY shop$$);
SELECT rerun($$SELECT count(DISTINCT amount) FROM sales WHERE k = '2024-03-01'$$);
SELECT rerun($$SELECT count(DISTINCT amount) FROM sales WHERE k = '2024-03-01' AND amount < 0$$);
-- A partial array_agg() of text would be in the client's encoding.
\set accents 'SELECT k, ascii((array_agg(chr(233 + amount * 0)))[1]) FROM sales GROUP BY k'
SET client_encoding = 'UTF8';
SELECT run(:'accents');
SET client_encoding = 'LATIN1';
SELECT run(:'accents'), rerun(replace(:'accents', '233', '20013'));
RESET client_encoding;
-- A day's subpartitions are stored together.
CREATE TABLE split (LIKE sales) PARTITION BY LIST (k);
CREATE TABLE s1 PARTITION OF split FOR VALUES IN ('2024-03-01');
CREATE TABLE s2 PARTITION OF split FOR VALUES IN ('2024-03-02') PARTITION BY LIST (shop);
CREATE TABLE s2_0 PARTITION OF s2 FOR VALUES IN (0);
CREATE TABLE s2_1 PARTITION OF s2 FOR VALUES IN (1);
INSERT INTO split SELECT * FROM sales WHERE k < '2024-03-03' AND shop < 2;
SELECT slide('SELECT k, count(DISTINCT amount) FROM split WHERE %s GROUP BY k');
INSERT INTO split VALUES ('2024-03-02', 1, 'a', 1000);
SELECT run('SELECT k, count(DISTINCT amount) FROM split GROUP BY k');
SET plan_cache_mode = force_generic_plan;
PREPARE one_shop(int) AS SELECT count(DISTINCT amount) FROM split WHERE k = '2024-03-02' AND shop = $1;
SELECT rerun('EXECUTE one_shop(0)'), rerun('EXECUTE one_shop(1)'), run('EXECUTE one_shop(2)');
PREPARE some_days(date[]) AS SELECT count(DISTINCT amount) FROM sales WHERE k = '2024-03-02' AND k = ANY ($1);
SELECT run($$EXECUTE some_days('{2024-03-01}')$$), rerun($$EXECUTE some_days('{2024-03-02}')$$);
RESET plan_cache_mode;
-- And where one may
SELECT run('SELECT shop, count(DISTINCT amount) FROM sales GROUP BY shop');
SELECT run('SELECT count(DISTINCT amount) FROM sales');
SELECT run($$SELECT date_trunc('week', k), count(DISTINCT amount) FROM sales GROUP BY 1$$);
SELECT run('SELECT k, shop, count(*) FROM sales GROUP BY ROLLUP (k, shop)');

-- Dimension tables, by each method of joining
CREATE TABLE shops (id int PRIMARY KEY, city text, region int);
INSERT INTO shops SELECT i, 'city ' || i % 3, i % 2 FROM generate_series(0, 5) i;
CREATE TABLE regions AS SELECT i AS id, 'region ' || i AS name FROM generate_series(0, 1) i;
ANALYZE shops, regions;
SELECT slide('SELECT city, sum(amount) FROM sales JOIN shops ON id = shop WHERE %s GROUP BY 1');
SELECT slide('SELECT name, sum(amount) FROM sales, shops, regions r WHERE shops.id = shop AND r.id = region AND %s GROUP BY 1');
SELECT slide('SELECT city, sum(amount) FROM sales LEFT JOIN shops ON id = shop WHERE %s GROUP BY 1');
SELECT slide('SELECT id, city, count(*) FROM shops JOIN sales ON id = shop WHERE %s GROUP BY id');
SELECT slide('SELECT k, count(DISTINCT city) FROM sales JOIN shops ON id = shop WHERE %s GROUP BY k');
SELECT slide('SELECT count(*) FROM sales WHERE %s AND shop IN (SELECT id FROM shops WHERE region = 1)');
SELECT slide('SELECT count(*) FROM sales WHERE %s AND NOT EXISTS (SELECT FROM shops WHERE id = shop)');
SET enable_hashjoin = off;
SET enable_nestloop = off;
SELECT slide('SELECT city, max(amount) FROM sales JOIN shops ON id = shop WHERE %s GROUP BY 1');
-- The key is not made from the plan.
SELECT slide('SELECT city, sum(amount) FROM sales JOIN shops ON id = shop WHERE %s GROUP BY 1');
RESET enable_nestloop;
SET enable_mergejoin = off;
SELECT slide('SELECT city, min(amount) FROM sales JOIN shops ON id = shop WHERE %s GROUP BY 1');
RESET enable_hashjoin;
RESET enable_mergejoin;

-- A write to a dimension table retires every partition of the queries that read it.
UPDATE regions SET name = 'north' WHERE id = 0;
SELECT slide('SELECT name, sum(amount) FROM sales, shops, regions r WHERE shops.id = shop AND r.id = region AND %s GROUP BY 1');
SELECT slide('SELECT city, sum(amount) FROM sales JOIN shops ON id = shop WHERE %s GROUP BY 1');

-- Joins whose rows do not each follow from one row of a partition
SELECT run('SELECT city, count(*) FROM shops LEFT JOIN sales ON id = shop AND amount > 51 GROUP BY 1');
SELECT run('SELECT city, count(*) FROM shops FULL JOIN sales ON id = shop GROUP BY 1');
SELECT run('SELECT count(*) FROM shops WHERE id IN (SELECT shop FROM sales)');
SELECT run('SELECT count(*) FROM sales a JOIN sales b USING (amount, shop)');

-- Volatile functions run on every execution above the aggregate, and refuse below it.
CREATE SEQUENCE ticks;
SELECT counted('partition') IS NOT NULL;
SELECT max(shop) + nextval('ticks') FROM sales UNION ALL SELECT max(shop) FROM sales;
SELECT max(shop) + nextval('ticks') FROM sales UNION ALL SELECT max(shop) FROM sales;
SELECT counted('partition');
SELECT outcome($$SELECT max(shop + nextval('ticks')) FROM sales$$, 'partition');
SELECT outcome($$SELECT count(*) FROM sales WHERE random() < 0.5$$, 'partition');
SELECT outcome($$SELECT max(now()) FROM sales$$, 'partition');
SELECT outcome($$WITH c AS (SELECT nextval('ticks') n) SELECT count(*) FROM sales, c WHERE amount < n$$, 'partition');
SELECT outcome($$SELECT count(*) FROM sales TABLESAMPLE BERNOULLI (50)$$, 'partition');

-- Settings that change the answer are in the key.
SELECT rerun($$SELECT k::text, max(amount / 7::float8)::text FROM sales WHERE k = '2024-03-01' GROUP BY 1$$);
SET DateStyle = German;
SELECT rerun($$SELECT k::text, max(amount / 7::float8)::text FROM sales WHERE k = '2024-03-01' GROUP BY 1$$);
SET extra_float_digits = -8;
SELECT rerun($$SELECT k::text, max(amount / 7::float8)::text FROM sales WHERE k = '2024-03-01' GROUP BY 1$$);

\i sql/setup/shared_end.sql
