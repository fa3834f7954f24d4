-- A consumer that stops early leaves an entry with only some of its rows.
\i sql/setup/partial.sql
SET ptrc.partial_result_cache_one_pass = off;

-- Each order reads a different distance into its customer's payments. A longer read is a miss.
SELECT same($$ SELECT quantity < ANY (SELECT amount FROM payments WHERE customer = o.customer)
               FROM (SELECT * FROM orders ORDER BY quantity) o $$);
SELECT same($$ SELECT quantity < ANY (SELECT amount FROM payments WHERE customer = o.customer)
               FROM (SELECT * FROM orders ORDER BY quantity DESC) o $$);

-- Semi, anti and inner-unique joins, with a test above the cache
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SET enable_material = off;
SET join_collapse_limit = 1;
\set outer 'SELECT o.id, n FROM generate_series(1, 6) n CROSS JOIN orders o '
SELECT same(:'outer' || 'WHERE EXISTS (SELECT FROM payments WHERE customer = o.customer AND amount > n)');
SELECT same(:'outer' || 'WHERE NOT EXISTS (SELECT FROM payments WHERE customer = o.customer AND amount > n)');
SELECT same(:'outer' || $$ JOIN LATERAL (SELECT DISTINCT amount FROM payments
                                         WHERE customer = o.customer) p ON amount = n $$);
RESET join_collapse_limit;

-- A join that is cut short by a LIMIT must not replay a part as the whole.
SELECT same($$ SELECT ARRAY(SELECT p.id FROM generate_series(1, 3) n, LATERAL
                              (SELECT id FROM payments WHERE customer = n OFFSET 0) p
                            LIMIT o.id % 16) FROM orders o $$);
SELECT same($$ SELECT o.id, p.id FROM orders o, LATERAL
                 (SELECT id FROM (SELECT id FROM payments WHERE customer = o.customer OFFSET 0) x
                  LIMIT o.quantity) p $$);

-- A test with side effects sees each row as often as it would have.
CREATE SEQUENCE tests;
CREATE FUNCTION counted_less(a int, b int) RETURNS bool LANGUAGE plpgsql
  AS $$ BEGIN PERFORM nextval('tests'); RETURN a < b; END $$;
CREATE OPERATOR <! (LEFTARG = int, RIGHTARG = int, FUNCTION = counted_less);
\set query 'SELECT quantity <! ANY (SELECT amount FROM payments WHERE customer = o.customer) FROM orders o'
SELECT summary(nodes(:'query'));
SELECT currval('tests');
ALTER SEQUENCE tests RESTART;
SELECT cardinality(uncached(:'query'));
SELECT currval('tests');

-- Nothing reads on to the row that would divide by zero.
SELECT same($$ SELECT 1 = ANY (SELECT 2 / (3 - n) + o.customer * 0 FROM generate_series(1, 3) n)
               FROM orders o $$);

\i sql/setup/partial_end.sql
