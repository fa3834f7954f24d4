-- The same text, after a change of definitions, privileges, settings or transaction state.
\i sql/setup/subresult.sql

SET enable_nestloop = off;
SET enable_mergejoin = off;
CREATE VIEW rich AS SELECT id, nation FROM customer WHERE balance > 10;
CREATE MATERIALIZED VIEW frozen AS TABLE rich;
CREATE UNIQUE INDEX ON frozen (id);
ANALYZE frozen;

-- The outcome of an aggregate over `source`, and of a join table of it beside an input that varies.
CREATE FUNCTION both_kinds(source text) RETURNS text LANGUAGE sql
RETURN run_twice('SELECT nation, count(*) FROM ' || source || ' GROUP BY 1') || ' | '
       || run_twice('SELECT s.nation FROM orders o JOIN (SELECT id, nation FROM ' || source
                    || ') s ON s.id = o.customer WHERE o.id > random() - 1');

SELECT both_kinds('rich');
CREATE OR REPLACE VIEW rich AS SELECT id, nation FROM customer WHERE balance > 100;
SELECT both_kinds('rich');
BEGIN;
CREATE OR REPLACE VIEW rich AS SELECT id, id % 3 AS nation FROM customer;
SELECT both_kinds('rich');
ROLLBACK;
SELECT both_kinds('rich');

SELECT both_kinds('frozen');
REFRESH MATERIALIZED VIEW frozen;
SELECT both_kinds('frozen');
DELETE FROM customer WHERE id < 200;
SELECT both_kinds('frozen');
REFRESH MATERIALIZED VIEW CONCURRENTLY frozen;
SELECT both_kinds('frozen');

-- Columns.
DROP MATERIALIZED VIEW frozen;
DROP VIEW rich;
SELECT both_kinds('customer');
ALTER TABLE customer ALTER nation TYPE int USING nation * 100;
SELECT both_kinds('customer');
ALTER TABLE customer DROP nation, ADD nation int DEFAULT 7;
SELECT both_kinds('customer');
ANALYZE customer;
VACUUM customer;
SELECT both_kinds('customer');

-- Savepoints.
BEGIN;
SAVEPOINT half;
UPDATE customer SET nation = 8 WHERE id > 1000;
SELECT both_kinds('customer');
ROLLBACK TO half;
SELECT both_kinds('customer');
SAVEPOINT kept;
UPDATE customer SET nation = 9 WHERE id > 1500;
RELEASE kept;
COMMIT;
SELECT both_kinds('customer');

-- A function's body, and the right to call it.
SET ptrc.trust_immutable_functions = on;
CREATE FUNCTION taxed(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1 / 5; END';
\set taxed '(SELECT id, nation FROM customer WHERE taxed(id) > 100) c'
SELECT both_kinds(:'taxed');
CREATE OR REPLACE FUNCTION taxed(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1 / 9; END';
SELECT both_kinds(:'taxed');
CREATE ROLE regress_subresult_clerk;
GRANT SELECT ON customer, orders TO regress_subresult_clerk;
SET ROLE regress_subresult_clerk;
SELECT both_kinds(:'taxed');
RESET ROLE;
REVOKE EXECUTE ON FUNCTION taxed FROM PUBLIC;
SET ROLE regress_subresult_clerk;
SELECT nation, count(*) FROM :taxed GROUP BY 1 ORDER BY 2;
RESET ROLE;
RESET ptrc.trust_immutable_functions;
SELECT both_kinds(:'taxed');

-- A value from a subquery is printed, and its text changes while its table does not.
CREATE TABLE named AS SELECT 1 AS id, 'nation'::regclass AS relation;
SET ptrc.partial_result_cache_enabled = off;
SELECT decisions('SELECT (SELECT max((SELECT relation FROM named WHERE id = n.id)::text) FROM nation n)');
SELECT run_twice('SELECT max(ARRAY(SELECT relation FROM named WHERE id = n.id)::text) FROM nation n');
SELECT run_twice('SELECT max((SELECT id FROM named WHERE id = n.id)::text) FROM nation n');
RESET ptrc.partial_result_cache_enabled;

-- A function in the outer query changes a setting between two rows of a CTE, and puts it back.
CREATE FUNCTION switch_after(id int) RETURNS int LANGUAGE plpgsql AS $$
BEGIN
  IF id = 0 THEN SET app.tenant = 'other'; ELSE SET app.tenant = 'own'; END IF;
  RETURN id;
END $$;
SET app.tenant = 'own';
\set tenants 'WITH c AS MATERIALIZED (SELECT id, current_setting(''app.tenant'') AS tenant FROM nation) '
:tenants SELECT count(switch_after(id)), min(tenant), max(tenant) FROM c;
SELECT run_twice(:'tenants' || 'TABLE c');
SELECT decisions(:'tenants' || 'SELECT switch_after(id) FROM c');
SELECT run_twice('WITH c AS MATERIALIZED (TABLE nation) SELECT switch_after(id) FROM c');

\i sql/setup/shared_end.sql
DROP ROLE regress_subresult_clerk;
