-- Prepared statements, PL/pgSQL, SQL functions, cursors and JIT.
\i sql/setup/partial.sql
\set total '(SELECT sum(amount) FROM payments WHERE customer = o.customer'

-- A cache lasts for one execution, so it sees new arguments and new data.
SET plan_cache_mode = force_generic_plan;
PREPARE above (int) AS SELECT sum(:total AND amount > $1)) FROM orders o;
SELECT same('EXECUTE above(1)');
SELECT same('EXECUTE above(4)');
EXECUTE above(4);
UPDATE payments SET amount = amount + 1;
EXECUTE above(4);
UPDATE payments SET amount = amount - 1;
RESET plan_cache_mode;

-- Each level of a recursive function has its own. The STABLE function counts its calls.
CREATE SEQUENCE calls;
CREATE FUNCTION call() RETURNS int LANGUAGE sql AS $$ SELECT 0 * nextval('calls')::int $$;
CREATE FUNCTION deep(depth int) RETURNS numeric STABLE LANGUAGE plpgsql AS $$
BEGIN
  IF depth = call() THEN RETURN 1; END IF;
  RETURN (SELECT sum((SELECT deep(depth - 1) + o.customer % 2)) FROM orders o);
END $$;
SELECT deep(2), currval('calls');

CREATE FUNCTION in_sql(int) RETURNS numeric LANGUAGE sql AS $$
  SELECT sum((SELECT deep(0) * $1 + o.customer)) FROM orders o
$$;
ALTER SEQUENCE calls RESTART;
SELECT in_sql(n), currval('calls') FROM generate_series(1, 2) n;

-- A cursor keeps its cache between fetches, in both directions and past its transaction.
ALTER SEQUENCE calls RESTART;
BEGIN;
DECLARE kept SCROLL CURSOR WITH HOLD FOR SELECT id, (SELECT deep(0) + o.customer) FROM orders o;
FETCH 2 FROM kept;
MOVE 500 IN kept;
FETCH BACKWARD 2 FROM kept;
COMMIT;
FETCH LAST FROM kept;
CLOSE kept;
SELECT currval('calls');

-- It forgets what was computed under other settings.
BEGIN;
SET LOCAL DateStyle = 'ISO';
DECLARE dates CURSOR FOR SELECT (SELECT (date '2001-02-03' + o.customer)::text) FROM orders o;
FETCH 1 FROM dates;
MOVE 9 IN dates;
SET LOCAL DateStyle = 'German';
FETCH 1 FROM dates;
DECLARE floats CURSOR FOR SELECT (SELECT (o.customer / 3::float8)::text) FROM orders o;
MOVE 10 IN floats;
SET LOCAL extra_float_digits = -12;
FETCH 1 FROM floats;
COMMIT;

-- WHERE CURRENT OF finds the row of a cursor that has caches.
BEGIN;
DECLARE moving CURSOR FOR SELECT id, :total) FROM orders o;
MOVE 15 IN moving;
UPDATE orders SET quantity = -1 WHERE CURRENT OF moving RETURNING id;
ROLLBACK;

-- Compiled expressions read the nodes' rows. A server without JIT just runs these.
SET jit = on;
SET jit_above_cost = 0;
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SELECT same($$ SELECT sum(amount + (SELECT sum(id) FROM payments WHERE amount = o.quantity))
               FROM orders o JOIN payments USING (customer) $$);

-- JIT is decided from the cost that remains with the cache.
CREATE FUNCTION compiled(statement text) RETURNS bool LANGUAGE plpgsql AS $$
DECLARE
  plan jsonb;
BEGIN
  EXECUTE 'EXPLAIN (FORMAT JSON) ' || statement INTO plan;
  RETURN plan -> 0 ? 'JIT';
END $$;
\set query 'SELECT (SELECT sum(id) FROM payments WHERE amount < o.quantity) FROM orders o'
SET jit_above_cost = 10000;
SELECT compiled(:'query');
SET ptrc.partial_result_cache_enabled = off;
SELECT compiled(:'query') = pg_jit_available();
RESET ptrc.partial_result_cache_enabled;
SET jit_above_cost = 50;
SELECT compiled(:'query') = pg_jit_available();

\i sql/setup/partial_end.sql
