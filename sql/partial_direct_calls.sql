-- Scalar and EXISTS subqueries take their hits without a rescan.
\i sql/setup/partial.sql

-- Values passed by reference stay good while other keys are looked up, in every kind of expression.
CREATE TABLE names AS SELECT n AS id, repeat(chr(97 + n), n * n * 30) AS name
  FROM generate_series(1, 8) n;
\set name '(SELECT name FROM names WHERE id + 0 = o.customer)'
\set other '(SELECT name FROM names WHERE id + 0 = o.quantity)'
SELECT same(format('SELECT md5(%s || %s) FROM orders o', :'name', :'other'));
SELECT same(format('SELECT id FROM orders o WHERE %s > %s', :'name', :'other'));
SELECT same(format('SELECT min(%s), string_agg(%s, %L) FROM orders o', :'name', :'other', ','));
SELECT same(format('SELECT md5(lag(%s) OVER (ORDER BY id)) FROM orders o', :'name'));
SELECT same(format('SELECT count(*) FROM orders o LEFT JOIN names n ON n.name < %s', :'name'));

-- The key may be an aggregate, or a value of two query levels.
SELECT same('SELECT (SELECT name FROM names WHERE id + 0 = max(o.quantity))
             FROM orders o GROUP BY id / 2');
SELECT same('SELECT (SELECT sum((SELECT n.id * o.customer + p.amount FROM names n LIMIT 1))
                     FROM payments p WHERE p.customer < o.quantity) FROM orders o');

-- No row, a NULL and a NULL key are three things.
SELECT same('SELECT (SELECT nullif(k, 1) WHERE k IS DISTINCT FROM 2),
                    EXISTS (SELECT WHERE k IS DISTINCT FROM 2 OFFSET 0)
             FROM (SELECT nullif(customer, 0) AS k FROM orders OFFSET 0) o');

-- Each call is a loop of the node.
SELECT n -> 'Actual Loops', (n -> 'Actual Rows')::float8, n -> 'Cache Hits'
  FROM checked('SELECT (SELECT customer) FROM orders') n;

-- A cache that is off is passed by, and comes back on when the keys repeat.
CREATE TABLE cycle AS SELECT (n % 1000)::text AS k FROM generate_series(1, 20000) n;
\set calls 'SELECT (SELECT k || 1), EXISTS (SELECT WHERE k::int % 3 = 0 OFFSET 0) FROM cycle'
SELECT n -> 'Cache State', (n -> 'Cache Bypasses')::int > 1000, (n -> 'Cache Hits')::int > 10000
  FROM checked(:'calls') n;

-- On disk, keys that come round in the order of the file, against it, and in neither.
SET ptrc.partial_result_cache_max_mem_size = '256kB';
CREATE TABLE rounds AS
  SELECT CASE round WHEN 2 THEN 4999 - n WHEN 3 THEN n * 7919 % 5000 ELSE n END AS k, round
    FROM generate_series(0, 4) round, generate_series(0, 4999) n, generate_series(1, 4) again
   ORDER BY round, n;
SELECT same('SELECT sum(hashtext((SELECT rpad(k::text, 20 + k % 7 * k % 11 * 99)))) FROM rounds');
SET ptrc.partial_result_cache_max_mem_size = '100kB';
SELECT same('SELECT count(*) FILTER (WHERE EXISTS (SELECT WHERE k % 3 = 0 OFFSET 0)) FROM rounds');

-- A longer entry replaces a prefix, which is still in the file.
SELECT same('SELECT count(*) FILTER (WHERE round IN (SELECT generate_series(k % 2, 2)))
             FROM rounds');

\i sql/setup/partial_end.sql
