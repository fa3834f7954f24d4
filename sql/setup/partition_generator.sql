\set ECHO none
-- The generator of sql/partition_random.sql. A table `fact` is keyed on `k`, of a random type, whose
-- values are counted in days (or in tens, for integers) from a point just before clocks change.
CREATE SEQUENCE draws;
CREATE SEQUENCE names;

-- From 0 to n - 1, and the same in every major.
CREATE FUNCTION draw(n int) RETURNS int LANGUAGE sql
AS $$ SELECT (hashint8extended(nextval('t.draws'), 0) & 2147483647) % n $$;

CREATE FUNCTION pick(VARIADIC choices text[]) RETURNS text LANGUAGE sql
AS $$ SELECT choices[1 + t.draw(cardinality(choices))] $$;

-- An expression for the value `hours` after the start of `day`.
CREATE FUNCTION value_at(type text, day text, hours text DEFAULT '0') RETURNS text LANGUAGE sql
AS $$ SELECT format(CASE
  WHEN type = 'date' THEN $f$(date '2021-10-25' + %s)$f$
  WHEN type LIKE 'int%' THEN $f$((%s) * 10 + (%s) / 3 - 100)::$f$ || type
  ELSE $f$(timestamp '2021-10-25' + make_interval(days => %s, hours => %s))::$f$ || type
END, day, hours) $$;

-- A bound of a window, often of another type than the key, and sometimes NULL or infinite.
CREATE FUNCTION bound(type text, day int) RETURNS text LANGUAGE sql
AS $$ SELECT CASE
  WHEN t.draw(60) = 0 THEN 'NULL::' || type
  WHEN t.draw(60) = 0 AND type NOT LIKE 'int%' THEN t.pick('''infinity''::', '''-infinity''::') || type
  WHEN t.draw(6) = 0 AND type NOT LIKE 'int%'
    THEN format($f$(current_date + (date '2021-10-25' + %s - current_date))$f$, day)
  ELSE t.value_at(
    CASE WHEN t.draw(4) > 0 THEN type
         WHEN type LIKE 'int%' THEN t.pick('int2', 'int4', 'int8')
         ELSE t.pick('date', 'timestamp', 'timestamptz') END,
    day::text, t.pick('0', '0', '0', '0', '1', '7', '23'))
END $$;

CREATE FUNCTION random_window(type text, day int) RETURNS text LANGUAGE sql
AS $$ SELECT format(t.pick(
  'k >= %1$s AND k < %2$s', 'k >= %1$s AND k < %2$s', 'k BETWEEN %1$s AND %2$s',
  'k > %1$s AND %2$s >= k', 'k >= %1$s', 'k < %2$s', 'k = %1$s', 'k IN (%1$s, %2$s, %3$s)',
  'k >= %1$s AND k NOT IN (%2$s, %3$s)', '(k < %1$s OR k >= %3$s)', '(k >= %1$s OR k IS NULL)',
  'k >= %1$s AND k <> %3$s', 'k IS NOT NULL', 'true'),
  t.bound(type, day), t.bound(type, day + 6 + t.draw(14)), t.bound(type, day + t.draw(6))) $$;

-- Adds a partition, sometimes with its columns in another order, and sometimes splits it again.
CREATE PROCEDURE add_partition(parent text, bounds text, type text, depth int, low int, high int)
LANGUAGE plpgsql AS $$
DECLARE
  name text := 'part_' || nextval('names');
  split text := CASE WHEN depth < 2 AND draw(5) = 0 THEN random_split() END;
BEGIN
  EXECUTE format('CREATE TABLE %s (%s) %s', name,
    format(pick('k %s, g int, r text, v int', 'v int, r text, k %s, g int'), type),
    'PARTITION BY ' || split);
  EXECUTE format('ALTER TABLE %s ATTACH PARTITION %s %s', parent, name, bounds);
  IF split IS NOT NULL THEN
    CALL add_partitions(name, split, type, depth + 1, low, high);
  END IF;
END $$;

CREATE FUNCTION random_split() RETURNS text LANGUAGE sql
AS $$ SELECT t.pick('RANGE (k)', 'RANGE (k)', 'RANGE (k)', 'RANGE (k)', 'RANGE (k)', 'RANGE (k, g)',
                    'LIST (k)', 'LIST (g)', 'LIST (r)', 'HASH (k)', 'HASH (g)', 'RANGE ((g + 1))') $$;

CREATE PROCEDURE add_partitions(parent text, split text, type text, depth int, low int, high int)
LANGUAGE plpgsql AS $$
DECLARE
  bounds text[] := '{}';
  one text;
  day int := low;
  next int;
  rest text := CASE WHEN split = 'RANGE (k, g)' THEN ', 2' ELSE '' END;
BEGIN
  IF split LIKE 'RANGE (k%' THEN
    WHILE day < high LOOP
      next := day + pick('1', '3', '7', '7', '12')::int;
      IF draw(8) > 0 THEN
        CALL add_partition(parent, format('FOR VALUES FROM (%s) TO (%s)', value_at(type, day::text) || rest,
                                          value_at(type, next::text) || rest), type, depth, day, next);
      END IF;
      day := next;
    END LOOP;
  ELSIF split = 'LIST (k)' THEN
    bounds := ARRAY(SELECT format('FOR VALUES IN (%s, %s)', value_at(type, (low + i)::text),
                                  value_at(type, (low + i + 3)::text)) FROM generate_series(0, 2) i);
  ELSIF split = 'LIST (g)' THEN
    bounds := '{"FOR VALUES IN (0, 3)", "FOR VALUES IN (1, NULL)"}';
  ELSIF split = 'LIST (r)' THEN
    bounds := $b${"FOR VALUES IN ('a')", "FOR VALUES IN ('b', 'c')"}$b$;
  ELSIF split LIKE 'HASH%' THEN
    bounds := '{"FOR VALUES WITH (MODULUS 2, REMAINDER 0)", "FOR VALUES WITH (MODULUS 4, REMAINDER 1)",
                "FOR VALUES WITH (MODULUS 4, REMAINDER 3)"}';
  ELSE
    bounds := '{"FOR VALUES FROM (MINVALUE) TO (2)", "FOR VALUES FROM (3) TO (MAXVALUE)"}';
  END IF;
  IF split NOT LIKE 'HASH%' THEN
    bounds := bounds || 'DEFAULT'::text;
  END IF;
  FOREACH one IN ARRAY bounds LOOP
    CALL add_partition(parent, one, type, depth, low, high);
  END LOOP;
END $$;

-- Every seventh day has no rows.
CREATE PROCEDURE add_rows(type text, count int) LANGUAGE plpgsql AS $$ BEGIN
  EXECUTE format($f$
    INSERT INTO fact (k, g, r, v)
    SELECT CASE WHEN draw(40) > 0 THEN %s END, nullif(draw(6), 5), pick('a', 'b', 'c', 'd', NULL), draw(30)
    FROM (SELECT draw(34) - 2 AS day, pick('0', '0', '1', '2', '7', '23')::int AS hours
          FROM generate_series(1, $1) OFFSET 0) drawn
    WHERE day %% 7 <> 5$f$, value_at(type, 'day', 'hours')) USING count;
END $$;

CREATE PROCEDURE random_write(type text) LANGUAGE plpgsql AS $$
DECLARE
  leaves regclass[] := ARRAY(SELECT relid FROM pg_partition_tree('fact') WHERE isleaf ORDER BY 1);
  leaf regclass := leaves[1 + draw(cardinality(leaves))];
  parent regclass := (SELECT inhparent FROM pg_inherits WHERE inhrelid = leaf);
  bounds text := (SELECT pg_get_expr(relpartbound, oid) FROM pg_class WHERE oid = leaf);
  is_removable bool := bounds LIKE 'FOR VALUES FROM%' OR bounds LIKE 'FOR VALUES IN%';
BEGIN
  CASE draw(8)
    WHEN 0, 1 THEN CALL add_rows(type, 2);
    WHEN 2 THEN EXECUTE format('UPDATE fact SET k = %s WHERE v = %s AND g = 1',
                               value_at(type, draw(30)::text), draw(30));
    WHEN 3 THEN EXECUTE format('DELETE FROM %s WHERE v = %s', leaf, draw(30));
    WHEN 4 THEN EXECUTE format('TRUNCATE %s', leaf);
    WHEN 5 THEN UPDATE dimension SET weight = weight + 1 WHERE id = 1;
    WHEN 6 THEN EXECUTE format('ALTER TABLE %s DETACH PARTITION %s; UPDATE %2$s SET v = v + 1; '
                               'ALTER TABLE %1$s ATTACH PARTITION %2$s %s', parent, leaf, bounds);
    ELSE IF is_removable THEN EXECUTE format('DROP TABLE %s', leaf); END IF;
  END CASE;
END $$;

-- With @ where the window goes.
CREATE FUNCTION random_query(type text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  bucket text := CASE WHEN type LIKE 'int%' THEN pick('k', 'k / 10', 'k / 25', 'k % 7')
    ELSE pick('k', 'k::date', 'k::date', $b$date_trunc('day', k)$b$, $b$date_trunc('day', k)$b$,
              $b$date_trunc('week', k)$b$, $b$date_trunc('hour', k)$b$, $b$date_trunc('day', k)::date$b$,
              $b$date_bin('2 days', k, '2021-01-01')$b$, 'extract(dow FROM k)') END;
  groups text := pick(bucket, bucket, bucket, bucket || ', g', 'r, ' || bucket, 'g', 'r', 'g, r', NULL);
  aggregates text := pick('count(*)', 'sum(v), avg(v), min(k), max(r)', 'count(g) FILTER (WHERE v > 9)',
    'var_samp(v::numeric), bool_or(v = 3)', 'count(DISTINCT v), sum(v)', 'count(DISTINCT v)',
    'array_agg(v ORDER BY v)');
  tables text := pick('fact', 'fact', 'fact', 'fact JOIN dimension ON id = g',
    'fact LEFT JOIN dimension ON id = g AND weight > 1', 'dimension LEFT JOIN fact ON id = g',
    'dimension JOIN fact ON weight = v', 'fact FULL JOIN dimension ON id = g');
BEGIN
  RETURN concat(
    'SELECT ', groups || ', ', aggregates, CASE WHEN tables <> 'fact' THEN ', sum(weight)' END,
    ' FROM ', tables, ' WHERE @',
    pick('', '', '', ' AND v > 4', ' AND g IN (0, 1, 2)', $c$ AND r IN ('a', 'b')$c$, ' AND g + 1 < 4',
         ' AND EXISTS (SELECT FROM dimension d WHERE d.weight = v % 5)',
         ' AND NOT EXISTS (SELECT FROM dimension d WHERE d.id = g)'),
    ' GROUP BY ' || groups, pick('', '', ' HAVING count(*) > 2'));
END $$;

CREATE PROCEDURE random_settings() LANGUAGE plpgsql AS $$
DECLARE
  name text;
  parallel bool := draw(25) = 0;
BEGIN
  FOREACH name IN ARRAY '{seqscan, indexscan, bitmapscan, hashjoin, nestloop, hashagg}'::text[] LOOP
    PERFORM set_config('enable_' || name, (draw(4) > 0)::text, false);
  END LOOP;
  FOREACH name IN ARRAY '{partitionwise_aggregate, partitionwise_join}'::text[] LOOP
    PERFORM set_config('enable_' || name, (draw(6) = 0)::text, false);
  END LOOP;
  FOREACH name IN ARRAY '{parallel_setup_cost, parallel_tuple_cost, min_parallel_table_scan_size,
                          min_parallel_index_scan_size}'::text[] LOOP
    PERFORM set_config(name, CASE WHEN parallel THEN '0' ELSE '1000' END, false);
  END LOOP;
END $$;

CREATE PROCEDURE compare(query text) LANGUAGE plpgsql AS $$
DECLARE
  expected text[] := uncached(query);
  answer text[];
  plan jsonb;
BEGIN
  IF current_setting('parallel_setup_cost') = '0' OR draw(3) = 0 THEN
    EXECUTE 'EXPLAIN (ANALYZE, VERBOSE, FORMAT JSON) ' || query INTO plan;
    INSERT INTO tally
    SELECT count(*) FILTER (WHERE node ->> 'Cache Outcome' = 'hit'), count(node -> 'Reused'),
           count(*) FILTER (WHERE node ->> 'Cache Outcome' = 'stored'),
           (plan @? 'strict $.**."Workers Launched" ? (@ > 0)')::int
    FROM jsonb_path_query(plan, 'strict $.** ? (exists (@."Cache Layer"))') node;
  END IF;
  answer := answer(query);
  IF answer <> expected THEN
    RAISE 'wrong answer to %', query USING DETAIL = format('got %s, not %s', answer, expected);
  END IF;
END $$;

CREATE PROCEDURE try_layout(queries int, steps int) LANGUAGE plpgsql AS $$
DECLARE
  type text := pick('date', 'date', 'timestamp', 'timestamptz', 'timestamptz', 'int2', 'int4', 'int8');
  zones text[] := '{UTC, Europe/London, America/New_York, Asia/Kolkata, America/Havana}';
  split text := random_split();
  query text;
  day int;
BEGIN
  PERFORM set_config('TimeZone', pick(VARIADIC zones), false);
  EXECUTE format('CREATE TABLE fact (k %s, g int, r text, v int) PARTITION BY %s', type, split);
  CALL add_partitions('fact', split, type, 0, 0, 30);
  CALL add_rows(type, 400);
  CREATE TABLE dimension AS SELECT i % 4 AS id, i AS weight FROM generate_series(1, 5) i;
  IF draw(2) = 0 THEN
    EXECUTE format('CREATE INDEX ON fact (%s)', pick('k', 'g, k', 'k, g, v', 'v'));
  END IF;
  ANALYZE fact, dimension;
  COMMIT;

  FOR i IN 1 .. queries LOOP
    query := random_query(type);
    day := draw(12) - 2;
    FOR step IN 1 .. steps LOOP
      CALL random_settings();
      IF draw(12) = 0 THEN
        PERFORM set_config('TimeZone', pick(VARIADIC zones), false);
      END IF;
      day := day + draw(5) - 1;
      CALL compare(replace(query, '@', random_window(type, day)));
      IF draw(4) = 0 THEN
        CALL random_write(type);
        COMMIT;
      END IF;
    END LOOP;
  END LOOP;
  DROP TABLE fact, dimension;
END $$;
\set ECHO all
