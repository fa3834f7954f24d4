-- Two keys share an entry only if nothing can tell them apart.
\i sql/setup/partial.sql

CREATE TYPE pair AS (a numeric, b text);
CREATE TABLE odd AS SELECT
  (ARRAY['0', '-0', 'NaN', '1'])[n % 4 + 1]::float8 AS f8,
  (ARRAY['0', '-0'])[n % 2 + 1]::float4 AS f4,
  (ARRAY['1', '1.0', '1.00'])[n % 3 + 1]::numeric AS num,
  (ARRAY['1 day', '24 hours'])[n % 2 + 1]::interval AS span,
  (ARRAY['{"a": 1}', '{"a": 1.0}'])[n % 2 + 1]::jsonb AS doc,
  (ARRAY['a', 'a '])[n % 2 + 1]::bpchar AS padded,
  (ARRAY['{1,2}', '[0:1]={1,2}', '{{1,2}}'])[n % 3 + 1]::int[] AS list,
  (ARRAY['(1,x)', '(1.0,x)', '(,)', NULL])[n % 4 + 1]::pair AS pair,
  (ARRAY['{}', '{ }'])[n % 2 + 1]::json AS no_equality,
  point(n % 3, 0) AS place,
  (ARRAY['ab', 'abc'])[n % 2 + 1]::name AS label,
  (ARRAY[0, NULL, -1])[n % 3 + 1]::int2 AS i2,
  (ARRAY[0, NULL, 4294967296])[n % 3 + 1] AS i8,
  (ARRAY[true, NULL, false])[n % 3 + 1] AS flag,
  (ARRAY['', NULL, 'a', 'ab'])[n % 4 + 1] AS first,
  (ARRAY['', NULL, 'bc', 'c'])[n / 4 % 4 + 1] AS second
FROM generate_series(1, 240) n;
ANALYZE odd;

SELECT same(format('SELECT (SELECT ROW(o.%I)::text) FROM odd o', attname))
FROM pg_attribute WHERE attrelid = 'odd'::regclass AND attnum > 0 ORDER BY attnum;
SELECT same($$ SELECT v FROM odd o, LATERAL (SELECT o.doc ->> 'a' AS v OFFSET 0) l $$);

-- The parts of a key do not run together.
SELECT same($$ SELECT (SELECT ROW(o.first, o.second)::text) FROM odd o $$);

-- How a value is stored is not part of it: inline, compressed or out of line.
CREATE TABLE stored (body text);
ALTER TABLE stored ALTER body SET STORAGE PLAIN;
INSERT INTO stored SELECT repeat('ab', 2000) FROM generate_series(1, 10);
ALTER TABLE stored ALTER body SET STORAGE EXTERNAL;
INSERT INTO stored SELECT repeat('ab', 2000) FROM generate_series(1, 10);
ALTER TABLE stored ALTER body SET STORAGE EXTENDED;
INSERT INTO stored SELECT repeat('ab', 2000) FROM generate_series(1, 10);
SELECT same($$ SELECT (SELECT md5(s.body)) FROM stored s $$);
-- So a subquery that can see it gets no cache.
SELECT why($$ SELECT (SELECT pg_column_size(s.body)) FROM stored s $$);

-- Results keep their values: out of line, expanded, or a record of no declared type.
SELECT same($$ SELECT md5((SELECT body FROM stored OFFSET o.customer * 3 LIMIT 1)) FROM orders o $$);
SELECT same($$ SELECT array_append((SELECT array_append(ARRAY[1], o.customer)), id) FROM orders o $$);
SELECT same($$ SELECT (SELECT ROW(o.customer, 'x'::text)) FROM orders o $$);

-- A NULL key, a NULL result and no result are three things.
CREATE TABLE asks AS
  SELECT (ARRAY[0, NULL, 1, 2])[n % 4 + 1] AS k, (ARRAY[5, NULL, 6])[n % 3 + 1] AS v
  FROM generate_series(1, 120) n;
CREATE TABLE has (k, v) AS VALUES (0, 5), (NULL, 6), (1, NULL);
ANALYZE asks, has;
SELECT same($$ SELECT (SELECT v FROM has WHERE k IS NOT DISTINCT FROM a.k),
                      ARRAY(SELECT v FROM has WHERE k <= a.k AND k >= a.k),
                      v IN (SELECT v FROM has WHERE k + 0 = a.k),
                      v <> ALL (SELECT v FROM has WHERE k + 0 = a.k) FROM asks a $$);
SELECT same($$ SELECT l.* FROM asks a LEFT JOIN LATERAL
               (SELECT 1 AS found, v FROM has WHERE k = a.k LIMIT 2) l ON true $$);

\i sql/setup/partial_end.sql
