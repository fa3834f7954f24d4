-- EXPLAIN in every format, and explain_caching().
\i sql/setup/partial.sql
SET enable_bitmapscan = off;
\set query 'SELECT (SELECT sum(id) FROM payments WHERE amount = o.customer) FROM orders o'

-- The lines that the nodes print. Those of the server differ between its versions.
CREATE FUNCTION ours(options text, statement text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
  part text;
BEGIN
  FOR part IN EXECUTE format('EXPLAIN (%s) %s', options, statement) LOOP
    RETURN QUERY SELECT trim(regexp_replace(line, ' +\((cost|actual|never).*', ''))
      FROM string_to_table(part, E'\n') line
      WHERE line ~ 'Cache|One-Pass|Hit.Rate|Hits|Built|Plain.Scans|Probes|Usage';
  END LOOP;
END $$;

EXPLAIN (COSTS OFF) :query;
EXPLAIN (VERBOSE, COSTS OFF) :query;
SELECT ours('COSTS', :'query');
SELECT ours('ANALYZE', :'query');
SELECT ours('ANALYZE, FORMAT JSON', :'query');
SELECT ours('ANALYZE, FORMAT YAML', :'query');
SELECT ours('ANALYZE, COSTS OFF, FORMAT XML', :'query');
SELECT ours('ANALYZE', :'query' || ' WHERE id < 0 OR id + 0 > 5000');

-- Columns are traced through the node: of a join, of an aggregate, and with an initPlan below.
SET enable_hashjoin = off;
SET enable_mergejoin = off;
EXPLAIN (VERBOSE, COSTS OFF)
SELECT o.id, p.amount + 1, total FROM orders o JOIN payments p USING (customer),
  LATERAL (SELECT sum(n) AS total FROM generate_series(1, o.quantity) n) s;
SELECT ours('VERBOSE, COSTS OFF', $$ SELECT (SELECT min(customer) FROM payments
                                             WHERE customer > o.customer) FROM orders o $$);

SELECT * FROM ptrc.explain_caching(:'query') WHERE layer = 'partial';
SELECT why('SELECT 1');
SELECT why('SELECT (SELECT sum(id) FROM payments WHERE customer = o.customer + $1) FROM orders o');
SET ptrc.partial_result_cache_one_pass = off;
SELECT why(:'query');
RESET ptrc.partial_result_cache_one_pass;
SET ptrc.partial_result_cache_enabled = off;
SELECT why(:'query');
RESET ptrc.partial_result_cache_enabled;

-- It runs nothing, and takes one query.
SELECT why('DELETE FROM orders o WHERE id > (SELECT o.customer)');
SELECT count(*) FROM orders;
\set VERBOSITY sqlstate
SELECT why('SELECT 1; DROP TABLE orders');
SELECT why('');
SELECT why('DROP TABLE orders');
SELECT why('SELEKT');
SELECT why('SELECT * FROM nowhere');
SELECT count(*) FROM ptrc.explain_caching(NULL);
CREATE ROLE regress_ptrc_outsider;
SET ROLE regress_ptrc_outsider;
SELECT why(:'query');
RESET ROLE;
DROP ROLE regress_ptrc_outsider;

\i sql/setup/partial_end.sql
