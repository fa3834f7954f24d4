-- A hit needs the privileges that running the query would.
\i sql/setup/shared.sql
SET search_path = t;
SET ptrc.result_cache_enabled = on;
CREATE ROLE result_clerk;
CREATE ROLE result_guest;
CREATE ROLE result_team;
CREATE TABLE pay AS SELECT i AS id, i % 2 AS unit, 100 * i AS amount,
  (ARRAY['result_clerk', 'result_guest'])[1 + i % 2] AS owner FROM generate_series(1, 10) i;
GRANT SELECT ON pay TO result_clerk, result_team;
\set total 'SELECT sum(amount) FROM pay'

SET ROLE result_clerk;
:total;
:total;
PREPARE total AS :total;
EXECUTE total;
SELECT counted();
SET ROLE result_guest;
:total;
EXECUTE total;

-- Column privileges.
RESET ROLE;
REVOKE SELECT ON pay FROM result_clerk;
GRANT SELECT (unit) ON pay TO result_clerk;
SET ROLE result_clerk;
:total;
EXECUTE total;
SELECT twice('SELECT sum(unit) FROM pay');

-- Membership.
RESET ROLE;
GRANT result_team TO result_guest;
SET ROLE result_guest;
:total;
SELECT outcome(:'total');
RESET ROLE;
REVOKE result_team FROM result_guest;
SET ROLE result_guest;
:total;

-- A grant on a view or on a partitioned table changes no table that is scanned.
RESET ROLE;
CREATE VIEW summary AS SELECT sum(amount) FROM pay;
CREATE TABLE parted (i int) PARTITION BY LIST (i);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES IN (1);
GRANT SELECT ON summary, parted TO result_guest;
SET ROLE result_guest;
SELECT * FROM summary, (SELECT count(*) FROM parted) p;
SELECT outcome('SELECT * FROM summary, (SELECT count(*) FROM parted) p');
RESET ROLE;
REVOKE SELECT ON summary FROM result_guest;
SET ROLE result_guest;
SELECT * FROM summary, (SELECT count(*) FROM parted) p;
RESET ROLE;
GRANT SELECT ON summary TO result_guest;
REVOKE SELECT ON parted FROM result_guest;
SET ROLE result_guest;
SELECT * FROM summary, (SELECT count(*) FROM parted) p;

-- Functions, also those that the planner folds away.
RESET ROLE;
SET ptrc.trust_immutable_functions = on;
CREATE FUNCTION taxed(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1 / 5; END';
GRANT SELECT ON pay TO result_clerk, result_guest;
SET ROLE result_clerk;
SELECT sum(taxed(amount)) FROM pay;
SELECT outcome('SELECT sum(taxed(amount)) FROM pay');
RESET ROLE;
REVOKE EXECUTE ON FUNCTION taxed FROM PUBLIC;
PREPARE folded AS SELECT max(taxed(50)) FROM pay;
EXECUTE folded;
SET ROLE result_clerk;
SELECT sum(taxed(amount)) FROM pay;
EXECUTE folded;
SELECT max(taxed(50)) FROM pay;

-- Row security.
RESET ROLE;
ALTER TABLE pay ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON pay USING (owner = current_user);
SET ROLE result_clerk;
SELECT twice(:'total'), answer(:'total'), answer('EXECUTE total');
SET ROLE result_guest;
SELECT twice(:'total'), answer(:'total'), answer('EXECUTE total');
RESET ROLE;
SELECT twice(:'total'), answer(:'total');
ALTER POLICY own ON pay USING (id <= current_setting('app.most')::int);
SET ROLE result_clerk;
SET app.most = 1;
:total;
:total;
SET app.most = 2;
:total;
SELECT outcome(:'total');
SET row_security = off;
:total;
RESET row_security;

-- A function that runs as its owner shares its owner's entries, and not its caller's.
RESET ROLE;
CREATE FUNCTION as_owner() RETURNS text SECURITY DEFINER LANGUAGE sql AS $$ SELECT t.answer('SELECT sum(amount) FROM t.pay')::text $$;
SET ROLE result_clerk;
SELECT as_owner(), answer(:'total');

RESET ROLE;
DROP OWNED BY result_clerk, result_guest, result_team;
DROP ROLE result_clerk, result_guest, result_team;
\i sql/setup/shared_end.sql
