# shellcheck shell=bash
# Installs the Debian packages that a script lacks, without creating, starting or restarting a
# system cluster.

is_debian() { command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; }

is_installed() { [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed ]]; }

as_root() {
  if is_root; then "$@"; else sudo "$@"; fi
}

apt_get() {
  as_root env DEBIAN_FRONTEND=noninteractive NEEDRESTART_SUSPEND=1 \
    apt-get -qq -o DPkg::Lock::Timeout=120 -o Dpkg::Use-Pty=0 "$@" </dev/null
}

# update_package_lists PACKAGE...
update_package_lists() {
  if ! is_root && ! { command -v sudo >/dev/null && sudo true; }; then
    die "cannot become root; ask an administrator to run: apt-get install $*"
  fi
  [[ -n ${package_lists_updated:-} ]] || apt_get update >&2 || say "Using the old package lists"
  package_lists_updated=yes
}

# Debian creates and starts a cluster when it installs a server, unless told not to.
install_without_cluster() (
  local override=/etc/postgresql-common/createcluster.d/zz-ptrc.conf
  if [[ " $* " =~ \ postgresql-[0-9]+\  ]]; then
    trap 'as_root rm -f "$override"' EXIT
    as_root mkdir -p "${override%/*}"
    echo 'create_main_cluster = false' | as_root tee "$override" >/dev/null
  fi
  apt_get install -y --no-install-recommends --no-remove "$@" 2>&1
)

# need_packages PACKAGE...
need_packages() {
  local package plan log missing=()
  is_debian || return 0
  for package in "$@"; do
    is_installed "$package" || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  say "Installing missing packages: ${missing[*]}"
  update_package_lists "${missing[@]}"
  plan=$(apt-get -s install --no-install-recommends "${missing[@]}") || die "apt cannot install them"
  if grep -qE '^Inst postgresql-([0-9]+|common) \[' <<<"$plan"; then
    die "that would upgrade PostgreSQL and may restart its clusters; when it suits you, run:" \
      "apt-get install ${missing[*]}"
  fi
  log=$(install_without_cluster "${missing[@]}") || die "apt failed:"$'\n'"$(tail <<<"$log")"
}

# The newest server that is installed, or else the one that this Debian release ships.
debian_major() {
  local major
  major=$(find /usr/lib/postgresql/*/bin/postgres 2>/dev/null | cut -d/ -f5 | sort -n | tail -n 1)
  if [[ -z $major ]]; then
    major=$(apt-cache depends postgresql 2>/dev/null | sed -n 's/.*Depends: postgresql-//p')
  fi
  echo "$major"
}

# need_toolchain [PACKAGE...]
# What it takes to build ptrc and run a server. A PostgreSQL that is not Debian's is left alone.
need_toolchain() {
  local packages=(g++ make libxxhash-dev "$@") config major
  is_debian || return 0
  config=$(command -v "${PG_CONFIG:-pg_config}") || [[ -z ${PG_CONFIG:-} ]] ||
    die "cannot run $PG_CONFIG"
  case $config in
    /usr/lib/postgresql/*) major=$(cut -d/ -f5 <<<"$config") ;;
    '' | /usr/bin/pg_config | /bin/pg_config)
      major=$(debian_major || true)
      if [[ -z $major ]]; then
        say "PostgreSQL is not installed; updating the package lists"
        update_package_lists postgresql postgresql-server-dev-all "${packages[@]}"
        major=$(debian_major || true)
      fi
      [[ -n $major ]] || die "apt offers no PostgreSQL; install one and set PG_CONFIG"
      PG_CONFIG=/usr/lib/postgresql/$major/bin/pg_config
      ;;
    *) major= ;;
  esac
  if [[ -n $major ]]; then packages+=("postgresql-$major" "postgresql-server-dev-$major"); fi
  need_packages "${packages[@]}"
}

# need_extension_package NAME
# Only for one of Debian's servers, and only if Debian has it.
need_extension_package() {
  local package=postgresql-$PG_MAJOR-$1
  [[ $PG_CONFIG == /usr/lib/postgresql/* ]] && is_debian || return 0
  if apt-cache show "$package" &>/dev/null; then need_packages "$package"; fi
}

# unpack_packages DIR PACKAGE...
# For a package whose installation would start a service: its files go in DIR instead.
unpack_packages() {
  local dir=$1 file
  [[ ! -d $dir ]] || return 0
  say "Downloading ${*:2} into ${dir#"$PWD"/}"
  rm -rf "$dir.part"
  mkdir -p "$dir.part"
  (cd "$dir.part" && apt-get -qq -o APT::Sandbox::User="$(id -un)" download "${@:2}") ||
    die "could not download ${*:2}; try apt-get update"
  for file in "$dir.part"/*.deb; do dpkg-deb -x "$file" "$dir.part"; done
  mv "$dir.part" "$dir"
}
