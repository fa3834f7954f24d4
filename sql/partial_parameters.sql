-- What a subquery gets from further out is in its key, or empties its cache.
\i sql/setup/partial.sql
SET ptrc.partial_result_cache_one_pass = off;

-- A column of an outer query level
SELECT same($$ SELECT (SELECT sum((SELECT sum(id) FROM payments
                                   WHERE customer = i.customer AND amount < n))
                       FROM orders i) FROM generate_series(1, 4) n $$);

-- An initPlan's output, which is not computed before it is needed
SELECT same($$ SELECT (SELECT sum((SELECT CASE WHEN i.customer < n THEN q.share END))
                       FROM orders i, LATERAL (SELECT (SELECT 12 / n) AS share) q)
               FROM generate_series(0, 3) n $$);
SELECT same($$ SELECT (SELECT sum(amount) FROM payments WHERE customer = o.customer
                       AND amount > (SELECT min(amount) + o.quantity FROM payments)) FROM orders o $$);

-- A CTE that depends on an outer level
SELECT same($$ SELECT (WITH few AS MATERIALIZED (SELECT * FROM payments WHERE amount <= n)
                       SELECT sum((SELECT count(*) FROM few WHERE customer = i.customer))
                       FROM orders i) FROM generate_series(1, 4) n $$);

-- A hashed subplan is built again after hits have hidden a change from it.
SELECT same($$ SELECT (SELECT sum(id) FROM payments WHERE customer = o.customer AND amount NOT IN
                         (SELECT amount FROM payments WHERE amount > o.quantity AND id % 200 = 0))
               FROM orders o $$);

-- Run-time pruning, and one subquery that every partition's scan calls
CREATE TABLE stock (item int, site int) PARTITION BY LIST (site);
CREATE TABLE stock_0 PARTITION OF stock FOR VALUES IN (0);
CREATE TABLE stock_1 PARTITION OF stock FOR VALUES IN (1);
INSERT INTO stock SELECT n % 20, n / 20 % 2 FROM generate_series(1, 200) n;
ANALYZE stock;
SELECT same($$ SELECT (SELECT sum(item + site * 1000) FROM stock WHERE site = o.customer % 2
                       AND item > o.quantity) FROM orders o $$);
SELECT same($$ SELECT (SELECT sum(item) FROM stock s WHERE site = o.customer % 2 AND item >
                         (SELECT count(*) FROM payments WHERE customer = s.item
                                                          AND amount > o.quantity))
               FROM orders o $$);
SELECT same($$ SELECT (SELECT sum(item) FROM stock WHERE site = o.customer % 2 AND item NOT IN
                         (SELECT customer FROM payments WHERE id % 7 = o.quantity AND id < 20))
               FROM orders o $$);

-- Look-alike subqueries have a cache each.
SELECT same($$ SELECT (SELECT min(id) FROM payments WHERE customer = o.customer),
                      (SELECT max(id) FROM payments WHERE customer = o.customer),
                      (SELECT min(id) FROM payments WHERE customer = o.quantity) FROM orders o $$);

-- A recursive query may be cached whole, but not what reads its work table.
SELECT same($$ SELECT (WITH RECURSIVE r (n) AS (SELECT o.quantity UNION ALL
                                                SELECT n - 1 FROM r WHERE n > 0)
                       SELECT sum(n) FROM r) FROM orders o $$);
SELECT why($$ WITH RECURSIVE r (n) AS (SELECT 1 UNION SELECT x.n + 1 FROM orders o, LATERAL
                (SELECT n FROM r WHERE n < o.quantity OFFSET 0) x) SELECT * FROM r $$);

\i sql/setup/partial_end.sql
