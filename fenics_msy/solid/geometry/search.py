"""A tree of boxes around triangles, for nearest points and for rays."""

import atexit
from weakref import WeakSet

import igl
import numpy as np

from ...mesh.vectors import norm

# As a share of the size: a longer sliver is sliced.
_LONGEST = 1 / 50
# A ray's direction is stretched to this, over the square of the size.
_LONG_RAYS = 1e6


class SearchTree:
    """CAD faces come as long slivers, whose boxes overlap. Their slices are ten times as fast."""

    def __init__(self, corners: np.ndarray, size: float) -> None:
        pieces, self._owners = _slice_slivers(corners, _LONGEST * size)
        points = pieces.reshape(-1, 3)
        self._mesh, self._size = (points, np.arange(len(points)).reshape(-1, 3)), size
        self.boxes = igl.AABB()
        self.boxes.init(*self._mesh)
        _TREES.add(self)

    def find_nearest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each point: its distance, the nearest triangle, and the nearest point of that."""
        points = np.ascontiguousarray(points, float)
        squares, pieces, nearest = self.boxes.squared_distance(*self._mesh, points)
        return np.sqrt(squares), self._owners[pieces], nearest

    def cast_rays(
        self, starts: np.ndarray, directions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        # The library misses a triangle if its area times the direction is below a fixed number.
        stretch = _LONG_RAYS / self._size**2
        rays = map(np.ascontiguousarray, (starts, stretch * directions))
        pieces, lengths, _ = self.boxes.intersect_ray_first(*self._mesh, *rays)
        misses = pieces < 0
        struck = np.where(misses, -1, self._owners[pieces])
        return np.where(misses, np.inf, stretch * lengths), struck


_TREES: WeakSet[SearchTree] = WeakSet()


@atexit.register
def _release_trees() -> None:
    """The library complains on standard error of each tree that is left when Python ends."""
    for tree in _TREES:
        del tree.boxes


def _slice_slivers(corners: np.ndarray, length: float) -> tuple[np.ndarray, np.ndarray]:
    """The corners of pieces that cover the triangles, and the triangle of each piece."""
    edges = np.roll(corners, -1, 1) - corners
    sides, double_areas = norm(edges), norm(np.cross(edges[:, 0], edges[:, 1]))
    longest = sides.max(axis=1)
    is_sliver = (longest > 2 * length) & (longest**2 > 4 * double_areas)
    rows = np.flatnonzero(is_sliver)
    start, end, apex = (corners[rows, (sides[rows].argmax(axis=1) + n) % 3] for n in range(3))
    along = (end - start) / longest[rows, None]
    foot = start + along * ((apex - start) * along).sum(axis=1, keepdims=True)
    # Its height parts each into two needles, which are sliced from their tips to that height.
    tips, feet, apexes = np.vstack([start, end]), np.tile(foot, (2, 1)), np.tile(apex, (2, 1))
    counts = np.ceil(norm(feet - tips) / np.maximum(norm(apexes - feet), length)).astype(int)
    needles = np.arange(len(tips)).repeat(counts)
    numbers = np.arange(len(needles)) - (np.cumsum(counts) - counts)[needles]
    shares = ((numbers[:, None] + np.arange(2)) / counts[needles, None])[..., None]
    low, high = (tips[needles, None] + shares * (to - tips)[needles, None] for to in (feet, apexes))
    first = np.concatenate([low, high[:, 1:]], axis=1)
    second = np.concatenate([low[:, :1], high], axis=1)[numbers > 0]
    owners = np.tile(rows, 2)[needles]
    return (
        np.vstack([corners[~is_sliver], first, second]),
        np.concatenate([np.flatnonzero(~is_sliver), owners, owners[numbers > 0]]),
    )
