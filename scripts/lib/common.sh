# shellcheck shell=bash
# What every script starts with: strict mode, the checkout's location, and messages.

set -euo pipefail
umask 022

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)
readonly ROOT

say() { printf '%s\n' "$*" >&2; }

die() {
  say "${0##*/}: $*"
  exit 2
}

# Prints the comment at the top of the running script.
usage() { sed -n '2,/^$/s/^# \{0,1\}//p' "$0"; }

is_root() { ((EUID == 0)); }

# Build products go in the checkout if that is ours to write to.
output_dir() {
  local dir=$ROOT/build
  if ! mkdir -p "$dir" 2>/dev/null || [[ ! -O $dir || ! -w $dir ]]; then
    dir=${XDG_CACHE_HOME:-$HOME/.cache}/ptrc/$(cksum <<<"$ROOT" | cut -d' ' -f1)
    mkdir -p "$dir" || die "cannot write to $ROOT/build or $dir"
  fi
  echo "$dir"
}
