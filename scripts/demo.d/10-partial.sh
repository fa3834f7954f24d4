# shellcheck shell=bash
# The per-query cache, on TPC-H Q17 and the nation average.

# off_and_on QUERY_NAME
off_and_on() {
  local query uncached
  query=$(grep -v '^--' "bench/tpch/queries/$1.sql")
  print_query "$query"
  timed "ptrc off" "$query" ptrc.partial_result_cache_enabled=off
  uncached=$ANSWER
  sql 'SELECT ptrc.reset_stats()'
  timed "ptrc on" "$query"
  same_answer "$uncached"
  show "SELECT hits, misses, round(100.0 * hits / nullif(hits + misses, 0), 1) || '%' AS hit_rate
        FROM ptrc.stats WHERE layer = 'partial'"
  explain "$query"
}

heading "The partial result cache: TPC-H Q17"
with_progress "Indexing lineitem (l_partkey)" sql 'CREATE INDEX ON lineitem (l_partkey)'
note "The subquery runs for every line of an order, but for only a few different parts."
off_and_on q17

heading "The one-pass scan: customers richer than their nation's average"
note "With no index, each call of the subquery reads the whole table."
off_and_on nation_average
