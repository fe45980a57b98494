"""From a solid design to its real part."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...design.design import Design
from ...errors import InputError
from ...lattice.card import SOLID_FROM, Card
from ...loading.layout import Layout
from ...memory import SOLID_ELEMENT
from ...parallel import on_root
from ...problem.problem import Problem
from ...problem.schema import Lattice
from ...verification import line
from ...verification.analyzer import Analyzer
from ...verification.line import Order, RealizedPart
from ..loading.layout import as_solid
from .bounds import ShapeBounds
from .carving import carve
from .meshing import check_count, estimate_count
from .shape import SolidShape

# The surface of an optimized part, over the square of the cube root of its volume.
_USUAL_AREA = 20.0


@dataclass(frozen=True, eq=False)
class _Carver:
    problem: Problem
    design: Design
    analyzer: Analyzer

    def list_lattices(self) -> list[Lattice]:
        return [self.problem.lattice]

    def carve(self, lattice: Lattice, stressed: np.ndarray | None) -> tuple[SolidShape, list[str]]:
        layout, may_gain = as_solid(self.analyzer.layout), not self.analyzer.demands.limit_volume
        bounds = ShapeBounds.of(layout, self.problem)
        work = partial(carve, self.design, bounds, may_gain=may_gain)
        level_set, surface = on_root(self.analyzer.comm, work)
        whole = draw(self.problem, layout)
        return replace(whole, surface=surface, level_set=level_set, bounds=bounds), []


def realize(problem: Problem, card: Card, order: Order, analyzer: Analyzer) -> RealizedPart:
    design = order.design
    if (design.infill[design.material] < SOLID_FROM).any():
        raise InputError("density: a solid part has no lattice, so its density must be 1")
    if design.material.all():
        return line.realize_as_drawn(draw(problem, analyzer.layout), analyzer)
    return line.realize(order, _Carver(problem, design, analyzer), analyzer)


def draw(problem: Problem, layout: Layout) -> SolidShape:
    """The domain less its voids."""
    layout, is_iterative = as_solid(layout), problem.analysis.solver == "iterative"
    return SolidShape(
        layout, layout.patches.surface, problem.verification.max_elements, is_iterative
    )


def estimate_elements(problem: Problem, lattice_measure: float, measure: float = 0.0) -> float:
    """A mesh's sizes follow its part, so their number does not depend on that part's size."""
    return estimate_count(1.0, _USUAL_AREA, problem.verification.refinement)


def estimate_bytes(problem: Problem, count: float) -> float:
    return SOLID_ELEMENT.bytes_for(count, iterative=problem.analysis.solver == "iterative")


def check_size(problem: Problem, lattice_measure: float, measure: float = 0.0) -> None:
    """`check_memory` checks both."""


def check_memory(problem: Problem, lattice_measure: float, measure: float) -> None:
    count, most = estimate_elements(problem, 0), problem.verification.max_elements
    check_count(count, most, iterative=problem.analysis.solver == "iterative")
