-- A transaction's own changes are neither hidden from it nor shown to anyone else.
\i sql/setup/exactness.sql
CREATE TABLE t AS SELECT 1 AS v;
CREATE TABLE other AS SELECT 2 AS v;
\set both 'SELECT probe(''SELECT sum(v) FROM t''), probe(''SELECT sum(v) FROM other'')'
:both;
BEGIN; UPDATE t SET v = 10; :both; ROLLBACK; :both;

-- Looking from inside a savepoint finds the outer levels' writes, and leaves them to be committed.
BEGIN;
UPDATE t SET v = 10;
SAVEPOINT one; SAVEPOINT two; :both;
UPDATE other SET v = 20;
SAVEPOINT three; :both;
ROLLBACK TO two; :both;
RELEASE one; :both;
COMMIT; :both;
BEGIN; SAVEPOINT one; SAVEPOINT two; UPDATE t SET v = 11; RELEASE two; :both; COMMIT; :both;

-- After DDL nothing is shared, until it is undone.
BEGIN; SAVEPOINT s; ALTER TABLE t ALTER v TYPE int USING v + 1; :both; ROLLBACK TO s; :both; COMMIT;
BEGIN; TRUNCATE t; :both; ROLLBACK; :both;

-- A statement first planned after DDL is cached once the transaction is over.
PREPARE total AS SELECT max(v) FROM t;
BEGIN; CREATE TEMP TABLE scratch (); SELECT outcome('EXECUTE total'); COMMIT;
EXECUTE total; EXECUTE total; SELECT outcome('EXECUTE total');

-- Writes made while track_counts is off leave no trace of where they went.
BEGIN; SET LOCAL track_counts = off; UPDATE t SET v = 12; :both; SET LOCAL track_counts = on; :both; COMMIT; :both;
CREATE FUNCTION unseen() RETURNS void LANGUAGE plpgsql SET track_counts = off AS
  'BEGIN UPDATE t SET v = v + 1; END';
:both;
SELECT unseen(); :both;
BEGIN; SAVEPOINT s; SELECT unseen(); RELEASE s; COMMIT; :both;
SET track_counts = off; :both;
UPDATE t SET v = 15; :both;
RESET track_counts;
UPDATE t SET v = 16; :both;

-- Parallel workers do not know what their transaction wrote, so they neither read nor store.
CREATE TABLE many AS SELECT generate_series(1, 3) AS n;
CREATE FUNCTION total(int) RETURNS bigint STABLE PARALLEL SAFE LANGUAGE plpgsql AS
  'BEGIN RETURN (SELECT sum(v) FROM t); END';
SELECT total(0), probe('SELECT (SELECT sum(v) FROM t)');
SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0;
SET parallel_leader_participation = off; SET max_parallel_workers_per_gather = 2;
SET ptrc.subresult_cache_enabled = on;
SELECT sum(total(n)) FROM many;
SELECT sum(v) FROM many JOIN t ON n = v % 2 + 1;
BEGIN;
UPDATE t SET v = 100;
SELECT sum(total(n)) FROM many;
SELECT sum(v) FROM many JOIN t ON n = v % 2 + 1;
:both;
ROLLBACK;
SELECT sum(total(n)) FROM many;
SELECT sum(v) FROM many JOIN t ON n = v % 2 + 1;
SELECT total(0);

DROP SCHEMA exactness CASCADE;
