"""The inner corners that a round tool cannot cut, and the edges that a printer cannot."""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy.spatial import KDTree

from ...problem.schema import Process
from ...responses.measurements import OVERHANG, SMALLEST_RADIUS
from ...responses.response import Response
from ...results.part import Breach, Making
from ..domain.curves import Ring, polygons, rings_by_piece
from ..domain.grid import FlatGrid

# Fillets are this many times as round as the tool, since each pass changes them a little.
MARGIN = 1.08
# In radii: the distance between samples, and how deep a tool cuts into the part before it touches,
# and before that matters.
_STEP, _TOUCHING, _NOTICED = 1 / 20, 3e-4, 4e-3
# In radii: the tool stands at one place at both ends of a corner. In a neck, it does not.
_SAME_PLACE = 0.3
# In radians: the turn from one facet of a fillet to the next.
_FACET = 0.015
# As a share of the part's size.
_ON_AN_EDGE = 2e-5


class _Rolling:
    """A tool that stands against each sample of a shape's edges in turn."""

    def __init__(self, shape: shapely.Geometry, radius: float) -> None:
        self.rings = [ring for piece in rings_by_piece(shape) for ring in piece]
        self.arcs = [ring.even_arcs(_STEP * radius) for ring in self.rings]
        each = list(zip(self.rings, self.arcs, strict=True))
        self.points = np.vstack([ring.at(arcs) for ring, arcs in each])
        self.outward = -np.vstack([ring.inward(arcs) for ring, arcs in each])
        self._tree = KDTree(self.points)

    def measure_cuts(self, radius: float) -> np.ndarray:
        """By sample, how deep in radii a tool of this one cuts into the part elsewhere."""
        centres = self.points + radius * self.outward
        return 1 - np.minimum(self._tree.query(centres, distance_upper_bound=radius)[0] / radius, 1)

    def mark_drawn(self, domain: shapely.Geometry) -> np.ndarray:
        shapely.prepare(edges := domain.boundary)
        reach = _ON_AN_EDGE * np.ptp(self.points, axis=0).max()
        return shapely.dwithin(edges, shapely.points(self.points), reach)

    def split(self, values: np.ndarray) -> list[np.ndarray]:
        return np.split(values, np.cumsum([len(arcs) for arcs in self.arcs[:-1]], dtype=int))


def round_inner_corners(
    shape: shapely.Geometry, radius: float, domain: shapely.Geometry
) -> shapely.Geometry:
    """With what a tool of this radius must leave, as far as that lies in the domain."""
    if not radius:
        return shape
    radius *= MARGIN
    rounded = _roll(shape, radius, domain)
    rolling = _Rolling(rounded, radius)
    if not ((rolling.measure_cuts(radius) > 4 * _NOTICED) & ~rolling.mark_drawn(domain)).any():
        return rounded
    # Necks and small holes close. Buffering roughens every edge, so only their pieces are taken.
    closed = shape.buffer(radius, quad_segs=64).buffer(-radius, quad_segs=64) & domain
    fills = (closed - shape.buffer(_STEP / 2 * radius)).buffer(radius / 2) & closed
    return _roll(shapely.MultiPolygon(polygons(shape | fills)), radius, domain)


def _roll(shape: shapely.Geometry, radius: float, domain: shapely.Geometry) -> shapely.Geometry:
    """An arc replaces each tight corner, and all else stays exactly."""
    rolling, room = _Rolling(shape, radius), domain.buffer(_TOUCHING * radius)
    cuts = np.where(rolling.mark_drawn(domain), 0, rolling.measure_cuts(radius))
    each = zip(rolling.rings, rolling.arcs, rolling.split(cuts), strict=True)
    loops = (
        _round_ring(ring, list(_list_corners(arcs, own)), radius, room) for ring, arcs, own in each
    )
    pieces = [[next(loops) for _ in piece] for piece in rings_by_piece(shape)]
    rounded = shapely.MultiPolygon([(shell, holes) for shell, *holes in pieces])
    return rounded if rounded.is_valid else shape


def _list_corners(arcs: np.ndarray, cuts: np.ndarray) -> Iterator[np.ndarray]:
    """The arc lengths before and after each stretch that the tool cannot follow."""
    clear = np.flatnonzero(cuts <= _TOUCHING)
    following = np.append(clear[1:], clear[:1] + len(cuts))
    for first, last in np.column_stack([clear, following])[following - clear > 1]:
        if cuts.take(np.arange(first, last), mode="wrap").max() > _NOTICED:
            yield arcs[[first, last % len(arcs)]]


def _round_ring(
    ring: Ring, corners: list[np.ndarray], radius: float, room: shapely.Geometry
) -> np.ndarray:
    places, points, stays = [ring.arcs], [ring.points], np.ones(len(ring.arcs), bool)
    for ends in corners:
        inward = ring.inward(ends)
        centres = ring.at(ends) - radius * inward
        angles = np.angle(inward @ [1, 1j])
        turn = (angles[0] - angles[1]) % (2 * np.pi)
        shares = np.linspace(0, 1, int(turn / _FACET) + 2)
        arms = radius * np.exp(1j * (angles[0] - turn * shares))
        arc = centres[0] + np.outer(shares, centres[1] - centres[0]) + np.c_[arms.real, arms.imag]
        is_corner = turn < np.pi and np.hypot(*(centres[1] - centres[0])) < _SAME_PLACE * radius
        if is_corner and room.covers(shapely.LineString(arc)):
            length = (ends[1] - ends[0]) % ring.length
            stays &= (ring.arcs - ends[0]) % ring.length > length
            places.append((ends[0] + length * shares) % ring.length)
            points.append(arc)
    places[0], points[0] = places[0][stays], points[0][stays]
    return np.vstack(points)[np.argsort(np.concatenate(places), kind="stable")]


def examine_making(
    shape: shapely.Geometry, domain: shapely.Geometry, grid: FlatGrid, process: Process
) -> tuple[dict[Response, float | None], Making]:
    """The free edges count in the verdict, and a drawn edge that breaks a rule is only named."""
    radius = process.tool_radius
    rolling = _Rolling(shape, radius or grid.extent / 20)
    is_drawn = rolling.mark_drawn(domain)
    figures, faults = dict[Response, float | None](), dict[Response, np.ndarray]()
    if radius:
        figures[SMALLEST_RADIUS] = _find_largest_tool(rolling, ~is_drawn, grid.extent)
        faults[SMALLEST_RADIUS] = rolling.measure_cuts(radius) > _NOTICED
    if process.most_lean:
        up = np.array(process.up or (0, 0, 1))[:2]
        heights = rolling.points @ up
        leans = -rolling.outward @ up > np.sin(process.most_lean) + 1e-4
        faults[OVERHANG] = leans & (heights > heights.min() + _ON_AN_EDGE * grid.extent)
        figures[OVERHANG] = float(faults[OVERHANG][~is_drawn].sum() / max((~is_drawn).sum(), 1))
    breaches = tuple(
        Breach(rule.name, (), grid.place(rolling.points[(marked & is_drawn).argmax()]))
        for rule, marked in faults.items()
        if (marked & is_drawn).any()
    )
    return figures, Making(breaches)


def _find_largest_tool(rolling: _Rolling, counts: np.ndarray, size: float) -> float | None:
    """None if one as large as the part follows all those samples."""

    def fits(radius: float) -> bool:
        return not (rolling.measure_cuts(radius)[counts] > _NOTICED).any()

    small, large = 1e-4 * size, size / 2
    if fits(large):
        return None
    while large > 1.002 * small:
        middle = float(np.sqrt(small * large))
        small, large = (middle, large) if fits(middle) else (small, middle)
    return small
