-- Random layouts, windows, queries and writes. Every answer must equal the uncached one.
-- For a longer run or another seed, first SET test.layouts or test.seed.
\i sql/setup/shared.sql
SET search_path = t;
SET ptrc.partition_cache_enabled = on;
SET jit = off;
\i sql/setup/partition_generator.sql

CREATE TABLE tally (hit int, reused_inside int, stored int, with_workers int);
DO $$ BEGIN
  PERFORM setval('draws', 1000000000 * coalesce(current_setting('test.seed', true), '1')::bigint);
  FOR layout IN 1 .. coalesce(current_setting('test.layouts', true), '24')::int LOOP
    CALL try_layout(queries => 4, steps => 6);
    COMMIT;
  END LOOP;
END $$;

-- The comparisons were not all between two uncached answers.
SELECT sum(hit) > 50 AS hits, sum(reused_inside) > 5 AS reuse_inside, sum(stored) > 100 AS stores,
       sum(with_workers) > 0 AS workers
FROM tally;

RESET search_path;
\i sql/setup/shared_end.sql
