"""The variables that an optimization begins with."""

import numpy as np

from ..design.design import Design
from ..domain.grid import Grid
from ..problem.problem import Problem

_WAVES = 12
# With no lattice the outline alone saves volume, so it begins grey.
_UNDECIDED = 0.7


def first_variables(problem: Problem, grid: Grid, start: Design | None) -> np.ndarray:
    """Density and indicator of every cell: those of `start`, or else uniform, rippled by a seed."""
    if start is not None:
        given = start.variables
        return np.column_stack([start.infill, start.indicator]) if given is None else given
    assert problem.design is not None
    fraction = problem.design.volume_fraction or 0.5
    uniform = [1.0, _UNDECIDED] if problem.design.min_density == 1 else [fraction, 1.0]
    variables = np.tile(uniform, (len(grid.cells), 1))
    if seed := problem.optimizer.seed:
        # Waves, since the filters would smooth noise away. They are the same on any mesh.
        rng = np.random.default_rng(seed)
        waves = rng.normal(0, 1 / problem.design.shape_radius, (2, _WAVES))
        phases = grid.centroids @ waves + rng.uniform(0, 2 * np.pi, _WAVES)
        ripple = np.tanh(np.sin(phases).sum(axis=1) / np.sqrt(_WAVES))
        variables *= np.column_stack([1 + 0.4 * ripple, 0.85 + 0.15 * ripple])
    return variables
