# A connection that takes no new lock keeps its old plans and function bodies, though its snapshots
# move on. What it computes from them must not be stored.

setup
{
  CREATE EXTENSION ptrc_probe;
  CREATE TABLE t AS SELECT 1 AS v;
  CREATE TABLE shape (before int);
  CREATE FUNCTION f(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1 + 10';
}
teardown { DROP TABLE t, shape; DROP FUNCTION f; DROP FUNCTION IF EXISTS unrelated; DROP EXTENSION ptrc_probe; }

session lagging
setup
{
  SET ptrc.result_cache_enabled = on; SET ptrc.min_execution_time = 0;
  SET ptrc.trust_immutable_functions = on;
  DEALLOCATE ALL;
  PREPARE q AS SELECT f(v) FROM t;
  PREPARE shaped AS SELECT to_json(ROW(v)::shape) FROM t;
}
step begin { BEGIN; }
step execute { EXECUTE q; }
# Either body is a right answer here, so the answer is not shown.
step execute_unseen { DO 'BEGIN EXECUTE ''EXECUTE q''; END'; }
step execute_shaped { EXECUTE shaped; }
step outcome { SELECT outcome('EXECUTE q'); }
step commit { COMMIT; }

session other
setup { SET ptrc.result_cache_enabled = on; SET ptrc.min_execution_time = 0; SET ptrc.trust_immutable_functions = on; }
step redefine
{
  CREATE OR REPLACE FUNCTION f(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1 + 20';
  UPDATE t SET v = 2;
}
step define_unrelated { CREATE FUNCTION unrelated() RETURNS int LANGUAGE sql AS 'SELECT 1'; }
step rename { ALTER TABLE shape RENAME before TO after; }
step probe_shaped { SELECT probe('SELECT to_json(ROW(v)::shape) FROM t'); }
step probe { SELECT probe('SELECT f(v) FROM t'); }

permutation begin execute execute_unseen redefine execute_unseen probe commit execute

# The server sees no reason to plan again, but the statement must come back to the cache.
permutation execute outcome define_unrelated execute execute outcome

# Using a table's row type takes no lock on the table.
permutation begin execute_shaped rename execute_shaped probe_shaped commit
