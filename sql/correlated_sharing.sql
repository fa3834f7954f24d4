-- The per-query cache's entries, and one-pass tables, let a later statement start warm.
\i sql/setup/shared.sql
\pset format unaligned
\pset tuples_only on
SET search_path = t;
SET ptrc.subresult_cache_enabled = on;
SET ptrc.partial_result_cache_cost_threshold = 0;
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CREATE TABLE orders AS
  SELECT n AS id, n % 10 AS customer, n % 7 AS quantity FROM generate_series(1, 1000) n;
CREATE TABLE payments AS
  SELECT n AS id, n % 200 AS customer, n / 200 + 1 AS amount FROM generate_series(0, 999) n;
CREATE INDEX ON payments (customer);
ANALYZE orders, payments;

-- Runs a query once for its nodes, and again to compare its answer with that of no cache at all.
CREATE FUNCTION plain(query text) RETURNS text[] LANGUAGE sql
  SET ptrc.partial_result_cache_enabled = off AS $$ SELECT uncached(query) $$;
CREATE FUNCTION run(query text) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
  RETURN QUERY SELECT concat_ws(', ', node ->> 'Custom Plan Provider', outcome, reason,
                                'ran ' || coalesce(node ->> 'Cache Misses', node ->> 'Plain Scans'))
    FROM nodes(query) WHERE node ? 'Cache State';
  IF NOT FOUND THEN RETURN NEXT 'not shared'; END IF;
  IF answer(query) <> plain(query) THEN RAISE 'wrong answer'; END IF;
END $$;

-- Another query with the same subquery never runs it.
\set total '(SELECT sum(amount) FROM payments WHERE customer = o.customer)'
SELECT run('SELECT sum(quantity) FROM orders o WHERE id > ' || :'total');
SELECT run($$ SELECT id, (SELECT sum(p.amount) FROM payments p WHERE p.customer = x.quantity)
              FROM orders x $$);

-- New keys are added to those that were inherited.
SELECT run('SELECT ' || :'total' || ' FROM payments o');
SELECT run('SELECT ' || :'total' || ' FROM payments o');
SELECT row_count FROM ptrc.query_cache WHERE valid AND relations = '{payments}';

-- A write retires the entries of its table, and one to the outer table does not.
UPDATE orders SET quantity = quantity + 0;
SELECT run('SELECT ' || :'total' || ' FROM orders o');
UPDATE payments SET amount = amount + 1;
SELECT run('SELECT ' || :'total' || ' FROM orders o');
BEGIN;
UPDATE payments SET amount = amount + 1;
SELECT run('SELECT ' || :'total' || ' FROM orders o');
ROLLBACK;

-- Each part of a key goes to the same place in the subquery, however the parts are numbered.
\set ranged '(SELECT sum(id) FROM payments WHERE customer = o.%s AND amount < o.%s)'
SELECT run(format('SELECT ' || :'ranged' || ' FROM orders o', 'customer', 'quantity'));
SELECT run(format('SELECT ' || :'ranged' || ' FROM orders o', 'quantity', 'customer'));
SELECT run($$ SELECT (SELECT sum((SELECT sum(id) FROM payments WHERE customer = i.customer
                                  AND amount < n)) FROM orders i) FROM generate_series(0, 6) n $$);

-- Rows that were read only in part are not passed off as all of them.
\set amounts '(SELECT amount FROM payments WHERE customer = o.customer)'
SELECT run('SELECT 0 < ANY ' || :'amounts' || ' FROM orders o');
SELECT run('SELECT 0 < ANY ' || :'amounts' || ' FROM orders o');
SELECT run('SELECT 9 < ANY ' || :'amounts' || ' FROM orders o');
SELECT run('SELECT ARRAY' || :'amounts' || ' FROM orders o');

-- Bound parameters, settings and the role are in the key.
SET plan_cache_mode = force_generic_plan;
PREPARE above (int) AS SELECT (SELECT (date '2001-02-03' + sum(id)::int)::text FROM payments
                               WHERE customer = o.customer AND amount > $1) FROM orders o;
SELECT run('EXECUTE above(2)');
SELECT run('EXECUTE above(3)');
SET DateStyle = 'German';
SELECT run('EXECUTE above(3)');
RESET DateStyle;
RESET plan_cache_mode;
CREATE ROLE regress_ptrc_other;
GRANT SELECT ON orders, payments TO regress_ptrc_other;
SET ROLE regress_ptrc_other;
SELECT run('SELECT ' || :'total' || ' FROM orders o');
RESET ROLE;
DROP OWNED BY regress_ptrc_other;
DROP ROLE regress_ptrc_other;

-- A value that is stored out of line outlives its place in the table.
CREATE TABLE notes (id int PRIMARY KEY, body text);
ALTER TABLE notes ALTER body SET STORAGE EXTERNAL;
INSERT INTO notes SELECT n, repeat(n::text, 5000) FROM generate_series(0, 9) n;
SELECT run('SELECT md5((SELECT body FROM notes WHERE id = o.customer)) FROM orders o');
SELECT result_size > 50000 FROM ptrc.query_cache WHERE relations = '{notes}';

-- What cannot be shared is still cached within its statement.
SELECT run('SELECT (SELECT ROW(o.customer, count(*)) FROM payments) FROM orders o');
SELECT operator, reason FROM ptrc.explain_caching(
  'SELECT (SELECT ROW(o.customer, count(*)) FROM payments) FROM orders o')
WHERE layer = 'subresult' AND operator LIKE '%Partial%';
SET ptrc.subresult_cache_max_bytes = 100;
SELECT run('SELECT (SELECT max(id) FROM payments WHERE customer = o.customer) FROM orders o');
RESET ptrc.subresult_cache_max_bytes;

-- A one-pass table serves any subquery that needs those columns by that key.
SELECT run('SELECT (SELECT sum(customer) FROM orders WHERE id = p.id) FROM payments p');
SELECT run('SELECT (SELECT max(customer) FROM orders WHERE id = p.id + 1) FROM payments p');
SELECT run('SELECT (SELECT max(id) FROM orders WHERE customer = p.id) FROM payments p');
SELECT run('SELECT (SELECT max(quantity) FROM orders WHERE id = p.id) FROM payments p');
SELECT run('SELECT (SELECT max(customer) FROM orders WHERE id = p.id AND quantity = 1) FROM payments p');
DELETE FROM orders WHERE id = 5;
SELECT run('SELECT (SELECT sum(customer) FROM orders WHERE id = p.id) FROM payments p');
\set cte 'WITH c AS MATERIALIZED (SELECT id, id % 9 AS v FROM orders) SELECT '
SELECT run(:'cte' || '(SELECT sum(v) FROM c WHERE id = p.id) FROM payments p');
SELECT run(:'cte' || '(SELECT min(v) FROM c WHERE id = p.id) FROM payments p');

-- It fetches values that are stored out of line, unless they are so many that it would not pay.
CREATE TABLE pages AS SELECT n AS id, '' AS body FROM generate_series(1, 600) n;
ALTER TABLE pages ALTER body SET STORAGE EXTERNAL;
UPDATE pages SET body = repeat(id::text, 2000) WHERE id % 20 = 0;
\set page 'SELECT md5((SELECT body FROM pages WHERE id = p.id)) FROM payments p'
SET ptrc.partial_result_cache_max_mem_size = '256kB';
SELECT run(:'page');
RESET ptrc.partial_result_cache_max_mem_size;
SELECT run(:'page');
SELECT run(:'page');

-- A cursor's later fetches share nothing: its CTE may be from before a setting changed.
\set cte 'WITH c AS MATERIALIZED (SELECT id, current_setting(''t.v'') AS v FROM payments) SELECT (SELECT max(v) FROM c), '
\set late 'CASE WHEN id > 1 THEN (SELECT v FROM c WHERE id = o.customer) END FROM orders o'
BEGIN;
SET LOCAL t.v = 'first';
DECLARE forward NO SCROLL CURSOR FOR :cte :late;
DECLARE either SCROLL CURSOR FOR :cte :late;
MOVE 1 IN forward;
MOVE 1 IN either;
SET LOCAL t.v = 'second';
MOVE ALL IN forward;
MOVE ALL IN either;
SELECT run(:'cte' || :'late');
COMMIT;

-- Parallel workers inherit too.
CREATE TABLE many AS SELECT n % 10 AS customer FROM generate_series(1, 50000) n;
ANALYZE many;
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SELECT run('SELECT sum(amount) FROM many JOIN payments USING (customer)');
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET min_parallel_table_scan_size = '512kB';
SET parallel_leader_participation = off;
SELECT run('SELECT max(amount) FROM many JOIN payments USING (customer)');

\i sql/setup/shared_end.sql
