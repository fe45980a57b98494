"""The knots by which the free surface of a solid part moves. Drawn faces stay where they are."""

from collections.abc import Collection
from itertools import product

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.spatial import KDTree

from ...mesh.vectors import norm
from ...verification.shapes import Stencils
from ..geometry.level_set import LevelSet
from ..geometry.sampling import thin_out
from ..geometry.surface import FREE, Surface
from ..loading.patches import BARE
from .bounds import ShapeBounds

# In steps of the level set: the distance between knots, and a knot's longest stride.
_SPAN, _STRIDE = 3.0, 0.3
# A stride is also at most this share of its wall.
_BY_WALL = 0.07
# In spans: what a unit of the normal counts for, so that the two sides of a wall move apart.
_BY_NORMAL = 0.7
# In spans, how far a knot acts. At most this many act on one point.
_REACH, _ACTING = 2.0, 14
# In steps: a point this near to a surface lies on it, and a drawn face slides this near a free one.
_ON, _SLIDING = 0.12, 2.5
# The rim of a drawn face moves at most this many times as far as the free surface that it meets.
_MOST_GRAZING = 3.0
# A ray strikes a face that is in its way if that leans by less than this cosine.
_FACING = 0.7
# The share of the room in a wall or a gap that each of its sides may take.
_OWN_SHARE = 0.45
# In steps: the distance between the points at which turning is measured.
_STENCIL = 1.3
_DIAGONALS = np.array([*product((-1, 1), repeat=3)]) + 0.1 * np.array([0.3, -0.5, 0.7])


class SurfaceMotion:
    def __init__(self, shape: LevelSet, surface: Surface, bounds: ShapeBounds, bar: float) -> None:
        self._shape, self._bounds, self.smallest_bar = shape, bounds, bar
        self._surface = surface
        self.span, step = _SPAN * bounds.step, bounds.step
        free = np.flatnonzero(surface.tags == FREE)
        free = free[thin_out(surface.middles[free], step / 2)]
        points = surface.middles[free]
        normals = self._find_normals(points)
        places = self._embed(points, normals)
        chosen = thin_out(places, self.span)
        self.knots, self.outward, self._tree = (
            points[chosen],
            normals[chosen],
            KDTree(places[chosen]),
        )
        owners = self._tree.query(places)[1]

        def gather(extreme: np.ufunc, values: np.ndarray, start: float) -> np.ndarray:
            by_knot = np.full(len(chosen), start)
            extreme.at(by_knot, owners, values)
            return by_knot

        walls = _measure_room(surface, points, -normals, step)
        gaps = _measure_room(surface, points, normals, step)
        to_domain = _measure_room(bounds.layout.patches.surface, points, normals, step)
        lower = np.maximum(
            _OWN_SHARE * (bounds.thinnest - walls), np.minimum(bounds.kept(points), 0)
        )
        upper = np.minimum(_OWN_SHARE * (gaps - bounds.narrowest), to_domain + step / 2)
        upper[bounds.mark_stopped(normals)] = 0
        self.lower = gather(np.maximum, lower.clip(max=step / 2), -np.inf)
        self.upper = np.maximum(gather(np.minimum, upper.clip(min=0), np.inf), self.lower)
        thinnest = gather(np.minimum, walls.clip(min=bounds.thinnest), np.inf)
        self.stride = np.minimum(_STRIDE * step, _BY_WALL * thinnest)

    def _find_normals(self, points: np.ndarray) -> np.ndarray:
        slopes = self._shape.differentiate(points)[1]
        return -slopes / np.maximum(norm(slopes), 1e-6)[:, None]

    def _embed(self, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """Each point with its normal, where points that must move alike coincide."""
        layout = self._bounds.layout
        points, normals = points.copy(), normals.copy()
        for axis, height in layout.mirror.planes:
            normals[:, axis] *= np.sign(height - points[:, axis])
        if layout.extruded is not None:
            points[:, layout.extruded] = 0
        return np.hstack([layout.mirror.fold(points), _BY_NORMAL * self.span * normals])

    def _weigh(self, points: np.ndarray, normals: np.ndarray) -> csr_array:
        """By point, each knot's share in its motion. Far from every knot, that fades."""
        reach = _REACH * self.span
        distances, knots = self._tree.query(
            self._embed(points, normals), _ACTING, distance_upper_bound=reach
        )
        near = 1 - np.minimum(distances / reach, 1)
        weights = near**4 * (5 - 4 * near)
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 0.05)
        rows = np.nonzero(weights)
        return csr_array((weights[rows], (rows[0], knots[rows])), (len(points), len(self.knots)))

    def compute_shifts(self, points: np.ndarray) -> csr_array:
        """Beside a free surface, the nodes of a drawn face slide along it to keep their cells."""
        step, drawn = self._bounds.step, self._bounds.layout.patches.surface
        depths, normals = self._shape(points).clip(min=0), self._find_normals(points)
        found, directions = drawn.find_nearest(points), normals.copy()
        is_drawn = found.distances < np.maximum(_ON / 3 * step, depths)
        is_held = (drawn.tags[found.triangles] > BARE) & (depths > _ON * step)
        shares = np.where(is_held, 0, 1 - (depths / step - _ON).clip(0, _SLIDING) / _SLIDING)
        sliding = np.flatnonzero(is_drawn & (shares > 0))
        around = points[sliding, None] + _ON * step * _DIAGONALS
        faces = drawn.normals[drawn.find_nearest(around.reshape(-1, 3)).triangles].reshape(
            around.shape
        )
        # What is left of a motion that may leave none of those faces.
        along = np.linalg.solve(np.eye(3) + 20 * faces.mT @ faces, normals[sliding, :, None])[
            ..., 0
        ]
        gains = 1 / np.maximum((along * normals[sliding]).sum(axis=1), 1 / _MOST_GRAZING**2)
        directions[sliding] = gains[:, None] * along
        weights = self._weigh(points + depths[:, None] * normals, normals)
        by_direction = weights[np.arange(len(points)).repeat(3)]
        return csr_array(diags_array((shares[:, None] * directions).ravel()) @ by_direction)

    def lay_stencils(self) -> Stencils:
        """Two at each sample of the free surface, along its principal directions."""
        step, surface = self._bounds.step, self._surface
        free = np.flatnonzero(surface.tags == FREE)
        middles = surface.middles[free][thin_out(surface.middles[free], _STENCIL * step)]
        normals = self._find_normals(middles)
        tangents = np.linalg.svd(normals[:, None])[2][:, 1:]
        ahead, behind = (
            self._find_normals((middles[:, None] + side * tangents).reshape(-1, 3))
            for side in (step / 2, -step / 2)
        )
        bending = (ahead - behind).reshape(tangents.shape) @ tangents.mT
        principal = np.linalg.eigh(bending + bending.mT)[1].mT @ tangents
        along = _STENCIL * step * np.array([-1, 0, 1])[:, None] * principal[:, :, None]
        points = (middles[:, None, None] + along).reshape(-1, 3)
        for _ in range(2):
            points, _ = self._shape.project(points)
        points, normals = points.reshape(-1, 3, 3), normals.repeat(2, axis=0)
        depths = self._bounds.layout.patches.surface.measure_depths(points.reshape(-1, 3))
        inside = (depths.reshape(-1, 3) > _ON * step).all(axis=1)
        return Stencils(points[inside], normals[inside])

    def move(self, steps: np.ndarray) -> LevelSet:
        return self._shape.offset(lambda at: self._weigh(at, self._find_normals(at)) @ steps)

    def find_closing_holes(self, pulls: np.ndarray) -> set[int]:
        return set()

    def measure_filling(self, holes: Collection[int]) -> float:
        return 0.0


def _measure_room(
    surface: Surface, points: np.ndarray, directions: np.ndarray, step: float
) -> np.ndarray:
    """How far it is to a face that stands in the way."""
    start = _ON / 10 * step
    lengths, struck = surface.cast_rays(points + start * directions, directions)
    facing = np.abs((surface.normals[struck] * directions).sum(axis=1))
    return np.where(facing > _FACING, lengths + start, np.inf)
