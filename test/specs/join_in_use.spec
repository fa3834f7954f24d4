# A join table is shared between connections, outlives its eviction while it is being probed, and is
# served only to snapshots that see the rows it holds.

setup
{
  SET client_min_messages = warning;
  CREATE EXTENSION IF NOT EXISTS ptrc;
  CREATE TABLE fact AS SELECT n AS id, n % 200 AS key FROM generate_series(1, 2000) AS n;
  CREATE TABLE dimension AS SELECT n AS key, 'old ' || n AS name FROM generate_series(0, 199) AS n;
  ANALYZE fact, dimension;
  CREATE VIEW joined AS SELECT id, name FROM fact JOIN dimension USING (key);
  CREATE VIEW usage AS
    SELECT hits, stores, pool.entries, pinned FROM ptrc.stats, ptrc.pool WHERE layer = 'join';
}
setup { SELECT ptrc.flush(), ptrc.reset_stats(); }

teardown
{
  DROP VIEW joined, usage;
  DROP TABLE fact, dimension;
  DROP EXTENSION ptrc;
}

session reader
setup
{
  SET ptrc.subresult_cache_enabled = on;
  SET ptrc.min_execution_time = 0;
  SET enable_nestloop = off;
  SET enable_mergejoin = off;
}
step open     { BEGIN; DECLARE c NO SCROLL CURSOR FOR TABLE joined; FETCH 2 c; }
step go_on    { MOVE 1996 c; FETCH ALL c; }
step snapshot { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1; }
step read     { TABLE joined LIMIT 2; }
step commit   { COMMIT; }

session other
setup
{
  SET ptrc.subresult_cache_enabled = on;
  SET ptrc.min_execution_time = 0;
  SET enable_nestloop = off;
  SET enable_mergejoin = off;
}
step fill   { TABLE joined LIMIT 1; }
step flush  { SELECT ptrc.flush(); }
step change { UPDATE dimension SET name = 'new ' || key; }
step usage  { TABLE usage; }

# The second fill would take the first table's memory, if that had been freed.
permutation fill open usage flush change fill usage go_on commit usage
permutation snapshot change fill read usage commit read usage
