"""Small smooth motions of a part's edges, and how far each edge may go.

Along each ring the motion is a cubic B-spline. Each knot has one variable, its step outward.
"""

from collections.abc import Collection, Mapping
from functools import cached_property, partial
from itertools import pairwise

from mpi4py import MPI

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d, spline_filter1d
from scipy.sparse import coo_array, csc_array, csr_array, kron
from scipy.spatial import KDTree

from ...errors import GeometryError
from ...parallel import Comm, on_root, share_jobs
from ...verification.shapes import Stencils
from ..domain.curves import Ring, graded, polygons, rings_by_piece
from ..domain.walls import facing_distances, measure_walls, thinnest_wall
from .bounds import FIDELITY, STEP_BY_KNOTS, TOUCH, ShapeBounds
from .nicks import without_nicks
from .smoothing import inradius, is_sharper_than, rounded, untangled
from .tooling import MARGIN, round_inner_corners

# In radians: the most that an edge turns from knot to knot, until they are as close as they get.
_TURN, _CLOSEST = 0.6, 0.25
_KNOTS_A_RING = 10
_GRADING = 0.4
# The share of what a thin wall lacks that each side adds. If one cannot, the other goes on.
_GROWTH = 0.6
# A wall that lacks less than this share is within its margin.
_SLIGHT = 0.015
# The longest step, as a share of the wall's thickness.
_STEP_BY_WALL = 0.09
# In spans: the width over which a horn is smoothed, and the radius below which it counts as one.
_HORN_WIDTH, _HORN_RADIUS = 0.35, 0.8
# In knots: the width over which ripples are smoothed out.
_RIPPLE_WIDTH, _SAMPLES_A_KNOT = 0.6, 12
# In spacings: how near an edge may come to an inner corner of the domain.
_CLEARANCE = 0.01
# A hole whose area is above this many least radii times its length cannot be too small.
_ROOMY = 1.5
# In spacings. Pass by pass, a hole's corners would get sharper than a mesh can follow.
_LEAST_FILLET = 0.03
# In spacings. A foot that slid to a point would crush, and then lift off its support.
_LEAST_FOOT = 0.25


class EdgeMotion:
    """The variables of one shape. Steps lie between `lower` and `upper`, and within `stride`."""

    def __init__(self, shape: shapely.Geometry, bounds: ShapeBounds, sampling: float) -> None:
        self._bounds, self._sampling = bounds, sampling
        pieces = rings_by_piece(shape)
        self._counts = [len(piece) for piece in pieces]
        self._rings = [ring for piece in pieces for ring in piece]
        arcs = [ring.even_arcs(sampling) for ring in self._rings]
        self._tables = [
            _knot_table(ring, at, bounds.span) for ring, at in zip(self._rings, arcs, strict=True)
        ]
        self._ring_of = np.repeat(np.arange(len(arcs)), [len(at) for at in arcs])
        stops = np.cumsum([0, *map(len, arcs)]).tolist()
        self._samples = [slice(*ends) for ends in pairwise(stops)]
        self._knot_counts = np.array([round(table[1][-1]) for table in self._tables])
        self._firsts = np.cumsum(self._knot_counts) - self._knot_counts
        self._points = np.vstack([r.at(at) for r, at in zip(self._rings, arcs, strict=True)])
        self._inward = np.vstack([r.inward(at) for r, at in zip(self._rings, arcs, strict=True)])
        tables = list(zip(arcs, self._tables, strict=True))
        self._places = np.concatenate([np.interp(at, *table) for at, table in tables])
        self._gaps = 1 / np.concatenate([np.gradient(np.interp(at, *t), at) for at, t in tables])

        basis = self._basis(self._ring_of, self._places)
        means = basis.T / basis.sum(axis=0)[:, None]
        self.knots, outward = means @ self._points, -(means @ self._inward)
        self.outward = outward / np.maximum(np.hypot(*outward.T), 1e-9)[:, None]
        self._bound(basis, means @ self._gaps)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._points, balanced_tree=False)

    @property
    def span(self) -> float:
        return self._bounds.span

    @cached_property
    def smallest_bar(self) -> float:
        """The thinnest wall. The bounds have measured it already, if it is under a spacing."""
        if self._thinnest < self._bounds.spacing:
            return self._thinnest
        return thinnest_wall(self._rings, self._sampling, self._bounds.spacing)

    def _basis(self, ring: np.ndarray, places: np.ndarray) -> csr_array:
        """Each knot's weight at each place, which counts knots along its ring."""
        nearest, weights = _cubic_weights(places)
        knots = nearest % self._knot_counts[ring] + self._firsts[ring]
        entries = np.tile(np.arange(len(places)), 4), knots.ravel()
        size = len(places), int(self._knot_counts.sum())
        return coo_array((weights.ravel(), entries), shape=size).tocsr()

    def _bound(self, basis: csr_array, gaps: np.ndarray) -> None:
        """A spline lies between its knots' values, so bounds on those hold all along it."""
        bounds, points, inward = self._bounds, self._points, self._inward
        far = bounds.farthest
        _, walls, _, bars = measure_walls(self._rings, self._sampling, bounds.spacing)
        # Bars and necks bound the steps. The edges that flare out from them may move freely.
        least_near = [minimum_filter1d(walls[own], 3, mode="wrap") for own in self._samples]
        widths = np.where(walls == np.concatenate(least_near), np.minimum(walls, bars), bars)
        least_gap = max(bounds.least_radius, 2 * MARGIN * bounds.tool_radius)
        openings = facing_distances(points, -inward, 2 * (far + least_gap))
        touch = TOUCH * bounds.spacing
        stuck, railed = (it.distances(points) < touch for it in (bounds.on_frozen, bounds.on_rails))
        in_holes = self._hole_room()
        self._is_least = in_holes < _SLIGHT * bounds.least_radius
        room = np.minimum((openings - least_gap) / 2, in_holes[self._ring_of])
        # A corner of the domain would nick a fillet that came up against it.
        to_corner = KDTree(bounds.corners).query(points)[0]
        room = np.maximum(np.minimum(room, to_corner - _CLEARANCE * bounds.spacing), 0)
        back = np.minimum(bounds.near_kept.distances(points), (widths - bounds.least_wall) / 2)
        back = np.minimum(back, (self._foot_widths(railed) - _LEAST_FOOT * bounds.spacing) / 2)
        back = np.where(railed | ~stuck, np.maximum(back, 0), 0)
        self._back = np.where(stuck, 0, back)
        out = np.where(stuck, 0, np.minimum(bounds.near_edges.distances(points), room))
        self._play = np.minimum(self._back, out)
        along = np.minimum(bounds.near_edges_but_rails.distances(points), room)
        along[stuck & ~railed] = 0
        need = _GROWTH * np.maximum(min(bounds.min_wall, bounds.spacing) - walls, 0)

        by_knot = basis.tocsc()

        def least(values: np.ndarray) -> np.ndarray:
            return np.minimum.reduceat(values[by_knot.indices], by_knot.indptr[:-1])

        narrowest, self._thinnest = least(widths), float(walls.min())
        thick = np.where(narrowest < bounds.spacing, _STEP_BY_WALL * narrowest, np.inf)
        self.stride = np.minimum(STEP_BY_KNOTS * gaps, thick)
        slides = self._turn_onto_rails(by_knot, railed, stuck)
        self.upper = np.where(slides, least(along), least(out))
        growth = np.minimum(-least(-need), np.minimum(self.upper, 2 * STEP_BY_KNOTS * gaps))
        self._cramped = points[
            (need > _GROWTH * _SLIGHT * bounds.min_wall) & (basis @ self.upper < need / 2)
        ]
        self.lower = np.where(growth > 0, growth, -np.where(slides, least(back), least(self._back)))

    def _foot_widths(self, railed: np.ndarray) -> np.ndarray:
        """By sample, the length of the contact that it lies in, if it is on a rail."""
        widths = np.full(len(railed), np.inf)
        for ring, own in zip(self._rings, self._samples, strict=True):
            if (on := railed[own]).any() and not on.all():
                feet = np.cumsum(~on) % (~on).sum()
                widths[own][on] = np.bincount(feet, on)[feet[on]] * ring.length / len(on)
        return widths

    def _turn_onto_rails(
        self, by_knot: csc_array, railed: np.ndarray, stuck: np.ndarray
    ) -> np.ndarray:
        """Point the knots at each end of a foot along its rail. Returns which knots those are."""
        slides = np.zeros(len(self.knots), bool)
        for knot in np.flatnonzero((railed @ by_knot > 0) & (~stuck @ by_knot > 0)):
            own = by_knot.indices[by_knot.indptr[knot] : by_knot.indptr[knot + 1]]
            normals = self._inward[own[railed[own]]]
            normal = np.median(normals, axis=0)
            tangent = normal[::-1] * [1, -1]
            lean = -self._inward[own[~stuck[own]]].mean(axis=0) @ tangent
            if np.ptp(self._points[own[railed[own]]] @ normal) < TOUCH * self._bounds.spacing:
                self.outward[knot], slides[knot] = np.copysign(1, lean) * tangent, True
        return slides

    def _hole_room(self) -> np.ndarray:
        """By ring, how far its points may go before it is too small a hole."""
        least, least_area, room = self._bounds.least_radius, self._bounds.least_area, []
        for ring in self._rings:
            polygon = shapely.Polygon(ring.points)
            is_hole = not polygon.exterior.is_ccw
            small = is_hole and polygon.area < _ROOMY * least * ring.length
            room.append(inradius(polygon) - least if small else np.inf)
            if is_hole and least_area:
                room[-1] = min(room[-1], (polygon.area - least_area) / ring.length)
        return np.maximum(room, 0)

    def compute_shifts(self, points: np.ndarray) -> csr_array:
        """By edge point and direction, how far each knot's step moves it.

        With a mirror it is the mean over the images, so that both sides move alike.
        """
        images, tree, terms = self._bounds.mirror.images(points), self._tree, []
        for image, signs in images:
            nearest = tree.query(image)[1]
            ahead = (image - self._points[nearest]) * self._inward[nearest, ::-1] @ [1, -1]
            places = self._places[nearest] + ahead / self._gaps[nearest]
            basis = self._basis(self._ring_of[nearest], places)
            terms += [
                kron(basis * along, unit[:, None])
                for along, unit in zip((self.outward * signs).T, np.eye(2), strict=True)
            ]
        return csr_array(sum(terms[1:], terms[0]) / len(images))

    def lay_stencils(self) -> Stencils:
        """One at each knot, but none at a corner that the user stated, which is no wart."""
        runs = []
        for ring, (arcs, knots) in zip(self._rings, self._tables, strict=True):
            middles = ring.at(np.interp(np.arange(round(knots[-1])), knots, arcs))
            runs.append(np.stack([np.roll(middles, by, axis=0) for by in (1, 0, -1)], axis=1))
        points = np.vstack(runs)
        points = points[KDTree(self._bounds.stated_corners).query(points[:, 1])[0] > self.span]
        outward = (points[:, 2] - points[:, 0])[:, ::-1] * [1, -1]
        return Stencils(points, outward / np.hypot(*outward.T)[:, None])

    def _find_small_holes(self, points: np.ndarray, radius: float) -> set[int]:
        """The rings through these points that are holes of ours, and smaller than this."""
        found = set()
        for index in np.unique(self._ring_of[self._tree.query(points)[1]]).tolist():
            polygon = shapely.Polygon(self._rings[index].points)
            if 2 * polygon.area < radius * polygon.length and self._is_ours(index):
                found.add(index)
        return found

    def find_closing_holes(self, pulls: np.ndarray) -> set[int]:
        """Our holes that are as small as they may be, and whose knots are still pulled shut."""
        wanted = (np.add.reduceat(pulls, self._firsts) > 0) & (not self._bounds.least_area)
        return {
            index
            for index in np.flatnonzero(self._is_least & wanted).tolist()
            if self._is_ours(index)
        }

    def _filling(self, chosen: Collection[int]) -> set[int]:
        """These holes, and those that are as small as they may be and keep a wall too thin."""
        return {*chosen, *self._find_small_holes(self._cramped, _ROOMY * self._bounds.least_radius)}

    def measure_filling(self, holes: Collection[int]) -> float:
        """The material that `move` adds by filling holes."""
        return sum(
            shapely.Polygon(self._rings[index].points).area for index in self._filling(holes)
        )

    def _is_ours(self, index: int) -> bool:
        polygon = shapely.Polygon(self._rings[index].points)
        return not polygon.exterior.is_ccw and self._bounds.domain.contains_properly(polygon)

    def _blunted(self, index: int, arcs: np.ndarray) -> np.ndarray:
        """Points of a ring, with its sharp outer corners smoothed where there is room.

        Those carry nothing, and steps that are smooth along the edge would leave them as horns.
        """
        ring, own, span = self._rings[index], self._samples[index], self._bounds.span
        points, exact = self._points[own], ring.at(arcs)
        samples = min(_HORN_WIDTH * span * len(points) / ring.length, len(points) / 16)
        smooth = gaussian_filter1d(points, samples, axis=0, mode="wrap")
        depths = ((smooth - points) * self._inward[own]).sum(axis=1)
        sharp = depths > _HORN_WIDTH**2 / (2 * _HORN_RADIUS) * span
        if not sharp.any():
            return exact
        room = self._back[own] / np.maximum(2 * np.hypot(*(smooth - points).T), 1e-9 * span)
        window = 2 * int(1.5 * samples) + 1
        shares = np.minimum(
            maximum_filter1d(np.where(sharp, 1.0, 0.0), window, mode="wrap"),
            minimum_filter1d(room, window, mode="wrap"),
        )
        shares = gaussian_filter1d(shares, samples / 2, mode="wrap", radius=window // 2)
        at = (np.arange(len(points)) + 0.5) * ring.length / len(points)
        x, y, share = (np.interp(arcs, at, v, period=ring.length) for v in (*smooth.T, shares))
        return exact + share[:, None] * (np.column_stack([x, y]) - exact)

    def _fairing(self, index: int, drawn: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The shifts that take the ripples out of `drawn`, where there is room and no corner.

        The knots are too far apart to do that, and a fine mesh would find stress in each ripple.
        """
        ring, own, (arcs, knots) = self._rings[index], self._samples[index], self._tables[index]
        even = np.arange(0, knots[-1] - 1e-9, 1 / _SAMPLES_A_KNOT)
        at = np.interp(even, knots, arcs)
        ripples, width = ring.at(at), _RIPPLE_WIDTH * _SAMPLES_A_KNOT
        # Three times over, so that a circle keeps its size.
        for _ in range(3):
            ripples -= gaussian_filter1d(ripples, width, axis=0, mode="wrap", truncate=5)
        inward = gaussian_filter1d(ring.inward(at), 1, axis=0, mode="wrap")
        depths = (ripples * inward).sum(axis=1)
        play = np.interp(even, self._places[own], self._play[own], period=knots[-1])
        shares = np.minimum(play / np.maximum(4 * np.abs(depths), 1e-300), 1)
        corners = np.interp(ring.arcs[ring.corners], arcs, knots) * _SAMPLES_A_KNOT
        shares[corners.astype(int) % len(even)] = 0
        reach = 2 * _SAMPLES_A_KNOT
        shares = minimum_filter1d(shares, 2 * reach + 1, mode="wrap")
        shares = gaussian_filter1d(shares, reach / 3, mode="wrap", radius=reach)
        # Each point's own depth counts. A neighbour's would roughen the edge between the samples.
        table = np.column_stack([ring.at(at) - ripples, inward, shares])
        table = spline_filter1d(table, axis=0, mode="grid-wrap")
        nearest, weights = _cubic_weights(places * _SAMPLES_A_KNOT)
        found = np.einsum("kp,kpc->pc", weights, table[nearest % len(table)])
        smooth, normals, share = np.split(found, [2, 4], axis=1)
        return share.clip(0, 1) * ((smooth - drawn) * normals).sum(axis=1)[:, None] * normals

    def _inside(self, index: int, loop: np.ndarray) -> shapely.Geometry:
        """What a ring encloses once it has moved."""
        inside, radius = shapely.Polygon(loop), _LEAST_FILLET * self._bounds.spacing
        if is_sharper_than(loop, radius) and self._is_ours(index):
            filleted = rounded(inside.buffer(0), radius)
            return filleted if len(polygons(filleted)) == 1 else inside
        return inside

    def move(
        self,
        steps: np.ndarray,
        filled: Collection[int] = (),
        *,
        blunt: bool = False,
        fair: float = 0.0,
        comm: Comm = MPI.COMM_SELF,
    ) -> shapely.Geometry:
        """The shape after these steps, less the `filled` holes and a `fair` share of ripples."""
        filled = self._filling(filled)
        kept = [index for index in range(len(self._rings)) if index not in filled]
        shares = [kept[rank :: comm.size] for rank in range(min(comm.size, len(kept)))]
        jobs = [partial(self._moved_rings, own, steps, blunt, fair) for own in shares]
        loops = {index: loop for own in share_jobs(comm, jobs) for index, loop in own.items()}
        return on_root(comm, partial(self._assembled, loops))

    def _moved_rings(
        self, indices: list[int], steps: np.ndarray, blunt: bool, fair: float
    ) -> dict[int, shapely.LinearRing]:
        bounds, tolerance = self._bounds, FIDELITY * self._bounds.spacing
        drawn, faired, knotted = [], [], []
        for index in indices:
            ring, table = self._rings[index], self._tables[index]
            even = np.interp(np.arange(0, table[1][-1], 1 / _SAMPLES_A_KNOT), table[1], table[0])
            arcs = np.union1d(ring.arcs, even)
            knotted.append(np.interp(arcs, *table))
            drawn.append(ring.at(arcs))
            loop = self._blunted(index, arcs) if blunt else drawn[-1]
            shifts = self._fairing(index, drawn[-1], knotted[-1]) if fair else 0
            faired.append(loop + fair * shifts)
        sizes = [len(loop) for loop in drawn]
        basis = self._basis(np.repeat(indices, sizes), np.concatenate(knotted))
        points = np.vstack(faired) + basis @ (steps[:, None] * self.outward)
        # The bounds hold only at the samples, and held edges must not creep pass by pass.
        held = bounds.on_frozen.distances(np.vstack(drawn)) <= tolerance
        points[held] = _nearest(bounds.frozen, points[held])
        shapely.prepare(bounds.domain)
        outside = ~shapely.intersects_xy(bounds.domain, *points.T)
        points[outside] = _nearest(bounds.domain, points[outside])
        loops = np.split(points, np.cumsum(sizes[:-1], dtype=int))
        insides = list(map(self._inside, indices, loops))
        # Ring by ring, which is several times as fast. Rings that cross are found later.
        plain = shapely.simplify(insides, tolerance, preserve_topology=False)
        return dict(zip(indices, map(untangled, plain), strict=True))

    def _assembled(self, loops: Mapping[int, shapely.LinearRing]) -> shapely.Geometry:
        bounds, pieces = self._bounds, []
        for first, stop in pairwise(np.cumsum([0, *self._counts])):
            shell, *holes = (loops[index] for index in range(first, stop) if index in loops)
            pieces.append(shapely.Polygon(shell, holes))
        shape = shapely.MultiPolygon(pieces)
        if not shape.is_valid:
            raise GeometryError("two edges of the part ran into each other")
        if not bounds.domain.buffer(TOUCH * bounds.spacing).covers(shape):
            shape = shapely.MultiPolygon(polygons(shape & bounds.domain))
        shape = round_inner_corners(shape, bounds.tool_radius, bounds.domain)
        return bounds.mirror.symmetrize(without_nicks(shape, bounds))


def _cubic_weights(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The four whole numbers around each place, and their weights in a cubic B-spline."""
    span, t = np.divmod(places, 1)
    square, rest = t * t, 1 - t
    cube = square * t
    weights = [rest * rest * rest, 3 * cube - 6 * square + 4, 3 * (square - cube + t) + 1, cube]
    return span.astype(int) + np.arange(-1, 3)[:, None], np.array(weights) / 6


def _knot_table(ring: Ring, arcs: np.ndarray, span: float) -> tuple[np.ndarray, np.ndarray]:
    """Arc lengths round the whole ring, and the number of knots up to each."""
    step, widest = ring.length / len(arcs), min(span, ring.length / _KNOTS_A_RING)
    gaps = _TURN / np.maximum(ring.curvature(arcs, _CLOSEST * widest), 1e-300)
    corners = np.minimum(ring.arcs[ring.corners] / step, len(arcs) - 1).astype(int)
    gaps[corners] = widest / 2
    gaps = graded(np.maximum(gaps.clip(_CLOSEST * widest, widest), step), _GRADING * step)
    counted = np.append(0, np.cumsum(step / gaps))
    return np.linspace(0, ring.length, len(counted)), counted * round(counted[-1]) / counted[-1]


def _nearest(shape: shapely.Geometry, points: np.ndarray) -> np.ndarray:
    return shapely.get_coordinates(shapely.shortest_line(shape, shapely.points(points)))[::2]
