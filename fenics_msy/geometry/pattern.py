"""The graded lattice laid over the plane, and its holes as polygons."""

from dataclasses import dataclass

import numpy as np
import shapely
from contourpy import contour_generator

from ..lattice.card import Card
from ..lattice.level_set import bar_width, hole_field
from ..problem.schema import Lattice
from .raster import Raster

# In spacings. No hole reaches farther from its centroid than the margin.
_TILE, _MARGIN = 10.0, 0.9
# The fits leave pinholes at density 1. From here up the material is solid.
SOLID_FROM = 0.97


@dataclass(frozen=True, eq=False)
class Pattern:
    card: Card
    lattice: Lattice
    density: Raster

    @property
    def spacing(self) -> float:
        assert self.lattice.spacing is not None
        return self.lattice.spacing

    def field(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Positive in holes. The density is interpolated first, and alpha and eta follow it."""
        density = self.density.at(x, y)
        turn = np.exp(-1j * np.radians(self.lattice.rotation)) / self.spacing
        local = (x + 1j * y - complex(*self.lattice.shift)) * turn
        field = hole_field(self.card, local.real, local.imag, density)
        return field - 20 * np.maximum(density - SOLID_FROM, 0)

    def holes(self, body: shapely.Geometry) -> list[shapely.Polygon]:
        """The whole holes that touch the body, traced tile by tile to keep memory small."""
        spacing = self.spacing
        thinnest = bar_width(self.card, float(self.density.values.min()))
        step = spacing * min(1 / 64, thinnest / 4)
        left, bottom, right, top = body.bounds + spacing * _MARGIN * np.array([-1, -1, 1, 1])
        offsets = np.arange(-_MARGIN * spacing, (_TILE + _MARGIN) * spacing, step)
        shapely.prepare(body)
        holes = []
        for y in np.arange(bottom, top, _TILE * spacing):
            for x in np.arange(left, right, _TILE * spacing):
                tile = shapely.box(x, y, x + _TILE * spacing, y + _TILE * spacing)
                near = shapely.clip_by_rect(body, *tile.buffer(_MARGIN * spacing).bounds)
                if near.is_empty:
                    continue
                low, high = np.reshape(near.bounds, (2, 2)) + 1.3 * spacing * np.array([[-1], [1]])
                xs, ys = (
                    line[(line > low[axis]) & (line < high[axis])]
                    for axis, line in enumerate((x + offsets, y + offsets))
                )
                for line in contour_generator(xs, ys, self.field(*np.meshgrid(xs, ys))).lines(0):
                    if len(line) > 8 and np.array_equal(line[0], line[-1]):
                        hole = shapely.Polygon(line)
                        if tile.contains(hole.centroid) and body.intersects(hole):
                            holes.append(hole)
        return holes
