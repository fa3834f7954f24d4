# shellcheck shell=bash
# The partition cache, on a sliding window over daily partitions.

partition_cache_on=ptrc.partition_cache_enabled=on

# window_ending DAYS_AGO
window_ending() {
  echo "SELECT day, count(DISTINCT user_id) AS users, sum(seconds) AS seconds
FROM visits WHERE day > current_date - $(($1 + 30)) AND day <= current_date - $1
GROUP BY day ORDER BY day"
}

# window_off_and_on LABEL SQL
window_off_and_on() {
  local uncached
  timed "ptrc off" "$2"
  uncached=$ANSWER
  sql 'SELECT ptrc.reset_stats()'
  timed "$1" "$2" "$partition_cache_on"
  same_answer "$uncached"
  show "SELECT hits AS partitions_reused, misses AS partitions_scanned
        FROM ptrc.stats WHERE layer = 'partition'"
}

heading "The partition cache: daily users for the last 30 days"
with_progress "Loading 31 daily partitions" sql "
  CREATE TABLE visits (day date, user_id int, seconds int) PARTITION BY RANGE (day);
  SELECT format('CREATE TABLE %I PARTITION OF visits FOR VALUES FROM (%L) TO (%L)',
                'visits_' || to_char(current_date - ago, 'YYYYMMDD'),
                current_date - ago, current_date - ago + 1)
  FROM generate_series(0, 30) ago \\gexec
  INSERT INTO visits SELECT current_date - ago, hashint4(i) % (5000 + 100 * ago), i % 600
  FROM generate_series(0, 30) ago, generate_series(1, 30000) i;
  VACUUM ANALYZE visits"

print_query "$(window_ending 1)"
window_off_and_on "ptrc on, nothing cached" "$(window_ending 1)"

note "The window moves by a day, so one partition is new to it."
window_off_and_on "ptrc on" "$(window_ending 0)"

note "A row arrives for today, and a late one for last week."
sql 'INSERT INTO visits VALUES (current_date, -1, 60), (current_date - 7, -1, 60)'
window_off_and_on "ptrc on" "$(window_ending 0)"

note "EXPLAIN shows each partition. Here are two days, after one more row for today."
sql 'INSERT INTO visits VALUES (current_date, -2, 60)'
explain "SELECT day, count(DISTINCT user_id) AS users, sum(seconds) AS seconds
         FROM visits WHERE day >= current_date - 1 GROUP BY day" "$partition_cache_on" \
  max_parallel_workers_per_gather=0
