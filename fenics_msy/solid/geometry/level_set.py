"""A smooth shape as a cubic spline on a regular grid: it is inside where that is positive."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import igl
import numpy as np
from scipy import ndimage

from ...errors import GeometryError
from ...mesh.vectors import norm
from .cutting import Field, split_edges
from .surface import FREE, Surface

# In steps: the grid reaches this far beyond the part, and distances are true up to this.
_MARGIN, BAND = 4, 3.0
# In steps: the least value at a node, which keeps the traced triangles from vanishing.
_OFF_NODES = 0.08
_NEWTON_STEPS = 3
# In steps: the radii between which a member ceases to be slender.
_SLENDER = 0.9, 1.5
# In radians: a traced edge is halved if the surface turns by more along it, up to this often.
_TURN, _HALVINGS = 0.2, 2


@dataclass(frozen=True, eq=False)
class LevelSet:
    """Near its surface, its values are about the distances from that."""

    values: np.ndarray
    # The place of the first node, and the distance between nodes.
    corner: np.ndarray
    step: float

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.values, self.corner, self.step)

    @classmethod
    def sample(cls, field: Field, bounds: np.ndarray, step: float) -> Self:
        """Its grid is symmetric about the middle of these bounds."""
        counts = np.ceil((bounds[1] - bounds[0]) / step).astype(int) + 2 * _MARGIN + 1
        empty = cls(np.zeros(counts), bounds.mean(axis=0) - step * (counts - 1) / 2, step)
        return empty.assign(field(empty.list_nodes()).reshape(counts))

    def assign(self, values: np.ndarray) -> Self:
        """The outermost nodes stay outside, so that its surface is closed."""
        depth = BAND * self.step
        inner = values[1:-1, 1:-1, 1:-1].clip(-depth, depth).astype(np.float32)
        return replace(self, values=np.pad(inner, 1, constant_values=-depth))

    def list_nodes(self, marked: np.ndarray | None = None) -> np.ndarray:
        marked = np.ones(self.values.shape, bool) if marked is None else marked
        return self.corner + self.step * np.argwhere(marked)

    @cached_property
    def _coefficients(self) -> np.ndarray:
        return ndimage.spline_filter(self.values, mode="nearest")

    def __call__(self, points: np.ndarray) -> np.ndarray:
        places = ((points - self.corner) / self.step).T
        return ndimage.map_coordinates(self._coefficients, places, prefilter=False, mode="nearest")

    def interpolate(self, points: np.ndarray) -> np.ndarray:
        """Linearly, which is quicker and rougher."""
        places = ((points - self.corner) / self.step).T
        return ndimage.map_coordinates(self.values, places, order=1, mode="nearest")

    def differentiate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its values and its gradients."""
        values, nudge = self(points), 1e-3 * self.step
        ahead = np.column_stack([self(points + nudge * axis) for axis in np.eye(3)])
        return values, (ahead - values[:, None]) / nudge

    def project(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points on its surface, and the unit vectors that point inward there."""
        values, slopes = self.differentiate(points)
        sizes = np.maximum(norm(slopes), 1e-3)
        inward, moved, most = slopes / sizes[:, None], np.zeros(len(points)), self.step / 3
        for _ in range(_NEWTON_STEPS):
            moved = (moved - values / sizes).clip(-most, most)
            values = self(points + moved[:, None] * inward)
        return points + moved[:, None] * inward, inward

    def trace(self, *, fine: np.ndarray | None = None) -> Surface:
        """Its closed surface, by marching cubes.

        With nodes marked `fine`, it is exact only beside those, and finer there where it curves.
        """
        least, counts = _OFF_NODES * self.step, self.values.shape
        values = np.where(
            self.values > 0, np.maximum(self.values, least), self.values.clip(max=-least)
        )
        if values.max() < 0:
            raise GeometryError("the shape has no material")
        # The library counts its nodes along x first.
        nodes = np.indices(counts[::-1], float)[::-1].reshape(3, -1).T.copy()
        places, triangles, _ = igl.marching_cubes(-values.T.ravel().astype(float), nodes, *counts)
        surface = Surface(
            self.corner + self.step * places, triangles, np.full(len(triangles), FREE)
        )
        is_exact = np.ones(len(places), bool)
        if fine is not None:
            is_exact = fine[tuple(np.rint(places).astype(int).T)]
        points, inward = surface.points.copy(), np.full_like(places, np.nan)
        points[is_exact], inward[is_exact] = self.project(points[is_exact])
        surface = surface.move_upright(points)
        if surface.volume < 0:
            surface = replace(surface, triangles=triangles[:, ::-1])
        for _ in range(0 if fine is None else _HALVINGS):
            turns = norm(np.subtract(*inward[surface.edges.T]))
            edges = np.flatnonzero((turns > _TURN) & (surface.edge_lengths > self.step / 3))
            middles = surface.edge_middles[edges]
            projected, added = self.project(middles)
            points, inward = np.vstack([surface.points, projected]), np.vstack([inward, added])
            surface = split_edges(surface, edges, middles).move_upright(points)
        return surface

    def mark_near(self, points: np.ndarray, reach: float) -> np.ndarray:
        """The nodes within `reach` of these points, and some more."""
        marked = np.zeros(self.values.shape, bool)
        marked[tuple(np.rint((points - self.corner) / self.step).astype(int).T)] = True
        return ndimage.maximum_filter(marked, 2 * int(np.ceil(reach / self.step)) + 1)

    def mark_band(self) -> np.ndarray:
        """The nodes that may lie near enough to its surface to need their distance."""
        is_inside, size = self.values > 0, 2 * int(BAND) + 1
        return ndimage.maximum_filter(is_inside, size) & ~ndimage.minimum_filter(is_inside, size)

    def offset(self, growth: Field | None = None) -> Self:
        """With true distances again, and with each point of its surface moved out by `growth`."""
        band = self.mark_band()
        surface = self.trace()
        found = surface.find_nearest(self.list_nodes(band))
        # The triangles cut through the curved surface, by as much as this.
        values, slopes = self.differentiate(found.points)
        distances = np.copysign(found.distances, self.values[band])
        distances += (values / np.maximum(norm(slopes), 1e-3)).clip(-self.step / 3, self.step / 3)
        moved = np.copysign(BAND * self.step, self.values)
        if growth:
            distances += surface.interpolate(growth(surface.points), found.triangles, found.points)
        moved[band] = distances
        return self.assign(moved)

    def smooth(self, width: float) -> Self:
        """Without ripples that are about this many steps wide. It neither shrinks nor swells."""
        blurred = ndimage.gaussian_filter(self.values, width, mode="nearest")
        return self.assign(blurred + ndimage.gaussian_filter(self.values - blurred, width))

    def spare_slender(self, changed: Self) -> Self:
        """That shape, with what it took off the members of this one that are nearly too thin."""
        shares = np.interp(ndimage.maximum_filter(self.values, 5) / self.step, _SLENDER, [1, 0])
        return self.assign(changed.values + shares * (self.values - changed.values).clip(min=0))
