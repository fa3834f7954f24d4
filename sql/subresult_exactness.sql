-- What retires a subresult or a join table, and what is never stored.
\i sql/setup/subresult.sql
\set by_day 'SELECT day, sum(total) FROM orders GROUP BY day'
\set by_nation 'SELECT nation, sum(balance) FROM customer GROUP BY nation'
\set joined 'SELECT o.id, c.name FROM orders o JOIN customer c ON c.id = o.customer'

-- A write retires only the entries that read its table.
SELECT run(:'by_day'), run(:'by_nation'), run(:'joined');
UPDATE orders SET total = total + 1 WHERE id = 1;
SELECT layer, relations FROM ptrc.query_cache WHERE valid ORDER BY 1;
SELECT run(:'by_day'), run(:'by_nation'), run(:'joined');
DELETE FROM customer WHERE id = 7;
SELECT run(:'by_day'), run(:'by_nation'), run(:'joined');
INSERT INTO nation VALUES (25, 'new');
SELECT run(:'by_day'), run(:'by_nation'), run(:'joined');

-- Also when the table is read by an initPlan or a CTE outside the subplan.
\set above 'SELECT count(*) FROM orders WHERE day > (SELECT max(id) FROM nation)'
\set via_cte 'WITH n AS MATERIALIZED (TABLE nation) SELECT count(*) FROM n GROUP BY id > 3'
SELECT run_twice(:'above'), run_twice(:'via_cte');
INSERT INTO nation VALUES (50, 'newer');
SELECT run(:'above'), run(:'via_cte');

-- A transaction's own writes.
BEGIN;
DELETE FROM orders WHERE day = 5;
SELECT run(:'by_day'), run(:'by_nation'), run(:'joined');
ROLLBACK;
SELECT run(:'by_day');

-- Partitions, with pruning at run time.
CREATE TABLE parted (k int, v int) PARTITION BY LIST (k);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES IN (0);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES IN (1);
INSERT INTO parted SELECT n % 2, n FROM generate_series(1, 100) n;
SELECT run_twice('SELECT sum(v) FROM parted WHERE k = 0'), run_twice('SELECT sum(v) FROM parted');
SELECT run_twice('SELECT sum(v) FROM parted WHERE k = (SELECT 1)');
INSERT INTO parted VALUES (1, 1000);
SELECT run('SELECT sum(v) FROM parted WHERE k = 0'), run('SELECT sum(v) FROM parted');
CREATE TABLE parted_2 PARTITION OF parted FOR VALUES IN (2);
INSERT INTO parted_2 VALUES (2, 5);
SELECT run('SELECT sum(v) FROM parted');

-- A partial array_agg() of text, where there is one, is in the client's encoding.
SET enable_partitionwise_aggregate = on;
INSERT INTO parted SELECT n % 3, n FROM generate_series(1, 3000) n;
ANALYZE parted;
\set accents 'SELECT ascii((array_agg(chr(233 + v * 0)))[1]), min(v) FROM parted'
SET client_encoding = 'UTF8';
SELECT run_twice(:'accents') ~ 'hit';
SET client_encoding = 'LATIN1';
INSERT INTO parted VALUES (2, 0);
SELECT run_twice(:'accents') ~ 'hit';
RESET client_encoding;
RESET enable_partitionwise_aggregate;

-- Output that its consumer cuts short.
\set cte 'WITH c AS MATERIALIZED (SELECT id FROM orders WHERE day < 50) '
SELECT explained(:'cte' || 'SELECT * FROM c LIMIT 3');
SELECT explained(:'cte' || 'SELECT EXISTS (TABLE c)');
BEGIN;
DECLARE part CURSOR FOR :cte TABLE c;
FETCH 2 part;
COMMIT;
:cte SELECT count(1 / (id - 101)) FROM c;
SELECT run_twice(:'cte' || 'TABLE c');
SELECT explained(:'cte' || 'SELECT * FROM c LIMIT 3');

-- A cursor that goes backward.
BEGIN;
DECLARE top CURSOR FOR SELECT * FROM (SELECT id FROM orders ORDER BY id DESC LIMIT 3) s WHERE id > 0;
FETCH ALL top;
FETCH BACKWARD 2 top;
DECLARE again CURSOR FOR SELECT * FROM (SELECT id FROM orders ORDER BY id DESC LIMIT 3) s WHERE id > 0;
FETCH ALL again;
FETCH BACKWARD 2 again;
COMMIT;

-- Over the size limit the rows stream on.
SELECT ptrc.flush();
SET ptrc.subresult_cache_max_bytes = '2kB';
SELECT run_twice(:'cte' || 'TABLE c'), run_twice(:'joined');
SELECT explained(:'cte' || 'SELECT count(*) FROM c');
SELECT explained(:'joined');
RESET ptrc.subresult_cache_max_bytes;
SELECT run_twice(:'joined');

-- Volatile functions, wherever they hide. The parts beside them are still shared.
CREATE SEQUENCE tick;
SELECT run_twice('SELECT count(*) FROM orders WHERE random() < 2');
SELECT run_twice('SELECT count(*) FROM orders WHERE day < (SELECT 500 + random())');
SELECT run_twice('WITH r AS (SELECT random() AS x) SELECT count(*) FROM orders, r WHERE x < 2');
SELECT run_twice('SELECT count(*) FROM orders WHERE now() > to_timestamp(day)');
SELECT decisions('SELECT (SELECT count(*) FROM orders WHERE random() < 2)');
SELECT (SELECT max(id) + nextval('tick') FROM orders);
SELECT (SELECT max(id) + nextval('tick') FROM orders);
SELECT count(*) FROM orders o JOIN (SELECT id, nextval('tick') FROM nation) n ON n.id = o.day;
SELECT count(*) FROM orders o JOIN (SELECT id, nextval('tick') FROM nation) n ON n.id = o.day;
SELECT currval('tick');

-- Settings are in the key.
\set local_days 'SELECT date_trunc(''day'', to_timestamp(id * 100))::text, count(*) FROM orders GROUP BY 1'
SET timezone = 'UTC';
SELECT run_twice(:'local_days');
SET timezone = 'Asia/Tokyo';
SELECT run_twice(:'local_days');

-- A cursor reads part of a CTE under another setting, which is back when the aggregate reads it.
\set tags 'WITH c AS MATERIALIZED (SELECT current_setting(''app.tag'') AS tag FROM nation) TABLE c UNION ALL SELECT max(tag) FROM c'
BEGIN;
SET app.tag = 'a';
DECLARE tags CURSOR FOR :tags;
SET app.tag = 'b';
MOVE 3 tags;
SET app.tag = 'a';
FETCH ABSOLUTE 28 tags;
COMMIT;
SELECT run_twice(:'tags');

-- Values that are toasted, or local to a connection.
CREATE TABLE wide (id int, body text);
ALTER TABLE wide ALTER body SET STORAGE external;
INSERT INTO wide SELECT n, repeat(md5(n::text), 400) FROM generate_series(1, 3) n;
SELECT run_twice('WITH w AS MATERIALIZED (TABLE wide) TABLE w');
\set wide_join 'SELECT o.id, w.body FROM orders o JOIN wide w ON w.id = o.id WHERE o.id > random() - 1'
SET ptrc.subresult_cache_max_bytes = '10kB';
SELECT explained('SELECT count(body) FROM (' || :'wide_join' || ') j');
RESET ptrc.subresult_cache_max_bytes;
SELECT run_twice(:'wide_join');
SELECT run('WITH w AS MATERIALIZED (TABLE wide) SELECT pg_column_size(body) FROM w');
SELECT run_twice('WITH w AS MATERIALIZED (SELECT ROW(id, name) FROM nation) TABLE w');
SELECT run('SELECT json_agg(s)::text FROM (SELECT id AS one FROM nation OFFSET 0) s');
SELECT run('SELECT json_agg(s)::text FROM (SELECT id AS two FROM nation OFFSET 0) s');

-- Privileges and row security.
CREATE ROLE regress_subresult_a;
CREATE ROLE regress_subresult_b;
GRANT SELECT ON orders, customer TO PUBLIC;
ALTER TABLE customer ENABLE ROW LEVEL SECURITY;
CREATE POLICY a ON customer TO regress_subresult_a USING (nation = current_setting('app.nation')::int);
CREATE POLICY b ON customer TO regress_subresult_b USING (nation > 20);
SET enable_nestloop = off;
SET enable_mergejoin = off;
SELECT run_twice(:'by_nation'), run_twice(:'joined');
SET ROLE regress_subresult_a;
SET app.nation = 1;
SELECT run_twice(:'by_nation'), run_twice(:'joined');
SET app.nation = 2;
SELECT run_twice(:'by_nation'), run_twice(:'joined');
SET ROLE regress_subresult_b;
SELECT run_twice(:'by_nation'), run_twice(:'joined'), run_twice(:'by_day');
RESET ROLE;
REVOKE SELECT ON orders FROM PUBLIC;
SET ROLE regress_subresult_b;
:by_day ORDER BY 1;
SELECT count(*) FROM (:joined) j;
RESET ROLE;

SELECT ptrc.set_table_mode('orders', 'never');
SELECT run_twice(:'by_day');
SELECT ptrc.set_table_mode('orders', 'default');

\i sql/setup/shared_end.sql
DROP ROLE regress_subresult_a, regress_subresult_b;
