"""From the two raw variables of each cell to infill and indicator, and gradients back."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..continuum.laws import heaviside
from ..fem.solver import Solvers
from ..fem.space import Space
from ..loading.layout import Adjoint, Layout
from ..parallel import total
from ..problem.problem import Problem
from ..responses.response import REALIZATIONS
from .filter import HelmholtzFilter
from .ranges import DensityRange, threshold_spread


@dataclass(frozen=True, eq=False)
class Projected:
    """Infill and indicator as two columns, and the way back to the filtered fields."""

    values: np.ndarray
    pull_back: Adjoint


def project(x: np.ndarray, threshold: float, beta: float) -> tuple[np.ndarray, np.ndarray]:
    """The smoothed step and its slope."""
    span = np.tanh(beta * threshold) + np.tanh(beta * (1 - threshold))
    slope = beta * (1 - np.tanh(beta * (x - threshold)) ** 2) / span
    return heaviside(x, threshold, beta, np.tanh), slope


def push_to_solid(x: np.ndarray, threshold: float, beta: float) -> tuple[np.ndarray, np.ndarray]:
    """Leave densities below the threshold alone, and take those above it to 1."""
    step, step_slope = project(x, threshold, beta)
    pull = (beta - 1) / beta
    return x + pull * step * (1 - x), 1 + pull * (step_slope * (1 - x) - step)


class DesignFields:
    """Works on this rank's cells, with columns for density and indicator."""

    def __init__(
        self, problem: Problem, layout: Layout, space: Space, densities: DensityRange
    ) -> None:
        design = problem.design
        assert design is not None
        self._densities, self._infill_only = densities, design.infill_only
        self._least_density = 0.0 if design.infill_robin else densities.low
        spread = threshold_spread(problem)
        self._thresholds = dict(zip(REALIZATIONS, (0.5 + spread, 0.5, 0.5 - spread), strict=True))
        self._solid, self._void = layout.solid[space.cell_ids], layout.void[space.cell_ids]
        # On a mesh that is not its own image, equal variables alone leave room for unequal sides.
        self._is_tied, self._space = layout.ties_cells, space
        self._leading = layout.leading_cells[space.cell_ids]
        process = None if design.infill_only else problem.process
        self._make = layout.build_process_filter(process) if process else None
        robin = layout.find_robin_facets(problem)
        solvers = Solvers.of(problem.analysis, layout.continuum, layout.grid)
        infill_robin = robin if design.infill_robin else robin[:0]
        # By column. A field that is fixed needs no filter, which counts where solves are costly.
        is_fixed = densities.low == 1, design.infill_only
        columns = [n for n in range(2) if not (is_fixed[n] and layout.continuum.is_costly)]
        self._filters = {
            n: HelmholtzFilter(
                space, design.radii[n], (infill_robin, robin)[n], "msy_filter_", solvers
            )
            for n in columns
        }

    def filter(self, variables: np.ndarray) -> np.ndarray:
        raw = variables.copy()
        raw[self._solid] = self._densities.high, 1
        raw[self._void, 1] = 0
        smooth = raw.copy()
        for column, its in self._filters.items():
            smooth[:, column] = its.apply(raw[:, column])
        return self._space.gather_cells(smooth)[self._leading] if self._is_tied else smooth

    def project(self, smooth: np.ndarray, realization: str, beta: float) -> Projected:
        # A filter narrower than the cells overshoots a little.
        filtered = smooth.clip([self._least_density, 0], [self._densities.high, 1])
        values, slopes = filtered.copy(), np.ones_like(filtered)
        if self._densities.high == 1:
            threshold = self._densities.lattice_top
            values[:, 0], slopes[:, 0] = push_to_solid(filtered[:, 0], threshold, beta)
        if self._infill_only:
            values[:, 1], slopes[:, 1] = 1, 0
        else:
            values[:, 1], slopes[:, 1] = project(
                filtered[:, 1], self._thresholds[realization], beta
            )
        slopes[np.abs(smooth - filtered) > 1e-8] = 0  # Round-off at a bound keeps its slope.
        values[self._solid], slopes[self._solid] = 1, 0
        values[self._void, 1], slopes[self._void, 1] = 0, 0
        projected = Projected(values.clip(0, 1), partial(np.multiply, slopes))
        return self._follow_process(projected) if self._make else projected

    def _follow_process(self, projected: Projected) -> Projected:
        """Each rank does all of it, since a cell may depend on any other."""
        assert self._make
        space, values = self._space, projected.values.copy()
        made, adjoint = self._make(space.gather_cells(values[:, 1]))
        values[:, 1] = np.where(self._solid, 1, made[space.cell_ids])

        def pull_back(gradient: np.ndarray) -> np.ndarray:
            by_made = space.gather_cells(np.where(self._solid, 0, gradient[:, 1]))
            by_indicator = adjoint(by_made)[space.cell_ids]
            return projected.pull_back(np.column_stack([gradient[:, 0], by_indicator]))

        return Projected(values, pull_back)

    def pull_back(self, gradients: list[np.ndarray]) -> list[np.ndarray]:
        """Take gradients by the filtered fields to gradients by the variables."""
        if not gradients:
            return []
        stacked, space = np.stack(gradients, axis=-1), self._space
        if self._is_tied:
            summed = np.zeros((len(space.grid.cells), *stacked.shape[1:]))
            np.add.at(summed, self._leading, stacked)
            stacked = total(space.comm, summed)[space.cell_ids]
        raw = np.zeros_like(stacked)
        for column, its in self._filters.items():
            raw[:, column] = its.adjoint(stacked[:, column])
        raw[self._solid] = 0
        raw[self._void, 1] = 0
        return [raw[..., index] for index in range(len(gradients))]
