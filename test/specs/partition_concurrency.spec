# Writers, old snapshots and changes of layout beside readers of the partition cache.

setup
{
  CREATE EXTENSION ptrc_probe;
  CREATE TABLE fact (k int, v int) PARTITION BY RANGE (k);
  CREATE TABLE p1 PARTITION OF fact FOR VALUES FROM (10) TO (20);
  CREATE TABLE p2 PARTITION OF fact FOR VALUES FROM (20) TO (30);
  CREATE TABLE p3 PARTITION OF fact FOR VALUES FROM (30) TO (40);
  CREATE TABLE p4 AS SELECT 40 AS k, 1000 AS v;
  INSERT INTO fact VALUES (10, 1), (20, 10), (30, 100);
  CREATE TABLE weights AS SELECT 1 AS weight;
  CREATE TABLE report AS SELECT 1 AS id, 0::bigint AS total;

  -- Each partition's outcome in one run, and then the answer.
  CREATE FUNCTION partitions(query text DEFAULT 'SELECT sum(v) FROM fact') RETURNS text
  LANGUAGE plpgsql AS $$
  DECLARE
    plan jsonb;
  BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
    RETURN string_agg(concat(node ->> 'Partition', ' ', node ->> 'Cache Outcome'), ', '
                      ORDER BY node ->> 'Partition') || ': ' || checked_answer(query)
    FROM jsonb_path_query(plan, 'strict $.** ? (@."Cache Layer" == "partition")') node;
  END $$;
}
teardown
{
  DROP TABLE p2, p4, fact, weights, report;
  DROP FUNCTION partitions;
  DROP EXTENSION ptrc_probe;
}

session one
setup { SET ptrc.partition_cache_enabled = on; SET ptrc.min_execution_time = 0; }
step begin { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM weights; }
step one_reads { SELECT partitions(); }
step one_joins { SELECT partitions('SELECT sum(v * weight) FROM fact, weights'); }
step declare { BEGIN; DECLARE c CURSOR FOR SELECT sum(v) FROM fact; }
step fetch { FETCH c; }
step one_updates { UPDATE report SET total = total + (SELECT sum(v) + id FROM fact) RETURNING total; }
step end { COMMIT; }

session two
setup { SET ptrc.partition_cache_enabled = on; SET ptrc.min_execution_time = 0; }
step two_reads { SELECT partitions(); }
step two_joins { SELECT partitions('SELECT sum(v * weight) FROM fact, weights'); }

session writer
step start { BEGIN; }
step insert { INSERT INTO fact VALUES (21, 20); }
step move { UPDATE fact SET k = 31, v = 2 WHERE k = 10; }
step reweigh { UPDATE weights SET weight = 2; }
step truncate { TRUNCATE p1; }
step rewrite_report { UPDATE report SET id = 2, total = 5000; }
step commit { COMMIT; }
step prepare { PREPARE TRANSACTION 'partition'; }
step commit_prepared { COMMIT PREPARED 'partition'; }
step detach { ALTER TABLE fact DETACH PARTITION p2 CONCURRENTLY; }
step attach { ALTER TABLE fact ATTACH PARTITION p4 FOR VALUES FROM (40) TO (50); }

# One connection's entries serve another. A write counts from its commit.
permutation one_reads start insert two_reads commit two_reads one_reads
permutation one_reads start insert prepare two_reads commit_prepared two_reads

# An old snapshot neither reads nor stores the partitions that changed since, but hits the others.
# It sees a row that has moved exactly once.
permutation begin insert one_reads two_reads one_reads end one_reads
permutation two_reads begin move two_reads one_reads end one_reads
permutation two_joins begin reweigh two_joins one_joins end one_joins

# The same for a cursor whose first fetch comes after the write.
permutation declare insert fetch end two_reads
permutation declare insert two_reads fetch end

# A reader that waits for a lock sees what the holder did.
permutation one_reads start truncate one_reads commit

# While the detach waits, the old snapshot still has the partition and new ones do not.
permutation begin one_reads detach two_reads one_reads end two_reads
permutation one_reads attach two_reads one_reads

# An UPDATE that meets a concurrent one computes the aggregate again for the new row.
permutation two_reads start rewrite_report one_updates commit two_reads
