-- Every kind of correlated subquery, in every clause.
\i sql/setup/partial.sql

-- Scalar, row and ARRAY
SELECT same($$ SELECT (SELECT sum(amount) FROM payments WHERE customer = o.customer) FROM orders o $$);
SELECT same($$ SELECT (quantity, 15) = (SELECT max(amount), sum(amount) FROM payments
                                        WHERE customer = o.customer) FROM orders o $$);
SELECT same($$ SELECT ARRAY(SELECT id FROM payments WHERE customer = o.customer) FROM orders o $$);

-- EXISTS, IN, ANY and ALL
SELECT same($$ SELECT EXISTS (SELECT FROM payments WHERE customer = o.customer * 30 OFFSET 0)
               FROM orders o $$);
SELECT same($$ SELECT quantity IN (SELECT amount FROM payments WHERE customer = o.customer)
               FROM orders o $$);
SELECT same($$ SELECT quantity < ANY (SELECT amount FROM payments WHERE customer = o.customer)
               FROM orders o $$);
SELECT same($$ SELECT quantity >= ALL (SELECT amount FROM payments WHERE customer = o.customer)
               FROM orders o $$);

-- WHERE, JOIN ON, GROUP BY, an aggregate's argument and filter, HAVING, ORDER BY, a window, LIMIT
SELECT same($$ SELECT id FROM orders o
               WHERE quantity > (SELECT avg(amount) FROM payments WHERE customer = o.customer) $$);
SELECT same($$ SELECT count(b.id) FROM orders a LEFT JOIN orders b ON a.id = b.id
               AND b.quantity > (SELECT avg(amount) FROM payments WHERE customer = a.customer) $$);
SELECT same($$ SELECT count(*) FROM orders o
               GROUP BY (SELECT min(id) FROM payments WHERE customer = o.customer) $$);
SELECT same($$ SELECT sum((SELECT min(id) FROM payments WHERE customer = o.customer))
               FILTER (WHERE (SELECT min(id) FROM payments WHERE customer = o.quantity) > 2)
               FROM orders o $$);
SELECT same($$ SELECT customer, quantity FROM orders o GROUP BY 1, 2
               HAVING count(*) > (SELECT min(id) * 3 FROM payments WHERE customer = o.customer) $$);
SELECT same($$ SELECT id FROM orders o
               ORDER BY (SELECT -min(id) FROM payments WHERE customer = o.customer), id $$);
SELECT same($$ SELECT sum((SELECT min(id) FROM payments WHERE customer = o.customer))
               OVER (ORDER BY id ROWS 3 PRECEDING) FROM orders o $$);
SELECT same($$ SELECT ARRAY(SELECT id FROM payments ORDER BY id
                            LIMIT (SELECT min(id) FROM payments WHERE customer = o.customer))
               FROM orders o $$);

-- A function's argument, VALUES and a set-returning select list
SELECT same($$ SELECT sum(n) FROM orders o, generate_series(id - 2,
               id + (SELECT min(id) FROM payments WHERE customer = o.customer)) n $$);
SELECT same($$ SELECT sum(n) FROM orders o, LATERAL (VALUES (id),
               ((SELECT min(id) FROM payments WHERE customer = o.customer))) v (n) $$);
SELECT same($$ SELECT unnest(ARRAY(SELECT id FROM payments WHERE customer = o.customer))
               FROM orders o $$);

-- Several keys, and three levels
SELECT same($$ SELECT (SELECT sum(id) FROM payments WHERE customer = o.customer
                                                       AND amount < o.quantity) FROM orders o $$);
SELECT same($$ SELECT (SELECT sum((SELECT sum((SELECT min(id) FROM payments
                                               WHERE customer = b.amount + o.customer))
                                   FROM payments b WHERE customer = a.amount))
                       FROM payments a WHERE customer = o.quantity) FROM orders o $$);

-- A second row is still an error, after many calls that had one.
SELECT same($$ SELECT (SELECT id FROM payments WHERE customer = o.customer
                                                 AND amount <= 1 + o.id / 1000) FROM orders o $$);

\i sql/setup/partial_end.sql
