\echo Use "CREATE EXTENSION ptrc" to load this file. \quit

GRANT USAGE ON SCHEMA @extschema@ TO PUBLIC;

-- Loads the library into this connection, and says what is missing if it was not preloaded.
CREATE FUNCTION announce() RETURNS void AS 'MODULE_PATHNAME', 'ptrc_announce' LANGUAGE C;
SELECT announce();
DROP FUNCTION announce();
