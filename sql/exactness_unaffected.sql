-- None of this may cost an entry: every probe after the first is a hit.
\i sql/setup/exactness.sql
CREATE ROLE regress_exactness;
GRANT ALL ON SCHEMA exactness TO regress_exactness;
CREATE TABLE t (id int PRIMARY KEY, v int, wide text);
INSERT INTO t SELECT i, i, (SELECT string_agg(md5((i * j)::text), '') FROM generate_series(1, 20) j)
  FROM generate_series(1, 200) i;
DELETE FROM t WHERE id > 100;
CREATE STATISTICS t_statistics ON id, v FROM t;
CREATE TABLE p (day int, v int) PARTITION BY RANGE (day);
CREATE TABLE p1 PARTITION OF p FOR VALUES FROM (1) TO (2);
CREATE TABLE p2 PARTITION OF p FOR VALUES FROM (2) TO (3);
CREATE TABLE rest PARTITION OF p DEFAULT;
INSERT INTO p VALUES (0, 1), (1, 10), (2, 100);
\set probe 'SELECT probe(''SELECT sum(v) FROM t''), probe(''SELECT sum(v) FROM p WHERE day < 2'')'
:probe;

VACUUM t, p; :probe;
VACUUM (FREEZE) t; :probe;
ANALYZE t, p; :probe;
ANALYZE t, p; :probe;
CHECKPOINT; :probe;

-- Temporary tables
CREATE TEMP TABLE scratch (id serial PRIMARY KEY, s text); :probe;
INSERT INTO scratch (s) SELECT wide FROM t; ANALYZE scratch; :probe;
BEGIN; CREATE TEMP TABLE brief ON COMMIT DROP AS SELECT * FROM t; ANALYZE brief; COMMIT; :probe;
DISCARD TEMP; :probe;

-- Other tables, also those of another owner
SET ROLE regress_exactness;
CREATE TABLE other (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, s text DEFAULT 'x' CHECK (s <> ''));
RESET ROLE; :probe;
INSERT INTO other DEFAULT VALUES; :probe;
ALTER TABLE other ADD n int, ALTER s TYPE varchar(9); ALTER TABLE other DROP n; :probe;
CREATE INDEX CONCURRENTLY ON other (s); REINDEX TABLE other; :probe;
CREATE VIEW other_view AS SELECT * FROM other, (SELECT sum(v) FROM t) s; :probe;
CREATE POLICY mine ON other USING (id > 0); GRANT SELECT ON other TO PUBLIC; :probe;
CREATE TRIGGER same BEFORE UPDATE ON other FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger(); :probe;
ALTER TABLE other RENAME TO another; ALTER TABLE another OWNER TO CURRENT_USER; :probe;
TRUNCATE another; DROP TABLE another CASCADE; :probe;

-- Catalogs that no answer depends on
COMMENT ON TABLE t IS 'a comment'; :probe;
CREATE SCHEMA exactness_other; DROP SCHEMA exactness_other; :probe;
CREATE SEQUENCE counter; ALTER SEQUENCE counter INCREMENT 2; SELECT nextval('counter'); :probe;
SELECT lo_unlink(lo_from_bytea(0, 'large')); :probe;

-- Writes that come to nothing
BEGIN; UPDATE t SET v = 0; TRUNCATE p; ROLLBACK; :probe;
BEGIN; SAVEPOINT s; UPDATE t SET v = 0; ALTER TABLE t ADD n int; ROLLBACK TO s; INSERT INTO p2 VALUES (2, 1); COMMIT; :probe;
INSERT INTO t VALUES (1000, 1), (1, 1); :probe;
UPDATE t SET v = 0 WHERE id < 0; :probe;
SELECT v FROM t WHERE id = 1 FOR UPDATE; :probe;
BEGIN; SET LOCAL track_counts = off; COMMIT; INSERT INTO p2 VALUES (2, 1); :probe;

-- Partitions outside the window
INSERT INTO p VALUES (2, 1); :probe;
CREATE TABLE p3 PARTITION OF p FOR VALUES FROM (3) TO (4); :probe;
CREATE TABLE p4 (LIKE p); ALTER TABLE p ATTACH PARTITION p4 FOR VALUES FROM (4) TO (5); :probe;
TRUNCATE p2; DROP TABLE p3; :probe;

DROP SCHEMA exactness CASCADE;
DROP ROLE regress_exactness;
