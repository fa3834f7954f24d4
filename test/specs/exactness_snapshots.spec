# An entry is stored from, and served to, only a snapshot that sees every committed write.

setup
{
  CREATE EXTENSION ptrc_probe;
  CREATE TABLE t AS SELECT 1 AS v;
  CREATE TABLE other (v int);
}
teardown { DROP TABLE t, other; DROP EXTENSION ptrc_probe; }

session old
setup { SET ptrc.result_cache_enabled = on; SET ptrc.min_execution_time = 0; }
step old_begin { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1 AS snapshot; }
step old_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step old_probe { SELECT probe('SELECT sum(v) FROM t'); }
step old_declare { BEGIN; DECLARE c CURSOR FOR SELECT sum(v) FROM t; }
step old_fetch { FETCH ALL c; }
step old_wait { SELECT sum(v) FROM t; }
step old_commit { COMMIT; }

session new
setup { SET ptrc.result_cache_enabled = on; SET ptrc.min_execution_time = 0; }
step probe { SELECT probe('SELECT sum(v) FROM t'); }
# For when it is a race whether another session has stored the entry.
step probe_either { SELECT replace(probe('SELECT sum(v) FROM t'), 'stored, ', '') AS probe; }

session writer
step begin { BEGIN; }
step write { INSERT INTO t VALUES (10); }
step lock { LOCK t; }
step truncate { TRUNCATE t; }
step commit { COMMIT; }

session second_writer
step second_write { INSERT INTO t VALUES (100); }

session bystander
step bystander_write { BEGIN; INSERT INTO other VALUES (1); }
step bystander_commit { COMMIT; }

# A write changes nothing until it commits.
permutation probe begin write probe commit probe

# An old snapshot is not served a newer entry, and does not store an older one.
permutation old_begin old_probe write probe old_probe old_commit old_probe
permutation old_begin write old_probe probe old_commit
permutation old_declare write old_fetch probe old_commit

# The writer that the snapshot misses has a lower id than one that it sees.
permutation begin write second_write old_begin old_probe commit probe old_probe old_commit

# A long transaction elsewhere does not keep the cache off.
permutation bystander_write write probe probe bystander_commit probe

# A statement that waited for a lock, and TRUNCATE, which even old snapshots see.
permutation probe begin lock write old_wait commit probe_either
permutation old_begin probe truncate old_probe probe old_commit

permutation probe old_serializable old_probe old_commit
