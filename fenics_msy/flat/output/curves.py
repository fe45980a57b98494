"""An outline as the lines, arcs and splines of a CAD program."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.interpolate import splev, splprep

from ...mesh.vectors import fit_circle, norm
from ..domain.curves import Ring, holes, polygons
from ..domain.grid import cross

# How far an export may leave each of these points of the outline.
type Tolerance = Callable[[np.ndarray], np.ndarray]

# As a share of its radius: how far a drawn circle's facets lie from it.
FACETING = 2e-4
# As shares of the part's size: the shortest drawn edge that is kept apart from the free edge beside
# it, and the longest stretch in which a spline is not held to the outline.
_SHORTEST, _UNWATCHED = 0.005, 0.01
# The mean squared errors that a fit tries in turn, in squared tolerances. The last interpolates.
_MEAN_SQUARES = (0.2, 0.1, 0.05, 0.02, 0.0)
# The share of its tolerance that a spline may use at the points, since it strays more between them.
_AT_POINTS = 0.9
_END_WEIGHT = 1e3
_FREE, _STRAIGHT = -1, -2


class Line(NamedTuple):
    start: np.ndarray
    end: np.ndarray


class Arc(NamedTuple):
    """Both angles are in radians, and counterclockwise."""

    centre: np.ndarray
    radius: float
    first: float
    sweep: float

    @property
    def is_circle(self) -> bool:
        return abs(self.sweep) == 2 * np.pi

    def at(self, share: float) -> np.ndarray:
        angle = self.first + share * self.sweep
        return self.centre + self.radius * np.array([np.cos(angle), np.sin(angle)])

    @property
    def start(self) -> np.ndarray:
        return self.at(0)


class Spline(NamedTuple):
    """A B-spline that begins and ends at a control point."""

    knots: np.ndarray
    controls: np.ndarray
    degree: int

    @property
    def start(self) -> np.ndarray:
        return self.controls[0]


type Curve = Line | Arc | Spline
# By piece, its outer loop and then its holes. Every loop runs counterclockwise.
type Contours = list[list[list[Curve]]]


class Drawn(NamedTuple):
    """The domain, and a row for each of its circles: x, y, the radius and its facets' error."""

    shape: shapely.Geometry
    circles: np.ndarray

    @classmethod
    def of(cls, shape: shapely.Geometry, circles: np.ndarray) -> "Drawn":
        """A round hole is a circle too, where the file does not call it one."""
        fits = (
            fit_circle(
                shapely.get_coordinates(its.exterior.segmentize(its.length / 50)), 2 * FACETING
            )
            for its in holes(shape)
        )
        found = [(*fit.centre, fit.radius, 2 * FACETING * fit.radius) for fit in fits if fit]
        return cls(shape, np.vstack([circles, np.reshape(found, (-1, 4))]))


def fit_contours(shape: shapely.Geometry, drawn: Drawn, tolerance: Tolerance) -> Contours:
    """What was drawn comes back as it was, and each smooth stretch of the rest is one curve."""
    fitter = _Fitter(drawn, tolerance, np.ptp(np.reshape(shape.bounds, (2, 2)), axis=0).max())
    return [list(map(fitter.fit_loop, shapely.get_rings(piece))) for piece in polygons(shape)]


class _Fitter:
    def __init__(self, drawn: Drawn, tolerance: Tolerance, size: float) -> None:
        self._tolerance, self._size, self._circles = tolerance, size, drawn.circles
        self._edges = drawn.shape.boundary
        shapely.prepare(self._edges)
        centres, radii = drawn.circles[:, :2], drawn.circles[:, 2:3]
        self._boxes = shapely.STRtree(shapely.box(*(centres - radii).T, *(centres + radii).T))

    def fit_loop(self, loop: shapely.LinearRing) -> list[Curve]:
        ring = Ring(shapely.get_coordinates(loop if loop.is_ccw else loop.reverse())[:-1])
        least = float(self._tolerance(ring.points).min())
        points = np.roll(ring.points, -np.abs(ring.turns).argmax(), axis=0)
        plain = shapely.LineString([*points, points[0]]).simplify(least / 20)
        ring = Ring(shapely.get_coordinates(plain)[:-1])
        labels = self._label_sides(ring, loop, least)
        breaks = (labels != np.roll(labels, 1)) | (labels == _STRAIGHT)
        breaks |= ring.corners & (labels == _FREE)
        if not breaks.any() and labels[0] >= 0:
            *centre, radius, _ = self._circles[labels[0]]
            return [Arc(np.array(centre), radius, 0.0, 2 * np.pi)]
        if breaks.sum() < 2:
            opposite = (ring.arcs - ring.arcs[breaks.argmax()]) % ring.length - ring.length / 2
            breaks[[breaks.argmax(), np.abs(opposite).argmin()]] = True
        points, firsts = self._snap_joints(ring.points, labels, breaks), np.flatnonzero(breaks)
        runs = pairwise([*firsts, firsts[0] + len(points)])
        return [
            self._fit_run(points.take(np.arange(first, last + 1), 0, mode="wrap"), labels[first])
            for first, last in runs
        ]

    def _label_sides(self, ring: Ring, loop: shapely.LinearRing, least: float) -> np.ndarray:
        """For each, the number of the drawn circle that it lies on, or what else it is."""
        ends = np.roll(ring.points, -1, axis=0)
        probes, lengths = (
            np.array([ring.points, (ring.points + ends) / 2, ends]),
            norm(ends - ring.points),
        )
        labels = np.full(len(ends), _FREE)
        for number in np.sort(self._boxes.query(loop)):
            *centre, radius, error = self._circles[number]
            is_on = (np.abs(norm(probes - centre) - radius) < error + 2 * least).all(axis=0)
            # Any edge that touches a circle follows it for a moment.
            shortest = min(
                max(_SHORTEST * self._size, 8 * np.sqrt(radius * (error + 2 * least))), radius
            )
            for run in _list_runs(is_on & (labels == _FREE)):
                labels[run] = number if lengths[run].sum() > shortest else _FREE
        rows = np.flatnonzero((labels == _FREE) & (lengths > _SHORTEST * self._size))
        is_drawn = shapely.dwithin(self._edges, shapely.points(probes[:, rows]), least).all(axis=0)
        # Unlike a line, the facet of a drawn curve has another like it on both sides.
        beside = np.minimum(np.roll(lengths, 1), np.roll(lengths, -1))
        sags = lengths * np.maximum(np.abs(ring.turns), np.abs(np.roll(ring.turns, -1))) / 8
        is_facet = (lengths < 3 * beside) & (sags < 2 * least)
        labels[rows[is_drawn & ~is_facet[rows]]] = _STRAIGHT
        return labels

    def _snap_joints(
        self, points: np.ndarray, labels: np.ndarray, breaks: np.ndarray
    ) -> np.ndarray:
        """The ends of each arc lie exactly on it."""
        points, circles = points.copy(), np.maximum(labels, np.roll(labels, 1))
        rows = np.flatnonzero(breaks & (circles >= 0))
        centres, radii = self._circles[circles[rows], :2], self._circles[circles[rows], 2]
        arms = points[rows] - centres
        points[rows] = centres + arms * (radii / norm(arms))[:, None]
        return points

    def _fit_run(self, points: np.ndarray, label: int) -> Curve:
        if label >= 0:
            *centre, radius, _ = self._circles[label]
            angles = np.unwrap(np.angle((points - centre) @ [1, 1j]))
            return Arc(np.array(centre), radius, angles[0], angles[-1] - angles[0])
        chord = points[-1] - points[0]
        if (
            np.abs(cross(points - points[0], chord)) <= self._tolerance(points) * norm(chord)
        ).all():
            return Line(points[0], points[-1])
        counts = np.ceil(norm(np.diff(points, axis=0)) / (_UNWATCHED * self._size)).clip(min=2)
        places = np.interp(
            np.arange(counts.sum() + 1), np.append(0, counts.cumsum()), range(len(points))
        )
        points = np.column_stack([np.interp(places, range(len(points)), its) for its in points.T])
        return _fit_spline(points, self._tolerance(points))


def _list_runs(marked: np.ndarray) -> Iterator[np.ndarray]:
    """The stretches of a ring that are marked."""
    order = np.roll(np.arange(len(marked)), -marked.argmin())
    runs = np.split(order, np.flatnonzero(np.diff(marked[order])) + 1)
    return (run for run in runs if marked[run[0]])


def _fit_spline(points: np.ndarray, tolerances: np.ndarray) -> Spline:
    weights = 1 / tolerances
    weights[[0, -1]] *= _END_WEIGHT
    for share in _MEAN_SQUARES:
        (spline, places), *_ = splprep(points.T, weights, s=share * len(points), full_output=True)
        if (norm(np.transpose(splev(places, spline)) - points) < _AT_POINTS * tolerances).all():
            break
    knots, controls, degree = spline
    return Spline(knots, np.vstack([points[0], np.transpose(controls)[1:-1], points[-1]]), degree)
