"""The macroscopic outline of a design, before the lattice is cut into it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from contourpy import contour_generator
from scipy.spatial import KDTree

from ...continuum.laws import PRESENT
from ...errors import GeometryError
from ..domain import curves
from ..domain.curves import notches, polygons
from ..domain.grid import FlatGrid
from ..domain.outline import edge_lines
from ..loading.layout import FlatLayout
from ..loading.seats import short_supports, used_holes
from .feet import Feet
from .raster import Raster
from .smoothing import rounded, smooth_shape, unfaceted

# In cells: the radius of the bite that takes a sharp inner corner away.
_RELIEF = 0.5
# In cells: the half width that is left of a thin member, however the outline is smoothed.
_SPINE = 0.12
# In cells: the half width below which a member is thin, and how far apart its cells may lie.
_THIN, _NEIGHBOURS = 0.9, 1.6
# In cells: the width over which the outline is smoothed, and how far that may move it.
_SMOOTHING, _LEEWAY = 0.8, 0.4
# In cells: the fillet of a void, the least pad under a load, and the longest flare of a foot.
_FILLET, _PAD, _FLARE = 0.6, 0.5, 4
# In square cells: a void or an island that is smaller is left out.
_SPECK = 0.5
# In cells: distances that are round-off, of drawn lines and of computed ones.
_HAIR, _TOUCH = 1e-3, 1e-6
# In cells: how far the outline that a mesh stands for may lie from the drawn one.
_MESH_ERROR = 0.05


@dataclass(frozen=True, eq=False)
class Contacts:
    """Where each support and load touches the domain, as lines and points."""

    supports: list[shapely.Geometry]
    # Those of the layout's `surface_loads`.
    loads: list[shapely.Geometry]
    # The solid regions, if their weight is a load.
    weights: shapely.Geometry
    # The short stretches of the supports, which stay whole.
    seats: list[shapely.LineString]

    @classmethod
    def of(cls, layout: FlatLayout) -> "Contacts":
        grid, lines = layout.grid, edge_lines(layout.grid)

        def trace(key: str, facets: np.ndarray) -> shapely.Geometry:
            meshed = shapely.line_merge(shapely.multilinestrings(lines[facets]))
            line = layout.drawn.get(key) or meshed
            if layout.mirror:
                # A curve of the mesh differs a little from its mirror image, which the part has.
                near = line.buffer(_MESH_ERROR * grid.cell_size, cap_style="flat")
                pieces = shapely.get_parts(shapely.line_merge(layout.outline.boundary & near))
                if not layout.outline.boundary.buffer(_TOUCH * grid.cell_size).covers(line):
                    line = shapely.multilinestrings(pieces)
            return line

        supports = []
        for number, support in enumerate(layout.supports, 1):
            key = f"support.{number}"
            line = (
                [trace(key, support.facets)] if key in layout.drawn or len(support.facets) else []
            )
            nodes = shapely.points(grid.points[support.nodes])
            pins = nodes[~shapely.dwithin(shapely.union_all(line), nodes, _HAIR * grid.cell_size)]
            supports.append(shapely.geometrycollections([*line, *pins]))
        weights = layout.solid_shape if layout.has_weight else shapely.Polygon()
        numbered = enumerate(layout.loads, 1)
        loads = [trace(f"load.{n}", load.facets) for n, load in numbered if len(load.facets)]
        return cls(supports, loads, weights, short_supports(layout))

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
        """The material that must exist, so that loads, seats and pins have something to act on."""
        touched = [*self.loads, *shapely.points(self.pins)]
        pads = [place.buffer(depth, quad_segs=32) for place in touched]
        pads += [seat.buffer(depth, cap_style="flat") for seat in self.seats]
        return shapely.union_all([shapely.Polygon(), *pads])


class Body:
    """The domain less the design's voids, smooth to within a fraction of a cell."""

    def __init__(
        self,
        layout: FlatLayout,
        indicator: Raster,
        contacts: Contacts,
        least_wall: float,
        stressed: np.ndarray | None,
        fixed_outline: bool,
        least_radius: float = 0.0,
    ) -> None:
        grid = layout.grid
        self._size = size = grid.cell_size
        self._contacts, self._least_radius = contacts, least_radius
        kept_holes = curves.holes(layout.outline) if layout.keeps_holes else used_holes(layout)
        self._tied = [*kept_holes, *contacts.seats]
        self._tie_width = max(size, least_wall)
        contours = contour_generator(
            indicator.x, indicator.y, indicator.values, fill_type="OuterOffset"
        )
        stepped = []
        for points, offsets in zip(*contours.filled(-1, PRESENT), strict=True):
            shell, *holes = np.split(points, offsets[1:-1])
            if shapely.Polygon(shell).area > _SPECK * size**2:
                islands = [hole for hole in holes if shapely.Polygon(hole).area > _SPECK * size**2]
                stepped.append(shapely.Polygon(shell, islands))
        self.voids = smooth_shape(shapely.MultiPolygon(stepped), _SMOOTHING * size, _LEEWAY * size)
        self.kept = layout.solid_shape | layout.mirror.with_images(
            contacts.pads(max(_PAD * size, least_wall))
        )
        self.domain = layout.outline - layout.void_shape
        self._spines = _spines(self.domain - shapely.MultiPolygon(stepped).buffer(0), grid)
        # Edges that stay as they were drawn: those that are held or loaded, and the holes.
        drawn = [hole.exterior for hole in curves.holes(layout.outline)]
        if fixed_outline:
            drawn.append(self.domain.boundary)
        self.frozen = shapely.union_all([*drawn, *contacts.supports, *contacts.loads])
        for brace in layout.braces:
            self.frozen |= self.domain.boundary & brace.shape.buffer(_HAIR * size)
        self.frozen = layout.mirror.with_images(self.frozen)
        lines = shapely.get_parts(contacts.supports)
        rails = shapely.union_all(
            [shapely.LineString(), *lines[shapely.get_dimensions(lines) == 1]]
        )
        self.rails = rails - shapely.union_all([*drawn, *contacts.loads]).buffer(_HAIR * size)
        self._feet, self._reliefs = None, shapely.Polygon()
        if stressed is not None and not fixed_outline:
            held = zip(layout.supports, contacts.supports, strict=True)
            lines = shapely.get_parts([line for support, line in held if support.grips])
            lines = lines[shapely.get_dimensions(lines) == 1]
            # A foot in a solid region stays as the user drew it.
            clamps = shapely.union_all(lines) - self.kept.buffer(_TOUCH * size)
            places = shapely.MultiPoint(grid.centroids[stressed])
            self._feet = Feet(clamps, self.domain, places, _FLARE * size)
            self._reliefs = self._relief_cuts(places)

    def _relief_cuts(self, stressed: shapely.Geometry) -> shapely.Geometry:
        """A round bite out of each sharp inner corner of the domain, where stress has no bound."""
        corners = shapely.points(notches(self.domain))
        radius = max(_RELIEF * self._size, self._least_radius)
        free = ~shapely.dwithin(self.kept | self.frozen, corners, 2 * radius)
        hot = shapely.dwithin(stressed, corners, 2 * self._size)
        return shapely.union_all(shapely.buffer(corners[free & hot], radius, quad_segs=64))

    def without(self, voids: shapely.Geometry) -> shapely.Geometry:
        """The body that these voids leave, with fillets where they meet a solid region."""
        openings = unfaceted(voids) - self.kept
        fillet = max(_FILLET * self._size, self._least_radius)
        openings = rounded(openings - self._bridges(openings), fillet)
        if self._tied and (ties := self._ties(self.domain - openings)):
            openings = rounded(openings - ties, fillet)
        body = carrying_pieces(self.domain - openings - self._reliefs, self._contacts, self._size)
        return self._feet.flared(body) | (body & self.kept) if self._feet else body

    def _ties(self, material: shapely.Geometry) -> shapely.Geometry:
        """A short bar to the part from each loose piece at a hole or a seat that must stay."""
        carrying = carrying_pieces(material, self._contacts, self._size)
        loose = [
            piece
            for piece in polygons(material)
            if shapely.dwithin(piece, self._tied, _HAIR * self._size).any()
            and not piece.intersects(carrying)
        ]
        return shapely.union_all(
            [
                shapely.Polygon(),
                *shapely.buffer(shapely.shortest_line(loose, carrying), self._tie_width / 2),
            ]
        )

    def _bridges(self, openings: shapely.Geometry) -> shapely.Geometry:
        """The stretches of spine that join two places. A dead end would only be a stub."""
        size, contacts = self._size, self._contacts
        held = shapely.buffer([*contacts.supports, *contacts.loads], size)
        anchors = shapely.union_all([(self.domain - openings).buffer(-_SPINE * size), *held])
        stretches = shapely.buffer(polygons(self._spines - anchors), _HAIR * size)
        joining = [piece for piece in stretches if len(polygons(piece & anchors)) > 1]
        return self._spines & shapely.union_all([shapely.Polygon(), *joining]).buffer(size)


def _spines(material: shapely.Geometry, grid: FlatGrid) -> shapely.Geometry:
    """The cores of members under two cells wide, which smoothing would otherwise sever."""
    size = grid.cell_size
    centres = grid.centroids[shapely.contains_xy(material, *grid.centroids.T)]
    thin = ~shapely.contains_xy(rounded(material, _THIN * size), *centres.T)
    pairs = KDTree(centres).query_pairs(_NEIGHBOURS * size, output_type="ndarray")
    links = shapely.linestrings(centres[pairs[thin[pairs].any(axis=1)]])
    return shapely.union_all(
        [shapely.Polygon(), *shapely.buffer(links, _SPINE * size, quad_segs=32)]
    )


def carrying_pieces(shape: shapely.Geometry, contacts: Contacts, size: float) -> shapely.Geometry:
    """The pieces that take a load. Each must reach a support."""
    supports = shapely.union_all(contacts.supports)
    loads = shapely.geometrycollections([*contacts.loads, contacts.weights]) or supports
    pieces = [piece for piece in polygons(shape) if piece.dwithin(loads, _TOUCH * size)]
    if not pieces or not all(piece.dwithin(supports, _TOUCH * size) for piece in pieces):
        raise GeometryError(
            "the design does not join every load to a support once its grey cells are made solid "
            "or void; it needs more volume or more iterations"
        )
    return shapely.MultiPolygon(pieces)
