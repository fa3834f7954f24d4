-- These take a query that returns one value. The STABLE ones share their caller's snapshot.

CREATE FUNCTION answer(query text) RETURNS text STABLE LANGUAGE plpgsql AS $$
DECLARE
  value text;
BEGIN
  EXECUTE query INTO value;
  RETURN value;
END $$;

CREATE FUNCTION uncached_answer(query text) RETURNS text STABLE LANGUAGE plpgsql
SET ptrc.result_cache_enabled = off
SET ptrc.subresult_cache_enabled = off
SET ptrc.partition_cache_enabled = off
AS $$ BEGIN RETURN answer(query); END $$;

CREATE FUNCTION checked_answer(query text) RETURNS text STABLE LANGUAGE plpgsql AS $$
DECLARE
  cached text := answer(query);
  uncached text := uncached_answer(query);
BEGIN
  IF cached IS DISTINCT FROM uncached THEN
    RAISE 'wrong answer: % instead of %, for %', cached, uncached, query;
  END IF;
  RETURN cached;
END $$;

-- What the result cache does with one run of the statement.
CREATE FUNCTION outcome(statement text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  plan jsonb;
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || statement INTO plan;
  plan := jsonb_path_query_first(plan, 'strict $.** ? (@."Cache Layer" == "result")');
  RETURN CASE coalesce(plan ->> 'Cache Outcome', 'none')
    WHEN 'none' THEN 'not cached'
    WHEN 'bypass' THEN format('bypass (%s)', plan ->> 'Cache Reason')
    ELSE plan ->> 'Cache Outcome' END;
END $$;

-- 'hit: 7' if an entry served, 'stored, hit: 7' if one had to be made, or why there is none.
CREATE FUNCTION probe(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  outcomes text := outcome(query);
BEGIN
  IF outcomes = 'stored' THEN
    outcomes := outcomes || ', ' || outcome(query);
  END IF;
  RETURN format('%s: %s', outcomes, checked_answer(query));
END $$;
