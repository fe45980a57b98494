"""Members that smoothing would sever, or has left too thin, get balls of material along them."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ..geometry.level_set import BAND, LevelSet
from ..geometry.surface import FREE, Surface
from ..geometry.walls import sample_walls
from .bounds import ShapeBounds

_TRIES = 3
# In steps of the level set.
_FILLET = 1.0
# In steps: the radius of a bar that outlasts smoothing, and how near to such depth a cube must lie
# to be part of a thick member.
_CORE, _BESIDE_A_CORE = 1.5, 3.0


def trace_thin_members(
    indicator: np.ndarray, level: float, shape: LevelSet, bounds: ShapeBounds
) -> np.ndarray:
    """By node, the depth in bars that follow the design's thin members within the domain.

    A design may rest on single cubes, or on the sliver of a cube that lies within a drawn face.
    """
    grid, step = bounds.layout.grid, bounds.step
    is_deep = shape.values > _CORE * step
    is_deep[is_deep] = grid.surface.measure_depths(shape.list_nodes(is_deep)) > _CORE * step
    cubes = grid.centroids[indicator > level]
    is_thin = KDTree(shape.list_nodes(is_deep)).query(cubes)[0] > _BESIDE_A_CORE * step
    # Cubes that share only a corner still carry load.
    pairs = KDTree(cubes / grid.sides).query_pairs(1.5, np.inf, output_type="ndarray")
    pairs = pairs[is_thin[pairs].any(axis=1)]
    depths = np.full(shape.values.shape, -np.inf)
    if not len(pairs):
        return depths
    centres = np.vstack([cubes[np.unique(pairs)], cubes[pairs].mean(axis=1)])
    found = grid.surface.find_nearest(centres)
    inward = -grid.surface.normals[found.triangles]
    room, _ = grid.surface.cast_rays(found.points + 1e-3 * step * inward, inward)
    wanted = np.minimum(_CORE * step / 2, room / 2)
    is_shallow = ((centres - found.points) * inward).sum(axis=1) < wanted
    centres[is_shallow] = (found.points + wanted[:, None] * inward)[is_shallow]
    near = shape.mark_near(centres, (_CORE + BAND) * step)
    depths[near] = _CORE * step - KDTree(centres).query(shape.list_nodes(near))[0]
    return depths


def thicken_walls(
    shape: LevelSet, surface: Surface, bounds: ShapeBounds
) -> tuple[LevelSet, Surface]:
    """The shape and its surface. A wall between two drawn faces stays as it is."""
    radius = bounds.thinnest / 2
    for _ in range(_TRIES if bounds.min_bar else 0):
        walls = sample_walls(surface)
        thin = np.flatnonzero(walls.widths < (bounds.min_bar + bounds.thinnest) / 2)
        starts, widths, inward = walls.points[thin], walls.widths[thin], walls.inward[thin]
        is_free, ends_free = (
            surface.tags[surface.find_nearest(points).triangles] == FREE
            for points in (starts, starts + widths[:, None] * inward)
        )
        can_grow = is_free | ends_free
        if not (can_grow & (widths < bounds.min_bar)).any():
            break
        # Beside a drawn face, all of the growth must go to the free side.
        depths = np.select([~is_free, ~ends_free], [radius, widths - radius], widths / 2)
        centres = (starts + depths[:, None] * inward)[can_grow]
        near, values = shape.mark_near(centres, radius + 2 * shape.step), shape.values.copy()
        in_balls = radius - KDTree(centres).query(shape.list_nodes(near))[0]
        values[near] = np.maximum(values[near], in_balls)
        # Blurring fills the creases and the slits that the balls leave.
        values[near] = np.maximum(values, ndimage.gaussian_filter(values, _FILLET))[near]
        shape = bounds.apply(shape.assign(values), np.max)
        surface = bounds.cut(shape)
    return shape, surface
