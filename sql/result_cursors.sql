-- Rows that were not read to the end are never stored, and cursors work as without the cache.
\i sql/setup/shared.sql
SET search_path = t;
SET ptrc.result_cache_enabled = on;
CREATE TABLE a AS SELECT i, i % 4 AS g FROM generate_series(1, 100) i;
\set sums 'SELECT g, sum(i) FROM a GROUP BY g ORDER BY g'
\pset tuples_only on

BEGIN;
DECLARE c CURSOR FOR :sums;
FETCH 4 c;
COMMIT;
SELECT counted();

-- Going backward ends a fill.
BEGIN;
DECLARE c CURSOR FOR :sums;
FETCH 2 c;
FETCH PRIOR c;
FETCH ALL c;
COMMIT;
SELECT counted();

-- Rows that are skipped are stored all the same.
BEGIN;
DECLARE c CURSOR FOR :sums;
MOVE 3 c;
FETCH ALL c;
FETCH PRIOR c;
FETCH FIRST c;
COMMIT;
SELECT counted();

-- A hit scrolls, and can be held.
BEGIN;
DECLARE c SCROLL CURSOR WITH HOLD FOR :sums;
FETCH PRIOR c;
FETCH 3 c;
FETCH BACKWARD 5 c;
FETCH NEXT c;
FETCH LAST c;
FETCH NEXT c;
FETCH PRIOR c;
FETCH ABSOLUTE 2 c;
COMMIT;
FETCH ALL c;
CLOSE c;
SELECT counted();

-- A cursor keeps its snapshot.
BEGIN;
DECLARE c CURSOR FOR SELECT sum(i) FROM a;
UPDATE a SET i = i + 1;
FETCH ALL c;
SELECT sum(i) FROM a;
ROLLBACK;

-- It reads settings as it goes, so a change before or between fetches matters.
\set tagged 'SELECT current_setting(''app.tag'') FROM generate_series(1, 3)'
SET app.tag = 'old';
BEGIN;
DECLARE c CURSOR FOR :tagged;
FETCH c;
SET app.tag = 'new';
FETCH c;
SET app.tag = 'old';
FETCH ALL c;
COMMIT;
:tagged;
BEGIN;
DECLARE c CURSOR FOR :tagged;
SET app.tag = 'new';
FETCH ALL c;
COMMIT;

-- Partitions are pruned as a cursor opens, so what it returns after a change is nobody's answer.
CREATE TABLE p (k int, v int) PARTITION BY LIST (k);
CREATE TABLE p1 PARTITION OF p FOR VALUES IN (1);
CREATE TABLE p2 PARTITION OF p FOR VALUES IN (2);
INSERT INTO p VALUES (1, 10), (2, 20);
ANALYZE a, p;
CREATE FUNCTION after_cursor(query text, layer text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  c refcursor;
BEGIN
  SET LOCAL app.k = 1;
  OPEN c NO SCROLL FOR EXECUTE query;
  SET LOCAL app.k = 2;
  MOVE FORWARD ALL IN c;
  CLOSE c;
  RETURN twice(query, layer);
END $$;
\set pruned '(SELECT * FROM p WHERE k = current_setting(''app.k'')::int) p'
SELECT after_cursor('SELECT sum(v) FROM ' || :'pruned', 'result');
SET ptrc.result_cache_enabled = off;
SET ptrc.subresult_cache_enabled = on;
SELECT after_cursor('SELECT s FROM (SELECT sum(v) s FROM ' || :'pruned' || ') x ORDER BY -s', 'subresult');
SET enable_nestloop = off;
SET enable_mergejoin = off;
SELECT after_cursor('SELECT i FROM a JOIN ' || :'pruned' || ' ON i = v', 'join') LIKE '%hit%';
RESET enable_nestloop;
RESET enable_mergejoin;
SET ptrc.partial_result_cache_cost_threshold = 0;
SELECT after_cursor('SELECT (SELECT sum(v + g) FROM ' || :'pruned' || ') FROM a', 'subresult') LIKE '%hit%';
RESET ptrc.partial_result_cache_cost_threshold;
RESET ptrc.subresult_cache_enabled;
SET ptrc.result_cache_enabled = on;

-- WHERE CURRENT OF needs the scan itself.
SELECT twice('SELECT * FROM a WHERE i < 3');
BEGIN;
DECLARE c CURSOR FOR SELECT * FROM a WHERE i < 3;
FETCH c;
DELETE FROM a WHERE CURRENT OF c RETURNING *;
ROLLBACK;
DO $$
DECLARE
  c CURSOR FOR SELECT * FROM a WHERE i < 3;
  r refcursor;
  one record;
BEGIN
  OPEN r FOR SELECT * FROM a WHERE i < 3;
  FETCH r INTO one;
  FOR one IN c LOOP
    UPDATE a SET g = g WHERE CURRENT OF c;
  END LOOP;
END $$;

-- An error or a cancel after some rows.
SELECT counted() IS NOT NULL;
SELECT 10 / (3 - g) FROM (SELECT g FROM a GROUP BY g ORDER BY g OFFSET 0) s;
SELECT 10 / (3 - g) FROM (SELECT g FROM a GROUP BY g ORDER BY g OFFSET 0) s;
SET statement_timeout = '100ms';
SELECT 1 UNION ALL SELECT count(*) FROM a, a b, a c, a d, a e, a f;
RESET statement_timeout;
SELECT counted() ~ '^0 hits, [23] misses, 0 stores$';
SELECT pinned, fills FROM ptrc.pool;
\i sql/setup/shared_end.sql
