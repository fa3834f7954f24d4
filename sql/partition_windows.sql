-- Windows: however a bound is written, a partition's key holds only what cuts that partition.
\i sql/setup/shared.sql
\i sql/setup/partition.sql

CREATE FUNCTION within(name text, condition text) RETURNS text LANGUAGE sql
AS $$ SELECT run(format('SELECT shop, count(*), sum(amount) FROM %s WHERE %s GROUP BY 1', name, condition)) $$;

-- Dates
SELECT within('sales', $$k >= '2024-03-01' AND k < '2024-03-03'$$);
SELECT within('sales', $$k BETWEEN '2024-03-02' AND '2024-03-03'$$);
SELECT within('sales', $$k > '2024-03-01' AND '2024-03-04' >= k$$);
SELECT within('sales', $$k = '2024-03-03'$$);
SELECT within('sales', $$k IN ('2024-03-01', '2024-03-03', '2024-03-05', NULL)$$);
SELECT within('sales', $$k < '2024-03-02' OR k >= '2024-03-05'$$);
SELECT within('sales', $$k >= timestamp '2024-03-03 12:00' AND k < timestamptz 'infinity'$$);

-- Other filters stand beside the window, and are in every partition's key.
SELECT within('sales', $$k <= '2024-03-02' AND kind = 'a' AND amount > 5$$);
SELECT within('sales', $$kind = 'a' AND k <= '2024-03-03' AND amount > 5$$);
SELECT within('sales', $$k <= '2024-03-03' AND kind = 'b' AND amount > 5$$);
SELECT within('sales', $$k <= '2024-03-02' OR kind = 'b'$$);
SELECT within('sales', $$k <= '2024-03-03' OR kind = 'b'$$);

-- Timestamps: a partition that the window cuts has an entry for that cut.
CALL make_table('local', 'timestamp', 'l', 4, $$date '2024-02-29' + %s$$,
                $$timestamp '2024-03-01' + i % 96 * interval '1 hour'$$);
SELECT within('local', $$k >= '2024-03-01 12:00' AND k < '2024-03-04'$$);
SELECT within('local', $$k >= '2024-03-01 12:00' AND k <= '2024-03-04'$$);
SELECT within('local', $$k > '2024-03-01 12:00' AND k <= '2024-03-04'$$);
SELECT within('local', $$k BETWEEN date '2024-03-02' AND '2024-03-03 23:59:59.999999'$$);
SELECT within('local', $$k BETWEEN date '2024-03-02' AND '2024-03-03 23:59:59'$$);
SELECT within('local', $$k IN ('2024-03-02 01:00', '2024-03-03 01:00')$$);
SELECT within('local', $$k = '2024-03-03 01:00'$$);

CALL make_table('zoned', 'timestamptz', 'z', 4, $$date '2024-02-29' + %s$$,
                $$timestamptz '2024-03-01' + i % 96 * interval '1 hour'$$);
SELECT within('zoned', $$k >= '2024-03-01' AND k < '2024-03-03'$$);
SELECT within('zoned', $$k >= date '2024-03-02' AND k < '2024-03-04 09:00+09'$$);
-- The same date is another moment in another zone.
SET TimeZone = 'Asia/Tokyo';
SELECT within('zoned', $$k >= date '2024-03-02' AND k < date '2024-03-04'$$);
SELECT within('zoned', $$k >= date '2024-03-02' AND k < date '2024-03-05'$$);
SET TimeZone = 'UTC';

-- Integers
CALL make_table('numbered', 'bigint', 'n', 4, '%s * 100', '100 + i % 400');
SELECT within('numbered', 'k >= 100 AND k < 350');
SELECT within('numbered', 'k BETWEEN 200::smallint AND 349');
SELECT within('numbered', 'k > 199 AND k <= 9223372036854775807');
SELECT within('numbered', 'k IN (150, 250)');
SELECT within('numbered', 'k = 250');

-- Parameters of a generic plan, which share entries with constants
SET plan_cache_mode = force_generic_plan;
PREPARE span(date, date) AS SELECT kind, sum(amount) FROM sales WHERE k >= $1 AND k < $2 GROUP BY 1;
SELECT run($$EXECUTE span('2024-03-01', '2024-03-03')$$);
SELECT run($$EXECUTE span('2024-03-02', '2024-03-04')$$);
SELECT run($$SELECT kind, sum(amount) FROM sales WHERE k = '2024-03-03' GROUP BY 1$$);
SELECT run($$EXECUTE span('2024-03-04', '2024-03-02')$$), run($$EXECUTE span(NULL, '2024-03-02')$$);
SELECT counted('partition') IS NOT NULL;
EXECUTE span('2024-03-03', '2024-03-03');
PREPARE total(date, date) AS SELECT count(*), sum(amount) FROM sales WHERE k BETWEEN $1 AND $2;
EXECUTE total('2024-03-01', '2024-03-02');
EXECUTE total('2024-03-02', '2024-03-03');
EXECUTE total('2025-01-01', '2025-01-02');
SELECT counted('partition');
SELECT uncached($$EXECUTE total('2024-03-02', '2024-03-03')$$);
PREPARE listed(int[], text) AS SELECT sum(amount) FROM numbered WHERE k = ANY ($1) AND kind = $2;
SELECT run($$EXECUTE listed('{100, 200}', 'a')$$);
SELECT run($$EXECUTE listed('{200, 300, 304}', 'a')$$);
SELECT run($$EXECUTE listed('{200, 300, 304}', 'b')$$);
SELECT name, generic_plans > 0, custom_plans FROM pg_prepared_statements ORDER BY 1;

-- PL/pgSQL's variables
CREATE FUNCTION since(first date) RETURNS bigint LANGUAGE plpgsql
AS $$ BEGIN RETURN (SELECT max(amount) + count(*) FROM sales WHERE k >= first); END $$;
SELECT counted('partition') IS NOT NULL;
SELECT since('2024-03-04'), since('2024-03-03');
SELECT counted('partition');

-- A bound that the query never computes raises no error, and one that it does compute does.
PREPARE guarded(int) AS SELECT count(*) FROM numbered WHERE $1 <> 0 AND k <> 1000 / $1;
SELECT run('EXECUTE guarded(0)');
SELECT rerun('EXECUTE guarded(5)');
PREPARE unguarded(int) AS SELECT count(*) FROM numbered WHERE k <> 1000 / $1;
EXECUTE unguarded(0);
RESET plan_cache_mode;

-- The clock, in a zone where it is about noon. Partition r4 is today's.
SELECT FROM set_config('TimeZone', (12 - extract(hour FROM now()))::text, false);
CALL make_table('recent', 'timestamptz', 'r', 4, 'current_date - 4 + %s',
                $$current_date - 3 + i % 96 * interval '1 hour'$$);
SELECT within('recent', 'k >= current_date - 3 AND k < current_date - 1');
SELECT within('recent', 'k >= current_date - 2 AND k < current_date');
SELECT within('recent', $$k >= date_trunc('day', now()) - interval '1 day'$$);
SELECT within('recent', $$k >= date_trunc('second', now()) - interval '2 days -1 microsecond'$$);
-- Outside the window, the time of day refuses.
SELECT within('recent', $$k + interval '1 day' >= now()$$);
SET TimeZone = 'UTC';

-- A setting
SET app.first = '2024-03-04';
SELECT within('sales', $$k >= current_setting('app.first')::date$$);
SET app.first = '2024-03-02';
SELECT within('sales', $$k >= current_setting('app.first')::date$$);

-- A function that is STABLE only by its label must not decide what is stored for a window.
CREATE SEQUENCE calls;
CREATE FUNCTION drifting() RETURNS int STABLE LANGUAGE plpgsql AS $$ BEGIN RETURN nextval('calls'); END $$;
SELECT outcome('SELECT min(amount) FROM numbered WHERE k > drifting()', 'partition');
SELECT outcome('SELECT min(amount) FROM numbered WHERE k > 100 * random()', 'partition');
SELECT within('sales', $$k >= (SELECT date '2024-03-04' FROM d1 LIMIT 1)$$);

-- Weekly partitions and a default one, under windows that end inside them
CREATE TABLE weekly (LIKE sales) PARTITION BY RANGE (k);
CREATE TABLE w1 PARTITION OF weekly FOR VALUES FROM ('2024-06-01') TO ('2024-06-08');
CREATE TABLE w2 PARTITION OF weekly FOR VALUES FROM ('2024-06-08') TO ('2024-06-15');
CREATE TABLE w3 PARTITION OF weekly FOR VALUES FROM ('2024-06-15') TO ('2024-06-22');
CREATE TABLE w_rest PARTITION OF weekly DEFAULT;
INSERT INTO weekly SELECT date '2024-06-01' + nullif(amount % 27, 26), shop, kind, amount FROM sales;
SELECT within('weekly', $$k >= '2024-06-01' AND k < '2024-06-22'$$);
SELECT within('weekly', $$k > '2024-06-01' AND k <= '2024-06-22'$$);
SELECT within('weekly', $$k >= '2024-06-01' AND k < '2024-06-22' AND k <> '2024-06-10'$$);
SELECT within('weekly', $$k < '2024-06-08' OR k >= '2024-06-22'$$);
SELECT within('weekly', 'true');
SELECT within('weekly', 'k IS NOT NULL');
SELECT within('weekly', $$k >= '2024-06-09' AND k < '2024-06-14'$$);

\i sql/setup/shared_end.sql
