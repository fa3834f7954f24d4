\i sql/setup/shared.sql
\set ECHO none
-- Tables and functions for the tests of the subresult and join caches.
SET search_path = t;
SET ptrc.subresult_cache_enabled = on;
SET max_parallel_workers_per_gather = 0;
SET jit = off;
\pset format unaligned
\pset tuples_only on

-- The query as part of another, whose one value stands for its rows in any order.
CREATE FUNCTION digested(query text) RETURNS text LANGUAGE sql
RETURN 'SELECT count(*) || '' '' || coalesce(md5(string_agg(q::text, '','' ORDER BY q::text)), '''')'
       || ' FROM (' || query || ' OFFSET 0) AS q';

CREATE FUNCTION uncached_digest(query text) RETURNS text LANGUAGE plpgsql
SET ptrc.subresult_cache_enabled = off AS $$
DECLARE answer text;
BEGIN
  EXECUTE t.digested(query) INTO answer;
  RETURN answer;
END $$;

CREATE FUNCTION counters() RETURNS TABLE (name text, n bigint) LANGUAGE sql
SET ptrc.subresult_cache_enabled = off AS $$
  SELECT layer || ' ' || event, n
  FROM ptrc.stats, LATERAL (VALUES ('hit', hits), ('stored', stores), ('bypass', bypasses)) AS e(event, n)
  WHERE layer IN ('subresult', 'join')
$$;

-- Runs the query, fails unless its rows are the uncached ones, and says what the caches did.
CREATE FUNCTION run(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  before jsonb := (SELECT jsonb_object_agg(name, n) FROM t.counters());
  answer text;
  events text;
BEGIN
  -- Only a statement that is run to its end may be parallel.
  SELECT a INTO answer FROM t.answers(t.digested(query)) AS a;
  SELECT string_agg(name || CASE WHEN more > 1 THEN ' x' || more ELSE '' END, ', ' ORDER BY name)
  INTO events FROM t.counters(), LATERAL (SELECT n - (before ->> name)::bigint AS more) AS m
  WHERE more > 0;
  IF answer <> t.uncached_digest(query) THEN
    RAISE 'wrong rows (%) from %', events, query;
  END IF;
  RETURN coalesce(events, 'nothing');
END $$;

CREATE FUNCTION answers(query text) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
  RETURN QUERY EXECUTE query;
END $$;

CREATE FUNCTION run_twice(query text) RETURNS text LANGUAGE sql
RETURN run(query) || ' -> ' || run(query);

CREATE FUNCTION all_nodes(query text) RETURNS SETOF jsonb LANGUAGE plpgsql AS $$
DECLARE plan jsonb;
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, VERBOSE, TIMING OFF, FORMAT JSON) ' || query INTO plan;
  RETURN QUERY SELECT jsonb_path_query(plan, 'strict $.** ? (exists (@."Node Type"))', silent => true);
END $$;

-- What EXPLAIN ANALYZE shows of each cache node that ran, and the tables that were not read.
CREATE FUNCTION explained(query text) RETURNS text LANGUAGE sql
SET ptrc.partial_result_cache_enabled = off AS $$
  WITH plan AS MATERIALIZED (SELECT * FROM t.all_nodes(query) WITH ORDINALITY AS p(node, place))
  SELECT concat_ws('; ',
    (SELECT string_agg(concat_ws(' ', node ->> 'Cache Layer', node ->> 'Cached Input',
                                 node ->> 'Cache Outcome', '(' || (node ->> 'Cache Reason') || ')'),
                       ', ' ORDER BY place)
     FROM plan WHERE node ? 'Cache Outcome'),
    (SELECT 'never executed: ' || string_agg(DISTINCT node ->> 'Relation Name', ', ')
     FROM plan WHERE node ? 'Relation Name' AND node -> 'Actual Loops' = '0'))
$$;

CREATE FUNCTION decisions(query text) RETURNS SETOF text LANGUAGE sql AS $$
  SELECT concat_ws(' | ', layer, operator, decision, reason)
  FROM ptrc.explain_caching(query) WHERE layer IN ('subresult', 'join')
$$;

CREATE TABLE customer (id int PRIMARY KEY, nation int, name text, balance numeric);
INSERT INTO customer
SELECT n, CASE WHEN n % 97 > 0 THEN n % 25 END, 'customer ' || n, n % 100 * 1.5
FROM generate_series(1, 2000) AS n;
CREATE TABLE orders (id int, customer int, day int, total numeric);
INSERT INTO orders
SELECT n, CASE WHEN n % 89 > 0 THEN n * 7 % 2200 END, n % 100, n % 31 * 0.25
FROM generate_series(1, 6000) AS n;
CREATE TABLE nation AS SELECT n AS id, 'nation ' || n AS name FROM generate_series(0, 24) AS n;
ANALYZE customer, orders, nation;
\set ECHO all
