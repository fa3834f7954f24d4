-- A table of the outer input changes the order of a join's rows. That must never show, as another
-- answer or as an error.
\i sql/setup/subresult.sql
SET enable_nestloop = off;
SET enable_mergejoin = off;
\set joined 'FROM orders o JOIN nation n ON n.id = o.day'

CREATE FUNCTION outer_input(query text) RETURNS text LANGUAGE sql
RETURN (SELECT string_agg(coalesce(reason, decision), '; ') FROM ptrc.explain_caching(query)
        WHERE operator LIKE '%outer input%');

SELECT outer_input('SELECT o.id ' || :'joined' || ' ORDER BY 1');
SELECT outer_input('SELECT sum(total) ' || :'joined');
SELECT outer_input('SELECT array_agg(o.id ORDER BY o.id) ' || :'joined');
SELECT outer_input('SELECT o.id ' || :'joined');
SELECT outer_input('SELECT count(*) FROM (SELECT o.id ' || :'joined' || ' LIMIT 5) s');
SELECT outer_input('SELECT array_agg(o.id) ' || :'joined');
SELECT outer_input('SELECT json_agg(o.id) ' || :'joined');
SELECT outer_input('SELECT max(r) FROM (SELECT row_number() OVER () r ' || :'joined' || ') s');
SELECT outer_input('SELECT o.id, random() ' || :'joined' || ' ORDER BY 2');
SELECT outer_input('SELECT count(*) FROM orders o WHERE EXISTS (SELECT FROM nation n WHERE n.id = o.day AND o.id / n.id > 1)');
-- Even a comparison may fail, as that of arrays does when their elements have no order.
SELECT outer_input('SELECT count(*) FROM (SELECT day, ARRAY[to_json(id)] a FROM orders OFFSET 0) o WHERE EXISTS
  (SELECT FROM (SELECT id, ARRAY[to_json(id)] a FROM nation OFFSET 0) n WHERE n.id = o.day AND n.a < o.a)');

-- A table of the inner input keeps the order, that of duplicates too.
\set listed 'SELECT array_agg(n.name) FROM orders o JOIN (SELECT id / 3 AS id, name FROM nation OFFSET 0) n ON n.id = o.day'
SELECT run_twice(:'listed' || ' WHERE o.id > 0'), run(:'listed' || ' WHERE o.id > 1');

-- An input is not read further than the plain join reads it.
\set fragile 'SELECT o.id FROM orders o JOIN nation n ON n.id = o.day WHERE 1 / (o.id - 3000) IS NOT NULL LIMIT 2'
:fragile;
:fragile;
SELECT explained(:'fragile');
\set unread 'SELECT count(*) FROM orders o JOIN nation n ON n.id = o.day WHERE 1 / (o.id - 3000) IS NOT NULL AND n.name = '''''
:unread;
:unread;
SELECT explained(:'unread');

-- An error in mid-fill stores nothing and leaves nothing pinned.
SELECT ptrc.flush();
SELECT count(*) FROM orders o JOIN customer c ON c.id = o.customer WHERE 1 / (c.id - 1500) IS NOT NULL;
SELECT entries, pinned FROM ptrc.pool;

SELECT decisions('SELECT count(*) FROM orders o JOIN nation n ON n.id = o.day WHERE random() < n.id');
SELECT decisions('SELECT count(*) FROM orders o JOIN nation n ON n.id = (SELECT o.day)');

\i sql/setup/shared_end.sql
