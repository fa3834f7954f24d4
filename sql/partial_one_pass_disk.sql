-- A one-pass scan's table counts against the budget, and goes to disk beyond it.
\i sql/setup/partial.sql
CREATE TABLE items AS SELECT n AS id, CASE WHEN n % 3 = 0 THEN 7 ELSE n % 5000 END AS k,
  repeat('x', n % 90) AS body FROM generate_series(1, 40000) n;
CREATE TABLE asks AS SELECT n * 7 AS k FROM generate_series(0, 39) n;
ANALYZE items, asks;
\set query 'SELECT md5(ARRAY(SELECT id || body FROM items WHERE k = a.k)::text) FROM asks a'

CREATE FUNCTION under(budget int, statement text) RETURNS SETOF text LANGUAGE sql AS $$
  SELECT set_config('ptrc.partial_result_cache_max_mem_size', budget || 'kB', true);
  SELECT concat_ws(', ', summary(n),
                   CASE WHEN (n -> 'Peak Memory Usage')::int > 1.1 * budget THEN 'OVER BUDGET' END)
  FROM checked(statement) n;
$$;

-- One key has a third of the rows, which is more than the smaller budgets.
SELECT budget, under(budget, :'query') FROM unnest(ARRAY[16384, 2048, 256, 16, 2]) budget;

-- Only the columns that are needed are kept.
SELECT under(2048, 'SELECT (SELECT count(*) FROM items WHERE k = a.k) FROM asks a');

-- A table that cannot be finished is dropped, and the plain scans go on.
SET temp_file_limit = '256kB';
SELECT under(256, :'query');
RESET temp_file_limit;
INSERT INTO items VALUES (0, 0, (SELECT string_agg(md5(n::text), '') FROM generate_series(1, 60) n));
SELECT under(4, :'query');

\i sql/setup/partial_end.sql
