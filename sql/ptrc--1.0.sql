\echo Use "CREATE EXTENSION ptrc" to load this file. \quit

GRANT USAGE ON SCHEMA @extschema@ TO PUBLIC;

-- Loads the library into this connection, and says what is missing if it was not preloaded.
CREATE FUNCTION announce() RETURNS void AS 'MODULE_PATHNAME', 'ptrc_announce' LANGUAGE C;
SELECT @extschema@.announce();
DROP FUNCTION @extschema@.announce();

CREATE FUNCTION explain_caching(query text)
RETURNS TABLE (layer text, operator text, decision text, reason text)
AS 'MODULE_PATHNAME', 'ptrc_explain_caching' LANGUAGE C STRICT;
COMMENT ON FUNCTION explain_caching(text) IS
  'what would be cached in a query, and why the rest would not';

CREATE FUNCTION last_query_id() RETURNS bigint AS 'MODULE_PATHNAME', 'ptrc_last_query_id' LANGUAGE C;
COMMENT ON FUNCTION last_query_id() IS 'the id of this connection''s previous top-level SELECT';

CREATE FUNCTION result_scan(query_id bigint) RETURNS SETOF record
AS 'MODULE_PATHNAME', 'ptrc_result_scan' LANGUAGE C;
COMMENT ON FUNCTION result_scan(bigint) IS 'the rows that a query returned, while its entry lasts';

-- Monitoring

CREATE FUNCTION stats()
RETURNS TABLE (layer text, hits bigint, misses bigint, stores bigint, evictions bigint,
               invalidations bigint, bypasses bigint, entries bigint, bytes bigint,
               time_saved double precision)
AS 'MODULE_PATHNAME', 'ptrc_stats' LANGUAGE C ROWS 5;
CREATE VIEW stats AS SELECT * FROM @extschema@.stats();
COMMENT ON VIEW stats IS 'server-wide totals of each cache; time_saved is in milliseconds';

CREATE FUNCTION query_cache()
RETURNS TABLE (query_id bigint, layer text, database text, role text, sql text,
               query_time timestamptz, expired_time timestamptz, result_size bigint,
               row_count bigint, hits bigint, valid boolean, relations regclass[], location text,
               execution_time double precision)
AS 'MODULE_PATHNAME', 'ptrc_query_cache' LANGUAGE C;
CREATE VIEW query_cache AS SELECT * FROM @extschema@.query_cache();
COMMENT ON VIEW query_cache IS 'the entries of the shared pool';

CREATE FUNCTION pool()
RETURNS TABLE (size bigint, used_bytes bigint, proven_bytes bigint, stale_bytes bigint,
               entries bigint, max_entries bigint, pinned bigint, fills bigint)
AS 'MODULE_PATHNAME', 'ptrc_pool' LANGUAGE C ROWS 1;
CREATE VIEW pool AS SELECT * FROM @extschema@.pool();
COMMENT ON VIEW pool IS 'how full the shared pool is';

GRANT SELECT ON stats, query_cache, pool TO PUBLIC;

-- Administration

CREATE FUNCTION flush() RETURNS void AS 'MODULE_PATHNAME', 'ptrc_flush' LANGUAGE C;
COMMENT ON FUNCTION flush() IS 'removes every shared entry, of all databases';

CREATE FUNCTION reset_stats() RETURNS void AS 'MODULE_PATHNAME', 'ptrc_reset_stats' LANGUAGE C;
COMMENT ON FUNCTION reset_stats() IS 'zeroes the counters of ptrc.stats';

REVOKE ALL ON FUNCTION flush(), reset_stats() FROM PUBLIC;

-- It checks by itself that the caller owns the table, or was granted EXECUTE by name.
CREATE FUNCTION invalidate(relation regclass) RETURNS void
AS 'MODULE_PATHNAME', 'ptrc_invalidate' LANGUAGE C;
COMMENT ON FUNCTION invalidate(regclass) IS 'retires the entries that read a table, as a write would';

-- Table modes

CREATE TABLE table_modes (
  relation regclass PRIMARY KEY,
  mode text NOT NULL CHECK (mode OPERATOR(pg_catalog.=) ANY ('{force,never}'::pg_catalog.text[]))
);
COMMENT ON TABLE table_modes IS 'the modes given by ptrc.set_table_mode()';
GRANT SELECT ON table_modes TO PUBLIC;
-- A table dropped while the library was not preloaded leaves its row behind for a time.
SELECT pg_catalog.pg_extension_config_dump('@extschema@.table_modes',
  'WHERE EXISTS (SELECT FROM pg_catalog.pg_class c WHERE c.oid = relation)');

CREATE FUNCTION table_modes_changed() RETURNS trigger
AS 'MODULE_PATHNAME', 'ptrc_table_modes_changed' LANGUAGE C;
REVOKE ALL ON FUNCTION table_modes_changed() FROM PUBLIC;
CREATE TRIGGER changed AFTER INSERT OR UPDATE OR DELETE ON table_modes
  FOR EACH ROW EXECUTE FUNCTION @extschema@.table_modes_changed();
CREATE TRIGGER cleared AFTER TRUNCATE ON table_modes
  EXECUTE FUNCTION @extschema@.table_modes_changed();
ALTER TABLE table_modes ENABLE ALWAYS TRIGGER changed, ENABLE ALWAYS TRIGGER cleared;

CREATE FUNCTION set_table_mode(relation regclass, mode text) RETURNS void
AS 'MODULE_PATHNAME', 'ptrc_set_table_mode' LANGUAGE C;
COMMENT ON FUNCTION set_table_mode(regclass, text) IS
  'force: cache queries over this table; never: share nothing that reads it; default';
