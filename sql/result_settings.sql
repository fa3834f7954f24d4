-- A setting that changes a result is in its key.
\i sql/setup/shared.sql
SET search_path = t;
SET ptrc.result_cache_enabled = on;
SET timezone = 'UTC';
SET datestyle = 'ISO, MDY';
SET intervalstyle = postgres;
SET default_text_search_config = 'pg_catalog.english';
CREATE TABLE a AS SELECT timestamptz '2024-03-01 23:00' AS at, 1 / 7::float8 AS level,
  '\x01ff'::bytea AS raw, 'word' AS name, interval '1 day 1 hour' AS span, '03/02/2024' AS day,
  timestamp '2024-03-01' AS local, '{NULL}' AS list;

CREATE FUNCTION changing(setting text, value text, expression text)
RETURNS TABLE (before text, after text, back text, differs bool) LANGUAGE plpgsql AS $$
DECLARE
  query text := format('SELECT %s FROM a', expression);
  old text := current_setting(setting);
  first text[];
BEGIN
  before := twice(query);
  first := answer(query);
  PERFORM set_config(setting, value, false);
  after := twice(query);
  differs := answer(query) <> first;
  PERFORM set_config(setting, old, false);
  back := twice(query);
  RETURN NEXT;
END $$;

SELECT setting, c.* FROM (VALUES
  ('timezone', 'Asia/Tokyo', 'at::date'),
  ('datestyle', 'German', 'at::text'),
  ('datestyle', 'ISO, DMY', 'day::date'),
  ('intervalstyle', 'iso_8601', 'span::text'),
  ('extra_float_digits', '-8', 'level::text'),
  ('bytea_output', 'escape', 'raw::text'),
  ('quote_all_identifiers', 'on', 'quote_ident(name)'),
  ('timezone_abbreviations', 'India', 'local AT TIME ZONE ''IST'''),
  ('array_nulls', 'off', '(list::text[])[1]'),
  ('default_text_search_config', 'pg_catalog.simple', 'to_tsvector(name || ''s'')'),
  ('transform_null_equals', 'on', 'name = NULL'),
  -- These are in the key whether or not this build and these locales show a difference.
  ('xmlbinary', 'hex', '1'),
  ('xmloption', 'document', '2'),
  ('gin_fuzzy_search_limit', '1', '3'),
  ('lc_monetary', 'POSIX', '4'),
  ('lc_numeric', 'POSIX', '5'),
  ('lc_time', 'POSIX', '6'),
  -- This one is not.
  ('work_mem', '9MB', '7')) v(setting, value, expression), changing(setting, value, expression) c;

-- A saved plan keeps the constants that it folded, and must not pass them off as today's.
PREPARE folded AS SELECT quote_ident('word') FROM a;
EXECUTE folded;
SET quote_all_identifiers = on;
EXECUTE folded;
SELECT quote_ident('word') FROM a;
RESET quote_all_identifiers;

-- ptrc's own settings reach statements that are already planned.
PREPARE planned AS SELECT count(*) FROM a;
SET ptrc.result_cache_enabled = off;
SELECT outcome('EXECUTE planned');
SET ptrc.result_cache_enabled = on;
SET ptrc.min_execution_time = '1h';
SELECT outcome('EXECUTE planned');
SET ptrc.min_execution_time = 0;
SET ptrc.result_cache_max_bytes = 1;
SELECT outcome('EXECUTE planned');
RESET ptrc.result_cache_max_bytes;
SELECT outcome('EXECUTE planned'), outcome('EXECUTE planned');
BEGIN;
SET LOCAL ptrc.result_cache_enabled = off;
SELECT outcome('EXECUTE planned');
COMMIT;
SELECT outcome('EXECUTE planned');
\i sql/setup/shared_end.sql
