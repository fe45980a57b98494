"""Topology optimization of lattice-filled parts that neither yield nor buckle."""

import os

# Threads under MPI oversubscribe the cores. This must come before NumPy loads its BLAS.
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_name, os.environ.get("OMP_NUM_THREADS", "1"))
