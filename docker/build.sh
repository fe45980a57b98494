#!/usr/bin/env bash
# Every build step of the image, so that they can also run in a bare Debian root.
set -euo pipefail
cd "$(dirname "$0")/.."

PIP_NO_CACHE_DIR=1 scripts/install.sh notebook
rm -rf /var/lib/apt/lists/*

useradd --uid 1000 --create-home --shell /bin/bash msy
install -d -o msy -g msy /work
# Compile the forms now, so that the first run in each new container need not.
runuser -u msy -- .venv/bin/msy run fenics_msy/problem/templates/l-beam.toml --quiet \
  --set domain.cell_size=0.02 --set lattice.spacing=0.1 --set optimizer.iterations=40 \
  --set verification.reinforcements=0 --out /home/msy/warm-up || [ $? = 3 ]
rm -r /home/msy/warm-up
