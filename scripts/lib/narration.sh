# shellcheck shell=bash
# What the parts of the demo are written in. Every call is a new connection, and each SETTING is
# NAME=VALUE.

readonly CUT_OFF_SECONDS=8

heading() { printf '\n== %s ==\n' "$*"; }

note() { printf '\n%s\n' "$*" | fold -s -w 100; }

indent() { sed 's/^/    /'; }

# with_progress MESSAGE COMMAND...
with_progress() {
  local start=$SECONDS ticker status=0
  printf '%s ' "$1" >&2
  while sleep 1 && kill -0 $$; do printf . >&2; done >/dev/null &
  ticker=$!
  "${@:2}" || status=$?
  kill "$ticker"
  wait "$ticker" 2>/dev/null || true
  say " $((SECONDS - start)) s"
  return "$status"
}

# in_session SQL [SETTING...] [-- PSQL_OPTION...]
in_session() {
  local text=$1 options=
  shift
  while (($# > 0)) && [[ $1 != -- ]]; do options+=" -c ${1// /\\ }" && shift; done
  PGOPTIONS=$options psql -Xq -v ON_ERROR_STOP=1 -P pager=off "${@:2}" <<<"$text"
}

# sql SQL [SETTING...]: runs it silently.
sql() { in_session "$@" >/dev/null; }

# show SQL [SETTING...]: prints its result.
show() { in_session "$@" -- -P footer=off | indent; }

# print_query SQL
print_query() { printf '\n%s\n\n' "$(indent <<<"$1")"; }

# explain SQL [SETTING...]: runs it, and prints the plan.
explain() {
  echo
  in_session "EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF, SUMMARY OFF, BUFFERS OFF) $1" "${@:2}" \
    -- -At | indent
}

# timed LABEL SQL [SETTING...]
# Prints how long it took, and leaves its rows in ANSWER, or "cut off" if it took too long.
timed() {
  local output
  printf '  %-44s' "$1"
  if output=$(LC_ALL=C in_session $'\\timing on\n'"$2" "${@:3}" \
    "statement_timeout=${CUT_OFF_SECONDS}s" -- -At -v VERBOSITY=verbose 2>&1); then
    ANSWER=$(sed '$d' <<<"$output")
    awk 'END { printf "%9.1f ms\n", $2 }' <<<"$output"
  elif [[ $output == *57014:* ]]; then
    ANSWER='cut off'
    printf '%12s\n' "over $CUT_OFF_SECONDS s"
  else
    die "$output"
  fi
}

# same_answer EXPECTED: compares the last timed answer with an earlier one.
same_answer() {
  if [[ $1 == 'cut off' || $ANSWER == 'cut off' ]]; then return; fi
  [[ $1 == "$ANSWER" ]] || die "the answers differ: \"$1\" and \"$ANSWER\""
  echo "  The answers are the same."
}
