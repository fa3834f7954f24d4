\set ECHO none
-- For the tests of the per-query cache, which end with \i sql/setup/partial_end.sql.
-- What a test creates goes in schema p. Cheap statements get caches too, and plans are serial.
\connect -reuse-previous=on "options='-c client_min_messages=warning'"
CREATE EXTENSION IF NOT EXISTS ptrc;
LOAD 'ptrc';
CREATE SCHEMA p;
GRANT USAGE ON SCHEMA p TO PUBLIC;
SET search_path = p;
SET ptrc.partial_result_cache_cost_threshold = 0;
SET max_parallel_workers_per_gather = 0;
SET jit = off;

-- Runs a statement, and lists the nodes of its plan that ptrc placed, from the top down.
CREATE FUNCTION nodes(statement text) RETURNS SETOF jsonb LANGUAGE plpgsql AS $$
DECLARE
  plan jsonb;
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, VERBOSE, TIMING OFF, FORMAT JSON) ' || statement INTO plan;
  RETURN QUERY SELECT jsonb_path_query(plan, 'strict $.** ? (exists (@."Cache State"))');
END $$;

-- Such as 'o.k: 990 hits, 10 misses', or 'one-pass o.k: 1 scans, 9 probes, disk'.
CREATE FUNCTION summary(node jsonb) RETURNS text LANGUAGE sql AS $$
  SELECT concat_ws(', ',
    CASE WHEN node ? 'Probes'
      THEN format('one-pass %s: %s scans, %s probes', node ->> 'Cache Key', node -> 'Plain Scans',
                  node -> 'Probes')
      ELSE format('%s: %s hits, %s misses', node ->> 'Cache Key', node -> 'Cache Hits',
                  node -> 'Cache Misses')
    END, nullif(node ->> 'Cache State', 'memory'), node ->> 'Cache Reason')
$$;

-- A statement's rows as text, in order, or its error. What it wrote is rolled back.
CREATE FUNCTION answer(statement text) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
  one record;
  answer text[] := '{}';
BEGIN
  FOR one IN EXECUTE statement LOOP
    answer := answer || one::text;
  END LOOP;
  RAISE SQLSTATE 'PTRC0';
EXCEPTION
  WHEN SQLSTATE 'PTRC0' THEN RETURN answer;
  WHEN OTHERS THEN RETURN ARRAY['ERROR', SQLERRM];
END $$;

CREATE FUNCTION uncached(statement text) RETURNS text[] LANGUAGE sql
SET ptrc.partial_result_cache_enabled = off
AS $$ SELECT answer(statement) $$;

-- Fails unless the statement gives the uncached answer, or the same error. Then lists its nodes.
CREATE FUNCTION checked(statement text) RETURNS SETOF jsonb LANGUAGE plpgsql AS $$
DECLARE
  answer text[] := answer(statement);
  expected text[] := uncached(statement);
  nodes jsonb[];
BEGIN
  IF answer <> expected THEN
    RAISE 'wrong answer' USING DETAIL = format('got %s, not %s', left(answer::text, 200),
                                               left(expected::text, 200));
  ELSIF answer[1] = 'ERROR' THEN
    RAISE 'both fail: %', answer[2];
  END IF;
  BEGIN
    nodes := ARRAY(SELECT nodes(statement));
    RAISE SQLSTATE 'PTRC0';
  EXCEPTION WHEN SQLSTATE 'PTRC0' THEN
    RETURN QUERY SELECT unnest(nodes);
  END;
END $$;

CREATE FUNCTION same(statement text) RETURNS SETOF text LANGUAGE sql AS $$
  SELECT unnest(coalesce(nullif(ARRAY(SELECT summary(checked(statement))), '{}'), '{no node}'))
$$;

CREATE FUNCTION why(statement text) RETURNS SETOF text LANGUAGE sql AS $$
  SELECT concat_ws(': ', decision, reason) FROM ptrc.explain_caching(statement)
  WHERE layer = 'partial'
$$;

-- 1,000 orders of 10 customers, who have 5 payments each.
CREATE TABLE orders AS
  SELECT n AS id, n % 10 AS customer, n % 7 AS quantity FROM generate_series(1, 1000) n;
CREATE TABLE payments AS
  SELECT n AS id, n % 200 AS customer, n / 200 + 1 AS amount FROM generate_series(0, 999) n;
CREATE INDEX ON payments (customer);
ANALYZE orders, payments;

\pset format unaligned
\pset tuples_only on
\set VERBOSITY terse
\set ECHO all
