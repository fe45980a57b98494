"""The macroscopic outline of a design, before the lattice is cut into it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from contourpy import contour_generator

from ..domain.curves import polygons
from ..domain.layout import Layout
from ..domain.outline import edge_lines, outline
from ..errors import MsyError
from .feet import Feet
from .raster import Raster
from .smoothing import rounded, smooth_shape, unfaceted


@dataclass(frozen=True, eq=False)
class Contacts:
    """Where each support and load touches the domain, as lines and points."""

    supports: list[shapely.Geometry]
    loads: list[shapely.Geometry]

    @classmethod
    def of(cls, layout: Layout) -> "Contacts":
        grid, lines = layout.grid, edge_lines(layout.grid)

        def joined(edges: np.ndarray) -> shapely.Geometry:
            return shapely.line_merge(shapely.multilinestrings(lines[edges]))

        supports = []
        for support in layout.supports:
            pins = grid.points[np.setdiff1d(support.nodes, grid.boundary[support.edges])]
            line = [joined(support.edges)] if len(support.edges) else []
            supports.append(shapely.geometrycollections([*line, *shapely.points(pins)]))
        return cls(supports, [joined(load.edges) for load in layout.loads])

    @cached_property
    def pins(self) -> np.ndarray:
        """The supports that are single points."""
        parts = shapely.get_parts(self.supports)
        return shapely.get_coordinates(parts[shapely.get_dimensions(parts) == 0])

    def ends(self) -> np.ndarray:
        """The points at which a support or a load begins or ends."""
        lines = shapely.get_parts([*self.supports, *self.loads])
        return np.vstack([self.pins, shapely.get_coordinates(shapely.boundary(lines))])

    def pads(self, depth: float) -> shapely.Geometry:
        """The material that must exist, so that the loads and the pins have something to act on."""
        touched = [*self.loads, *shapely.points(self.pins)]
        return shapely.union_all(shapely.buffer(touched, depth, quad_segs=32))


class Body:
    """The domain less the design's voids, smooth to within a fraction of a cell."""

    def __init__(
        self,
        layout: Layout,
        indicator: Raster,
        contacts: Contacts,
        least_wall: float,
        stressed: np.ndarray | None,
    ) -> None:
        grid = layout.grid
        self._size = size = grid.cell_size
        self._contacts = contacts
        contours = contour_generator(
            indicator.x, indicator.y, indicator.values, fill_type="OuterOffset"
        )
        stepped = []
        for points, offsets in zip(*contours.filled(-1, 0.5), strict=True):
            shell, *holes = np.split(points, offsets[1:-1])
            if shapely.Polygon(shell).area > 0.5 * size**2:
                islands = [hole for hole in holes if shapely.Polygon(hole).area > 0.5 * size**2]
                stepped.append(shapely.Polygon(shell, islands))
        self.voids = smooth_shape(shapely.MultiPolygon(stepped), 0.8 * size, leeway=0.4 * size)
        self._kept = outline(grid, layout.solid) | contacts.pads(max(0.5 * size, least_wall))
        self._domain = outline(grid) - outline(grid, layout.void)
        self._feet = None
        if stressed is not None:
            clamped = [support.edges for support in layout.supports if support.spec.fix == "xy"]
            lines = edge_lines(grid)[np.concatenate([np.empty(0, int), *clamped])]
            # A foot in a solid region stays as the user drew it.
            clamps = shapely.union_all(lines) - self._kept.buffer(1e-6 * size)
            places = shapely.MultiPoint(grid.centroids[stressed])
            self._feet = Feet(clamps, self._domain, places, 4 * size)

    def without(self, voids: shapely.Geometry) -> shapely.Geometry:
        """The body that these voids leave, with fillets where they meet a solid region."""
        openings = rounded(unfaceted(voids) - self._kept, 0.6 * self._size)
        body = carrying_pieces(self._domain - openings, self._contacts, self._size)
        return self._feet.flared(body) | (body & self._kept) if self._feet else body


def carrying_pieces(shape: shapely.Geometry, contacts: Contacts, size: float) -> shapely.Geometry:
    """The pieces that take a load. Each must reach a support."""
    loads, supports = shapely.union_all(contacts.loads), shapely.union_all(contacts.supports)
    pieces = [piece for piece in polygons(shape) if piece.dwithin(loads, 1e-6 * size)]
    if not pieces or not all(piece.dwithin(supports, 1e-6 * size) for piece in pieces):
        raise MsyError(
            "the design does not join every load to a support once its grey cells are made solid "
            "or void; let the optimization finish, or allow more volume"
        )
    return shapely.MultiPolygon(pieces)
