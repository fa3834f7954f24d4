-- The key is the query tree: spelling leaves no mark on it, and every difference in meaning does.
\i sql/setup/shared.sql
SET search_path = t;
SET ptrc.result_cache_enabled = on;
CREATE TABLE a AS SELECT i, i % 5 AS g, chr(65 + i % 3 + i % 2 * 32) AS s FROM generate_series(1, 60) i;
CREATE TABLE b AS SELECT i * 2 AS i, i % 4 AS g FROM generate_series(1, 40) i;
CREATE TABLE a_child () INHERITS (a);
INSERT INTO a_child VALUES (100, NULL, NULL);

SELECT twice('SELECT g, sum(i) FROM a WHERE i > 3 GROUP BY g');
SELECT outcome(spelling) FROM (VALUES
  ('select g,SUM(i)from A where i>3 group by g'),
  (E'  SELECT /* why */ g, -- not\n sum(i) FROM t.a WHERE (i > 3) GROUP BY 1;'),
  ('SELECT x.g AS other, sum(x.i) AS names FROM a AS x WHERE x.i > 3 GROUP BY x.g')) v(spelling);

-- Each differs from a neighbour in one place, and so is stored apart.
CREATE TABLE queries (query text);
COPY queries FROM STDIN;
SELECT sum(i) FROM a
SELECT sum(i) FROM ONLY a
SELECT sum(g) FROM a
SELECT sum(i) FROM b
SELECT sum(DISTINCT g) FROM a
SELECT sum(i) FILTER (WHERE g = 1) FROM a
SELECT sum(i * 1.0) FROM a
SELECT sum(i * 1.00) FROM a
SELECT max(s COLLATE "C") FROM a
SELECT max(s COLLATE "POSIX") FROM a
SELECT array_agg(i ORDER BY g, i) FROM a
SELECT array_agg(i ORDER BY g DESC, i) FROM a
SELECT array_agg(i ORDER BY g NULLS FIRST, i) FROM a
SELECT g FROM a ORDER BY g LIMIT 2
SELECT g FROM a ORDER BY g OFFSET 2
SELECT g FROM a ORDER BY g FETCH FIRST 2 ROWS WITH TIES
SELECT g FROM a ORDER BY g, i LIMIT 2
SELECT DISTINCT g FROM a
SELECT DISTINCT ON (g) g, i FROM a ORDER BY g, i
SELECT DISTINCT g, i FROM a ORDER BY g, i
SELECT g, count(*) FROM a GROUP BY g HAVING count(*) > 1
SELECT g, s, count(*) FROM a GROUP BY ROLLUP (g, s)
SELECT g, s, count(*) FROM a GROUP BY ROLLUP (s, g)
SELECT g, s, count(*) FROM a GROUP BY CUBE (g, s)
SELECT g, count(*) FROM a GROUP BY ROLLUP (g), ROLLUP (g)
SELECT g, count(*) FROM a GROUP BY DISTINCT ROLLUP (g), ROLLUP (g)
SELECT g + 1, count(*) FROM a GROUP BY g + 1
SELECT g + 2, count(*) FROM a GROUP BY g + 2
SELECT i FROM a JOIN b USING (i)
SELECT i FROM a LEFT JOIN b USING (i)
SELECT i FROM a RIGHT JOIN b USING (i)
SELECT i FROM a FULL JOIN b USING (i)
SELECT i FROM a NATURAL JOIN b
SELECT a.i FROM a LEFT JOIN b ON a.i = b.i AND b.g = 1
SELECT a.i FROM a LEFT JOIN b ON a.i = b.i WHERE b.g = 1
SELECT g FROM a UNION SELECT g FROM b
SELECT g FROM a UNION ALL SELECT g FROM b
SELECT g FROM a EXCEPT SELECT g FROM b
SELECT g FROM b EXCEPT SELECT g FROM a
SELECT g FROM a INTERSECT SELECT g FROM b
SELECT i FROM a WHERE i > ANY (SELECT g FROM b)
SELECT i FROM a WHERE i > ALL (SELECT g FROM b)
SELECT i FROM a WHERE EXISTS (SELECT FROM b WHERE b.g = a.g)
SELECT i FROM a WHERE EXISTS (SELECT FROM b WHERE b.g = b.g)
SELECT sum(i) OVER (ORDER BY g, i ROWS 1 PRECEDING) FROM a
SELECT sum(i) OVER (ORDER BY g, i ROWS 2 PRECEDING) FROM a
SELECT sum(i) OVER (ORDER BY g, i GROUPS 1 PRECEDING) FROM a
SELECT sum(i) OVER (ORDER BY g, i ROWS 1 PRECEDING EXCLUDE CURRENT ROW) FROM a
SELECT sum(i) OVER (PARTITION BY g) FROM a
SELECT sum(i) OVER (ORDER BY g) FROM a
WITH x AS (SELECT 1 AS n), y AS (SELECT 2 AS n) SELECT n FROM x
WITH x AS (SELECT 1 AS n), y AS (SELECT 2 AS n) SELECT n FROM y
WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < 4) SELECT n FROM r
WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n % 3 + 1 FROM r) CYCLE n SET c TO 'y' DEFAULT 'n' USING p SELECT n, c FROM r
WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n % 3 + 1 FROM r) CYCLE n SET c TO 'Y' DEFAULT 'n' USING p SELECT n, c FROM r
SELECT * FROM (VALUES (1), (2)) v
SELECT * FROM (VALUES (1), (3)) v
SELECT * FROM generate_series(5, 7)
SELECT * FROM generate_series(5, 7) WITH ORDINALITY
SELECT to_json(x) FROM (SELECT g AS one FROM b) x
SELECT to_json(x) FROM (SELECT g AS two FROM b) x
SELECT to_json(x) FROM (SELECT g AS two FROM b) x(three)
SELECT to_json(j) FROM (a JOIN b USING (i)) j(one)
SELECT to_json(j) FROM (a JOIN b USING (i)) j(two)
SELECT to_json(j) FROM (SELECT j FROM (a JOIN b USING (i)) j(three)) j
SELECT FROM b
\.
SELECT count(*) AS queries FROM queries;
SELECT query, result FROM queries, twice(query) result WHERE result <> 'stored / hit';

-- The planner's switches can change the order of rows.
SELECT twice('SELECT DISTINCT g + 5 FROM a');
SET enable_hashagg = off;
SELECT twice('SELECT DISTINCT g + 5 FROM a');
RESET enable_hashagg;

\i sql/setup/shared_end.sql
