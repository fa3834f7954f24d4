-- Subqueries in statements that write. They see the table as it was when the statement began.
\i sql/setup/partial.sql
ALTER TABLE orders ADD PRIMARY KEY (id);

SELECT same($$ INSERT INTO payments SELECT id, customer,
               (SELECT count(*) FROM payments WHERE customer = o.customer) FROM orders o
               RETURNING * $$);
SELECT same($$ UPDATE orders o SET quantity = (SELECT sum(quantity) FROM orders
                                               WHERE customer = o.customer) RETURNING * $$);
SELECT same($$ UPDATE orders o SET (quantity, customer) =
               (SELECT sum(amount), min(id) + 1 FROM payments WHERE customer = o.customer)
               RETURNING * $$);
SELECT same($$ UPDATE orders o SET (quantity, customer) =
               (SELECT amount, id FROM payments WHERE customer = o.customer * 30 LIMIT 1)
               RETURNING * $$);
SELECT same($$ DELETE FROM orders o
               WHERE quantity > (SELECT avg(amount) FROM payments WHERE customer = o.customer)
               RETURNING id, (SELECT min(id) FROM payments WHERE customer = o.quantity) $$);
SELECT same($$ INSERT INTO orders SELECT * FROM orders ON CONFLICT (id) DO UPDATE
               SET quantity = (SELECT sum(id) FROM payments WHERE customer = excluded.customer)
               RETURNING * $$);
SELECT same($$ WITH gone AS (DELETE FROM payments RETURNING *)
               SELECT (SELECT sum(id) FROM payments WHERE customer = g.customer) FROM gone g $$);

-- A row that a join finds through the cache is the one that is changed.
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SELECT same($$ UPDATE payments p SET amount = -amount FROM (SELECT * FROM orders OFFSET 0) o
               WHERE p.customer = o.customer RETURNING p.* $$);
RESET enable_hashjoin;
RESET enable_mergejoin;

CREATE TABLE expected AS
  SELECT id, (SELECT sum(id) FROM payments WHERE customer = o.customer) FROM orders o;
SELECT summary(nodes($$ MERGE INTO orders o USING expected e ON o.id = e.id WHEN MATCHED
  THEN UPDATE SET quantity = (SELECT sum(id) FROM payments WHERE customer = o.customer) $$));
SELECT count(*), bool_and(quantity = 5 * customer + 2000) FROM orders;

\i sql/setup/partial_end.sql
