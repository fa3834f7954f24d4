-- Transactions and redefinitions, seen by the same text and by a prepared statement.
\i sql/setup/shared.sql
SET search_path = t;
SET ptrc.result_cache_enabled = on;
CREATE TABLE jar AS SELECT i AS id, 10 AS coins, 1 AS other FROM generate_series(1, 10) i;
CREATE VIEW usable AS SELECT id, coins FROM jar WHERE id > 0;
\set q 'SELECT sum(coins) FROM usable'
PREPARE q AS :q;
-- The client's statement twice, then its outcome and the prepared statement's answer.
\set look ':q \\gset first_ \\\\ :q \\gset \\\\ SELECT :first_sum, :sum, answer(''EXECUTE q''), twice(:''q'');'
\pset tuples_only on
\pset format unaligned

:look
UPDATE jar SET coins = 11 WHERE id = 1;
:look

BEGIN;
DELETE FROM jar WHERE id = 1;
:look
ROLLBACK;
:look

BEGIN;
SAVEPOINT undone;
UPDATE jar SET coins = 0;
:look
ROLLBACK TO undone;
:look
SAVEPOINT kept;
DELETE FROM jar WHERE id = 10;
RELEASE kept;
:look
COMMIT;
:look

BEGIN ISOLATION LEVEL REPEATABLE READ;
:look
TRUNCATE jar;
INSERT INTO jar VALUES (1, 1, 1);
:look
ROLLBACK;
:look

DO $$ BEGIN INSERT INTO jar VALUES (11, 5, 1); COMMIT; INSERT INTO jar VALUES (12, 50, 1); ROLLBACK; END $$;
:look

CREATE OR REPLACE VIEW usable AS SELECT id, coins FROM jar WHERE id > 5;
:look
BEGIN;
CREATE OR REPLACE VIEW usable AS SELECT id, other AS coins FROM jar;
:look
ROLLBACK;
:look

CREATE MATERIALIZED VIEW frozen AS SELECT id, coins FROM jar;
CREATE UNIQUE INDEX ON frozen (id);
CREATE OR REPLACE VIEW usable AS SELECT id, coins FROM frozen;
DELETE FROM jar WHERE id = 2;
:look
REFRESH MATERIALIZED VIEW frozen;
:look
DELETE FROM jar WHERE id = 3;
REFRESH MATERIALIZED VIEW CONCURRENTLY frozen;
:look

-- A function that was inlined, replaced by this transaction and then for good.
SET ptrc.trust_immutable_functions = on;
CREATE FUNCTION worth(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1';
CREATE OR REPLACE VIEW usable AS SELECT id, worth(coins) AS coins FROM jar;
:look
BEGIN;
CREATE OR REPLACE FUNCTION worth(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT 2 * $1';
:look
COMMIT;
:look

-- Partitions come and go.
CREATE TABLE days (id int, coins int) PARTITION BY RANGE (id);
CREATE TABLE day_1 PARTITION OF days FOR VALUES FROM (1) TO (2);
INSERT INTO days VALUES (1, 1);
CREATE TABLE day_2 AS SELECT 2 AS id, 20 AS coins;
CREATE OR REPLACE VIEW usable AS SELECT id, coins FROM days WHERE id < 3;
:look
CREATE TABLE day_3 PARTITION OF days FOR VALUES FROM (3) TO (4);
INSERT INTO days VALUES (3, 300);
SELECT outcome(:'q');
ALTER TABLE days ATTACH PARTITION day_2 FOR VALUES FROM (2) TO (3);
:look
ALTER TABLE days DETACH PARTITION day_1;
:look

-- Columns change under SELECT *.
CREATE TABLE plank AS SELECT 1 AS len, 2 AS wid;
\set q 'SELECT * FROM plank WHERE len > 1 OR wid > 1'
:q;
ALTER TABLE plank ADD paint text DEFAULT 'red';
:q;
ALTER TABLE plank ALTER wid TYPE int USING wid * 100;
:q;
ALTER TABLE plank DROP paint, ADD paint text DEFAULT 'blue';
:q;
SELECT outcome(:'q');
\set q 'SELECT len FROM plank'
:q;
ALTER TABLE plank RENAME len TO spare;
ALTER TABLE plank RENAME wid TO len;
:q;
SELECT outcome(:'q');
\i sql/setup/shared_end.sql
