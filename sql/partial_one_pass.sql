-- The one-pass scan: where it is placed, and that probing finds just what scanning would.
\i sql/setup/partial.sql
CREATE TABLE items AS SELECT n AS id, n % 100 AS k, n % 3 AS j FROM generate_series(1, 2000) n;
INSERT INTO items VALUES (0, NULL, NULL);
CREATE TABLE asks AS SELECT n AS k FROM generate_series(1, 120) n UNION ALL SELECT NULL;
ANALYZE items, asks;

-- Unique keys get no cache, but do get this. A bucket keeps the scan's order.
SELECT same($$ SELECT ARRAY(SELECT id FROM items WHERE k = a.k) FROM asks a $$);
-- Below a cache
SELECT same($$ SELECT (SELECT avg(id) FROM items WHERE k = o.customer) FROM orders o $$);
-- Wide rows are slow to scan, so one plain scan is enough.
CREATE TABLE wide AS SELECT n % 50 AS k, repeat('x', 100) FROM generate_series(1, 1000) n;
ANALYZE wide;
SELECT same($$ SELECT (SELECT count(*) FROM wide WHERE k = a.k) FROM asks a $$);

-- Several columns, expressions of the parameters, and either way round
SELECT same($$ SELECT (SELECT sum(id) FROM items WHERE k = i.k AND i.j = j AND id > i.id)
               FROM items i WHERE id < 200 $$);
SELECT same($$ SELECT ARRAY(SELECT id FROM items WHERE a.k - 1 = k AND j = a.k % 3) FROM asks a $$);
SELECT same($$ SELECT ARRAY(SELECT id FROM items WHERE k = to_char(a.k, '999')::int) FROM asks a $$);
-- A nested loop's inner side, EXISTS, whole rows and system columns
SELECT same($$ SELECT * FROM asks a, LATERAL (SELECT id FROM items WHERE k = a.k OFFSET 0) i $$);
SELECT same($$ SELECT EXISTS (SELECT FROM items WHERE k = a.k OFFSET 0) FROM asks a $$);
SELECT same($$ SELECT ARRAY(SELECT (i, ctid, tableoid::regclass) FROM items i WHERE k = a.k)
               FROM asks a $$);
SELECT why($$ SELECT ARRAY(SELECT xmin FROM items WHERE k = a.k) FROM asks a $$);

-- A CTE, and partitions
SELECT same($$ WITH c AS MATERIALIZED (SELECT * FROM items)
               SELECT id FROM c a WHERE id > (SELECT avg(id) FROM c WHERE k = a.id) $$);
CREATE TABLE parts (LIKE items) PARTITION BY HASH (id);
CREATE TABLE parts_0 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parts_1 (j int, gone int, k int, id int);
ALTER TABLE parts_1 DROP gone;
ALTER TABLE parts ATTACH PARTITION parts_1 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parts SELECT * FROM items;
ANALYZE parts;
SELECT same($$ SELECT ARRAY(SELECT p FROM parts p WHERE k = a.k) FROM asks a $$);

-- The operator's equality counts, not the bytes: other types, scales, padding and signs of zero.
CREATE TABLE typed AS SELECT id, k::int2 AS small, round(k, j) AS num, rpad(k::text, 4 + j)::bpchar AS pad,
  k::varchar AS var, (k - 1) * CASE j WHEN 0 THEN -1 ELSE 1 END::float4 AS real, ARRAY[k] AS list,
  k::money AS cash FROM items;
ANALYZE typed;
SELECT same(format('SELECT ARRAY(SELECT id FROM typed WHERE %s) FROM asks a', test))
FROM unnest(ARRAY['small = a.k::int8', 'num = a.k', 'pad = a.k::bpchar', 'var = a.k::text',
                  'real = (a.k % 60)::float8', 'list = ARRAY[a.k]', 'cash = a.k::money']) test;

-- Under a nondeterministic collation a name's hash does not follow its equality, and a leakproof
-- filter can fail. A server without ICU has no such collation.
DO $$
DECLARE
  query text := 'SELECT (SELECT count(*) FROM names WHERE label = ''X'' || a.k) FROM asks a';
BEGIN
  CREATE COLLATION loose (provider = icu, locale = '@colStrength=secondary', deterministic = false);
  CREATE TABLE names AS SELECT id, k, ('x' || k) COLLATE loose AS label FROM items;
  PERFORM same('SELECT (SELECT count(*) FROM names WHERE id < a.k AND label ^@ ''x'' AND k = a.k)
                FROM (SELECT -k AS k FROM asks OFFSET 0) a');
  ASSERT EXISTS (SELECT FROM checked(query) n WHERE (n -> 'Probes')::int > 100);
  ALTER TABLE names ALTER label TYPE name COLLATE loose;
  PERFORM same(query);
EXCEPTION WHEN feature_not_supported THEN
END $$;

-- The input is read again when it changes.
SELECT same($$ SELECT (WITH c AS MATERIALIZED (SELECT * FROM items WHERE id % 3 = n)
                       SELECT sum((SELECT sum(id) FROM c WHERE k = a.k)) FROM asks a)
               FROM generate_series(0, 2) n $$);

-- Building again and again takes no more memory.
CREATE FUNCTION held() RETURNS numeric LANGUAGE sql AS $$
  SELECT sum(total_bytes) FROM pg_backend_memory_contexts WHERE name LIKE 'Ex%'
$$;
\set rebuilt '(WITH c AS MATERIALIZED (SELECT i FROM generate_series(n, n + 300) i) SELECT sum((SELECT count(*) FROM c WHERE i = m)) FROM generate_series(1, 4) m)'
SELECT summary(n) FROM checked('SELECT ' || :'rebuilt' || ' FROM generate_series(1, 3) n') n
WHERE n ? 'Probes';
SELECT max(held) - min(held) < 100000
FROM (SELECT CASE WHEN :rebuilt >= 0 AND n % 100 = 0 THEN held() END AS held
      FROM generate_series(1, 200) n OFFSET 0) s;

-- An index may choose the input. A cursor reads that again when a setting changes.
CREATE TABLE indexed AS SELECT * FROM items;
CREATE INDEX ON indexed (id);
VACUUM ANALYZE indexed;
\set query 'SELECT (SELECT count(*) FROM indexed WHERE id < current_setting(''p.n'')::int AND k = a.k) FROM asks a'
BEGIN;
SET LOCAL p.n = 1000;
SET LOCAL enable_seqscan = off;
SELECT same(:'query');
SET LOCAL enable_indexscan = off;
SELECT same(:'query');
DECLARE counts CURSOR FOR :query;
MOVE 20 IN counts;
FETCH counts;
SET LOCAL p.n = 2000;
FETCH counts;
COMMIT;

-- A filter that can fail sees only the rows of the key asked for.
SELECT same($$ SELECT (SELECT count(*) FROM items WHERE k = a.k AND 1 / k >= 0) FROM asks a $$);
SELECT same($$ SELECT (SELECT count(*) FROM items WHERE k = a.k AND 1 / (k - 50) >= 0) FROM asks a $$);
-- A key that can fail is computed only if the scan would have come to it.
SELECT same($$ SELECT (SELECT count(*) FROM items WHERE id < a.k - 50 AND k = 1000 / (a.k - 40))
               FROM asks a $$);
SELECT same($$ SELECT (SELECT count(*) FROM items WHERE k = 1000 / (a.k - 40)) FROM asks a $$);
-- A CTE is read no further than some scan has read it.
SELECT same($$ WITH c AS MATERIALIZED (SELECT n, 1 / (5000 - n) FROM generate_series(1, 5000) n)
               SELECT (SELECT n FROM c WHERE n = a.k LIMIT 1) FROM asks a WHERE k > 0 $$);

-- Row security comes first, and so does a security barrier.
CREATE FUNCTION snoop(int) RETURNS bool STABLE COST 0.001 LANGUAGE plpgsql AS $$
BEGIN
  IF $1 = 0 THEN RAISE 'saw a hidden row'; END IF;
  RETURN true;
END $$;
CREATE VIEW barred WITH (security_barrier) AS SELECT * FROM items WHERE j::text <> '0';
ALTER TABLE items ENABLE ROW LEVEL SECURITY;
CREATE POLICY not_zero ON items USING (j::text <> '0');
CREATE ROLE regress_ptrc_reader;
GRANT SELECT ON items, barred, asks TO regress_ptrc_reader;
SET ROLE regress_ptrc_reader;
SELECT same($$ SELECT ARRAY(SELECT id FROM items WHERE snoop(j) AND k = a.k) FROM asks a $$);
SELECT same($$ SELECT ARRAY(SELECT id FROM barred WHERE snoop(j) AND k = a.k) FROM asks a $$);
RESET ROLE;
DROP OWNED BY regress_ptrc_reader;
DROP ROLE regress_ptrc_reader;

-- Not over a volatile function, below the cost threshold, or switched off
SELECT why($$ SELECT (SELECT count(*) FROM items WHERE k = a.k AND random() < 2) FROM asks a $$);
PREPARE planned AS SELECT (SELECT count(*) FROM items WHERE k = a.k) FROM asks a;
SELECT same('EXECUTE planned');
SET ptrc.partial_result_cache_one_pass = off;
SELECT same('EXECUTE planned');
RESET ptrc.partial_result_cache_one_pass;
RESET ptrc.partial_result_cache_cost_threshold;
SELECT same('EXECUTE planned');

\i sql/setup/partial_end.sql
