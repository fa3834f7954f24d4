# shellcheck shell=bash
# Subresults and join tables, shared between different queries and connections.

share_parts=ptrc.subresult_cache_enabled=on

# revenue_from DATE
revenue_from() {
  echo "SELECT n_name, sum(o_totalprice) AS revenue
FROM orders JOIN customer ON c_custkey = o_custkey JOIN nation ON n_nationkey = c_nationkey
WHERE o_orderdate >= date '$1' AND o_orderdate < date '$1' + 5
GROUP BY n_name ORDER BY revenue DESC LIMIT 3"
}

# over_spending OUTER_QUERY
over_spending() {
  echo "WITH spending AS MATERIALIZED (
  SELECT l_suppkey, sum(l_extendedprice * (1 - l_discount)) AS total FROM lineitem GROUP BY 1)
$1"
}

# off_and_shared SQL [SQL_TO_EXPLAIN]
off_and_shared() {
  local uncached
  print_query "$1"
  timed "subresult cache off" "$1"
  uncached=$ANSWER
  timed "on, and the first time for this query" "$1" "$share_parts"
  same_answer "$uncached"
  explain "${2:-$1}" "$share_parts"
}

heading "The subresult cache: one CTE under different queries"
note "Another connection has twice asked for something else about the same CTE."
sql "$(over_spending 'SELECT max(total) FROM spending')" "$share_parts"
sql "$(over_spending 'SELECT min(total) FROM spending')" "$share_parts"
off_and_shared "$(over_spending 'SELECT * FROM spending ORDER BY total DESC, l_suppkey LIMIT 3')"

heading "The join cache: revenue by nation, for a new five-day window"
with_progress "Indexing orders (o_orderdate)" sql 'CREATE INDEX ON orders (o_orderdate)'
note "Other connections have asked for three other windows. The orders differ each time and the" \
  "customers do not, so it is the customers' hash table that is kept."
for start in 1995-01-01 1995-02-01 1995-03-01; do
  sql "$(revenue_from "$start")" "$share_parts"
done
off_and_shared "$(revenue_from 1995-04-01)" "$(revenue_from 1995-05-01)"
