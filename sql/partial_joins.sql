-- The parameterized inner side of every kind of nested loop.
\i sql/setup/partial.sql
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SET enable_material = off;
SET enable_hashagg = off;
SET enable_sort = off;
SET enable_bitmapscan = off;

SELECT same($$ SELECT o.id, amount FROM orders o JOIN payments USING (customer) $$);
SELECT same($$ SELECT o.id, amount FROM orders o LEFT JOIN payments p
               ON p.customer = o.customer AND p.id % 2 = 0 $$);
SELECT same($$ SELECT o.id, amount FROM orders o LEFT JOIN payments p
               ON p.customer = o.customer AND amount > quantity $$);
SELECT same($$ SELECT id FROM orders o WHERE EXISTS
               (SELECT FROM payments WHERE customer = o.customer) $$);
SELECT same($$ SELECT id FROM orders o WHERE NOT EXISTS
               (SELECT FROM payments WHERE customer = o.customer * 30) $$);
SELECT same($$ SELECT o.id, top.* FROM orders o, LATERAL
               (SELECT id, amount FROM payments WHERE customer = o.customer
                ORDER BY customer LIMIT 2) top $$) LIMIT 1;
SELECT same($$ SELECT sum(n) FROM orders, generate_series(1, quantity) n $$);

-- Memoize gives way where our key is as coarse as its own. The two are never stacked.
SET ptrc.partial_result_cache_enabled = off;
EXPLAIN (COSTS OFF) SELECT sum(amount) FROM orders o JOIN payments USING (customer);
RESET ptrc.partial_result_cache_enabled;
EXPLAIN (COSTS OFF) SELECT sum(amount) FROM orders o JOIN payments USING (customer);

-- It stays where it matches more: by an expression, or by an equality under which 1.0 is 1.00.
SELECT why($$ SELECT sum(amount) FROM orders o JOIN payments p ON p.customer = o.customer % 3 $$);
CREATE TABLE rates AS SELECT n::numeric AS rate FROM generate_series(0, 999) n;
CREATE INDEX ON rates (rate);
CREATE TABLE loans AS SELECT customer::numeric AS rate FROM orders;
ANALYZE rates, loans;
SELECT why($$ SELECT count(*) FROM loans JOIN rates USING (rate) $$);

-- Only the columns that the join reads are stored.
CREATE TABLE wide (id int PRIMARY KEY, small int, padding text);
INSERT INTO wide SELECT n, n, repeat('x', 1000) FROM generate_series(0, 199) n;
CREATE TABLE visits AS SELECT n % 200 AS id FROM generate_series(1, 4000) n;
ANALYZE wide, visits;
SELECT summary(n), (n -> 'Peak Memory Usage')::int < 50 AS small
FROM checked($$ SELECT sum(small) FROM visits LEFT JOIN wide USING (id) $$) n;
SELECT summary(n), (n -> 'Peak Memory Usage')::int > 200 AS large
FROM checked($$ SELECT max(padding) FROM visits LEFT JOIN wide USING (id) $$) n;

\i sql/setup/partial_end.sql
