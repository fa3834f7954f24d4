-- One memory budget for the statement: eviction, spilling, and limits on temporary files.
\i sql/setup/partial.sql
SET ptrc.partial_result_cache_max_mem_size = '1MB';

-- Each key comes `times` times running, and all of them come round `rounds` times.
CREATE FUNCTION lookups(keys int, times int, rounds int DEFAULT 1, width int DEFAULT 100)
RETURNS text LANGUAGE sql AS $$
  SELECT format('SELECT sum(hashtext((SELECT rpad(k::text, %s)))) FROM (SELECT n / %s %% %s AS k '
                'FROM (SELECT generate_series(0, %s) AS n) s OFFSET 0) o',
                width, times, keys, keys * times * rounds - 1)
$$;

CREATE FUNCTION usage(statement text) RETURNS SETOF text LANGUAGE sql AS $$
  SELECT concat_ws(', ', summary(n),
                   CASE WHEN (n -> 'Cache Evictions')::int > 0 THEN 'evicted' END,
                   CASE WHEN (n -> 'Disk Usage')::int > 0 THEN 'wrote a file' END,
                   CASE WHEN (n -> 'Peak Memory Usage')::int > 1126 THEN 'OVER BUDGET' END)
  FROM checked(statement) n
$$;

-- Between the two rates it evicts, and above the high one it spills; also at ten times the rows.
SELECT usage(lookups(10000, 2));
SELECT usage(lookups(100000, 2));
SELECT usage(lookups(10000, 4));
SELECT usage(lookups(100000, 4));

-- Spilled entries are read back: the second round has no misses.
SELECT usage(lookups(10000, 4, 2));

-- The high rate is the line between the two.
SET ptrc.partial_result_cache_high_hit_rate = 40;
SELECT usage(lookups(10000, 2));
RESET ptrc.partial_result_cache_high_hit_rate;

-- Eviction takes the least recently used: 50 hot keys stay through a flood of others.
SELECT usage($$ SELECT sum(hashtext((SELECT rpad(k::text, 100)))) FROM
  (SELECT CASE WHEN n % 2 = 0 THEN -(n / 2 % 50) ELSE n END AS k
   FROM generate_series(0, 59999) n OFFSET 0) o $$);

-- What the server's memory contexts really hold is within the budget too.
CREATE FUNCTION held() RETURNS bigint LANGUAGE sql AS $$
  SELECT sum(total_bytes) FROM pg_backend_memory_contexts WHERE name = 'ptrc partial result cache'
$$;
SELECT times, width, max(held) BETWEEN 500000 AND 1.1 * 1048576
FROM (VALUES (2, 4), (2, 100), (2, 3000), (4, 4), (4, 100), (4, 3000)) v (times, width),
  LATERAL unnest(answer(format(
    'SELECT max(CASE WHEN (SELECT rpad(k::text, %s)) > '''' AND k %% %s = 0 THEN held() END) '
    'FROM (SELECT n / %s AS k FROM generate_series(0, %s) n OFFSET 0) o',
    width, 60000 / (width + 20), times, times * 3000000 / (width + 20)))) a,
  LATERAL (SELECT trim(a, '()')::bigint AS held) h
GROUP BY 1, 2 ORDER BY 1, 2;

-- That holds too when the server has contexts for larger chunks to recycle, as plans leave behind.
DO $$ BEGIN FOR n IN 1..30 LOOP EXECUTE format('PREPARE p%s AS SELECT 1', n); END LOOP; END $$;
DEALLOCATE ALL;
SELECT max(CASE WHEN (SELECT rpad(k::text, 3000)) > '' AND k % 19 = 0 THEN held() END) < 1.1 * 1048576
FROM (SELECT n / 2 AS k FROM generate_series(0, 1000) n OFFSET 0) o;

-- Two caches share the one budget.
SELECT count(*), string_agg(n ->> 'Cache State', ' '), sum((n -> 'Peak Memory Usage')::int) < 1500
FROM checked($$ SELECT sum(length((SELECT rpad(k::text, 100)) || (SELECT lpad(k::text, 100))))
                FROM (SELECT n / 2 AS k FROM generate_series(0, 11999) n OFFSET 0) o $$) n;

-- An entry larger than the budget passes through, and the small ones beside it still hit.
SELECT usage($$ SELECT sum(length((SELECT repeat('x', CASE k WHEN 0 THEN 2000000 ELSE k END))))
                FROM (SELECT n % 10 AS k FROM generate_series(1, 100) n OFFSET 0) o $$);
SELECT usage($$ SELECT sum(n) FROM (VALUES (300000), (3), (300000), (3)) v (k),
                LATERAL (SELECT generate_series(1, k) AS n) s $$);

SET ptrc.partial_result_cache_max_mem_size = 0;
SELECT usage(lookups(10, 100));
SET ptrc.partial_result_cache_max_mem_size = '1MB';

-- At temp_file_limit the cache stops, and the query goes on.
SET temp_file_limit = '2MB';
\set flood 'SELECT sum(hashtext((SELECT rpad(k::text, 100)))) FROM flood o'
CREATE TABLE flood AS SELECT n / 4 AS k FROM generate_series(0, 119999) n;
SELECT n ->> 'Cache State', (n -> 'Disk Usage')::int BETWEEN 1000 AND 2100 FROM checked(:'flood') n;
SET temp_file_limit = 0;
SELECT n ->> 'Cache State' FROM checked(:'flood') n;

-- It leaves the limit to a sort that may need it.
SET temp_file_limit = '4MB';
SET work_mem = '64kB';
SELECT n ->> 'Cache State', n -> 'Disk Usage'
FROM checked($$ SELECT count(*) FROM (SELECT hashtext((SELECT rpad(k::text, 100))) FROM flood o
                                      ORDER BY 1 OFFSET 0) s $$) n;
RESET temp_file_limit;
RESET work_mem;

-- An error leaves no memory and no file.
SELECT same($$ SELECT sum(length((SELECT rpad(k::text, 100))) / (k - 29000)) FROM flood o $$);
SELECT held(), (SELECT count(*) FROM pg_ls_tmpdir()
                WHERE name LIKE 'pgsql_tmp' || pg_backend_pid() || '.%');

\i sql/setup/partial_end.sql
