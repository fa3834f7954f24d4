\set ECHO none
-- For the tests of the cross-query caches, which end with \i sql/setup/shared_end.sql.
-- Every eligible result is stored on its first run. Each test turns on its own cache.
SET client_min_messages = warning;
CREATE EXTENSION IF NOT EXISTS ptrc;
RESET client_min_messages;
SET ptrc.min_execution_time = 0;
CREATE SCHEMA t;
GRANT USAGE ON SCHEMA t TO PUBLIC;

-- Runs a query, and lists the cache nodes of its plan from the top down.
CREATE FUNCTION t.nodes(query text)
RETURNS TABLE (layer text, outcome text, reason text, node jsonb) LANGUAGE plpgsql AS $$
DECLARE
  plan jsonb;
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, VERBOSE, FORMAT JSON) ' || query INTO plan;
  FOR node IN SELECT /*+ NO_RESULT_CACHE */
      jsonb_path_query(plan, 'strict $.** ? (exists (@."Cache Layer"))') LOOP
    layer := node ->> 'Cache Layer';
    outcome := node ->> 'Cache Outcome';
    reason := node ->> 'Cache Reason';
    RETURN NEXT;
  END LOOP;
END $$;

-- Runs a query, and gives one layer's outcomes, such as 'hit' or 'bypass: the query locks rows'.
CREATE FUNCTION t.outcome(query text, of_layer text DEFAULT 'result') RETURNS text
LANGUAGE sql AS $$
  SELECT coalesce(string_agg(concat_ws(': ', coalesce(outcome, 'not run'), reason), ', '), 'no node')
  FROM t.nodes(query) WHERE layer = of_layer
$$;

-- A query's rows as text, sorted.
CREATE FUNCTION t.answer(query text) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
  one record;
  answer text[] := '{}';
BEGIN
  FOR one IN EXECUTE query LOOP
    answer := answer || one::text;
  END LOOP;
  RETURN ARRAY(SELECT /*+ NO_RESULT_CACHE */ unnest(answer) COLLATE "C" ORDER BY 1);
END $$;

CREATE FUNCTION t.uncached(query text) RETURNS text[] LANGUAGE sql
SET ptrc.result_cache_enabled = off
SET ptrc.subresult_cache_enabled = off
SET ptrc.partition_cache_enabled = off
AS $$ SELECT t.answer('/*+ NO_RESULT_CACHE */ ' || query) $$;

-- The outcomes of two runs, as in 'stored / hit'. Fails unless a third gives the uncached answer.
CREATE FUNCTION t.twice(query text, of_layer text DEFAULT 'result') RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
  first text := t.outcome(query, of_layer);
  second text := t.outcome(query, of_layer);
  answer text[] := t.answer(query);
  expected text[] := t.uncached(query);
BEGIN
  IF answer <> expected THEN
    RAISE 'wrong answer to %', query USING DETAIL = format('got %s, not %s', answer, expected);
  END IF;
  RETURN CASE WHEN first = second THEN first ELSE first || ' / ' || second END;
END $$;

-- A layer's counters since the previous call, for statements that EXPLAIN cannot stand in for.
CREATE FUNCTION t.counted(of_layer text DEFAULT 'result') RETURNS text
LANGUAGE plpgsql SECURITY DEFINER AS $$
DECLARE
  counts text;
BEGIN
  SELECT format('%s hits, %s misses, %s stores', hits, misses, stores) INTO counts
  FROM ptrc.stats WHERE layer = of_layer;
  PERFORM ptrc.reset_stats();
  RETURN counts;
END $$;

DO $$ BEGIN PERFORM ptrc.flush(), ptrc.reset_stats(); END $$;
\set ECHO all
