# shellcheck shell=bash
# The result cache, on TPC-H Q5: a hit from another connection, and no stale answer after a write.

result_cache_demo() {
  local query uncached on=ptrc.result_cache_enabled=on
  query=$(grep -v '^--' bench/tpch/queries/q05.sql)
  note "A dashboard sends this again and again. Each line below is a new connection."
  print_query "$query"
  sql 'SELECT ptrc.reset_stats()'
  timed "Result cache off" "$query"
  uncached=$ANSWER
  timed "On: the first run stores the rows" "$query" "$on"
  timed "On: a hit" "$query" "$on"
  same_answer "$uncached"
  explain "$query" "$on" | sed -n '1,4p'

  note "A committed write retires the entry at once. Here Japan is renamed."
  echo
  sql "UPDATE nation SET n_name = 'NIPPON' WHERE n_name = 'JAPAN'"
  timed "Result cache off" "$query"
  uncached=$ANSWER
  timed "On: computed again" "$query" "$on"
  same_answer "$uncached"
  timed "On: a hit" "$query" "$on"
  same_answer "$uncached"
  echo
  show "SELECT hits, misses, stores FROM ptrc.stats WHERE layer = 'result'"
  sql "UPDATE nation SET n_name = 'JAPAN' WHERE n_name = 'NIPPON'"
}

heading "The result cache: TPC-H Q5"
result_cache_demo
