-- The settings' defaults, ranges and errors, and their effect on plans that already exist.
\i sql/setup/partial.sql
\set VERBOSITY default

SELECT name, boot_val, unit, context FROM pg_settings WHERE name LIKE 'ptrc.partial%' ORDER BY 1;

SET ptrc.partial_result_cache_cost_threshold = 18446744073709551615;
SET ptrc.partial_result_cache_check_frequency = 18446744073709551615;
SET ptrc.partial_result_cache_max_mem_size = 18446744073709551615;
SHOW ptrc.partial_result_cache_cost_threshold;
SHOW ptrc.partial_result_cache_check_frequency;
\set query 'SELECT sum((SELECT sum(amount) FROM payments WHERE customer = o.customer)) FROM orders o'
SELECT same(:'query');
SET ptrc.partial_result_cache_cost_threshold = 0;
SELECT same(:'query');
RESET ptrc.partial_result_cache_check_frequency;
SET ptrc.partial_result_cache_max_mem_size = '2GB';
SHOW ptrc.partial_result_cache_max_mem_size;
RESET ptrc.partial_result_cache_max_mem_size;

\set VERBOSITY sqlstate
SET ptrc.partial_result_cache_cost_threshold = -1;
SET ptrc.partial_result_cache_check_frequency = 1e20;
SET ptrc.partial_result_cache_max_mem_size = 'plenty';
SET ptrc.partial_result_cache_low_hit_rate = -1;
SET ptrc.partial_result_cache_high_hit_rate = 101;
SET ptrc.partial_result_cache_enabld = on;
SET ptrc.partial_result_cache_low_hit_rate = 70;
\set VERBOSITY default

-- A SET that crosses the two rates fails.
SET ptrc.partial_result_cache_low_hit_rate = 70;
SET ptrc.partial_result_cache_high_hit_rate = 20;

-- Rollback and a function's SET clauses apply them in any order.
BEGIN;
SET LOCAL ptrc.partial_result_cache_high_hit_rate = 100;
SET LOCAL ptrc.partial_result_cache_low_hit_rate = 99;
ROLLBACK;
CREATE FUNCTION demanding(statement text) RETURNS SETOF text LANGUAGE sql
  SET ptrc.partial_result_cache_low_hit_rate = 80 SET ptrc.partial_result_cache_high_hit_rate = 90
  AS $$ SELECT same(statement) $$;
SELECT demanding(:'query');

-- A pair that is still crossed when it is used warns, once.
\set VERBOSITY terse
ALTER FUNCTION demanding RESET ptrc.partial_result_cache_high_hit_rate;
SELECT demanding(:'query');

-- A prepared statement follows each setting.
PREPARE planned AS :query;
SELECT same('EXECUTE planned');
SET ptrc.partial_result_cache_enabled = off;
SELECT same('EXECUTE planned');
RESET ptrc.partial_result_cache_enabled;
SET ptrc.partial_result_cache_cost_threshold = 1e9;
SELECT same('EXECUTE planned');
SET ptrc.partial_result_cache_cost_threshold = 0;
SET ptrc.partial_result_cache_high_hit_rate = 100;
SELECT count(*) FROM nodes('EXECUTE planned');
SELECT set_config('ptrc.partial_result_cache_low_hit_rate', '100', false);
SELECT count(*) FROM nodes('EXECUTE planned');
RESET ptrc.partial_result_cache_low_hit_rate;
SELECT count(*) FROM nodes('EXECUTE planned');
SET ptrc.partial_result_cache_max_mem_size = 0;
SELECT n -> 'Cache Hits' FROM nodes('EXECUTE planned') n;

\i sql/setup/partial_end.sql
