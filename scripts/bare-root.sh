#!/usr/bin/env bash
# Runs a command in a fresh Debian 13 that holds only make and the committed files. Needs root.
# Usage: scripts/bare-root.sh ROOT make demo      or      scripts/bare-root.sh ROOT docker/build.sh
set -euo pipefail
root=$(realpath -m "$1")
shift
cd "$(dirname "$0")/.."

[ -d "$root" ] || debootstrap --variant=minbase --include=make trixie "$root"
cp /etc/hosts /etc/resolv.conf "$root/etc/"
# A network that inspects TLS needs its certificates inside too.
mkdir -p "$root/usr/local/share/ca-certificates"
cp -r /usr/local/share/ca-certificates/. "$root/usr/local/share/ca-certificates/"
mkdir -p "$root/opt/fenics-msy"
git archive HEAD | tar -x -C "$root/opt/fenics-msy"

# The mounts live in a namespace of their own, and vanish with the command.
# shellcheck disable=SC2016
exec unshare --mount bash -ec '
  for folder in dev proc sys; do mount --rbind "/$folder" "$0/$folder"; done
  exec chroot "$0" env -i -C /opt/fenics-msy HOME=/root PATH=/usr/sbin:/usr/bin \
    PIP_CERT=/etc/ssl/certs/ca-certificates.crt "$@"' "$root" "$@"
