"""A flat real part as a `Shape`: a polygon with curved triangles, or a set of pixels."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from ...parallel import Comm
from ...problem.schema import Process
from ...responses.response import Response
from ...results.figures import Point
from ...results.part import Making
from ...verification.analysis import Analysis
from ...verification.shapes import FittedMesh, Focus, Motion, Shape, SupportPlace
from ..domain.curves import holes
from ..geometry.bounds import ShapeBounds
from ..geometry.carving import Carving, smallest_hole
from ..geometry.fitting import find_hot_reach, fit_mesh
from ..geometry.motion import EdgeMotion
from ..geometry.tooling import examine_making
from ..loading.layout import FlatLayout
from ..loading.seats import bores, short_supports
from ..mechanics.singularities import singular_discs
from .focus import add_missed_peaks, focus_finely, focus_plainly

# In cells: an edge is kept where there is material this near to it.
_RIM = 0.2
# As a share of the part's size.
_ON_AN_EDGE = 1e-4


@dataclass(frozen=True, eq=False)
class FlatShape:
    """`layout` is that of the design. A shape with no `bounds` cannot move."""

    layout: FlatLayout
    carving: Carving
    bounds: ShapeBounds | None
    max_elements: float
    # The side of a pixel, if it is made of those.
    pixel: float = 0.0

    most_meshes = 2

    @property
    def outline(self) -> shapely.Geometry:
        return self.carving.shape

    def choose_focus(self, analysis: Analysis, *, fine: bool) -> Focus:
        return focus_finely(analysis) if fine else focus_plainly(analysis, self._lies_on_domain)

    def improve_focus(self, focus: Focus, analysis: Analysis) -> Focus | None:
        if focus.is_fine:
            return add_missed_peaks(focus, analysis, find_hot_reach(self.carving))
        return None if len(focus.warm_spots) else self.choose_focus(analysis, fine=False)

    def mesh(self, focus: Focus, refinement: float) -> FittedMesh:
        carving, ratio = self.carving, self.layout.continuum.material.poissons_ratio
        fitted = fit_mesh(self.layout, carving, focus, refinement, self.max_elements)
        return FittedMesh(fitted, singular_discs(fitted, carving.shape, ratio, carving.spacing))

    def lay_knots(self) -> EdgeMotion:
        assert self.bounds is not None
        return EdgeMotion(self.outline, self.bounds, self.carving.sampling)

    def move(
        self, motion: Motion, steps: np.ndarray, filled: Collection[int], pace: float, comm: Comm
    ) -> Self:
        """Horns are blunted only after full steps, since that changes the part a little."""
        assert isinstance(motion, EdgeMotion)
        return self.replace_outline(
            motion.move(steps, filled, blunt=pace == 1, fair=pace, comm=comm)
        )

    def prune(self, analysis: Analysis, comm: Comm) -> Self:
        """Each move blunts its horns already."""
        return self

    def replace_outline(self, outline: shapely.Geometry) -> Self:
        return replace(self, carving=replace(self.carving, shape=outline))

    def _lies_on_domain(self, points: np.ndarray) -> np.ndarray:
        shapely.prepare(edges := self.layout.outline.boundary)
        return shapely.dwithin(edges, shapely.points(points), _ON_AN_EDGE * self.layout.grid.extent)

    def measure_smallest_bar(self) -> float | None:
        return None if self.pixel else self.carving.smallest_bar

    def measure_smallest_hole(self) -> float | None:
        return smallest_hole(self.outline)

    def allows(self, bar: float) -> bool:
        return self.carving.allows(bar)

    @property
    def domain(self) -> shapely.Geometry:
        return self.layout.outline - self.layout.void_shape

    def examine_making(self, process: Process) -> tuple[dict[Response, float | None], Making]:
        return examine_making(self.outline, self.domain, self.layout.grid, process)

    def measure_seats(self) -> float:
        rims = [hole.exterior - self.layout.void_shape for hole in bores(self.layout)]
        seats = [*filter(None, rims), *short_supports(self.layout)]
        return min(map(self._measure_kept, seats), default=1.0)

    def find_dropped_holes(self) -> tuple[Point, ...]:
        return tuple(
            self.layout.grid.place(_find_centre(hole))
            for hole in holes(self.layout.outline)
            if self._measure_kept(hole.exterior) < 1
        )

    def _measure_kept(self, edge: shapely.Geometry) -> float:
        """The share of an edge of the domain that has material beside it."""
        reach = _RIM * self.layout.grid.cell_size + self.pixel
        beside = (self.outline & edge.buffer(2 * reach)).buffer(reach)
        return 1 - (edge - beside).length / edge.length

    def locate_supports(self) -> list[SupportPlace]:
        lines = self.carving.contacts.supports
        return [SupportPlace(_find_centre(line), line.length) for line in lines]

    def encode(self) -> bytes:
        return self.outline.wkb

    def decode(self, data: bytes) -> Self:
        return self.replace_outline(shapely.from_wkb(data))


def _find_centre(shape: shapely.Geometry) -> np.ndarray:
    return shapely.get_coordinates(shape.centroid)[0]


def get_outline(shape: Shape) -> shapely.Geometry:
    """The polygon of a flat shape, as it comes back from the core."""
    assert isinstance(shape, FlatShape)
    return shape.outline
