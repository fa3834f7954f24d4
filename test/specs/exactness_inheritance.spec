# The same query can read different children in different connections and snapshots.

setup
{
  CREATE EXTENSION ptrc_probe;
  CREATE TABLE parent AS SELECT 1 AS v;
  CREATE TABLE p (v int) PARTITION BY LIST (v);
  CREATE TABLE p1 PARTITION OF p FOR VALUES IN (1);
  CREATE TABLE p2 PARTITION OF p FOR VALUES IN (2);
  CREATE TABLE p4 AS SELECT 4 AS v;
  INSERT INTO p VALUES (1), (2);
}
teardown { DROP TABLE parent, p2, p4, p; DROP EXTENSION ptrc_probe; }

session one
setup { SET ptrc.result_cache_enabled = on; SET ptrc.min_execution_time = 0; }
step add_temp_child { CREATE TEMP TABLE child () INHERITS (parent); INSERT INTO child VALUES (10); }
step drop_temp_child { DROP TABLE child; }
step one_parent { SELECT probe('SELECT sum(v) FROM parent'); }
step begin { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step one_p { SELECT probe('SELECT sum(v) FROM p'); }
step commit { COMMIT; }

session two
setup { SET ptrc.result_cache_enabled = on; SET ptrc.min_execution_time = 0; }
step two_parent { SELECT probe('SELECT sum(v) FROM parent'); }
step two_both { SELECT probe('SELECT (SELECT sum(v) FROM p) * 10 + (SELECT sum(v) FROM p2)'); }
step two_p { SELECT probe('SELECT sum(v) FROM p'); }

session owner
step constrain { ALTER TABLE p2 ADD CHECK (v IS NOT NULL AND v = 2); }
step detach { ALTER TABLE p DETACH PARTITION p2 CONCURRENTLY; }
step attach { ALTER TABLE p ATTACH PARTITION p4 FOR VALUES IN (4); }

permutation two_parent add_temp_child two_parent one_parent two_parent drop_temp_child one_parent

# While the detach waits, the old snapshot still reads the partition and new ones do not.
permutation begin one_p detach two_p one_p two_p commit two_p one_p

# The partition is still read, under its own name, and its constraint spares it any change.
permutation constrain two_both begin one_p detach two_both commit two_both

permutation two_p attach two_p one_p
