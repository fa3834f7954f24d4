# shellcheck shell=bash
# The kinds of test. run_KIND NAME runs one test, writes what a reader of a failure needs to
# standard output, and succeeds if the test passed. Files worth keeping go in RESULTS.

readonly TEST_TIMEOUT=${PTRC_TEST_TIMEOUT:-300}

stems() {
  local file
  for file in "$@"; do
    if [[ -f $file ]]; then basename "${file%.*}"; fi
  done
}

# Prints "KIND NAME" for every test, those that need no preloading first.
list_tests() {
  stems test/unit/*.cpp | sed 's/^/unit /'
  {
    stems sql/*_*.sql | sed 's/^/regress /'
    stems test/specs/*.spec | sed 's/^/isolation /'
  } | awk '$2 ~ /^partial_/ { print; next } { rest = rest $0 "\n" } END { printf "%s", rest }'
  echo "installcheck installcheck"
  stems test/t/*.pl | sed 's/^/tap /'
  if [[ -x test/fuzz/run ]]; then echo "fuzz fuzz"; fi
}

# need_server plain|preloaded
need_server() {
  # An automatic ANALYZE would change plans, and its transaction can make a lookup bypass.
  local settings=(max_prepared_transactions=10 autovacuum=off)
  [[ -d $SCRATCH/cluster ]] || create_cluster "$SCRATCH/cluster"
  if [[ ${running_server:-} != "$1" ]] || ! pg_isready -q; then
    stop_cluster "$SCRATCH/cluster"
    if [[ $1 == preloaded ]]; then settings+=(shared_preload_libraries=ptrc); fi
    configure_cluster "$SCRATCH/cluster" "${settings[@]}"
    start_cluster "$SCRATCH/cluster"
    running_server=$1
  fi
  : >"$SCRATCH/cluster/log"
}

# prepare_test KIND NAME
prepare_test() {
  case $1:$2 in
    regress:partial_* | isolation:partial_*) need_server plain ;;
    regress:* | isolation:* | installcheck:* | fuzz:*) need_server preloaded ;;
  esac
}

# server_survived NAME
server_survived() {
  cp "$SCRATCH/cluster/log" "$RESULTS/$1.server.log"
  ! grep -a -B3 -A3 -E 'was terminated by signal|^TRAP:|PANIC:' "$SCRATCH/cluster/log"
}

# compare_with_expected DRIVER INPUT_DIR NAME
compare_with_expected() {
  local out=$RESULTS/$3 expected=$2/expected/$3.out status=0
  local actual=$out/results/$3.out
  mkdir -p "$out"
  PG_REGRESS_DIFF_OPTS=-U3 timeout "$TEST_TIMEOUT" "$1" --bindir="$PG_BIN" --inputdir="$2" \
    --outputdir="$out" --dbname=contrib_regression --encoding=UTF8 --no-locale "$3" \
    >"$out/driver.log" 2>&1 || status=$?
  server_survived "$3" || return 1
  ((status != 0)) || return 0
  if ((status == 124)); then
    echo "timed out after $TEST_TIMEOUT s"
    return 1
  elif [[ ! -f $actual ]]; then
    cat "$out/driver.log"
    return 1
  fi
  diff -N -U3 "$expected" "$actual"
  [[ -n ${ACCEPT:-} ]] && install -D -m 644 "$actual" "$expected" && echo "wrote $expected"
}

run_regress() { compare_with_expected "$PGXS_DIR/test/regress/pg_regress" . "$1"; }

run_isolation() { compare_with_expected "$PGXS_DIR/test/isolation/pg_isolation_regress" test "$1"; }

run_unit() { run_make "obj/test/unit/$1" && timeout "$TEST_TIMEOUT" "$BUILD/obj/test/unit/$1"; }

# The tests that need no preloading once more, with it, and all in one database.
run_installcheck() {
  local status=0
  run_make installcheck || status=$?
  cat "$BUILD/regression.diffs" "$BUILD/output_iso/regression.diffs" 2>/dev/null
  server_survived installcheck && ((status == 0))
}

# A TAP test starts servers of its own, so it runs as their user, in a copy of what it may read.
run_tap() {
  local dir=$SCRATCH/tap status=0 name
  mkdir -p "$dir/tmp_check" "$RESULTS/$1"
  for name in bench sql test; do
    if [[ -d $name ]]; then cp -r "$name" "$dir"; fi
  done
  make_server_dir "$dir"
  (
    cd "$dir" || exit
    unset PGHOST PGUSER PGDATABASE
    echo "statement_timeout = '${PTRC_STATEMENT_TIMEOUT:-2min}'" >extra.conf
    export TESTDIR=$dir TESTDATADIR=$dir/tmp_check TESTLOGDIR=$dir/tmp_check/log PGPORT=65432 \
      PG_REGRESS=$PGXS_DIR/test/regress/pg_regress TEMP_CONFIG=$dir/extra.conf LC_ALL=C
    as_server_user timeout "$TEST_TIMEOUT" prove --norc -I "$PGXS_DIR/test/perl" -I test/lib \
      "test/t/$1.pl"
  ) || status=$?
  cp -r "$dir/tmp_check/log/." "$RESULTS/$1"
  if ((status != 0)); then tail -n 25 "$RESULTS/$1/regress_log_$1"; fi
  remove_scratch_dir "$dir"
  ((status == 0))
}

run_fuzz() {
  local seconds=${PTRC_FUZZ_SECONDS:-60} status=0
  timeout $((seconds + TEST_TIMEOUT)) test/fuzz/run --seconds "$seconds" || status=$?
  server_survived fuzz && ((status == 0))
}
