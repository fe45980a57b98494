"""Whether a design stands once its grey cells are made solid or void, as its real part's are."""

import numpy as np

from ..domain.layout import Layout
from ..problem.problem import Problem
from .analysis import Figures, Scorer
from .limits import ROUNDING, Check, check, least_goal_factor

# The steps of a rounded outline concentrate stress that the real part's smooth one does not.
# A design that keeps less than this share of a figure leans on its grey cells.
LEAST_KEPT = 0.7


def rounded_figures(
    scorer: Scorer, layout: Layout, infill: np.ndarray, indicator: np.ndarray
) -> Figures | None:
    """None if the rounded design does not join every load to a support."""
    grid, material = layout.grid, indicator >= 0.5
    loaded = np.concatenate([grid.boundary_cells[load.edges] for load in layout.loads])
    # As in the real part, each load has a pad, and pieces that take no load fall away.
    material[loaded] = True
    labels = np.full(len(material), -1)
    labels[material] = grid.pieces(material, by_corners=True)
    held = material & layout.fixed().any(axis=1)[grid.cells].any(axis=1)
    if not np.isin(labels[loaded], labels[held]).all():
        return None
    return scorer(infill, np.isin(labels, labels[loaded]).astype(float)).figures


def rounding_check(problem: Problem, design: Figures, rounded: Figures | None) -> Check:
    """The least share that rounding leaves of what the goal and the limits ask for."""
    kept = [0.0 if rounded is None else 1.0]
    goal, bounds = problem.goal, problem.limits.bounds
    assert goal is not None
    if rounded is not None:
        needs = dict.fromkeys(problem.limits.tied, design["buckling"]) | bounds
        needs |= dict.fromkeys(goal.maximize, least_goal_factor(problem, design))
        if "compliance" in needs or goal.minimize == "compliance":
            allowed = max(needs.pop("compliance", 0), design["compliance"])
            kept.append(allowed / rounded["compliance"])
        # A limit that the design itself misses is another check's to report.
        kept += [
            rounded[name] / min(need, design[name] or need)
            for name, need in needs.items()
            if need and rounded[name]
        ]
    return check(ROUNDING, "rounded", min(kept), "at least", LEAST_KEPT)
