-- Expressions that read the clock or the session are cached under their values.
\i sql/setup/shared.sql
SET search_path = t;
SET ptrc.result_cache_enabled = on;
SET timezone = 'UTC';
CREATE TABLE a AS SELECT i, i % 2 AS tenant, timestamptz '2024-03-01' + i * interval '5 hours' AS at
  FROM generate_series(1, 40) i;
-- No day may end in the middle of a test.
SELECT set_config('timezone', (12 - extract(hour FROM now()))::text, false) IS NOT NULL;

SELECT bound, twice(format('SELECT count(*), %s FROM a WHERE at < %1$s', bound)) FROM (VALUES
  ('current_date - 7'),
  ('now()::date'),
  ('date_trunc(''day'', now())'),
  ('date_trunc(''day'', current_timestamp - interval ''7 days'') + interval ''1 hour'''),
  ('date_trunc(''day'', now() - make_interval(0, 0, 1))'),
  ('date_trunc(''day'', now() - make_interval(days => 3))'),
  ('make_date(extract(year FROM now())::int, 1, 1)'),
  ('to_date(to_char(localtimestamp, ''YYYY-MM''), ''YYYY-MM'')'),
  ('''today''::text::timestamptz')) v(bound);
SELECT twice('SELECT date_trunc(''day'', at), max(age(at)), count(*) FROM a GROUP BY 1');

SELECT bound, outcome(format('SELECT count(*) FROM a WHERE at < %s', bound)) LIKE 'bypass: the current time%' AS bypasses
FROM (VALUES
  ('now()'),
  ('now() - interval ''1 day'''),
  ('current_timestamp'),
  ('statement_timestamp()'),
  ('current_date + localtime'),
  ('to_timestamp(extract(epoch FROM now()))'),
  ('date_trunc(''day'', now() - i * interval ''1 day'')'),
  ('(SELECT now())')) v(bound);

-- A saved plan reads the clock at each run.
PREPARE stamped AS SELECT max(date_trunc('microseconds', now())) AS stamp FROM a;
EXECUTE stamped \gset first_
EXECUTE stamped \gset second_
SELECT :'first_stamp'::timestamptz < :'second_stamp' AS moved;

\set by_tenant 'SELECT sum(i) FROM a WHERE tenant = current_setting(''app.tenant'')::int'
SET app.tenant = 0;
SELECT twice(:'by_tenant'), answer(:'by_tenant');
SET app.tenant = 1;
SELECT twice(:'by_tenant'), answer(:'by_tenant');
SET app.tenant = 0;
SELECT twice(:'by_tenant'), answer(:'by_tenant');

-- Unset is not the same as empty.
\set optional 'SELECT DISTINCT current_setting(''app.other'', true) IS NULL FROM a'
SELECT twice(:'optional'), answer(:'optional');
SET app.other = '';
SELECT twice(:'optional'), answer(:'optional');

PREPARE named(text) AS SELECT DISTINCT current_setting($1) FROM a;
SELECT outcome('EXECUTE named(''app.tenant'')');
SET app.tenant = 1;
EXECUTE named('app.tenant');
SELECT outcome('EXECUTE named(''app.tenant'')');

-- Making the key raises no error that the query would not, and hides none that it would.
SELECT twice('SELECT CASE WHEN i < 0 THEN current_setting(''app.missing'') END FROM a');
SELECT twice('SELECT CASE WHEN i < 0 THEN date_trunc(''never'', now()) END FROM a');
SET app.tenant = 'no number';
SELECT twice('SELECT CASE WHEN i < 0 THEN 1 / current_setting(''app.tenant'')::int END FROM a');
SELECT current_setting('app.missing') FROM a;
\i sql/setup/shared_end.sql
