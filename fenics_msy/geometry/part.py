"""The contour route: a design as smooth, coated and filleted polygons."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..design.design import Design
from ..domain.curves import Ring, polygons, rings, wall_thickness
from ..domain.layout import Layout
from ..domain.outline import outline
from ..errors import MsyError
from ..lattice.card import Card
from ..lattice.widths import widths_of
from ..problem.schema import Lattice
from .body import Body, Contacts, carrying_pieces
from .pattern import Pattern
from .raster import rasterize
from .smoothing import inradius, offset_shape, rounded, smooth_shape

# In spacings: the least radius of a hole that is worth making, and the fillet of a cut hole.
_LEAST_RADIUS, _FILLET = 0.06, 0.09
# A little below the predicted volume, which is often a limit.
_VOLUME_AIM = 0.9985
# Lattice members lose their strength if they step back further than this many skins' worth.
_LATTICE_SHARE = 1.5
_SKIN_DENSITIES = np.linspace(0.12, 0.6, 13)


@dataclass(frozen=True, eq=False)
class Part:
    """The real part, in the coordinates of the design's grid. `body` is `shape` with no lattice."""

    shape: shapely.Geometry
    body: shapely.Geometry
    contacts: Contacts
    voids: shapely.Geometry
    holes: list[shapely.Polygon]

    def walls(self, spacing: float) -> tuple[np.ndarray, np.ndarray]:
        """Points along the outline, and the thickness of the wall at each, up to the spacing."""
        step = min(spacing, np.sqrt(self.body.area)) / 60
        lines = [(ring, ring.even_arcs(step)) for ring in map(Ring, rings(self.shape))]
        points = np.vstack([ring.at(arcs) for ring, arcs in lines])
        inward = np.vstack([ring.inward(arcs) for ring, arcs in lines])
        return points, wall_thickness(points, inward, spacing)

    def smallest_hole(self) -> float | None:
        """The diameter of the largest circle in the tightest hole."""
        holes = [hole for piece in polygons(self.shape) for hole in piece.interiors]
        return min((2 * inradius(shapely.Polygon(hole)) for hole in holes), default=None)


class Carver:
    """Cuts a design's lattice into its body. A mask of `stressed` cells flares the feet."""

    def __init__(
        self,
        lattice: Lattice,
        layout: Layout,
        card: Card,
        design: Design,
        stressed: np.ndarray | None = None,
    ) -> None:
        assert lattice.spacing is not None
        self._lattice, self._cell_size = lattice, layout.grid.cell_size
        self.contacts = Contacts.of(layout)
        infill, indicator = rasterize(layout.grid, design)
        self._least_wall = 1.02 * (lattice.min_bar or 0)
        self._body = Body(layout, indicator, self.contacts, self._least_wall, stressed)
        self.body = self._body.without(self._body.voids)
        # With a margin, since smoothing moves a hole's edge a little.
        self._solid = outline(layout.grid, layout.solid).buffer(0.01 * lattice.spacing)
        # The domain's true area, since its cells have straight edges where it may be curved.
        fraction = layout.grid.areas @ (design.infill * design.indicator) / layout.grid.areas.sum()
        self.predicted_area = float(fraction * outline(layout.grid).area)
        floor = widths_of(card).density_with_bar(self._least_wall / lattice.spacing)
        self.pattern = Pattern(
            card, lattice, replace(infill, values=np.maximum(infill.values, floor))
        )
        bars = lattice.spacing * widths_of(card).bar(_SKIN_DENSITIES)
        self._skins = np.maximum(lattice.coating_thickness * bars, self._least_wall)

    def skin(self, density: Any) -> Any:
        """The coating's thickness beside lattice of this density."""
        return self._skins[np.searchsorted(_SKIN_DENSITIES[:-1], density)]

    def room(self, body: shapely.Geometry, skin: float) -> shapely.Geometry:
        """Where holes may be."""
        if self._lattice.coating:
            room = body.buffer(-skin, quad_segs=16) - self._solid
        else:
            pads = shapely.buffer([*self.contacts.supports, *self.contacts.loads], skin)
            room = body.buffer(self.pattern.spacing) - self._solid - shapely.union_all(pads)
        shapely.prepare(room)
        return room

    def _finished(self, hole: shapely.Geometry, *, cut: bool) -> list[shapely.Polygon]:
        """A smooth hole, with fillets if it was cut. A sliver is filled."""
        spacing, finished = self.pattern.spacing, []
        least = max(_LEAST_RADIUS * spacing, 0.505 * (self._lattice.min_hole or 0))
        for piece in polygons(hole):
            if (radius := inradius(piece)) >= least:
                piece = rounded(piece, min(0.85 * radius, _FILLET * spacing)) if cut else piece
                finished += polygons(smooth_shape(piece, 0.02 * spacing))
        return [piece for piece in finished if inradius(piece) >= 0.995 * least]

    def carve(self, *, volume_is_limited: bool = False) -> Part:
        """The coating and the fillets add volume, and the outline steps back to make up for it.

        Solid edges give up more than a trace only if the volume is limited.
        """
        pattern, spacing = self.pattern, self.pattern.spacing
        holes = []
        for hole in pattern.holes(self.body):
            densities = pattern.density.at(*shapely.get_coordinates(hole).T)
            # A steep change of density cuts a hole much as the coating does.
            whole = self._finished(hole, cut=np.ptp(densities) > 0.15)
            holes.append((shapely.make_valid(hole), self.skin(np.median(densities)), whole))

        def pierced(voids: shapely.Geometry) -> Part:
            body = self._body.without(voids)
            rooms = {skin: self.room(body, skin) for skin in {skin for _, skin, _ in holes}}
            openings = []
            for hole, skin, whole in holes:
                fits = rooms[skin].contains(hole)
                openings += whole if fits else self._finished(hole & rooms[skin], cut=True)
            return self._assembled(body, voids, openings)

        def receded(share: float) -> shapely.Geometry:
            def recess(points: np.ndarray) -> np.ndarray:
                """As much lattice as the skin holds, and a trace of solid."""
                density = pattern.density.at(*points.T)
                lattice = min(share, _LATTICE_SHARE) * self.skin(density) * (1 / density - 1)
                return lattice + share * 0.01 * min(spacing, 4 * self._cell_size)

            return offset_shape(self._body.voids, recess, self._cell_size)

        part, goal = pierced(self._body.voids), _VOLUME_AIM * self.predicted_area
        tried = [(0.0, part.shape.area)]
        while self._lattice.coating and len(tried) < 7 and abs(tried[-1][1] / goal - 1) > 1e-3:
            share = min(_next_share(tried, goal), 8 if volume_is_limited else _LATTICE_SHARE)
            if any(abs(share - earlier) < 1e-3 for earlier, _ in tried):
                break
            try:
                part = pierced(receded(share))
            except MsyError:
                break  # A thin member would part. Better too heavy than broken.
            tried.append((share, part.shape.area))
        return self.printable(part)

    def printable(self, part: Part) -> Part:
        """Thicken walls below `min_bar`: members of the outline, or ones that smoothing thinned."""
        spacing = self.pattern.spacing
        for _ in range(3 if self._lattice.coating and self._least_wall else 0):
            points, walls = part.walls(spacing)
            if walls.min() >= min(self._lattice.min_bar or 0, spacing):
                break
            depths = 0.55 * np.maximum(self._least_wall - walls, 0)
            part = self.thickened(part, spread_along(points, depths, 0.16 * spacing))
        return part

    def _assembled(
        self, body: shapely.Geometry, voids: shapely.Geometry, holes: list[shapely.Polygon]
    ) -> Part:
        shape = body - shapely.disjoint_subset_union_all([shapely.Polygon(), *holes])
        shape = carrying_pieces(shape, self.contacts, self._cell_size)
        return Part(shape.simplify(2e-5 * self.pattern.spacing), body, self.contacts, voids, holes)

    def thickened(self, part: Part, growth: Callable[[np.ndarray], np.ndarray]) -> Part:
        """Add material of the depth `growth(points)`. Thick, untouched walls pay for it."""
        spacing, holes = self.pattern.spacing, []
        # A part that is heavy already only keeps its weight, or each pass would weaken it.
        heavy = part.shape.area > self.predicted_area
        goal = part.shape.area if heavy else _VOLUME_AIM * self.predicted_area
        for hole in part.holes:
            if growth(shapely.get_coordinates(hole)).max() < 1e-3 * spacing:
                holes.append(hole)
            else:
                shrunk = offset_shape(hole, lambda at: -growth(at), 0.08 * spacing)
                holes += self._finished(shrunk, cut=True)
        width = min(0.45 * spacing, 1.5 * self._cell_size)
        voids = offset_shape(part.voids, lambda at: -growth(at), width)
        part = self._assembled(self._body.without(voids), voids, holes)

        points, walls = part.walls(spacing)
        spare = np.where(
            (walls > max(0.4 * spacing, 2 * self._least_wall)) & (growth(points) == 0), walls, 0
        )
        tree = KDTree(points)

        def thinned(share: float) -> Part:
            wider = offset_shape(voids, lambda at: share * spare[tree.query(at)[1]], width)
            return self._assembled(self._body.without(wider), wider, holes)

        excess = part.shape.area - goal
        if (
            excess > 1e-3 * self.predicted_area
            and (saved := part.shape.area - thinned(0.01).shape.area) > 0
        ):
            part = thinned(min(0.01 * excess / saved, 0.03))
        return part


def spread_along(
    points: np.ndarray, values: np.ndarray, reach: float
) -> Callable[[np.ndarray], np.ndarray]:
    """A function that gives the largest of the values within reach of each place, or 0."""
    tree, positive = KDTree(points[values > 0]), values[values > 0]
    return lambda places: np.array(
        [positive[near].max(initial=0) for near in tree.query_ball_point(places, reach)]
    )


def _next_share(tried: list[tuple[float, float]], goal: float) -> float:
    """The secant rule."""
    if len(tried) == 1:
        return 0.5 if tried[0][1] > goal else 0.0
    (before, was), (last, area) = tried[-2:]
    slope = (area - was) / (last - before)
    return max(last + (goal - area) / slope, 0) if slope < 0 else last
