-- Every type of hash join gives the same rows from a table of either input, alone or in parallel.
\i sql/setup/subresult.sql
SET enable_nestloop = off;
SET enable_mergejoin = off;

-- In each, %1$s and %2$s are filters on orders and customer.
CREATE TABLE joins (place int GENERATED ALWAYS AS IDENTITY, name text, query text);
INSERT INTO joins (name, query)
SELECT name, format('SELECT o.id, c.name FROM (SELECT * FROM orders WHERE %%1$s) o %s '
                    '(SELECT * FROM customer WHERE %%2$s) c ON %s', kind, condition)
FROM (VALUES ('inner', 'JOIN', 'c.id = o.customer'),
             ('many to many', 'JOIN', 'c.nation = o.customer AND c.balance > o.total'),
             ('two keys', 'JOIN', 'c.nation = o.day AND c.balance = o.total'),
             ('cross-type expression', 'JOIN', 'c.id::bigint + 1 = o.customer'),
             ('text', 'JOIN', 'c.name = ''customer '' || o.customer'),
             ('left', 'LEFT JOIN', 'c.id = o.customer AND c.nation < o.day'),
             ('right', 'RIGHT JOIN', 'c.nation = o.customer AND c.id > o.id'),
             ('full', 'FULL JOIN', 'c.id = o.customer AND c.nation < o.day')) AS v(name, kind, condition);
INSERT INTO joins (name, query) VALUES
  ('left, filtered', 'SELECT o.id FROM orders o LEFT JOIN (SELECT * FROM customer WHERE %2$s) c
     ON c.id = o.customer WHERE coalesce(c.nation, 0) < o.day AND o.%1$s'),
  ('semi', 'SELECT id FROM orders o WHERE %1$s AND EXISTS
     (SELECT FROM customer c WHERE %2$s AND c.nation = o.customer AND c.id > o.id)'),
  ('semi, other way', 'SELECT id FROM customer c WHERE %2$s AND EXISTS
     (SELECT FROM orders o WHERE %1$s AND c.id = o.customer AND c.nation < o.day)'),
  ('anti', 'SELECT id FROM orders o WHERE %1$s AND NOT EXISTS
     (SELECT FROM customer c WHERE %2$s AND c.id = o.customer AND c.nation < o.day)'),
  ('anti, other way', 'SELECT id FROM customer c WHERE %2$s AND NOT EXISTS
     (SELECT FROM orders o WHERE %1$s AND c.id = o.customer AND c.nation < o.day)');

-- Changes one table's filter and keeps the other's, so that the hit must be on that other. Each hit
-- matches other rows than the last, which would show marks left behind. The last finds no row.
CREATE FUNCTION hits(query text, changing text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  filter text;
  outcomes text := '';
BEGIN
  PERFORM ptrc.flush();
  FOREACH filter IN ARRAY '{id % 7 <> 0, id % 2 <> 0, id % 2 <> 1, id % 1 <> 0}'::text[] LOOP
    outcomes := outcomes || CASE WHEN run(CASE changing WHEN 'orders' THEN format(query, filter, 'id > 0')
                                          ELSE format(query, 'id > 0', filter) END) ~ 'join hit'
                            THEN 'H' ELSE '-' END;
  END LOOP;
  RETURN outcomes;
END $$;

SELECT name, hits(query, 'orders'), hits(query, 'customer') FROM joins ORDER BY place;

-- The plain join goes to disk in batches; the table is the same.
SET work_mem = '64kB';
SELECT name, hits(query, 'orders'), hits(query, 'customer') FROM joins WHERE place IN (1, 8) ORDER BY place;
RESET work_mem;

-- An empty table.
SELECT bool_and(run_twice(format(query, 'id > 0', 'id % 1 <> 0')) ~ 'hit') FROM joins;
SELECT bool_and(run_twice(format(query, 'id % 1 <> 0', 'id > 0')) ~ 'hit') FROM joins;

-- One table serves joins of different types, whichever order they name its columns in.
SELECT ptrc.flush();
SELECT run('SELECT c.name, c.nation FROM orders o JOIN customer c ON c.id = o.customer WHERE o.id > 1');
SELECT run('SELECT c.nation, c.name FROM orders o LEFT JOIN customer c ON c.id = o.customer WHERE o.id > 2');
-- Not one with other columns or another key.
SELECT run('SELECT c.name, c.balance FROM orders o JOIN customer c ON c.id = o.customer WHERE o.id > 3');
SELECT run('SELECT c.name, c.id FROM orders o JOIN customer c ON c.nation = o.customer WHERE o.id > 4');

-- Keys are matched by the operator, not by their bytes.
SELECT run_twice('SELECT o.id FROM orders o JOIN (SELECT id::numeric(9, 4) AS id FROM nation OFFSET 0) n ON n.id = o.total');

-- Straight into a table with a dropped and a generated column.
CREATE TABLE copied (id int, gone int, name text, twice int GENERATED ALWAYS AS (id * 2) STORED);
ALTER TABLE copied DROP gone;
\set named 'SELECT o.id, c.name FROM orders o JOIN customer c ON c.id = o.customer WHERE o.id > 5'
SELECT ptrc.flush(), ptrc.reset_stats();
INSERT INTO copied :named;
INSERT INTO copied :named;
SELECT counted('join');
SELECT answer('SELECT id, name FROM copied WHERE twice = id * 2') = uncached(:'named' || ' UNION ALL ' || :'named');

-- A join that is rescanned with another outer input, with and without marks.
SET ptrc.partial_result_cache_enabled = off;
SELECT run_twice('SELECT (SELECT count(c.id) FROM orders o JOIN customer c ON c.id = o.customer WHERE o.day <> n.id) FROM nation n WHERE id < 4');
SELECT run_twice('SELECT (SELECT count(*) FROM (SELECT * FROM orders WHERE day <> n.id AND day > 50) o FULL JOIN nation c ON c.id = o.customer) FROM nation n WHERE id < 4');

-- Which plans the planner makes differs between majors, so only the rows are compared here.
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT bool_and(hits(query, 'orders') || hits(query, 'customer') ~ 'H') FROM joins WHERE place IN (2, 6, 7, 10, 13);
SET enable_parallel_hash = off;
SELECT bool_and(hits(query, 'orders') || hits(query, 'customer') ~ 'H') FROM joins WHERE place IN (1, 12);

\i sql/setup/shared_end.sql
