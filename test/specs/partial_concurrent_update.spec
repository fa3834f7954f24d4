# An UPDATE that waited for a row computes it again from the row's new version. The subquery, or the
# join's inner side, must then be run afresh.

setup
{
  CREATE TABLE accounts AS SELECT n AS id, n % 4 AS tier, 0 AS bonus FROM generate_series(1, 400) n;
  CREATE TABLE tiers AS SELECT n AS tier, n * 10 AS bonus FROM generate_series(0, 999) n;
  CREATE TABLE indexed_tiers AS SELECT * FROM tiers;
  CREATE INDEX ON indexed_tiers (tier);
  ANALYZE accounts, tiers, indexed_tiers;
  CREATE FUNCTION served(statement text) RETURNS jsonb LANGUAGE plpgsql AS $$
  DECLARE
    plan jsonb;
  BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || statement INTO plan;
    RETURN jsonb_path_query_array(plan, 'strict $.** ? (exists (@."Cache Hits"))."Cache Hits"') ||
           jsonb_path_query_array(plan, 'strict $.** ? (exists (@.Probes)).Probes');
  END $$;
}

teardown
{
  DROP TABLE accounts, tiers, indexed_tiers;
  DROP FUNCTION served;
}

session mover
step move { BEGIN; UPDATE accounts SET tier = tier + (id - 390) WHERE id > 396; }
step touch { BEGIN; UPDATE accounts SET bonus = -1 WHERE id > 392; }
step commit { COMMIT; }

session updater
setup
{
  LOAD 'ptrc';
  SET ptrc.partial_result_cache_cost_threshold = 0;
  SET enable_hashjoin = off;
  SET enable_mergejoin = off;
}
step by_subquery
{
  SELECT served('UPDATE accounts a SET bonus = (SELECT bonus FROM tiers WHERE tier = a.tier)');
}
step by_join
{
  SELECT served('UPDATE accounts a SET bonus = t.bonus FROM indexed_tiers t WHERE t.tier = a.tier');
}
step check { SELECT id, tier, bonus FROM accounts WHERE id > 394 ORDER BY id; }

permutation move by_subquery commit check
permutation touch by_subquery commit check
permutation move by_join commit check
permutation touch by_join commit check
