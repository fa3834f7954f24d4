\set ECHO none
-- For the partition cache's tests, after sql/setup/shared.sql. Their objects go in schema t too.
SET search_path = t;
SET ptrc.partition_cache_enabled = on;
SET DateStyle = 'ISO, YMD';
SET TimeZone = 'UTC';
\pset format unaligned
\pset tuples_only on

-- The partitions of a plan by outcome, as in 'hit: d1 d2; stored: d3'.
CREATE FUNCTION summary(plan jsonb) RETURNS text LANGUAGE sql AS $$
  SELECT coalesce(string_agg(concat_ws(': ', outcome, names), '; ' ORDER BY outcome COLLATE "C"), 'no node')
  FROM (SELECT concat(coalesce(node ->> 'Cache Outcome', 'not run'), ' (' || (node ->> 'Cache Reason') || ')',
                      ' (scanned ' || (node ->> 'Scanned') || ')') AS outcome,
               string_agg(node ->> 'Partition', ' ' ORDER BY node ->> 'Partition' COLLATE "C") AS names
        FROM jsonb_path_query(plan, 'strict $.** ? (@."Cache Layer" == "partition")') node
        GROUP BY 1) outcomes
$$;

CREATE PROCEDURE check_answer(query text) LANGUAGE plpgsql AS $$
DECLARE
  answer text[] := t.answer(query);
  expected text[] := t.uncached(query);
BEGIN
  IF answer <> expected THEN
    RAISE 'wrong answer to %', query USING DETAIL = format('got %s, not %s', answer, expected);
  END IF;
END $$;

-- Runs a query once, and gives its plan. Fails unless that very run has the uncached answer.
CREATE FUNCTION checked_plan(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
  plan jsonb;
BEGIN
  EXECUTE format($f$
    EXPLAIN (ANALYZE, VERBOSE, FORMAT JSON)
    SELECT FROM (%s) q HAVING coalesce(array_agg(q::text ORDER BY q::text COLLATE "C"), '{}') = %L$f$,
    query, t.uncached(query)) INTO plan;
  IF (plan #> '{0, Plan, Actual Rows}')::numeric <> 1 THEN
    RAISE 'wrong answer to %', query USING DETAIL = t.summary(plan);
  END IF;
  RETURN plan;
END $$;

-- The outcomes of such a run. Fails too if a second run, from what the first stored, is wrong.
CREATE FUNCTION run(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  plan jsonb;
BEGIN
  IF query LIKE 'EXECUTE %' THEN
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
  ELSE
    plan := t.checked_plan(query);
  END IF;
  CALL t.check_answer(query);
  RETURN t.summary(plan);
END $$;

-- The outcomes of two runs.
CREATE FUNCTION rerun(query text) RETURNS text LANGUAGE sql
AS $$ SELECT t.run(query) || ' / ' || t.run(query) $$;

-- Makes a table with partitions PREFIX1, PREFIX2 and so on. `edge` gives partition i's lower bound,
-- and `value` the key of row i.
CREATE PROCEDURE make_table(name text, type text, prefix text, count int, edge text, value text)
LANGUAGE plpgsql AS $$ BEGIN
  EXECUTE format('CREATE TABLE %I (k %s, shop int, kind text, amount int) PARTITION BY RANGE (k)', name, type);
  FOR i IN 1 .. count LOOP
    EXECUTE format('CREATE TABLE %I PARTITION OF %I FOR VALUES FROM (%s) TO (%s)', prefix || i, name,
                   format(edge, i), format(edge, i + 1));
  END LOOP;
  EXECUTE format($f$INSERT INTO %I SELECT %s, i %% 7, (ARRAY['a', 'b', 'c'])[1 + i %% 4], i %% 53
                    FROM generate_series(0, 1999) i$f$, name, value);
  EXECUTE format('ANALYZE %I', name);
END $$;

-- d1 to d5 hold the first five days of March.
CALL make_table('sales', 'date', 'd', 5, $$date '2024-02-29' + %s$$, $$date '2024-03-01' + i % 5$$);
\set ECHO all
