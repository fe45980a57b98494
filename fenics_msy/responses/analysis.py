"""Scoring a design by true maxima and full eigen-solves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..design.skin import Skin
from ..domain.layout import Layout
from ..fem.forms import ScalarForm
from ..fem.space import Space
from ..lattice.card import Card
from ..parallel import Comm
from ..problem.problem import Problem
from ..problem.schema import FAILURES
from .measures import FormLimit
from .part import HomogenizedPart

Figures = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Scored:
    """The figures, and the fields behind them in the grid's numbering.

    `usages` are each cell's stress over its limit, in the worst case. `displacements` and `modes`
    are indexed by node, direction, and case or mode. The modes go with `all_factors`.
    """

    figures: Figures
    usages: dict[str, np.ndarray]
    displacements: np.ndarray
    modes: np.ndarray


def worst_case(cases: dict[str, Figures], names: Sequence[str]) -> Figures:
    """The least of each load factor and the greatest of everything else."""
    worst = {}
    for name in names:
        values = [case[name] for case in cases.values() if case[name] is not None]
        worst[name] = (min if name in FAILURES else max)(values, default=None)
    return worst


def all_factors(figures: Figures) -> list[float]:
    """The buckling factors of all load cases, from the least."""
    return sorted(
        factor for case in figures["cases"].values() for factor in case["buckling_factors"]
    )


class Scorer:
    def __init__(
        self,
        problem: Problem,
        layout: Layout,
        card: Card,
        comm: Comm,
        forms: Sequence[FormLimit] = (),
    ) -> None:
        self._cases, self._grid = problem.cases, layout.grid
        self._volume_fraction = partial(Skin.of(problem, layout, card).volume_fraction, layout)
        self._part = HomogenizedPart(problem, layout, Space(layout.grid, comm), card)
        self._forms = {limit.name: ScalarForm(limit.form(self._part), comm) for limit in forms}

    def __call__(self, infill: np.ndarray, indicator: np.ndarray) -> Scored:
        part, grid = self._part, self._grid
        space, structure = part.space, part.structure
        part.solve(np.column_stack([infill, indicator])[space.cell_ids])
        usages = {name: np.zeros(len(infill)) for name in part.usages}
        cases: dict[str, Figures] = {}
        for case, compliance in enumerate(structure.compliances()):
            structure.select(case)
            figures = cases[self._cases[case]] = {"compliance": float(compliance)}
            for name in usages:
                usage = space.gather_cells(part.usage(name).max(axis=1))
                usages[name] = np.maximum(usages[name], usage)
                figures[name] = float(1 / usage.max()) if usage.max() > 1e-15 else None
            figures |= {name: form() for name, form in self._forms.items()}
        factors, vectors = structure.first_modes()
        modes = space.gather_nodes(vectors)
        for figures, found in zip(cases.values(), factors, strict=True):
            figures |= {"buckling": found[0] if found else None, "buckling_factors": found}
        figures = {"volume_fraction": self._volume_fraction(infill, indicator)}
        figures |= worst_case(cases, ["compliance", *FAILURES, *self._forms])
        figures["places"] = {
            name: (grid.centroids[usage.argmax()] + grid.origin).tolist()
            for name, usage in usages.items()
        }
        if modes.shape[2]:
            motion = np.hypot(*modes[..., 0].T)[grid.corners].mean(axis=1) * (indicator > 0.5)
            figures["places"]["buckling"] = (grid.centroids[motion.argmax()] + grid.origin).tolist()
        figures["cases"] = cases
        return Scored(figures, usages, space.gather_nodes(structure.states), modes)
