"""Changing a level set until a printer or a mill can make it. Lengths are in its steps."""

from collections.abc import Sequence

import igl
import numpy as np
from scipy import ndimage

from ...mesh.vectors import norm
from ..geometry.level_set import BAND
from .filters import view_from
from .layers import Layers, mark_bases

# In radians: how much steeper than it must be a face is made, since its facets tilt a little.
STEEPER = np.radians(5)
# The slope of a milled wall, which keeps its ripples from being undercuts.
DRAFT = np.tan(np.radians(2))
# The furthest that one stable step of a dilation goes.
_STRIDE = 0.5
# What a tool seems to leave counts from the first depth, and wholly from the second. Less is the
# grid's own error, which would add up from one drawing of a shape to the next.
_NOISE = 0.08, 0.25
# A way out is open where it is this far from the material.
_OPEN = 0.25
# A drain's length counts this many times more where it would pierce a kept region.
_THROUGH_KEPT = 100


class Printer:
    """Takes away what has nothing to rest on. `is_inside` marks the nodes of the domain."""

    def __init__(self, is_inside: np.ndarray, up: np.ndarray, lean: float) -> None:
        self._layers = Layers.over(np.array(is_inside.shape), np.ones(3), up, lean - STEEPER)
        in_layers = self._layers.sample(is_inside.astype(np.float32)) > 1 / 2
        self._bases = mark_bases(in_layers, int(np.ceil((BAND + 2) * np.tan(lean))))

    def add_keels(self, kept: np.ndarray) -> np.ndarray:
        """The regions that must stay, each tapered downward until it ends in an edge."""
        tapered = self._layers.sample(kept)
        for layer in range(len(tapered) - 2, -1, -1):
            tapered[layer] = np.maximum(tapered[layer], -_reach_aside(-tapered[layer + 1]))
        return np.maximum(kept, self._layers.sample_back(tapered, kept.shape))

    def trim(self, values: np.ndarray, kept: np.ndarray) -> np.ndarray:
        wanted, forced = self._layers.sample(values), self._layers.sample(kept)
        support, printed = np.empty_like(wanted), np.full(wanted.shape[1:], -BAND)
        for layer, is_base in enumerate(self._bases):
            support[layer] = np.where(is_base, BAND, _reach_aside(printed))
            printed = np.maximum(np.minimum(wanted[layer], support[layer]), forced[layer])
        support = self._layers.sample_back(support, values.shape)
        # Above a thin neck it is never high, which must not flatten the depths there.
        support += BAND * np.maximum(support - 1 / 2, 0)
        return np.maximum(np.minimum(values, support), kept)


def _reach_aside(layer: np.ndarray) -> np.ndarray:
    """The most within one step of each node."""
    ring, far = np.pad(layer, 1, "edge"), np.sqrt(1 / 2)
    most, ends = layer, (slice(None, -2), slice(2, None))
    for rows in ends:
        moved = ring[1:-1] + far * (ring[rows] - ring[1:-1])
        diagonals = (
            moved[:, 1:-1] + far * (moved[:, columns] - moved[:, 1:-1]) for columns in ends
        )
        most = np.maximum.reduce([most, ring[rows, 1:-1], ring[1:-1, rows], *diagonals])
    return most


def mill(
    values: np.ndarray, sides: Sequence[tuple[float, ...]], radius: float, draft: float
) -> np.ndarray:
    """With what a tool with a round end must leave, when it comes from any of these sides."""
    margin = int(np.ceil(radius)) + 2
    swollen = _offset(np.pad(values, margin, "edge"), radius)
    out_of_reach = np.full_like(swollen, BAND)
    for side in sides:
        shadow = np.full_like(view_from(swollen, side)[0], -BAND)
        for own, left in zip(view_from(swollen, side), view_from(out_of_reach, side), strict=True):
            shadow = np.maximum(own, _dilate(shadow, draft))
            np.minimum(left, shadow, out=left)
    gains = -_offset(-out_of_reach, radius)[(slice(margin, -margin),) * 3] - values
    return values + gains * np.interp(gains, _NOISE, [0, 1])


def _offset(values: np.ndarray, distance: float) -> np.ndarray:
    """The depths behind its surface, once that has moved outward."""
    nodes = np.indices(values.shape[::-1], float)[::-1].reshape(3, -1).T.copy()
    points, triangles, _ = igl.marching_cubes(-values.T.ravel().astype(float), nodes, *values.shape)
    depths = np.where(values > 0, BAND, -BAND).astype(np.float32)
    if len(triangles):
        is_near = ndimage.distance_transform_edt(values <= 0) < distance + BAND + 1
        is_near &= ndimage.minimum_filter(values, 5) <= 0
        squares, *_ = igl.point_mesh_squared_distance(
            np.argwhere(is_near).astype(float), points, triangles
        )
        depths[is_near] = distance + np.copysign(np.sqrt(squares), values[is_near])
    return depths.clip(-BAND, BAND)


def _dilate(values: np.ndarray, distance: float) -> np.ndarray:
    """Move every level outward, by Rouy and Tourin's upwind scheme."""
    count = int(np.ceil(distance / _STRIDE))
    for _ in range(count):
        squares = np.zeros_like(values)
        for axis in range(values.ndim):
            rises = np.zeros_like(values)
            ahead, own = np.diff(np.moveaxis(values, axis, 0), axis=0), np.moveaxis(rises, axis, 0)
            np.maximum(ahead, 0, out=own[:-1])
            np.maximum(own[1:], -ahead, out=own[1:])
            squares += rises**2
        values = values + np.float32(distance / count) * np.sqrt(squares)
    return values


def drain(
    values: np.ndarray, is_inside: np.ndarray, kept: np.ndarray, radius: float, least: float
) -> np.ndarray:
    """Drill the shortest way out of each closed void that has at least this many nodes."""
    is_void = values < -_OPEN
    rooms, count = ndimage.label(is_void | ~is_inside)
    sizes = np.bincount(rooms[is_void & is_inside], minlength=count + 1)
    sizes[rooms[0, 0, 0]] = 0
    if not len(closed := np.flatnonzero(sizes >= least)):
        return values
    exits = ndimage.distance_transform_edt(
        rooms != rooms[0, 0, 0], return_distances=False, return_indices=True
    )
    is_clear = ndimage.maximum_filter(kept, 2 * int(np.ceil(radius)) + 1) < 0
    for room in closed:
        starts = np.argwhere(rooms == room)
        ends = exits[(slice(None), *starts.T)].T
        is_free = is_clear[tuple(starts.T)] & is_clear[tuple(ends.T)]
        best = (norm(ends - starts) * np.where(is_free, 1, _THROUGH_KEPT)).argmin()
        values = np.minimum(
            values, _measure_from_line(values.shape, starts[best], ends[best]) - radius
        )
    return values


def _measure_from_line(shape: tuple[int, ...], start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """It goes on beyond the end, through what the level set holds outside the domain."""
    along, arms = (end - start) / norm(end - start), np.moveaxis(np.indices(shape), 0, -1) - start
    return norm(arms - (arms @ along).clip(0, norm(end - start) + 2)[..., None] * along)
