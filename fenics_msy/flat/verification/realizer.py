"""From a flat design to its real part, by the contour route or by the pixel route."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely

from ...design.design import Design
from ...lattice.card import Card
from ...loading.layout import Layout
from ...parallel import on_root
from ...problem.problem import Problem
from ...problem.schema import Lattice
from ...verification import line
from ...verification.analyzer import Analyzer
from ...verification.line import Order, RealizedPart
from ...verification.shapes import FittedMesh
from ..geometry.body import Contacts
from ..geometry.carving import Carver, Carving
from ..geometry.doubts import find_doubts
from ..geometry.fitting import fit_pixels
from ..geometry.pattern import placements
from ..lattice.card import FlatCard
from ..loading.layout import as_flat
from .shape import FlatShape
from .size import check_memory as check_memory
from .size import check_size as check_size
from .size import estimate_bytes as estimate_bytes
from .size import estimate_elements as estimate_elements


@dataclass(frozen=True, eq=False)
class Contours:
    """Carves one design into polygons."""

    problem: Problem
    card: FlatCard
    design: Design
    analyzer: Analyzer

    def list_lattices(self) -> list[Lattice]:
        lattice = self.problem.lattice
        return [lattice, *placements(lattice, self.analyzer.settings.placements)]

    def prepare(self, lattice: Lattice, stressed: np.ndarray | None) -> tuple[Carver, list[str]]:
        """The carver, and the doubts about the design that it shows."""
        layout, comm, settings = (
            as_flat(self.analyzer.layout),
            self.analyzer.comm,
            self.problem.design,
        )
        carver = Carver(
            lattice,
            layout,
            self.card,
            self.design,
            stressed,
            fixed_outline=settings is not None and settings.infill_only,
            max_density=settings.max_density if settings else 1.0,
            tool_radius=(self.problem.process and self.problem.process.tool_radius) or 0.0,
            comm=comm,
        )
        return carver, on_root(comm, partial(find_doubts, layout, self.design, carver))

    def carve(self, lattice: Lattice, stressed: np.ndarray | None) -> tuple[FlatShape, list[str]]:
        analyzer, (carver, doubts) = self.analyzer, self.prepare(lattice, stressed)
        carving = carver.carve(analyzer.comm, volume_is_limited=analyzer.demands.limit_volume)
        most = analyzer.settings.max_elements
        return FlatShape(as_flat(analyzer.layout), carving, carver.bounds, most), doubts


def realize(problem: Problem, card: Card, order: Order, analyzer: Analyzer) -> RealizedPart:
    assert isinstance(card, FlatCard)
    contours = Contours(problem, card, order.design, analyzer)
    if problem.verification.route == "pixel":
        return _realize_in_pixels(*contours.prepare(problem.lattice, None), analyzer)
    return line.realize(order, contours, analyzer)


def _realize_in_pixels(carver: Carver, doubts: list[str], analyzer: Analyzer) -> RealizedPart:
    layout, settings = as_flat(analyzer.layout), analyzer.settings
    fitted = on_root(analyzer.comm, lambda: fit_pixels(layout, carver, settings.refinement))
    outline = shapely.coverage_union_all(shapely.polygons(fitted.grid.points[fitted.grid.cells]))
    carving = Carving(outline, carver.body, carver.contacts, carver.pattern.spacing, 0)
    shape = FlatShape(layout, carving, None, settings.max_elements, fitted.grid.cell_size)
    analysis = analyzer.report_on(FittedMesh(fitted, []), {})
    peak = replace(
        analysis.peak, peak_singularity="pixel corner", yield_away_from_singularities=None
    )
    return RealizedPart(shape, replace(analysis, peak=peak), doubts)


def draw(problem: Problem, layout: Layout) -> FlatShape:
    """The domain less its voids. The lattice's spacing gives its mesh a scale."""
    layout, spacing = as_flat(layout), problem.lattice.spacing
    assert spacing is not None
    outline = layout.outline - layout.void_shape
    carving = Carving(outline, outline, Contacts.of(layout), spacing, 0)
    return FlatShape(layout, carving, None, problem.verification.max_elements)
