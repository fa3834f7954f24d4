# shellcheck shell=bash
# Runs an instrumented ptrc inside a server that is not instrumented.

# ASan's runtime must be the first library loaded, so the private server gets a wrapper. It still
# finds its files, which go by the directory that it is in.
use_sanitizers() {
  local reports=$SCRATCH/sanitizers
  make_server_dir "$reports"
  # Left to start at the first malloc, which in Debian's server is inside gettext, ASan deadlocks.
  g++ -xc++ - -shared -fPIC -Wl,-z,initfirst -o "$SCRATCH/first.so" \
    <<<'extern "C" void __asan_init(); [[gnu::constructor]] static void first() { __asan_init(); }'
  mv "$PG_BIN/postgres" "$PG_BIN/postgres.real"
  {
    echo '#!/bin/bash'
    printf 'export LD_PRELOAD=%q\n' "$(g++ -print-file-name=libasan.so) $SCRATCH/first.so"
    printf 'export ASAN_OPTIONS=%q\n' "log_path='$reports/asan':detect_leaks=0:abort_on_error=1"
    printf 'export UBSAN_OPTIONS=%q\n' "log_path='$reports/ubsan':print_stacktrace=1:halt_on_error=1"
    # pg_ctl restarts the program that the server takes itself to be.
    printf 'exec -a %q %q "$@"\n' "$PG_BIN/postgres" "$PG_BIN/postgres.real"
  } >"$PG_BIN/postgres"
  chmod 755 "$PG_BIN/postgres"
  # For the unit tests.
  export UBSAN_OPTIONS=halt_on_error=1
}

# Prints and removes the reports made since the last call, and fails if there were any.
sanitizers_were_silent() {
  local reports=("$SCRATCH"/sanitizers/*)
  [[ -f ${reports[0]} ]] || return 0
  cat "${reports[@]}"
  rm "${reports[@]}"
  return 1
}
