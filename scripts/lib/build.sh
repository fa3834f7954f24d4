# shellcheck shell=bash
# Builds the extension out of tree, and installs it into a private copy of PostgreSQL.

# choose_build [strict|sanitize]
# Sets PG_CONFIG, PG_MAJOR, PGXS_DIR and BUILD. Each installation and variant has a build directory
# of its own, made of links to the sources.
# shellcheck disable=SC2034
choose_build() {
  local variant=${1:-} bindir name
  case $variant in
    strict) BUILD_FLAGS=(EXTRA_CXXFLAGS=-Werror) ;;
    sanitize)
      # ASan's guards around stack variables would outlive the frames that an ERROR jumps over,
      # since the server is not instrumented.
      BUILD_FLAGS=("EXTRA_CXXFLAGS=-O1 -g1 -fsanitize=address,undefined --param=asan-stack=0")
      ;;
    *) BUILD_FLAGS=() ;;
  esac
  bindir=$("${PG_CONFIG:-pg_config}" --bindir) || die "cannot run ${PG_CONFIG:-pg_config}"
  export PG_CONFIG=$bindir/pg_config
  PG_MAJOR=$("$PG_CONFIG" --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/')
  ((PG_MAJOR >= 15)) || die "ptrc needs PostgreSQL 15 or later, and $PG_CONFIG is $PG_MAJOR"
  [[ -x $bindir/postgres ]] || die "there is no server in $bindir"
  PGXS_DIR=$(dirname "$(dirname "$("$PG_CONFIG" --pgxs)")")
  BUILD=$(output_dir)/pg$PG_MAJOR-$(cksum <<<"$bindir" | cut -d' ' -f1)${variant:+-$variant}
  mkdir -p "$BUILD"
  for name in Makefile ptrc.control expected sql src test; do
    ln -sfn "$ROOT/$name" "$BUILD/$name"
  done
}

# run_make ARGUMENT...
run_make() {
  PATH=/usr/lib/ccache:$PATH flock -o "$BUILD/lock" \
    make -s -C "$BUILD" -j"$(nproc)" PG_CONFIG="$PG_CONFIG" "${BUILD_FLAGS[@]}" "$@" >&2
}

build_extension() {
  say "Building for $("$PG_CONFIG" --version) in ${BUILD#"$PWD"/}"
  run_make all "$@" || die "the build failed"
}

# install_privately DIR [MAKE_TARGET...]
# The server finds its libraries and extensions relative to its own executable, after resolving
# links. So the programs that must look in DIR are copied, and everything else is linked.
install_privately() {
  local dest=$1 option dir program
  rm -rf "$dest"
  for option in --bindir --pkglibdir --sharedir; do
    dir=$("$PG_CONFIG" "$option")
    mkdir -p "$dest$dir"
    cp -rsn "$dir/." "$dest$dir"
  done
  find "$dest" -mindepth 1 -type l -name 'ptrc[.-]*' -delete
  dir=$("$PG_CONFIG" --bindir)
  for program in postgres initdb pg_ctl pg_config; do
    cp --remove-destination "$dir/$program" "$dest$dir/"
  done
  run_make install "${@:2}" DESTDIR="$dest" || die "the private installation failed"
  use_installation "$dest"
}

# use_installation DIR
use_installation() {
  PG_BIN=$1$("$PG_CONFIG" --bindir)
  PATH=$PG_BIN:$PATH
}
