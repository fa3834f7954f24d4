# shellcheck shell=bash
# Throwaway clusters. Each is one directory holding its data, socket and log, which only the user
# that runs the server can enter. None listens on TCP.

# Nothing in the caller's environment may lead a client to another server.
unset PGDATA PGDATABASE PGHOST PGHOSTADDR PGOPTIONS PGPORT PGSERVICE PGUSER

# PostgreSQL refuses to run as root.
readonly UNPRIVILEGED_USER=nobody

# as_server_user COMMAND...
as_server_user() {
  if is_root; then
    HOME=/nonexistent USER=$UNPRIVILEGED_USER LOGNAME=$UNPRIVILEGED_USER \
      setpriv --reuid="$UNPRIVILEGED_USER" --regid="$(id -g "$UNPRIVILEGED_USER")" \
      --clear-groups "$@"
  else
    "$@"
  fi
}

# make_server_dir DIR
make_server_dir() {
  mkdir -p "$1"
  chmod 700 "$1"
  if is_root; then chown -R "$UNPRIVILEGED_USER:" "$1"; fi
}

# Prints the name of a new directory that the server's user can reach.
make_scratch_dir() {
  local dir
  dir=$(mktemp -d "${TMPDIR:-/tmp}/ptrc.XXXXXX")
  chmod 755 "$dir"
  if ! as_server_user test -x "$dir"; then
    rmdir "$dir"
    die "user $UNPRIVILEGED_USER cannot enter ${TMPDIR:-/tmp}; set TMPDIR to a public directory"
  fi
  echo "$dir"
}

# Sets SCRATCH to a directory that is removed, and its servers stopped, when the script ends.
use_scratch_dir() {
  SCRATCH=$(make_scratch_dir)
  trap 'remove_scratch_dir "$SCRATCH"' EXIT
  trap 'exit 130' INT
  trap 'exit 143' TERM HUP PIPE
}

# remove_scratch_dir DIR
remove_scratch_dir() {
  local pid_file
  while IFS= read -r pid_file; do
    run_pg_ctl stop -m immediate -D "${pid_file%/*}" 2>/dev/null || true
  done < <(find "$1" -name postmaster.pid)
  rm -rf "$1"
}

run_pg_ctl() { (cd / && as_server_user "$PG_BIN/pg_ctl" -s -t 300 "$@"); }

# create_cluster DIR
create_cluster() {
  make_server_dir "$1"
  (cd / && LC_ALL=C as_server_user "$PG_BIN/initdb" -D "$1/data" -U postgres -A trust -E UTF8 \
    --no-locale --no-sync >/dev/null) || die "initdb failed"
  cat >>"$1/data/postgresql.conf" <<END
listen_addresses = ''
unix_socket_directories = '$1'
port = 5432
fsync = off
statement_timeout = '${PTRC_STATEMENT_TIMEOUT:-2min}'
log_line_prefix = '%m [%p] %a '
include_if_exists = '../settings.conf'
END
}

# configure_cluster DIR [NAME=VALUE...]
# Replaces the settings given before. They take effect at the next start.
configure_cluster() {
  local setting value
  for setting in "${@:2}"; do
    [[ $setting == ?*=* ]] || die "expected NAME=VALUE, got \"$setting\""
    value=${setting#*=}
    value=${value//\\/\\\\}
    echo "${setting%%=*} = '${value//\'/\'\'}'"
  done >"$1/settings.conf"
}

# start_cluster DIR
start_cluster() {
  if ! run_pg_ctl start -D "$1/data" -l "$1/log"; then
    tail -n 20 "$1/log" >&2
    die "the server did not start"
  fi
  connect_to "$1"
}

# stop_cluster DIR
stop_cluster() {
  cluster_is_running "$1" || return 0
  run_pg_ctl stop -m fast -t 20 -D "$1/data" || run_pg_ctl stop -m immediate -D "$1/data"
}

# cluster_is_running DIR
cluster_is_running() { run_pg_ctl status -D "$1/data" &>/dev/null; }

# connect_to DIR
connect_to() { export PGHOST=$1 PGPORT=5432 PGUSER=postgres PGDATABASE=postgres; }
