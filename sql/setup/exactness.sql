\set ECHO none
\pset format unaligned
\pset tuples_only on
SET client_min_messages = warning;
CREATE EXTENSION IF NOT EXISTS ptrc;
CREATE SCHEMA exactness;
SET search_path = exactness;
CREATE EXTENSION ptrc_probe;
SET ptrc.result_cache_enabled = on;
SET ptrc.min_execution_time = 0;
SET ptrc.trust_immutable_functions = on;
\set ECHO all
