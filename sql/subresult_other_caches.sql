-- Subresults in plans that also have the other caches' nodes.
\i sql/setup/subresult.sql

CREATE FUNCTION custom_nodes(query text) RETURNS text LANGUAGE sql
RETURN (SELECT string_agg(concat_ws(' ', node ->> 'Custom Plan Provider',
                                    CASE node ->> 'Cache Layer' WHEN 'join' THEN NULL
                                    ELSE node ->> 'Cache Layer' END), ', ')
        FROM all_nodes(query) AS node WHERE node ? 'Custom Plan Provider');

-- The per-query cache's nodes are no part of a fingerprint.
\set richer 'SELECT count(*) FROM customer c WHERE id < 200 AND balance > (SELECT avg(balance) FROM customer WHERE nation = c.nation)'
SET ptrc.partial_result_cache_cost_threshold = 0;
SELECT custom_nodes('SELECT (' || :'richer' || ')');
SET ptrc.partial_result_cache_enabled = off;
SELECT custom_nodes('SELECT 1, (' || :'richer' || ')');
SELECT explained('SELECT 2, (' || :'richer' || ')');
RESET ptrc.partial_result_cache_enabled;
SELECT run('SELECT 3, (' || :'richer' || ')') ~ 'subresult hit';

-- A one-pass scan reads a CTE that hits, beside a scan that replays it.
\set cte 'WITH c AS MATERIALIZED (SELECT id, day, total FROM orders WHERE id <= 2000) '
\set above 'SELECT id FROM c a WHERE total > (SELECT avg(total) FROM c b WHERE b.day = a.day)'
SELECT custom_nodes(:'cte' || :'above');
SELECT run(:'cte' || :'above') ~ 'subresult hit';
SELECT run(:'cte' || 'TABLE c');

-- They keep only the columns that one query reads, which must not reach an entry that others read.
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SET enable_memoize = off;
\set looked_up 'FROM orders o JOIN customer c ON c.id = o.day WHERE o.id <= 2000'
SELECT custom_nodes('SELECT (SELECT max(c.name) ' || :'looked_up' || ')');
SELECT run('SELECT (SELECT max(c.balance) ' || :'looked_up' || ')') ~ 'subresult stored';
RESET enable_hashjoin;

-- A join table inside a correlated subquery.
SET enable_nestloop = off;
\set inside 'SELECT (SELECT count(c.name) FROM orders o JOIN customer c ON c.id = o.customer WHERE o.day <> n.id % 3 + '
SELECT run(:'inside' || '1) FROM nation n') ~ 'join stored', run(:'inside' || '2) FROM nation n') ~ 'join hit';
RESET enable_nestloop;
RESET enable_mergejoin;

-- Below a whole result that is stored, or refused, and may be compiled.
SET ptrc.result_cache_enabled = on;
SET jit = on;
SET jit_above_cost = 50;
\set by_day '(SELECT day, sum(total) FROM orders GROUP BY 1) s'
SELECT layer, outcome FROM nodes('SELECT max(sum) FROM ' || :'by_day');
SELECT layer, outcome FROM nodes('SELECT min(sum) FROM ' || :'by_day');
SELECT layer, outcome FROM nodes('SELECT min(sum + random()) FROM ' || :'by_day');
RESET jit_above_cost;
RESET ptrc.result_cache_enabled;

\i sql/setup/shared_end.sql
