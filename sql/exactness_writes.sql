-- Every way of changing rows retires the entries that read them.
\i sql/setup/exactness.sql
CREATE TABLE owner (id int PRIMARY KEY);
CREATE TABLE t (id int PRIMARY KEY, v int, owner int REFERENCES owner ON DELETE CASCADE ON UPDATE SET NULL);
INSERT INTO owner VALUES (1), (2), (3);
INSERT INTO t VALUES (1, 1, 1), (2, 2, 2), (3, 3, 3);
\set t 'SELECT probe(''SELECT sum(v) + count(owner) * 1000 FROM t'')'
:t;
:t;
INSERT INTO t VALUES (4, 4); :t;
UPDATE t SET v = v + 1 WHERE id = 4; :t;
DELETE FROM t WHERE id = 4; :t;
INSERT INTO t VALUES (1, 10) ON CONFLICT (id) DO UPDATE SET v = excluded.v; :t;
MERGE INTO t USING (VALUES (1), (5)) s (id) ON t.id = s.id
  WHEN MATCHED THEN UPDATE SET v = 20 WHEN NOT MATCHED THEN INSERT VALUES (s.id, 5); :t;
WITH gone AS (DELETE FROM t WHERE id = 5 RETURNING v) SELECT v FROM gone; :t;
COPY t (id, v) FROM stdin;
6	6
\.
:t;

-- Cascades
DELETE FROM owner WHERE id = 3; :t;
UPDATE owner SET id = 4 WHERE id = 2; :t;

-- Triggers, at once and at commit
CREATE TABLE door (n int);
CREATE FUNCTION add_one() RETURNS trigger LANGUAGE plpgsql AS
  'BEGIN UPDATE t SET v = v + 1 WHERE id = 1; RETURN NULL; END';
CREATE TRIGGER immediate AFTER INSERT ON door FOR EACH ROW EXECUTE FUNCTION add_one();
CREATE CONSTRAINT TRIGGER deferred AFTER DELETE ON door INITIALLY DEFERRED
  FOR EACH ROW EXECUTE FUNCTION add_one();
:t;
INSERT INTO door VALUES (1); :t;
BEGIN; DELETE FROM door; :t; COMMIT; :t;

-- Views, rules, functions and procedures
CREATE VIEW through AS SELECT * FROM t;
CREATE RULE instead AS ON UPDATE TO door DO INSTEAD UPDATE t SET v = v + 1 WHERE id = 1;
INSERT INTO door VALUES (1);
CREATE FUNCTION sneak() RETURNS int LANGUAGE sql AS 'UPDATE t SET v = v + 1 WHERE id = 1 RETURNING 0';
:t;
UPDATE through SET v = v + 1 WHERE id = 1; :t;
UPDATE door SET n = 2; :t;
SELECT sneak(); :t;
DO 'BEGIN PERFORM sneak(); COMMIT; PERFORM sneak(); ROLLBACK; END'; :t;
DO 'BEGIN PERFORM sneak(); EXCEPTION WHEN OTHERS THEN END'; :t;
-- A held cursor runs while its transaction commits.
DECLARE held CURSOR WITH HOLD FOR SELECT sneak(); :t;
CLOSE held;

-- TRUNCATE
BEGIN; TRUNCATE t; COPY t (id, v) FROM stdin (FREEZE);
7	7
\.
COMMIT; :t;
TRUNCATE owner CASCADE; :t;

-- Materialized views
CREATE MATERIALIZED VIEW m AS SELECT id, v FROM t;
CREATE UNIQUE INDEX ON m (id);
\set m 'SELECT probe(''SELECT sum(v) FROM m'')'
:m;
INSERT INTO t VALUES (1, 1); :m;
REFRESH MATERIALIZED VIEW m; :m;
UPDATE t SET v = 2; REFRESH MATERIALIZED VIEW CONCURRENTLY m; :m;
REFRESH MATERIALIZED VIEW m WITH NO DATA;
SELECT sum(v) FROM m;

-- Partitions: written through the parent or directly, and a row that moves
CREATE TABLE p (k int, v int) PARTITION BY LIST (k);
CREATE TABLE p1 PARTITION OF p FOR VALUES IN (1);
CREATE UNLOGGED TABLE p2 PARTITION OF p FOR VALUES IN (2);
\set p 'SELECT probe(''SELECT sum(v) FROM p''), probe(''SELECT sum(v) FROM p1''), probe(''SELECT sum(v) FROM p WHERE k = 2'')'
:p;
INSERT INTO p VALUES (1, 1); :p;
INSERT INTO p2 VALUES (2, 2); :p;
UPDATE p SET k = 2 WHERE k = 1; :p;
TRUNCATE p; :p;

DROP SCHEMA exactness CASCADE;
