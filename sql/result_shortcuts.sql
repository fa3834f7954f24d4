-- A hit starts no workers, compiles nothing, and for a repeated query does not plan.
\i sql/setup/shared.sql
SET search_path = t;
SET ptrc.result_cache_enabled = on;
CREATE TABLE a AS SELECT i, i % 4 AS g FROM generate_series(1, 1000) i;
CREATE TABLE parted (i int) PARTITION BY LIST (i);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES IN (1);
CREATE TABLE family (i int);
CREATE TABLE family_child () INHERITS (family);
SET ptrc.trust_immutable_functions = on;
CREATE FUNCTION planned() RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
  RAISE NOTICE 'planning';
  RETURN 0;
END $$;
\pset tuples_only on

SELECT count(*) + planned() FROM a;
SELECT count(*) + planned() FROM a;
select count(*)+planned() /* spelt otherwise */ from a;
INSERT INTO a VALUES (0, 0);
SELECT count(*) + planned() FROM a;
SELECT count(*) + planned() FROM a;
SELECT counted();

SELECT count(*) + planned() FROM parted;
SELECT count(*) + planned() FROM parted;
CREATE TABLE parted_2 PARTITION OF parted FOR VALUES IN (2);
INSERT INTO parted VALUES (2);
SELECT count(*) + planned() FROM parted;
BEGIN;
SELECT count(*) + planned() FROM parted;
SELECT relation::regclass FROM pg_locks
WHERE pid = pg_backend_pid() AND relation::regclass::text LIKE 'parted%' ORDER BY relation;
COMMIT;
SELECT counted();

-- Inheritance children may differ by connection, so this hits but is planned.
SELECT count(*) + planned() FROM family;
SELECT count(*) + planned() FROM family;
SELECT counted();

-- The tables of an inlined function are locked too.
CREATE FUNCTION inlined() RETURNS SETOF int IMMUTABLE LANGUAGE sql AS 'SELECT i FROM t.a';
SELECT count(*) + planned() FROM inlined();
BEGIN;
SELECT count(*) + planned() FROM inlined();
SELECT mode FROM pg_locks WHERE pid = pg_backend_pid() AND relation = 'a'::regclass;
COMMIT;
SELECT counted();

SET ptrc.trust_immutable_functions = off;
SELECT count(*) + planned() FROM a;
SELECT counted();

-- More queries than a connection keeps plans for.
\set ECHO none
\o /dev/null
SELECT format('SELECT FROM a WHERE i + 1 = -%s', n % 300) FROM generate_series(1, 600) n \gexec
\o
\set ECHO all
SELECT count(*), sum(hits) FROM ptrc.query_cache WHERE sql LIKE 'SELECT FROM a%';
SELECT count(*) FROM pg_backend_memory_contexts WHERE name = 'ptrc saved plan';

SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET max_parallel_workers_per_gather = 2;
SET jit = on;
SET jit_above_cost = 0;
CREATE FUNCTION effort(query text, OUT outcome text, OUT workers bool, OUT compiled bool)
LANGUAGE plpgsql AS $$
DECLARE
  plan jsonb;
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
  outcome := plan #>> '{0,Plan,Cache Outcome}';
  workers := plan @? '$.** ? (@."Workers Launched" > 0)';
  compiled := plan -> 0 ? 'JIT';
END $$;
\set sums 'SELECT g, sum(i), (SELECT max(i) FROM a) FROM a GROUP BY g ORDER BY g'
SELECT outcome, workers, compiled = pg_jit_available() FROM effort(:'sums');
SELECT * FROM effort(:'sums');
SET jit = off;
:sums;
SELECT twice(:'sums');
\i sql/setup/shared_end.sql
