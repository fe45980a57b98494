"""A body-fitted mesh of one cell."""

import numpy as np
import shapely

from ..domain.grid import FlatGrid
from ..domain.meshing import Sizing, triangulate
from ..lattice.family import Family

# The mesh in the terms of `Sizing`, with lengths in cells. The last are the edges on its sides.
_LARGEST, _SMALLEST, _TURN, _WALLS, _GROWTH, _SIDES = 0.12, 2e-3, 0.25, 1.2, 0.35, (0.02, 0.08)


def cell_grid(family: Family, holes: list[shapely.Polygon], refinement: float) -> FlatGrid:
    """Opposite sides of the cell get the same nodes."""
    outline, size = family.outline, np.sqrt(family.outline.area)
    openings = shapely.union_all(family.tiled(holes))
    shape = outline - openings
    sizing = Sizing(
        largest=_LARGEST * size / refinement,
        smallest=min([_SMALLEST * size, *(hole.length / 40 for hole in holes)]) / refinement,
        turn=_TURN / refinement,
        walls=_WALLS / refinement,
        growth=_GROWTH / refinement,
    )
    step = np.clip(4 * shape.area / shape.length, *np.multiply(_SIDES, size)) / refinement
    pinned = []
    for along, across in (family.periods, family.periods[::-1]):
        side = shapely.LineString([family.corner, family.corner + along])
        for stretch in shapely.get_parts(side - openings):
            points = shapely.get_coordinates(stretch.segmentize(step))
            pinned += [points, points + across]
    return triangulate(shape, sizing, np.vstack(pinned), seams=outline.exterior)
