"""Where the real part needs more material to carry what its design promised.

Homogenization cannot see single bars. One that the coating cuts, or that lies where the design
counted on pure tension, may fail far earlier than predicted, and a little thickening cures it.
"""

from collections.abc import Callable

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..geometry.part import Part, spread_along
from ..problem.problem import Problem
from ..responses.analysis import Figures, all_factors
from .analysis import Verified

# Aim above the target, or each pass would only come closer to it.
_OVERSHOOT = 1.05
# A thicker wall draws more load, and smoothing spreads what is added.
_GAIN = 3.5
# A bump on a thick member raises the stress at its flanks, so those grow slowly.
_OUTLINE_SHARE = 0.45
# About how far each factor falls on a finer mesh.
_MESH_ERRORS = {"buckling": 0.002, "yield": 0.01}


def promised_factors(problem: Problem, predicted: Figures) -> dict[str, float]:
    """The factors that the problem asks for, as far as the design was predicted to reach them."""
    asked = problem.limits.bounds
    asked.pop("compliance", None)
    goals = problem.goal.maximize if problem.goal else ()
    if reached := [predicted[name] for name in goals if predicted[name] is not None]:
        asked |= {name: max(min(reached), asked.get(name, 0)) for name in goals}
    if predicted["buckling"] is not None:
        asked |= {name: f * predicted["buckling"] for name, f in problem.limits.tied.items()}
    promised = {name: min(factor, predicted[name] or factor) for name, factor in asked.items()}
    if "local_buckling" in promised:
        local = min(promised.pop("local_buckling"), predicted["buckling"] or np.inf)
        promised["buckling"] = max(promised.get("buckling", 0), local)
    return promised


def with_tie(
    problem: Problem, targets: dict[str, float], buckling: float | None
) -> dict[str, float]:
    """Yield that is tied to buckling must clear the real part's factor too."""
    if buckling is None or "yield" not in problem.limits.tied:
        return targets
    tied = problem.limits.tied["yield"] * buckling
    return targets | {"yield": max(targets.get("yield", 0), tied)}


def shortfall(factors: Figures, targets: dict[str, float]) -> float:
    """The summed shares by which the factors miss their targets, with the mesh's error to spare."""
    return sum(
        max(0, 1 - (factors[name] or np.inf) / (target * (1 + _MESH_ERRORS[name])))
        for name, target in targets.items()
    )


def growth_field(
    problem: Problem, part: Part, verified: Verified, targets: dict[str, float]
) -> Callable[[np.ndarray], np.ndarray]:
    """The depth of material to add at points of the outline."""
    spacing, grid = problem.lattice.spacing, verified.layout.grid
    assert spacing is not None
    nodes = np.unique(grid.boundary)
    # The share by which each wall should thicken.
    wanted = np.zeros(len(nodes))
    if "yield" in targets:
        allowed = problem.material.yield_strength / targets["yield"] / _OVERSHOOT
        wanted = np.maximum(wanted, _GAIN * (verified.von_mises[nodes] / allowed - 1))
    for factor, stress in zip(all_factors(verified.figures), verified.mode_stresses, strict=True):
        # A bar's factor goes with the square of its thickness at a given strain, and the cube
        # at a given force.
        lacking = (_OVERSHOOT**2 * targets.get("buckling", 0) / factor) ** 0.45 - 1
        if lacking > 0:
            bending = np.clip(2.5 * stress[nodes] / stress[nodes].max() - 0.4, 0, 1)
            wanted = np.maximum(wanted, lacking * bending)
    points, walls = part.walls(spacing)
    tree = KDTree(points)
    # Spread a little, along the edge and to the far side of a thin bar.
    spread = spread_along(grid.points[nodes], wanted, 0.16 * spacing)(points)
    # In the lattice a thick wall is a joint, of which only the surface is stressed.
    outer = ~shapely.contains_xy(part.body.buffer(-1e-3 * spacing), *points.T)
    walls = np.minimum(walls, np.maximum(0.25 * spacing, outer * _OUTLINE_SHARE * walls))
    depths = np.minimum(spread * walls / 2, 0.05 * spacing)
    return lambda places: depths[tree.query(places)[1]]
