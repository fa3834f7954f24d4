# COMMIT PREPARED knows nothing of what was written, and may come from any connection.

setup
{
  CREATE EXTENSION ptrc_probe;
  CREATE TABLE t AS SELECT 1 AS v;
  CREATE TABLE other AS SELECT 2 AS v;
  CREATE FUNCTION f(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1; END';
}
teardown { DROP TABLE t, other; DROP FUNCTION f; DROP EXTENSION ptrc_probe; }

session reader
setup { SET ptrc.result_cache_enabled = on; SET ptrc.min_execution_time = 0; SET ptrc.trust_immutable_functions = on; }
step snapshot { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1 AS snapshot; }
step probe { SELECT probe(q) FROM unnest(ARRAY['SELECT sum(f(v)) FROM t', 'SELECT v FROM other']) q; }
step end { COMMIT; }

session writer
step write { BEGIN; INSERT INTO t VALUES (10); }
step redefine
{
  BEGIN;
  CREATE OR REPLACE FUNCTION f(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN -$1; END';
}
step create_many { DO 'BEGIN FOR i IN 1..300 LOOP EXECUTE format(''CREATE TABLE many%s ()'', i); END LOOP; END'; }
step drop_many { DO 'BEGIN FOR i IN 1..300 LOOP EXECUTE format(''DROP TABLE many%s'', i); END LOOP; END'; }
step prepare { PREPARE TRANSACTION 'one'; }
step prepare_another { PREPARE TRANSACTION 'two'; }

session coordinator
step commit { COMMIT PREPARED 'one'; }
step commit_another { COMMIT PREPARED 'two'; }
step rollback { ROLLBACK PREPARED 'one'; }

permutation probe write prepare probe commit probe
permutation probe write prepare rollback probe
permutation probe write prepare snapshot commit probe end probe
permutation probe write prepare write prepare_another commit probe commit_another probe
permutation probe redefine prepare probe commit probe

# A PREPARE that fails holds nothing back.
permutation write prepare write prepare commit probe

# More tables than a record can list.
permutation probe write create_many prepare probe commit probe drop_many
