-- Queries inside functions and commands.
\i sql/setup/shared.sql
SET search_path = t;
SET ptrc.result_cache_enabled = on;
CREATE TABLE a AS SELECT i, i % 4 AS g FROM generate_series(1, 100) i;

-- SELECT INTO reads one row, which is all that an aggregate or LIMIT 1 has.
CREATE FUNCTION total(wanted int) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
  answer bigint;
BEGIN
  SELECT sum(i) INTO answer FROM a WHERE g = wanted;
  RETURN answer;
END $$;
SELECT array_agg(total(n % 2)) FROM generate_series(1, 10) n;
SELECT counted();

CREATE FUNCTION first_then_all() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  one record;
  n int := 0;
BEGIN
  SELECT i INTO one FROM a ORDER BY i;
  FOR one IN SELECT i FROM a ORDER BY i LOOP
    n := n + 1;
  END LOOP;
  RETURN n || ' rows';
END $$;
SELECT first_then_all(), counted();
SELECT first_then_all(), counted();

-- A function sees its own writes.
CREATE FUNCTION around_write() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  before bigint := total(0);
BEGIN
  INSERT INTO a VALUES (1000, 0);
  RETURN before || ' then ' || total(0);
END $$;
SELECT around_write();
SELECT total(0);

-- A variable that the query never reaches need not have a value.
CREATE FUNCTION unassigned(assign bool) RETURNS bigint LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
  r record;
BEGIN
  IF assign THEN SELECT 1 AS n INTO r; END IF;
  RETURN (SELECT count(CASE WHEN i < 0 THEN r.n END) FROM a);
END $$;
SELECT unassigned(true), unassigned(false);

-- Expanded arrays and records as parameters.
CREATE FUNCTION growing() RETURNS SETOF bigint LANGUAGE plpgsql AS $$
DECLARE
  wanted int[] := '{}';
  one a;
  loose record;
BEGIN
  FOR n IN 1 .. 3 LOOP
    wanted := wanted || n;
    one.i := n;
    loose := ROW(n, 0);
    RETURN QUERY SELECT sum(i) FROM a WHERE i = ANY (wanted) OR a = one;
    RETURN QUERY SELECT max(length(loose::text) * n)::bigint FROM a;
  END LOOP;
END $$;
SELECT counted() IS NOT NULL;
SELECT array_agg(g) FROM growing() g;
SELECT array_agg(g) FROM growing() g;
SELECT counted();

CREATE FUNCTION groups() RETURNS SETOF int LANGUAGE sql AS 'SELECT DISTINCT g FROM a ORDER BY 1';
SELECT groups() LIMIT 2;
SELECT groups();
SELECT groups();
SELECT counted();

COPY (SELECT DISTINCT g FROM a ORDER BY 1) TO STDOUT;
CREATE TABLE copied AS SELECT DISTINCT g FROM a ORDER BY 1;
SELECT counted(), (SELECT array_agg(g) FROM copied);

-- A loop that commits holds its cursor.
DO $$
DECLARE
  one record;
BEGIN
  FOR round IN 1 .. 2 LOOP
    FOR one IN SELECT i FROM a WHERE i <= 20 LOOP
      INSERT INTO copied VALUES (one.i);
      COMMIT;
    END LOOP;
  END LOOP;
END $$;
SELECT counted(), (SELECT sum(g) FROM copied);
\i sql/setup/shared_end.sql
