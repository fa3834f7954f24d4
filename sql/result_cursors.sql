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
