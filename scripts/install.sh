#!/usr/bin/env bash
# Installs the system libraries, the numerical stack and the package into .venv.
# Usage: scripts/install.sh [run | notebook | dev | benchmark]. A second call with nothing to do is instant.
# The stack is conda-forge's if micromamba, mamba or conda is on the path, and else a wheel.
# STACK=conda or STACK=wheel chooses. An environment that exists keeps its stack.
set -euo pipefail
cd "$(dirname "$0")/.."
flavour=${1:-run}

case $flavour in
  run | notebook | dev | benchmark) ;;
  *) echo "usage: $0 [run | notebook | dev | benchmark]" >&2; exit 2 ;;
esac

conda=$(type -P micromamba mamba conda | head -n 1 || true)
if [ -d .venv/conda-meta ]; then
  stack=conda
elif [ -f .venv/pyvenv.cfg ]; then
  stack=wheel
else
  stack=${STACK:-${conda:+conda}}
fi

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

# The form compiler needs a C compiler, and the gmsh wheel links to these libraries.
install_system_libraries() {
  local debian=(gcc libc6-dev ca-certificates libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2
    libxinerama1 libgomp1)
  local fedora=(gcc mesa-libGLU mesa-libGL libXrender libXcursor libXft libXinerama libgomp
    python3-devel)
  [ "$flavour" != benchmark ] || debian+=(g++ libsuitesparse-dev)
  if command -v apt-get >/dev/null; then
    apt_install "${debian[@]}"
  elif command -v dnf >/dev/null; then
    rpm -q "${fedora[@]}" >/dev/null || as_root dnf install -y "${fedora[@]}"
  else
    echo "Neither apt nor dnf is here: see docs/install.md for the system libraries." >&2
  fi
}

create_for_wheel() {
  [ -x .venv/bin/pip ] && return
  local python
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
}

create_by_conda() {
  cmp -s environment.yml .venv/environment.yml && return
  if [ -z "$conda" ]; then
    echo "None of micromamba, mamba and conda is on the path. Remove .venv to use the wheel." >&2
    exit 1
  fi
  rm -rf .venv
  "$conda" env create --yes --quiet --prefix "$PWD/.venv" --file environment.yml
  # The same file as a virtual environment has, so that one instruction serves both.
  printf 'export PATH=%q:"$PATH"\n' "$PWD/.venv/bin" >.venv/bin/activate
  # pip must leave conda's builds alone, so their pins are left out.
  .venv/bin/pip list --format freeze | sed 's/^/^/; s/==.*/==/' >.venv/from-conda
  cp environment.yml .venv/environment.yml
}

[ "$stack" = conda ] || install_system_libraries
if [ "$flavour" = dev ] && command -v apt-get >/dev/null; then
  # Debian 13 has no CalculiX, and Ubuntu no plain Chromium.
  for checker in calculix-ccx chromium prusa-slicer; do
    apt_install "$checker" || echo "Without $checker, the tests that need it are skipped." >&2
  done
fi

stamp=.venv/installed-$flavour
wanted=$( (pwd; cat pyproject.toml constraints.txt environment.yml) | sha256sum)
[ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && exit 0

extras=()
[ "$flavour" = run ] || extras+=("$flavour")
if [ "$stack" = conda ]; then
  create_by_conda
  # For what pip compiles.
  export PATH=$PWD/.venv/bin:$PATH SUITESPARSE_INCLUDE_DIR=$PWD/.venv/include/suitesparse
  grep -iv -f .venv/from-conda constraints.txt >.venv/constraints.txt
else
  create_for_wheel
  cp constraints.txt .venv/constraints.txt
  extras+=(binary)
fi
listed=$(IFS=,; echo "${extras[*]:-}")
.venv/bin/pip install --quiet --root-user-action ignore \
  --constraint .venv/constraints.txt --editable ".${listed:+[$listed]}"
# Where Python may not keep bytecode, as in an image, each rank would compile it at every start.
.venv/bin/python -m compileall -q fenics_msy
echo "$wanted" >"$stamp"
