"""From a solid design to its real part."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...design.design import Design
from ...errors import InputError
from ...lattice.card import Card, is_solid_card
from ...loading.layout import Layout
from ...memory import SOLID_ELEMENT
from ...parallel import on_root
from ...problem.problem import Problem
from ...problem.schema import Lattice
from ...verification import line
from ...verification.analyzer import Analyzer
from ...verification.line import Order, RealizedPart
from ..lattice.card import SolidCard
from ..lattice.sizes import check_room
from ..loading.layout import as_solid
from . import grading
from .bounds import ShapeBounds
from .carving import carve
from .filling import SOLID
from .meshing import check_count, estimate_count
from .shape import SolidShape

# The surface of an optimized part, over the square of the cube root of its volume.
_USUAL_AREA = 20.0
# The tetrahedra in the real walls of one cell of a lattice, with their share of the skin.
_BY_LATTICE_CELL = 2000


@dataclass(frozen=True, eq=False)
class _Carver:
    problem: Problem
    design: Design
    analyzer: Analyzer

    def list_lattices(self) -> list[Lattice]:
        return [self.problem.lattice]

    def carve(self, lattice: Lattice, stressed: np.ndarray | None) -> tuple[SolidShape, list[str]]:
        return self.carve_share(1.0), []

    def carve_share(self, share: float) -> SolidShape:
        """With this share of the design's volume."""
        layout = as_solid(self.analyzer.layout)
        whole, bounds = draw(self.problem, layout), ShapeBounds.of(layout, self.problem)
        if self.design.material.all():
            return whole
        may_gain = share == 1 and not self.analyzer.demands.limit_volume
        work = partial(carve, self.design, bounds, may_gain=may_gain, share=share)
        level_set, surface = on_root(self.analyzer.comm, work)
        return replace(whole, surface=surface, level_set=level_set, bounds=bounds)


def realize(problem: Problem, card: Card, order: Order, analyzer: Analyzer) -> RealizedPart:
    design, carver = order.design, _Carver(problem, order.design, analyzer)
    if (infill := design.infill[design.material]).min() < SOLID:
        assert isinstance(card, SolidCard)
        if infill.min() < card.density_range[0]:
            raise InputError(f"density: the lattice's card holds from {card.density_range[0]}")
        return grading.realize(problem, card, order, analyzer, carver.carve_share)
    if design.material.all():
        return line.realize_as_drawn(draw(problem, analyzer.layout), analyzer)
    return line.realize(order, carver, analyzer)


def draw(problem: Problem, layout: Layout) -> SolidShape:
    """The domain less its voids."""
    layout, is_iterative = as_solid(layout), problem.analysis.solver == "iterative"
    return SolidShape(
        layout, layout.patches.surface, problem.verification.max_elements, is_iterative
    )


def estimate_elements(problem: Problem, lattice_measure: float, measure: float = 0.0) -> float:
    """A mesh's sizes follow its part, so their number does not depend on that part's size."""
    settings, count = problem.verification, 0.0
    if spacing := _find_spacing(problem):
        cells = min(lattice_measure / spacing**3, settings.wall_cells or grading.WHOLE_CELLS)
        count = _BY_LATTICE_CELL * cells * settings.refinement**2
    return count + estimate_count(1.0, _USUAL_AREA, settings.refinement)


def _find_spacing(problem: Problem) -> float | None:
    """None if the part has no lattice."""
    is_solid = problem.design and problem.design.min_density == 1
    return None if is_solid or not is_solid_card(problem.lattice.card) else problem.lattice.spacing


def estimate_bytes(problem: Problem, count: float) -> float:
    return SOLID_ELEMENT.bytes_for(count, iterative=problem.analysis.solver == "iterative")


def check_size(problem: Problem, lattice_measure: float, measure: float = 0.0) -> None:
    """`check_memory` checks both."""


def check_memory(problem: Problem, lattice_measure: float, measure: float) -> None:
    if spacing := _find_spacing(problem):
        # Before there is a design, all that it may fill counts.
        lattice_measure = lattice_measure or measure
        check_room(spacing, lattice_measure, measure)
    count, most = estimate_elements(problem, lattice_measure), problem.verification.max_elements
    check_count(count, most, iterative=problem.analysis.solver == "iterative")
