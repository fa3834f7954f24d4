-- Reuse inside a partition: monthly partitions under a query that is grouped by day.
\i sql/setup/shared.sql
\i sql/setup/partition.sql

-- m1 to m3 are January to March. No day that is a multiple of 5 after New Year has rows.
CALL make_table('visits', 'timestamptz', 'm', 3, $$timestamptz '2023-12-01' + %s * interval '1 month'$$,
                $$timestamptz '2024-01-01' + i % 72 * 5 / 4 * interval '1 day' + i % 23 * interval '1 hour' + interval '1 day'$$);
CREATE FUNCTION daily(condition text, what text DEFAULT 'count(*), sum(amount)',
                      bucket text DEFAULT $$date_trunc('day', k)$$) RETURNS text
RETURN format('SELECT %s, %s FROM visits WHERE %s GROUP BY 1', bucket, what, condition);

SELECT run(daily($$k >= '2024-01-10' AND k < '2024-02-10'$$));
SELECT run(daily($$k >= '2024-01-11' AND k < '2024-02-11'$$));
-- Fewer days than are stored
SELECT run(daily($$k >= '2024-01-20' AND k < '2024-02-03'$$));
-- A day without rows is known to have none.
SELECT count(*) FROM m2 WHERE k::date = '2024-02-15';
SELECT run(daily($$k >= '2024-02-15' AND k < '2024-02-16'$$));
SELECT run(daily($$k >= '2024-02-15' AND k < '2024-02-16'$$));
-- Gaps in the middle
SELECT run(daily($$k >= '2024-02-20' AND k < '2024-02-23'$$));
SELECT run(daily($$k >= '2024-02-05' AND k < '2024-02-25'$$));
SELECT run(daily($$k >= '2024-02-01' AND k < '2024-02-25'$$));
SELECT run(daily('true'));

-- Part of a day is never served from the whole day, nor stored as one.
SELECT run(daily($$k >= '2024-01-12 12:00' AND k <= '2024-01-20'$$));
SELECT run(daily($$k >= '2024-01-12 12:00' AND k <= '2024-01-20'$$));
SELECT run(daily($$k >= '2024-03-04 06:00' AND k < '2024-03-07 06:00'$$, 'max(amount)'));
SELECT run(daily($$k >= '2024-03-04' AND k < '2024-03-08'$$, 'max(amount)'));

-- A write retires all the days of its month, and no other.
INSERT INTO visits VALUES ('2024-02-15 10:00', 1, 'a', 1);
SELECT run(daily($$k >= '2024-01-20' AND k < '2024-02-20'$$));

-- Distinct counts, more grouping columns, and other buckets
SELECT run(daily($$k >= '2024-01-10' AND k < '2024-02-10'$$, 'count(DISTINCT amount)'));
SELECT run(daily($$k >= '2024-01-11' AND k < '2024-02-12'$$, 'count(DISTINCT amount)'));
SELECT run($$SELECT shop, k::date, avg(amount) FROM visits WHERE k < '2024-01-10' GROUP BY 1, 2$$);
SELECT run($$SELECT shop, k::date, avg(amount) FROM visits WHERE k < '2024-01-12' GROUP BY 1, 2$$);
SELECT run(daily($$k >= '2024-01-01' AND k < '2024-01-15'$$, bucket => $$date_trunc('week', k)$$));
SELECT run(daily($$k >= '2024-01-08' AND k < '2024-02-12'$$, bucket => $$date_trunc('week', k)$$));
SELECT run(daily($$k < '2024-01-03'$$, bucket => $$date_bin('6 hours', k, '2024-01-01')$$));
SELECT run(daily($$k < '2024-01-03 12:00'$$, bucket => $$date_bin('6 hours', k, '2024-01-01')$$));
CALL make_table('orders', 'int', 'o', 2, '%s * 1000', '1000 + i');
SELECT run('SELECT k / 100, count(*) FROM orders WHERE k < 1500 GROUP BY 1');
SELECT run('SELECT k / 100, count(*) FROM orders WHERE k >= 1200 AND k < 2100 GROUP BY 1');
CALL make_table('dated', 'date', 'month', 2, $$date '2023-12-01' + %s * interval '1 month'$$,
                $$date '2024-01-01' + i % 60$$);
SELECT run($$SELECT k, count(*) FROM dated WHERE k BETWEEN '2024-01-10' AND '2024-02-09' GROUP BY k$$);
SELECT run($$SELECT k, count(*) FROM dated WHERE k IN ('2024-01-09', '2024-01-10', '2024-02-02') GROUP BY k$$);

-- Days are those of the session's zone, where March 10th has 23 hours, and one spans two partitions.
SET TimeZone = 'America/New_York';
SELECT run(daily($$k >= '2024-02-27' AND k < '2024-03-10'$$));
SELECT run(daily($$k >= '2024-02-28' AND k < '2024-03-12'$$));
SELECT run(daily($$k >= '2024-02-28' AND k < '2024-03-12'$$, 'count(DISTINCT amount)'));
SET TimeZone = 'UTC';

-- Only the missing days are read, by whichever index there is.
CREATE FUNCTION rows_read(what text) RETURNS text LANGUAGE sql AS $$
  SELECT ptrc.flush();
  SELECT run(daily($w$k >= '2024-03-01' AND k < '2024-03-28'$w$, what));
  SELECT format('%s: %s rows, %s more removed by its filter', scan ->> 'Node Type',
                (scan -> 'Actual Rows')::numeric::int, scan -> 'Rows Removed by Filter')
  FROM jsonb_path_query(checked_plan(daily($w$k >= '2024-03-01' AND k < '2024-03-29'$w$, what)),
                        'strict $.** ? (exists (@."Relation Name"))') scan
$$;
SELECT count(*) FILTER (WHERE k::date = '2024-03-28'), count(*) FROM m3;
SELECT rows_read('sum(amount)');
CREATE INDEX by_range ON m3 USING brin (k);
SELECT rows_read('sum(amount)');
DROP INDEX by_range;
CREATE INDEX ON m3 (k);
SELECT rows_read('sum(amount)');
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SELECT rows_read('sum(amount)');
SELECT rows_read('count(*)');
RESET enable_bitmapscan;
SET enable_indexscan = off;
SELECT rows_read('sum(amount)');
RESET enable_seqscan;
RESET enable_indexscan;

-- Parallel workers search the index too.
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT run(daily($$k >= '2024-03-01' AND k < '2024-03-28'$$, 'min(amount)'));
SELECT summary(plan), plan @? 'strict $.**."Workers Launched" ? (@ > 0)',
       jsonb_path_query(plan, 'strict $.** ? (@."Parallel Aware" == true)."Node Type"')
FROM checked_plan(daily($$k >= '2024-03-01' AND k < '2024-03-29'$$, 'min(amount)')) plan;

\i sql/setup/shared_end.sql
