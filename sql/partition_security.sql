-- Privileges are checked on every hit, and no role is served another's rows.
\i sql/setup/shared.sql
\i sql/setup/partition.sql

CREATE ROLE regress_clerk;
CREATE ROLE regress_guest;
CREATE ROLE regress_team;
GRANT SELECT ON sales TO regress_clerk, regress_team;
\set query 'SELECT kind, sum(amount) FROM sales WHERE k <= ''2024-03-02'' GROUP BY 1'

SELECT rerun(:'query');
SET ROLE regress_clerk;
SELECT rerun(:'query');
SET ROLE regress_guest;
:query;

-- The parent's privileges count, and changing them retires no partition.
RESET ROLE;
REVOKE SELECT ON sales FROM regress_clerk;
SET ROLE regress_clerk;
:query;
RESET ROLE;
GRANT SELECT (kind, amount) ON sales TO regress_clerk;
SET ROLE regress_clerk;
-- The window is in no key, but its column is still checked.
:query;
SELECT run('SELECT kind, sum(amount) FROM sales GROUP BY 1');
RESET ROLE;
GRANT SELECT ON sales TO regress_clerk;

-- Membership, under a saved plan
GRANT regress_team TO regress_guest;
SET ROLE regress_guest;
PREPARE report AS :query;
SELECT rerun('EXECUTE report');
RESET ROLE;
REVOKE regress_team FROM regress_guest;
SET ROLE regress_guest;
EXECUTE report;
RESET ROLE;

-- A dimension table, and a function in a scan that a hit never starts
CREATE TABLE shops AS SELECT generate_series(0, 3) AS id;
GRANT SELECT ON shops TO regress_clerk;
CREATE FUNCTION is_large(int) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1 > 40; END';
SET ROLE regress_clerk;
SELECT rerun($$SELECT count(*) FROM sales JOIN shops ON id = shop WHERE k = '2024-03-01'$$);
SELECT run($$SELECT count(*) FROM sales WHERE k = '2024-03-01' AND is_large(amount)$$);
RESET ROLE;
REVOKE SELECT ON shops FROM regress_clerk;
SET ptrc.trust_immutable_functions = on;
SET ROLE regress_clerk;
SELECT count(*) FROM sales JOIN shops ON id = shop WHERE k = '2024-03-01';
SELECT rerun($$SELECT count(*) FROM sales WHERE k = '2024-03-01' AND is_large(amount)$$);
RESET ROLE;
REVOKE EXECUTE ON FUNCTION is_large FROM PUBLIC;
SET ROLE regress_clerk;
SELECT count(*) FROM sales WHERE k = '2024-03-01' AND is_large(amount);
RESET ROLE;

-- Row security: by role, and by a setting within one role
GRANT SELECT ON sales TO regress_guest;
SET ROLE regress_clerk;
SELECT rerun(:'query');
RESET ROLE;
ALTER TABLE sales ENABLE ROW LEVEL SECURITY;
SET ROLE regress_clerk;
:query;
RESET ROLE;
CREATE POLICY own_shop ON sales TO regress_clerk USING (shop = current_setting('app.shop')::int);
CREATE POLICY small ON sales TO regress_guest USING (amount < 10);
SET ROLE regress_clerk;
SET app.shop = 1;
SELECT rerun(:'query');
SET app.shop = 2;
SELECT rerun(:'query');
SET app.shop = 1;
SELECT run(:'query');
PREPARE secured AS :query ORDER BY 1;
EXECUTE secured;
SET app.shop = 2;
EXECUTE secured;
SET ROLE regress_guest;
EXECUTE secured;
SELECT run(:'query');
SET row_security = off;
:query;
RESET row_security;
RESET ROLE;
ALTER POLICY small ON sales USING (amount < 20);
SET ROLE regress_guest;
SELECT rerun(:'query');

-- A policy on the partition key is no window.
RESET ROLE;
ALTER POLICY small ON sales USING (k >= current_setting('app.first')::date);
SET ROLE regress_guest;
SET app.first = '2024-03-01';
SELECT rerun(:'query');
SET app.first = '2024-03-02';
SELECT rerun(:'query');

-- A view reads with its owner's policies, so the same role has entries for each way in.
RESET ROLE;
CREATE VIEW unsecured AS SELECT * FROM sales;
GRANT SELECT ON unsecured TO regress_clerk;
SET ROLE regress_clerk;
SELECT rerun($$SELECT count(*) FROM unsecured WHERE k = '2024-03-01'$$);
RESET ROLE;
ALTER VIEW unsecured SET (security_invoker = on);
SET ROLE regress_clerk;
SELECT rerun($$SELECT count(*) FROM unsecured WHERE k = '2024-03-01'$$);

-- A policy that reads another table
RESET ROLE;
GRANT SELECT ON shops TO regress_clerk;
ALTER POLICY own_shop ON sales USING (shop IN (SELECT id FROM shops));
SET ROLE regress_clerk;
SELECT run(:'query');

RESET ROLE;
DROP OWNED BY regress_clerk, regress_guest, regress_team;
DROP ROLE regress_clerk, regress_guest, regress_team;

\i sql/setup/shared_end.sql
