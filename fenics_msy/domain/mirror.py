"""Mirror symmetry about lines along the axes. The side of the lower coordinates leads."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..problem.problem import Problem
from .curves import polygons
from .grid import Grid, edge_keys

# As a share of a shape's size: a point this near a mirror line lies on it.
_ON_THE_LINE = 1e-9


@dataclass(frozen=True)
class Mirror:
    """Each line is an axis and the coordinate on it. With none, nothing changes."""

    lines: tuple[tuple[int, float], ...] = ()

    @classmethod
    def of(cls, problem: Problem, origin: np.ndarray) -> "Mirror":
        stated = problem.design.mirror if problem.design else None
        places = enumerate((stated.x, stated.y) if stated else ())
        return cls(tuple((axis, at - origin[axis]) for axis, at in places if at is not None))

    def __bool__(self) -> bool:
        return bool(self.lines)

    def folded(self, points: np.ndarray) -> np.ndarray:
        """Each point, or its image on the leading side."""
        points = points.copy()
        for axis, place in self.lines:
            points[..., axis] = place - np.abs(points[..., axis] - place)
        return points

    def with_images(self, shape: shapely.Geometry) -> shapely.Geometry:
        for line in self.lines:
            shape |= _image(shape, *line)
        return shape

    def fits(self, shape: shapely.Geometry, tolerance: float) -> bool:
        """Whether the area is its own image."""
        return not (self.with_images(shape) - shape.buffer(tolerance)).area

    def images(self, points: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """The points and each of their images, with the signs that a vector takes there."""
        images = [(points, np.ones(2))]
        for axis, place in self.lines:
            flip = np.where(np.arange(2) == axis, -1, 1)
            images += [(_reflected(at, axis, place), signs * flip) for at, signs in images]
        return images

    def leading_side(self, shape: shapely.Geometry) -> shapely.Geometry:
        for axis, place in self.lines:
            bounds = np.reshape(shape.bounds, (2, 2))
            size = np.ptp(bounds, axis=0).max()
            bounds += [[-size], [size]]
            bounds[1, axis] = place
            half = shapely.MultiPolygon(polygons(shape & shapely.box(*bounds.ravel())))
            points = shapely.get_coordinates(half)
            points[np.abs(points[:, axis] - place) < _ON_THE_LINE * size, axis] = place
            shape = shapely.make_valid(shapely.set_coordinates(half, points), method="structure")
        return shape

    def symmetric(self, shape: shapely.Geometry) -> shapely.Geometry:
        """The leading side of an area, joined to its image."""
        if not self:
            return shape
        return shapely.MultiPolygon(polygons(self.with_images(self.leading_side(shape))))

    def unfolded(self, grid: Grid) -> Grid:
        """A grid of the leading side, joined to its image."""
        for axis, place in self.lines:
            count = len(grid.points)
            off = np.abs(grid.points[:, axis] - place) > _ON_THE_LINE * grid.extent
            image_of = np.where(off, count + np.cumsum(off) - 1, np.arange(count))
            keys, image_keys = edge_keys(grid.boundary), edge_keys(image_of[grid.boundary])
            middles = np.array([grid.edge_middles[key] for key in keys.tolist()])
            images = zip(image_keys.tolist(), _reflected(middles, axis, place), strict=True)
            grid = Grid(
                np.vstack([grid.points, _reflected(grid.points[off], axis, place)]),
                np.vstack([grid.cells, image_of[grid.cells[:, ::-1]]]),
                grid.origin,
                edge_middles=grid.edge_middles | dict(images),
            )
        return grid


def _reflected(points: np.ndarray, axis: int, place: float) -> np.ndarray:
    return np.where(np.arange(2) == axis, 2 * place - points, points)


def _image(shape: shapely.Geometry, axis: int, place: float) -> shapely.Geometry:
    return shapely.transform(shape, lambda points: _reflected(points, axis, place))
