"""The closed loops that a person sees in a drawing's curves, and the curves that are no edges."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from ...mesh.grid import components
from ...mesh.vectors import fit_circle
from ..domain.curves import polygons
from .joining import SAME_CURVE, ends_of

# Free ends closer than this share of a line's length may be a corner that was not closed.
_NEAR_MISS = 0.25
# A line that cuts less than this share off an outline may be a chamfer that was not trimmed.
_CHAMFER = 0.1
# A loop is a circle if its radii differ by less than this share.
_CIRCULAR = 2e-3
# Two lines cross, and do not run along each other, from this sine.
_CROSSING = 0.05
# The most that a thread's arc turns, and the most that it is wider than its hole.
_THREAD_TURN, _THREAD_SIZE = np.radians(320), 1.45


class Loop(NamedTuple):
    """All that some curves enclose, which cross or touch each other and no others."""

    area: shapely.Polygon
    # A place on a curve within the area. In a hole that is harmless, and in a part it is unclear.
    inner: np.ndarray | None = None
    # A place and words for what is unclear whether it is a hole or a part.
    doubt: tuple[np.ndarray, str] | None = None


@dataclass(eq=False)
class Loops:
    closed: list[Loop] = field(default_factory=list)
    # Chains of curves that bound nothing, and might have been meant to.
    loose: list[shapely.LineString] = field(default_factory=list)
    # Curves that are no edges, by what they are.
    ignored: dict[str, list[shapely.LineString]] = field(default_factory=dict)

    @classmethod
    def of(cls, strings: np.ndarray, size: float) -> "Loops":
        loops, near = cls(), SAME_CURVE * size
        strings = loops._set_aside(strings, _strays(strings, near), "stray line")
        through_centres = _through_centres(strings)
        for ring in (ring for ring in through_centres if is_round(ring)):
            strings = strings[~shapely.covered_by(strings, ring.buffer(near))]
            loops.ignored.setdefault("pitch circle", []).append(ring)
        doubts = [ring for ring in through_centres if not is_round(ring)]
        for tangle in _tangles(strings):
            loops._add(tangle, near, doubts)
        loose = np.array(loops.loose, object)
        loops.loose = list(loops._set_aside(loose, _threads(loose, loops.closed), "thread arc"))
        return loops

    def _set_aside(self, strings: np.ndarray, chosen: np.ndarray, kind: str) -> np.ndarray:
        if chosen.any():
            self.ignored.setdefault(kind, []).extend(strings[chosen])
        return strings[~chosen]

    def _add(self, strings: np.ndarray, near: float, doubts: list[shapely.LineString]) -> None:
        noded = shapely.union_all(strings)
        faces, cuts, dangles, _ = shapely.polygonize_full(shapely.get_parts(noded))
        areas = [shapely.Polygon(p.exterior) for p in polygons(shapely.union_all(faces.geoms))]
        inner = shapely.LineString()
        if len(faces.geoms) > 1:
            rim = shapely.buffer(shapely.multipolygons(areas).boundary, near)
            inner = (noded - rim) & shapely.multipolygons(areas)
            lengths = shapely.length(shapely.intersection(strings, rim))
            across = _crossing_lines(strings, areas, near) & (lengths < shapely.length(strings) / 2)
            if across.any():
                for tangle in _tangles(self._set_aside(strings, across, "line across a face")):
                    self._add(tangle, near, doubts)
                return
        dangling = shapely.get_parts(dangles)
        if areas and len(dangling):
            dangling = self._set_aside(dangling, _tails(dangling, faces, near), "stray line")
        chains = shapely.get_parts(shapely.line_merge(shapely.union_all([cuts, *dangling])))
        self.loose += [chain for chain in chains if chain.length > near]
        areas = [area for area in areas if area.area > near * area.length]
        for area in areas:
            doubt = None
            for other in (o for o in areas if o is not area and o.intersects(area)):
                doubt = _point_on(other & area), "loops that touch at a point"
            for ring in (ring for ring in doubts if ring.intersects(area.exterior)):
                doubt = _point_on(ring), "a closed curve through the centres of its holes"
            place = _point_on(inner) if inner.length > near else None
            self.closed.append(Loop(area, place, doubt))


def is_round(ring: shapely.Geometry) -> bool:
    radii = np.hypot(*(shapely.get_coordinates(ring) - ring.centroid.coords[0]).T)
    return len(radii) > 16 and np.ptp(radii) < _CIRCULAR * radii.max()


def _point_on(geometry: shapely.Geometry) -> np.ndarray:
    parts = shapely.get_parts(geometry)
    longest = parts[shapely.length(parts).argmax()]
    place = longest.interpolate(0.5, normalized=True) if longest.length else longest
    return shapely.get_coordinates(place)[0]


def _straight(strings: np.ndarray, near: float) -> np.ndarray:
    chords = np.diff(ends_of(strings)[0].reshape(-1, 2, 2), axis=1)[:, 0]
    lengths = shapely.length(strings)
    return (np.hypot(*chords.T) > (1 - 1e-9) * lengths) & (lengths > near)


def _lands(strings: np.ndarray, near: float) -> tuple[np.ndarray, np.ndarray]:
    """The number of other strings that each end lies on, and of others' ends on each string."""
    ends = shapely.points(ends_of(strings)[0])
    end, string = shapely.STRtree(strings).query(ends, "dwithin", 1e-3 * near)
    other = end // 2 != string
    return np.bincount(end[other], minlength=len(ends)), np.bincount(
        string[other], minlength=len(strings)
    )


def _strays(strings: np.ndarray, near: float) -> np.ndarray:
    """Straight lines with a free end and nothing joined to them, as centre lines and leaders."""
    lands, landed_on = _lands(strings, near)
    free = (lands == 0).reshape(-1, 2)
    alone = free.all(axis=1) | (free.any(axis=1) & (landed_on == 0))
    return _clear_of(strings, free.ravel(), _straight(strings, near) & alone)


def _tails(dangling: np.ndarray, faces: shapely.Geometry, near: float) -> np.ndarray:
    """Straight lines that stick out of a loop, as untrimmed edges do."""
    ends, degrees = ends_of(dangling)
    rims = shapely.union_all(shapely.boundary(shapely.get_parts(faces)))
    held = shapely.dwithin(rims, shapely.points(ends), 1e-3 * near)
    free = (degrees == 1) & ~held
    sticks_out = held.reshape(-1, 2).any(axis=1) & free.reshape(-1, 2).any(axis=1)
    return _clear_of(dangling, free, _straight(dangling, near) & sticks_out)


def _clear_of(strings: np.ndarray, free: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The chosen lines, less those whose free end may be a corner that was left open."""
    ends, listed, chosen = ends_of(strings)[0], np.flatnonzero(free), chosen.copy()
    chords = np.diff(ends.reshape(-1, 2, 2), axis=1)[:, 0] @ [1, 1j]
    tree = KDTree(ends[listed])
    for end in listed[chosen[listed // 2]]:
        for other in listed[tree.query_ball_point(ends[end], _NEAR_MISS * abs(chords[end // 2]))]:
            both = chords[[end // 2, other // 2]]
            close = np.hypot(*(ends[end] - ends[other])) < _NEAR_MISS * np.abs(both).min()
            if close and abs((both[0] * both[1].conj()).imag) > _CROSSING * abs(both.prod()):
                chosen[end // 2] = False
    return chosen


def _crossing_lines(strings: np.ndarray, areas: list[shapely.Polygon], near: float) -> np.ndarray:
    """Straight lines that only divide an area, as a bend line or a diameter does."""
    ends, degrees = ends_of(strings)
    lands = _lands(strings, near)[0]
    needless = ((lands > degrees - 1) | (degrees > 2)).reshape(-1, 2).all(axis=1)
    found = _straight(strings, near) & needless
    for index in np.flatnonzero(found):
        line, whole = strings[index], shapely.multipolygons(areas)
        if not whole.buffer(near).covers(line):
            found[index] = False
        elif shapely.dwithin(whole.boundary, shapely.points(ends[2 * index :][:2]), near).all():
            pieces = shapely.area(polygons(whole - line.buffer(near)))
            found[index] = pieces.min() > _CHAMFER * whole.area
    return found


def _through_centres(strings: np.ndarray) -> list[shapely.LineString]:
    """Closed curves that run through the centres of several smaller ones."""
    chains = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(strings)))
    rings = chains[shapely.is_closed(chains)]
    lengths = shapely.length(rings)
    small, large = shapely.STRtree(rings).query(shapely.centroid(rings), "dwithin", lengths / 300)
    counts = np.bincount(large[lengths[small] < lengths[large] / 2], minlength=len(rings))
    # A rectangle with a circle at each end is a slot.
    return [r for r, n in zip(rings, counts, strict=True) if n > 2 or (n == 2 and is_round(r))]


def _threads(chains: np.ndarray, loops: list[Loop]) -> np.ndarray:
    """Open arcs close around a round hole, which is how a drawing shows that it is tapped."""
    found, holes = np.zeros(len(chains), bool), shapely.STRtree([loop.area for loop in loops])
    for index, chain in enumerate(chains):
        points = shapely.get_coordinates(chain)
        if len(points) < 8 or (arc := fit_circle(points, _CIRCULAR)) is None:
            continue
        centre = shapely.Point(arc.centre)
        found[index] = np.pi < chain.length / arc.radius < _THREAD_TURN and any(
            is_round(hole.exterior)
            and hole.centroid.distance(centre) < 10 * _CIRCULAR * arc.radius
            and 1 < arc.radius / hole.exterior.distance(centre) < _THREAD_SIZE
            for hole in holes.geometries[holes.query(centre)]
        )
    return found


def _tangles(strings: np.ndarray) -> list[np.ndarray]:
    """The strings in groups that cross or touch."""
    labels = components(shapely.STRtree(strings).query(strings, "intersects"), len(strings))
    cuts = np.cumsum(np.bincount(labels))[:-1]
    return np.split(strings[np.argsort(labels, kind="stable")], cuts) if len(strings) else []
