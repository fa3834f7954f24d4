-- Plans that differ in one detail never share an entry, and plans that differ in none always do.
\i sql/setup/subresult.sql

CREATE TABLE a AS
SELECT n AS i, n % 7 AS j, (n % 5)::numeric AS x, chr(65 + n % 3 + n % 2 * 32) AS s
FROM generate_series(1, 40) AS n;
CREATE TABLE a2 AS TABLE a;
CREATE TABLE b AS SELECT n % 9 AS k, n % 4 AS m FROM generate_series(1, 12) AS n;
ANALYZE a, a2, b;

-- Each hole of the template has a list of fillings, no two of which mean the same.
CREATE TABLE holes (place int GENERATED ALWAYS AS IDENTITY, fillings text[]);
INSERT INTO holes (fillings) VALUES
  (ARRAY['L.j', 'L.i', 'R.m', 'L.j::bigint', 'L.j::text', 'nullif(L.j, 1)', 'coalesce(R.m, 1)',
         'greatest(L.j, R.m)', 'least(L.j, R.m)', 'L.j IS NULL', 'L.j IS NOT NULL',
         'L.j IS DISTINCT FROM 1', 'ARRAY[L.j, 1]', '(ARRAY[L.j, 2])[1]', '(ARRAY[L.j, 2])[2]',
         'CASE WHEN L.j > 2 THEN 1 END', 'CASE WHEN L.j > 2 THEN NULL ELSE 1 END']),
  (ARRAY['sum(L.x)', 'avg(L.x)', 'sum(DISTINCT L.x)', 'sum(L.x) FILTER (WHERE L.j > 1)', 'count(*)',
         'count(R.m)', 'sum(L.x * 1.0)', 'sum(L.x * 1.00)', 'sum(L.x::numeric(9, 1))',
         'sum(L.x::numeric(9, 2))', 'array_agg(L.i ORDER BY L.i)', 'array_agg(L.i ORDER BY L.i DESC)',
         'array_agg(R.m ORDER BY R.m NULLS FIRST)', 'array_agg(R.m ORDER BY R.m)',
         'max(L.s COLLATE "C")', 'max(L.s COLLATE "POSIX")',
         'percentile_disc(0.2) WITHIN GROUP (ORDER BY L.i)',
         'percentile_disc(0.8) WITHIN GROUP (ORDER BY L.i)']),
  (ARRAY['a', 'a2', '(SELECT * FROM a ORDER BY i LIMIT 9)', '(SELECT * FROM a ORDER BY i LIMIT 8)',
         '(SELECT * FROM a ORDER BY i OFFSET 9)', '(SELECT * FROM a ORDER BY i DESC LIMIT 9)',
         '(TABLE a UNION TABLE a2)', '(TABLE a UNION ALL TABLE a2)', '(TABLE a INTERSECT TABLE a2)',
         '(TABLE a EXCEPT TABLE a2)',
         '(SELECT i, j, sum(x) OVER (ORDER BY i ROWS 1 PRECEDING) x, s FROM a)',
         '(SELECT i, j, sum(x) OVER (ORDER BY i ROWS 2 PRECEDING) x, s FROM a)',
         '(SELECT i, j, sum(x) OVER (ORDER BY i RANGE 2 PRECEDING) x, s FROM a)']),
  (ARRAY['JOIN', 'LEFT JOIN', 'RIGHT JOIN', 'FULL JOIN']),
  (ARRAY['L.j = R.k', 'L.i = R.k', 'L.j = R.m', 'L.j + 1 = R.k', 'L.j = R.k AND L.i > R.m']),
  (ARRAY['L.i > 3', 'L.i >= 3', 'L.i > 4', 'L.j > 3', 'L.i > 3::bigint', 'L.i = ANY (''{3,4}'')',
         'L.i = ALL (''{3,4}'')', 'L.s < ''a'' COLLATE "C"', 'L.s < ''a'' COLLATE "POSIX"',
         '(L.i > 3 OR L.j > 3)', '(L.i > 3 AND L.j > 3)', '(L.i, L.j) > (3, 3)', '(L.i, L.j) >= (3, 3)',
         'L.i > (SELECT max(k) FROM b)', 'L.i > (SELECT max(m) FROM b)', 'L.i IN (SELECT k FROM b)',
         'L.i NOT IN (SELECT k FROM b)', 'L.i > ALL (SELECT k FROM b)', 'L.i > ANY (SELECT k FROM b)',
         'L.i > (SELECT count(*) FROM b WHERE k = L.j)', 'L.i > (SELECT count(*) FROM b WHERE k = L.i)',
         'L.i > (SELECT count(*) FROM b WHERE k > L.i AND m > L.j)',
         'L.i > (SELECT count(*) FROM b WHERE k > L.j AND m > L.i)',
         'L.i > $1', 'L.i > $2', 'L.i > $1 + $1', 'L.i > $1 + $2']);

-- The test for NULL keeps outer joins from being reduced to inner ones.
CREATE FUNCTION render(choice int[], left_alias text) RETURNS text LANGUAGE sql
RETURN (SELECT replace(replace(
          format('SELECT %s AS g, %s AS v, min(L.x), min(R.m) AS m FROM %s AS L %s b AS R ON %s WHERE L.s IS NULL OR %s GROUP BY 1',
                 VARIADIC array_agg(fillings[choice[place]] ORDER BY place)),
          ' AS L ', ' AS ' || left_alias || ' '), 'L.', left_alias || '.')
        FROM holes);

CREATE FUNCTION attempt(query text, OUT rows text, OUT outcome text) LANGUAGE plpgsql AS $$
DECLARE plan jsonb;
BEGIN
  EXECUTE 'PREPARE p(int, int) AS ' || query;
  EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) EXECUTE p(5, 6)' INTO plan;
  plan := jsonb_path_query_first(plan, 'strict $.** ? (@."Subplan Name" == "CTE part")');
  outcome := coalesce(plan ->> 'Cache Outcome', plan -> 'Plans' -> -1 ->> 'Cache Outcome');
  EXECUTE 'EXECUTE p(5, 6)' INTO rows;
  DEALLOCATE p;
END $$;

SET plan_cache_mode = force_generic_plan;
SET ptrc.partial_result_cache_enabled = off;
DO $$
DECLARE
  sizes int[] := (SELECT array_agg(cardinality(fillings) ORDER BY place) FROM holes);
  choice int[] := array_fill(1, ARRAY[cardinality(sizes)]);
  seen text[] := '{}';
  hole int;
  part text;
  first record;
  disguised record;
  reader text := $q$ SELECT coalesce(string_agg(g::text || v::text, ',' ORDER BY g::text), '') FROM part$q$;
  method text;
BEGIN
  PERFORM setseed(0.5);
  FOREACH method IN ARRAY '{hashjoin,mergejoin}'::text[] LOOP
    PERFORM set_config('enable_hashjoin', (method = 'hashjoin')::text, true), ptrc.flush();
    seen := '{}';
    FOR step IN 1..250 LOOP
      hole := 1 + floor(random() * cardinality(sizes));
      choice[hole] := 1 + floor(random() * sizes[hole]);
      part := render(choice, 'l');
      first := attempt('WITH part AS MATERIALIZED (' || part || ')' || reader);
      IF first.outcome IS DISTINCT FROM (CASE WHEN part = ANY (seen) THEN 'hit' ELSE 'stored' END) THEN
        RAISE 'outcome % for %', first.outcome, part;
      END IF;
      seen := seen || part;

      disguised := attempt('WITH other AS MATERIALIZED (SELECT (SELECT $2) FROM b), part AS MATERIALIZED ('
                          || render(choice, 'renamed') || ')' || reader
                          || ' WHERE EXISTS (TABLE other)');
      IF disguised.outcome IS DISTINCT FROM 'hit' THEN RAISE 'not recognised: %', part; END IF;

      SET LOCAL ptrc.subresult_cache_enabled = off;
      IF (attempt('WITH part AS MATERIALIZED (' || part || ')' || reader)).rows <> first.rows
         OR disguised.rows <> first.rows THEN
        RAISE 'wrong rows from %', part;
      END IF;
      SET LOCAL ptrc.subresult_cache_enabled = on;
    END LOOP;
    RAISE NOTICE '%: over 150 plans: %', method, (SELECT count(DISTINCT s) > 150 FROM unnest(seen) s);
  END LOOP;
END $$;

\i sql/setup/shared_end.sql
