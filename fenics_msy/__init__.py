"""Topology optimization of lattice-filled parts that neither yield nor buckle.

The names in `__all__` are the public API. The modules behind them may change.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

# Threads under MPI oversubscribe the cores. This must come before a BLAS is loaded.
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "IGL_NUM_THREADS"):
    os.environ.setdefault(_name, os.environ.get("OMP_NUM_THREADS", "1"))

if TYPE_CHECKING:
    from .design.design import Design as Design
    from .errors import InputError as InputError
    from .errors import InterruptError as InterruptError
    from .errors import MsyError as MsyError
    from .events import Event as Event
    from .flat.lattice.family import Family as Family
    from .optimizer.mma import MMA as MMA
    from .problem.problem import Problem as Problem
    from .responses.integral import FormLimit as FormLimit
    from .solid.lattice.family import SolidFamily as SolidFamily
    from .workflow.checking import check as check
    from .workflow.laboratory import fit_card as fit_card
    from .workflow.laboratory import sweep as sweep
    from .workflow.laboratory import unit_cell as unit_cell
    from .workflow.optimizing import optimize as optimize
    from .workflow.previewing import preview as preview
    from .workflow.result import Result as Result
    from .workflow.running import report as report
    from .workflow.running import run as run
    from .workflow.scoring import analyze as analyze
    from .workflow.scoring import check_gradients as check_gradients
    from .workflow.trading import tradeoff as tradeoff
    from .workflow.verifying import verify as verify

# Loaded on first use, so that `msy --help` and a bad problem file need no PETSc.
_LIGHT = {
    "InputError": "errors",
    "InterruptError": "errors",
    "MsyError": "errors",
    "Event": "events",
    "Problem": "problem.problem",
}
_HOMES = _LIGHT | {
    "Design": "design.design",
    "Family": "flat.lattice.family",
    "FormLimit": "responses.integral",
    "MMA": "optimizer.mma",
    "Result": "workflow.result",
    "SolidFamily": "solid.lattice.family",
    "analyze": "workflow.scoring",
    "check": "workflow.checking",
    "check_gradients": "workflow.scoring",
    "fit_card": "workflow.laboratory",
    "optimize": "workflow.optimizing",
    "preview": "workflow.previewing",
    "report": "workflow.running",
    "run": "workflow.running",
    "sweep": "workflow.laboratory",
    "tradeoff": "workflow.trading",
    "unit_cell": "workflow.laboratory",
    "verify": "workflow.verifying",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fenics_msy' has no attribute '{name}'")
    if name not in _LIGHT:
        import_module(".fem", __name__)  # Says what to install if DOLFINx is missing.
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
