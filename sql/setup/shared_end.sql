\set ECHO none
-- Removes what sql/setup/shared.sql made.
RESET ALL;
SET client_min_messages = warning;
DROP SCHEMA t CASCADE;
DROP EXTENSION ptrc;
\set ECHO all
