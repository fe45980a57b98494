"""The contour route: a design as smooth, coated and filleted polygons."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import shapely
from scipy.ndimage import distance_transform_edt

from ..design.design import Design
from ..domain.curves import Ring, polygons, rings, wall_thickness
from ..domain.layout import Layout
from ..domain.outline import outline
from ..lattice.card import Card
from ..lattice.level_set import bar_width, density_with_bar
from ..problem.schema import Lattice
from .body import Contacts, carrying_pieces, find_body
from .pattern import Pattern
from .raster import rasterize
from .smoothing import inradius, rounded, smooth_shape

import os, json
TUNE = json.loads(os.environ.get("GEO", "{}"))

# In spacings: the least radius of a hole that is worth making, and the fillet of a cut hole.
_LEAST_RADIUS, _FILLET = 0.06, TUNE.get("fillet", 0.09)


@dataclass(frozen=True, eq=False)
class Part:
    """The real part, in the coordinates of the design's grid. `body` is `shape` with no lattice."""

    shape: shapely.Geometry
    body: shapely.Geometry
    contacts: Contacts

    def smallest_bar(self, spacing: float) -> float:
        """The thinnest wall between facing edges, or the spacing if none is thinner."""
        lines = [(ring, ring.even_arcs(spacing / 100)) for ring in map(Ring, rings(self.shape))]
        points = np.vstack([ring.at(arcs) for ring, arcs in lines])
        inward = np.vstack([ring.inward(arcs) for ring, arcs in lines])
        return float(wall_thickness(points, inward, spacing).min())

    def smallest_hole(self) -> float | None:
        """The diameter of the largest circle in the tightest hole."""
        holes = [hole for piece in polygons(self.shape) for hole in piece.interiors]
        return min((2 * inradius(shapely.Polygon(hole)) for hole in holes), default=None)


class Carver:
    """Cuts a design's lattice into its body."""

    def __init__(self, lattice: Lattice, layout: Layout, card: Card, design: Design) -> None:
        self._lattice, self._grid = lattice, layout.grid
        self.contacts = Contacts.of(layout)
        infill, indicator = rasterize(layout.grid, design)
        self._least_wall = 1.02 * (lattice.min_bar or 0)
        self.body = find_body(layout, indicator, self.contacts, self._least_wall)
        self._solid = outline(layout.grid, layout.solid)
        self._target = float(layout.grid.areas @ (design.infill * design.indicator))
        self.pattern = Pattern(card, lattice, infill)
        self._floor = density_with_bar(card, self._least_wall / self.pattern.spacing)
        self.pattern = self._with_density(infill.values)
        self.room = cache(self._room)
        self._bar = cache(lambda density: bar_width(card, density) * self.pattern.spacing)

    def _with_density(self, values: np.ndarray) -> Pattern:
        density = replace(self.pattern.density, values=np.maximum(values, self._floor))
        return replace(self.pattern, density=density)

    def skin(self, density: float) -> float:
        """The coating's thickness beside lattice of this density."""
        bar = self._bar(min(round(density * 25) / 25, 0.6))
        return max(self._lattice.coating_thickness * bar, self._least_wall)

    def _room(self, skin: float) -> shapely.Geometry:
        """Where holes may be."""
        if self._lattice.coating:
            room = self.body.buffer(-skin, quad_segs=16) - self._solid
        else:
            pads = shapely.buffer([*self.contacts.supports, *self.contacts.loads], skin)
            room = self.body.buffer(self.pattern.spacing) - self._solid - shapely.union_all(pads)
        shapely.prepare(room)
        return room

    def _finished(self, hole: shapely.Polygon, pattern: Pattern) -> list[shapely.Polygon]:
        """A hole trimmed to the room, with fillets where it was cut and without slivers."""
        spacing = pattern.spacing
        densities = pattern.density.at(*shapely.get_coordinates(hole).T)
        room = self.room(self.skin(float(np.median(densities))))
        whole = room.contains(hole)
        pieces = [hole] if whole else polygons(shapely.make_valid(hole) & room)
        finished = []
        for piece in pieces:
            radius = inradius(piece)
            if radius < max(_LEAST_RADIUS * spacing, 0.51 * (self._lattice.min_hole or 0)):
                continue
            if not whole or np.ptp(densities) > 0.15:
                piece = rounded(piece, min(0.85 * radius, _FILLET * spacing))
            finished += polygons(smooth_shape(piece, TUNE.get("sm", 0.02) * spacing))
        least = 0.5 * (self._lattice.min_hole or 0)
        return [piece for piece in finished if not least or inradius(piece) >= least]

    def _cut(self, pattern: Pattern) -> shapely.Geometry:
        holes = [part for hole in pattern.holes(self.body) for part in self._finished(hole, pattern)]
        shape = self.body - shapely.union_all(holes)
        return carrying_pieces(shape, self.contacts, self._grid.cell_size)

    def carve(self) -> Part:
        """The coating and the fillets add volume, which the lattice beside them gives back."""
        shape = self._cut(self.pattern)
        raster, spacing = self.pattern.density, self.pattern.spacing
        inside = shapely.contains_xy(self.body, *np.meshgrid(raster.x, raster.y))
        depth = distance_transform_edt(inside) * raster.step
        porosity = np.maximum(1 - raster.values / 0.9, 0)
        giving = raster.values * porosity * (np.exp(-((depth / spacing) ** 2)) + TUNE.get("far", 0.3))
        capacity = (giving * inside).sum() * raster.step**2
        share = 0.0
        for _ in range(TUNE.get("passes", 2) if self._lattice.coating and capacity > 0 else 0):
            excess = shape.area - self._target * TUNE.get("vol", 1)
            # Beyond this the lattice would lose more strength than the volume is worth.
            wanted = float(np.clip(share + excess / capacity, 0, 0.25))
            if abs(excess) < 2e-3 * self._target or wanted == share:
                break
            share = wanted
            shape = self._cut(self._with_density(raster.values - share * giving))
        return Part(shape.simplify(2e-5 * spacing), self.body, self.contacts)
