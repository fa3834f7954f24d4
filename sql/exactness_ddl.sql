-- DDL changes answers without writing to the tables concerned.
\i sql/setup/exactness.sql
CREATE TABLE t (a int, b int);
INSERT INTO t VALUES (2, 20), (1, 10);
CREATE INDEX t_a ON t (a);
\set t 'SELECT probe(''SELECT array_agg(t) FROM t'')'
:t;
CLUSTER t USING t_a; :t;
ALTER TABLE t ALTER b TYPE int USING b + 1; :t;
ALTER TABLE t ADD c int DEFAULT 3; :t;
ALTER TABLE t DROP c; :t;
ALTER TABLE t RENAME a TO swap; ALTER TABLE t RENAME b TO a; ALTER TABLE t RENAME swap TO b; :t;
ALTER TABLE t SET UNLOGGED; :t;
VACUUM FULL t; :t;
DROP TABLE t; CREATE TABLE t AS SELECT 5 AS a; :t;

-- Partitions and children
CREATE TABLE p (k int, v int) PARTITION BY LIST (k);
CREATE TABLE p1 PARTITION OF p FOR VALUES IN (1);
CREATE TABLE p2 (LIKE p);
INSERT INTO p1 VALUES (1, 1); INSERT INTO p2 VALUES (2, 2);
\set p 'SELECT probe(''SELECT sum(v) FROM p'')'
:p;
ALTER TABLE p ATTACH PARTITION p2 FOR VALUES IN (2); :p;
ALTER TABLE p DETACH PARTITION p1; :p;
DROP TABLE p2; :p;
CREATE TABLE parent (k int, v int);
\set parent 'SELECT probe(''SELECT sum(v) FROM parent'')'
:parent;
ALTER TABLE p1 INHERIT parent; :parent;
ALTER TABLE p1 NO INHERIT parent; :parent;

-- A default partition is spared when a sibling arrives, but not if it changes too.
CREATE TABLE rest PARTITION OF p DEFAULT;
INSERT INTO p VALUES (9, 9);
\set rest 'SELECT probe(''SELECT array_agg(rest) FROM rest'')'
:rest;
BEGIN; CREATE TABLE p3 PARTITION OF p FOR VALUES IN (3); ALTER TABLE p ALTER v TYPE int USING v + 1; COMMIT; :rest;
BEGIN; CREATE TABLE p4 PARTITION OF p FOR VALUES IN (4); ALTER TABLE p DROP v; COMMIT; :rest;

-- Functions and operators
CREATE FUNCTION f(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1 + 1; END';
\set f 'SELECT probe(''SELECT f(a) FROM t'')'
:f;
CREATE OR REPLACE FUNCTION f(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1 + 2; END'; :f;

-- Types that a table only refers to
CREATE TYPE pair AS (x int);
CREATE TABLE shape (x int);
CREATE TABLE holder (pair pair, shapes shape[]);
INSERT INTO holder VALUES (ROW(1), ARRAY[ROW(1)::shape]);
\set holder 'SELECT probe(''SELECT pair IS NOT NULL FROM holder''), probe(''SELECT shapes[1] IS NOT NULL FROM holder'')'
:holder;
ALTER TYPE pair ADD ATTRIBUTE y int; :holder;
ALTER TABLE shape ADD y int; :holder;
ALTER TABLE shape DROP y; :holder;

CREATE DOMAIN small AS int;
\set domain 'SELECT probe(''SELECT a::small FROM t'')'
:domain;
ALTER DOMAIN small ADD CONSTRAINT tiny CHECK (VALUE < 3);
SELECT a::small FROM t;
ALTER DOMAIN small DROP CONSTRAINT tiny;
UPDATE t SET a = NULL; :domain;
ALTER DOMAIN small SET NOT NULL;
SELECT a::small FROM t;

DROP SCHEMA exactness CASCADE;
