#!/usr/bin/env bash
# Installs the system libraries, a Python of 3.12 or later, and the package into .venv.
# Usage: scripts/install.sh [run | notebook | dev | benchmark]. A second call with nothing to do is instant.
set -euo pipefail
cd "$(dirname "$0")/.."
flavour=${1:-run}

# The form compiler needs a C compiler, and the gmsh wheel links to these libraries.
debian=(gcc libc6-dev ca-certificates libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2
  libxinerama1 libgomp1)
fedora=(gcc mesa-libGLU mesa-libGL libXrender libXcursor libXft libXinerama libgomp python3-devel)
checkers=()
case $flavour in
  run) extras=binary ;;
  notebook) extras=binary,notebook ;;
  dev) extras=binary,dev checkers=(calculix-ccx chromium) ;;
  benchmark) extras=binary,benchmark debian+=(g++ libsuitesparse-dev) ;;
  *) echo "usage: $0 [run | notebook | dev | benchmark]" >&2; exit 2 ;;
esac

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

apt_install() {
  local missing=()
  for package in "$@"; do
    dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' ||
      missing+=("$package")
  done
  [ ${#missing[@]} = 0 ] && return
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# Prints the first Python that is new enough, can make an environment and has its headers.
find_python() {
  local check='import ensurepip, os, sys, sysconfig
assert sys.version_info >= (3, 12) and os.path.isfile(sysconfig.get_path("include") + "/Python.h")'
  for candidate in ${PYTHON:-} python3 python3.12 python3.13 /usr/bin/python3 \
    "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.1[2-9]*/bin/python; do
    if "$candidate" -c "$check" 2>/dev/null; then echo "$candidate"; return; fi
  done
}

if command -v apt-get >/dev/null; then
  apt_install "${debian[@]}"
  # Debian 13 has no CalculiX, and Ubuntu no plain Chromium.
  for checker in "${checkers[@]}"; do
    apt_install "$checker" || echo "Without $checker, the tests that need it are skipped." >&2
  done
elif command -v dnf >/dev/null; then
  rpm -q "${fedora[@]}" >/dev/null || as_root dnf install -y "${fedora[@]}"
else
  echo "Neither apt nor dnf is here: see docs/install.md for the system libraries." >&2
fi

stamp=.venv/installed-$flavour
wanted=$( (pwd; cat pyproject.toml constraints.txt) | sha256sum)
[ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && exit 0

if [ ! -x .venv/bin/pip ]; then
  python=$(find_python)
  if [ -z "$python" ] && command -v apt-get >/dev/null; then
    apt_install python3 python3-venv python3-dev
    python=$(find_python)
  fi
  if [ -z "$python" ]; then
    echo "This system's Python is older than 3.12, so uv fetches a newer one." >&2
    python3 -m venv .venv/uv
    .venv/uv/bin/pip install --quiet uv
    .venv/uv/bin/uv python install --no-bin 3.12
    python=$(.venv/uv/bin/uv python find --system 3.12)
  fi
  "$python" -m venv .venv
fi
.venv/bin/pip install --quiet --constraint constraints.txt --editable ".[$extras]"
# Where Python may not keep bytecode, as in an image, each rank would compile it at every start.
.venv/bin/python -m compileall -q fenics_msy
echo "$wanted" >"$stamp"
