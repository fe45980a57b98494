"""A surface of triangles, and the questions of distance that it can answer."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import igl
import numpy as np

from ...mesh.grid import components
from ...mesh.vectors import norm
from .search import SearchTree

# The tag of a triangle that the optimizer has made, and that nobody drew.
FREE = 0
# The cosine of the angle by which a triangle may tilt as its corners move.
_UPRIGHT = 0.5


class Nearest(NamedTuple):
    distances: np.ndarray
    triangles: np.ndarray
    points: np.ndarray


@dataclass(frozen=True, eq=False)
class Surface:
    """Its triangles face out of the material, and each has a tag. As a rule it is closed."""

    points: np.ndarray
    triangles: np.ndarray
    tags: np.ndarray

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", np.ascontiguousarray(self.points, float))
        object.__setattr__(self, "triangles", np.ascontiguousarray(self.triangles, np.int64))

    def __reduce__(self) -> tuple[Any, ...]:
        """What it has cached is quicker to find again than to send."""
        return type(self), (self.points, self.triangles, self.tags)

    @classmethod
    def join(cls, surfaces: list[Self]) -> Self:
        firsts = np.cumsum([0, *(len(its.points) for its in surfaces)])
        return cls(
            np.vstack([its.points for its in surfaces]),
            np.vstack([its.triangles + n for its, n in zip(surfaces, firsts, strict=False)]),
            np.concatenate([its.tags for its in surfaces]),
        )

    def __len__(self) -> int:
        return len(self.triangles)

    def __getitem__(self, rows: np.ndarray) -> Self:
        """Some of its triangles, with only the points that they use."""
        used, triangles = np.unique(self.triangles[rows], return_inverse=True)
        return type(self)(self.points[used], triangles.reshape(-1, 3), self.tags[rows])

    def retag(self, tags: np.ndarray | int) -> Self:
        return replace(self, tags=np.broadcast_to(tags, len(self)).copy())

    def translate(self, shift: np.ndarray) -> Self:
        return replace(self, points=self.points + shift)

    def move_upright(self, points: np.ndarray) -> Self:
        """With its points in these places, except for those that would tilt a triangle far."""
        points, is_moved = points.copy(), (points != self.points).any(axis=1)
        rows = np.flatnonzero(is_moved[self.triangles].any(axis=1))
        while len(rows):
            moved = Surface(points, self.triangles[rows], self.tags[rows])
            before = replace(moved, points=self.points)
            is_tilted = np.einsum("tx,tx->t", moved.normals, before.normals) < _UPRIGHT
            stay = moved.triangles[is_tilted].ravel()
            is_undone = np.zeros(len(points), bool)
            is_undone[stay] = (points[stay] != self.points[stay]).any(axis=1)
            points[stay] = self.points[stay]
            rows = np.flatnonzero(is_undone[self.triangles].any(axis=1))
        return replace(self, points=points)

    @cached_property
    def corners(self) -> np.ndarray:
        return self.points.take(self.triangles, axis=0)

    @cached_property
    def area_vectors(self) -> np.ndarray:
        first, second, third = self.corners.transpose(1, 0, 2)
        return np.cross(second - first, third - first) / 2

    @cached_property
    def areas(self) -> np.ndarray:
        return norm(self.area_vectors)

    @cached_property
    def normals(self) -> np.ndarray:
        """Zero for a triangle of no area."""
        return self.area_vectors / np.maximum(self.areas, 1e-300)[:, None]

    @cached_property
    def middles(self) -> np.ndarray:
        return np.einsum("tcx->tx", self.corners) / 3

    @cached_property
    def cone_volumes(self) -> np.ndarray:
        """Between each triangle and a fixed point. A closed shell's sum is its volume."""
        return ((self.middles - self.points[:1]) * self.area_vectors).sum(axis=1) / 3

    @property
    def volume(self) -> float:
        return float(self.cone_volumes.sum())

    @property
    def bounds(self) -> np.ndarray:
        return np.array([self.points.min(axis=0), self.points.max(axis=0)])

    @cached_property
    def extent(self) -> float:
        return float(np.ptp(self.points, axis=0).max())

    @cached_property
    def _edge_table(self) -> tuple[np.ndarray, np.ndarray]:
        starts, ends = self.triangles.ravel(), np.roll(self.triangles, -1, 1).ravel()
        keys = np.minimum(starts, ends) * len(self.points) + np.maximum(starts, ends)
        keys, numbers = np.unique(keys, return_inverse=True)
        return np.column_stack(np.divmod(keys, len(self.points))), numbers.reshape(-1, 3)

    @property
    def edges(self) -> np.ndarray:
        """The two points of each edge."""
        return self._edge_table[0]

    @property
    def sides(self) -> np.ndarray:
        """For each triangle, the edge that leads from each corner to the next."""
        return self._edge_table[1]

    @cached_property
    def edge_lengths(self) -> np.ndarray:
        return norm(np.subtract(*self.points.take(self.edges.T, axis=0)))

    @cached_property
    def edge_middles(self) -> np.ndarray:
        return np.add(*self.points.take(self.edges.T, axis=0)) / 2

    @cached_property
    def wings(self) -> np.ndarray:
        """The two triangles at each edge. On the rim of an open surface they are the same."""
        wings, owners = np.empty((len(self.edges), 2), int), np.arange(len(self)).repeat(3)
        wings[self.sides.ravel(), 1] = owners
        wings[self.sides.ravel()[::-1], 0] = owners[::-1]
        return wings

    @cached_property
    def folds(self) -> np.ndarray:
        """The angle by which it turns at each edge. That of an inner corner is negative."""
        first, second = self.normals[self.wings.T]
        across = self.middles[self.wings[:, 1]] - self.middles[self.wings[:, 0]]
        angles = np.arccos((first * second).sum(axis=1).clip(-1, 1))
        return np.copysign(angles, ((second - first) * across).sum(axis=1))

    def label_pieces(self, joined: np.ndarray | slice = slice(None)) -> np.ndarray:
        """A label for each triangle, shared by those that hang together by the `joined` edges."""
        return components(self.wings[joined].T, len(self))

    def label_stretches(self, keys: np.ndarray) -> np.ndarray:
        """The same for the triangles that hang together and have equal keys."""
        return self.label_pieces(np.equal(*keys[self.wings.T]))

    def measure_widths(self, labels: np.ndarray) -> np.ndarray:
        """By label, twice the area over the length of the rim, which is a strip's width."""
        beside = labels[self.wings]
        is_rim = (beside[:, 0] != beside[:, 1]) | np.equal(*self.wings.T)
        rims = np.bincount(
            beside[is_rim].ravel(), self.edge_lengths[is_rim].repeat(2), labels.max() + 1
        )
        areas = np.bincount(labels, self.areas)
        return 2 * areas / np.maximum(rims, np.sqrt(areas) + 1e-300)

    @cached_property
    def _tree(self) -> SearchTree:
        return SearchTree(self.corners, self.extent)

    def find_nearest(self, points: np.ndarray) -> Nearest:
        return Nearest(*self._tree.find_nearest(points))

    def cast_rays(
        self, starts: np.ndarray, directions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """How many times its direction each ray goes, and the triangle that it strikes, or -1."""
        return self._tree.cast_rays(starts, directions)

    def interpolate(self, values: np.ndarray, rows: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Values by point of its own, at points that lie on these of its triangles."""
        arms = self.corners[rows] - points[:, None]
        weights = norm(np.cross(np.roll(arms, -1, 1), np.roll(arms, -2, 1))) + 1e-300
        return (weights * values[self.triangles[rows]]).sum(axis=1) / weights.sum(axis=1)

    def contains(self, points: np.ndarray) -> np.ndarray:
        # The library works in single precision.
        low, scale = self.points.min(axis=0), 1 / self.extent
        turns = igl.fast_winding_number(
            (self.points - low) * scale,
            self.triangles,
            np.ascontiguousarray((points - low) * scale),
        )
        return np.abs(turns) > 1 / 2

    def measure_depths(self, points: np.ndarray) -> np.ndarray:
        """The distance from it, which is negative outside."""
        distances = self.find_nearest(points).distances
        return np.where(self.contains(points), distances, -distances)
