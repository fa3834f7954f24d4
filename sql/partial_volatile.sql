-- A subquery that may answer differently each time gets no cache, wherever the cause hides.
\i sql/setup/partial.sql
CREATE SEQUENCE turn;
CREATE VIEW turns AS SELECT customer, nextval('turn') FROM payments;
CREATE FUNCTION add_turn(bigint, int) RETURNS bigint LANGUAGE sql AS $$ SELECT nextval('turn') $$;
CREATE AGGREGATE last_turn(int) (SFUNC = add_turn, STYPE = bigint);
CREATE DOMAIN counted AS int CHECK (nextval('turn') > 0);

-- The number of calls that reached the sequence, and why
CREATE FUNCTION calls(subquery text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
  query text := format('SELECT (%s) FROM orders o', subquery);
  start bigint := nextval('turn');
  cached bigint;
BEGIN
  PERFORM answer(query);
  cached := nextval('turn') - start - 1;
  PERFORM uncached(query);
  RETURN NEXT format('%s calls, %s without ptrc', cached, currval('turn') - start - cached - 1);
  RETURN QUERY SELECT why(query);
END $$;

SELECT calls($$ SELECT nextval('turn') + o.customer $$);
SELECT calls($$ SELECT max(nextval) FROM turns WHERE customer = o.customer $$);
SELECT calls($$ SELECT (SELECT nextval('turn') + o.customer) + 1 $$);
SELECT calls($$ SELECT max((SELECT nextval('turn') + p.id)) FROM payments p
                WHERE customer = o.customer $$);
SELECT calls($$ WITH t AS MATERIALIZED (SELECT nextval('turn') + o.customer AS n) SELECT n FROM t $$);
SELECT calls($$ SELECT max(n) FROM (SELECT nextval('turn') UNION ALL SELECT o.customer) u (n) $$);
SELECT calls($$ SELECT last_turn(id) FROM payments WHERE customer = o.customer $$);
SELECT calls($$ SELECT o.customer::counted $$);
SELECT calls($$ SELECT (ARRAY[o.customer]::text::counted[])[1] $$);

SELECT why($$ SELECT (SELECT id FROM payments WHERE customer = o.customer LIMIT 1 FOR UPDATE)
              FROM orders o $$);
SELECT why($$ SELECT (SELECT xmax FROM payments WHERE customer = o.customer LIMIT 1) FROM orders o $$);
SELECT why($$ SELECT (SELECT count(*) FROM payments TABLESAMPLE BERNOULLI (50)
                      WHERE customer < o.customer) FROM orders o $$);
SELECT why($$ SELECT set_config('p.n', id::text, true),
                     (SELECT current_setting('p.n') || o.customer) FROM orders o $$);

-- The rest of the statement may move a sequence on, or change a setting from inside a function.
SELECT why($$ SELECT nextval('turn'), (SELECT last_value + o.customer FROM turn) FROM orders o $$);
CREATE FUNCTION become(int) RETURNS text LANGUAGE plpgsql
  AS $$ BEGIN RETURN set_config('p.n', $1::text, true); END $$;
\set query 'SELECT become(id), (SELECT current_setting(''p.n'') || o.customer) FROM orders o'
SELECT same(:'query');
SELECT why(:'query');
SELECT same($$ SELECT become(id), (SELECT (now(), o.customer::text)) FROM orders o $$);

-- So may a trigger.
CREATE TABLE log (id int, note text);
CREATE FUNCTION remember() RETURNS trigger LANGUAGE plpgsql
  AS $$ BEGIN PERFORM become(NEW.id); RETURN NEW; END $$;
CREATE TRIGGER remember BEFORE INSERT ON log FOR EACH ROW EXECUTE FUNCTION remember();
\set query 'INSERT INTO log SELECT id, (SELECT current_setting(''p.n'') || o.customer) FROM orders o RETURNING *'
SELECT same(:'query');
SELECT why(:'query');
SELECT same($$ INSERT INTO log SELECT id, (SELECT to_char(o.customer, '99')) FROM orders o
               RETURNING * $$);
SELECT same($$ INSERT INTO log SELECT id, (SELECT o.customer::text WHERE now() IS NOT NULL)
               FROM orders o RETURNING * $$);

-- A function that writes sees its own earlier calls.
CREATE TABLE knocks (customer int);
CREATE FUNCTION knock(int) RETURNS bigint LANGUAGE sql AS $$
  INSERT INTO knocks VALUES ($1);
  SELECT count(*) FROM knocks WHERE customer = $1;
$$;
SELECT max((SELECT count(*) + knock(o.customer) FROM payments WHERE customer = o.customer))
FROM orders o WHERE id <= 100;

-- A seeded sample and a STABLE function are the same all through a statement.
SELECT same($$ SELECT (SELECT count(*) FROM payments TABLESAMPLE BERNOULLI (50) REPEATABLE (1)
                       WHERE customer < o.customer) FROM orders o $$);
SELECT same($$ SELECT (SELECT now() + o.customer * interval '1 day') FROM orders o $$);

-- A volatile function outside the subquery is no obstacle.
SELECT same($$ SELECT (SELECT min(id) FROM payments WHERE customer = o.customer) FROM orders o
               WHERE random() < 2 $$);

\i sql/setup/partial_end.sql
