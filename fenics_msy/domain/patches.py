"""The polygons that gmsh fills, and the cut that lets two ranks fill half of a part each."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress, pairwise

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow
from scipy.spatial import Delaunay, KDTree

from .grid import components, signed_areas

# Each half gets at least this share of the outline's nodes.
_LEAST_SHARE = 0.44
# In radians: a cut that meets the outline at less would leave a sliver.
_LEAST_ANGLE = 0.7
# What a chord costs, in whole numbers: by itself, for a length of 1, and as a factor if it is flat.
_CHORD_COST, _LENGTH_COST, _FLAT_COST = 5, 10, 1000
_SAMPLES = 32


@dataclass(frozen=True, eq=False)
class Patch:
    """Polygons, each a shell and then its holes. Those are loops of nodes, by their numbers."""

    polygons: list[list[np.ndarray]]

    @cached_property
    def edges(self) -> np.ndarray:
        loops = (loop for polygon in self.polygons for loop in polygon)
        return np.vstack([np.column_stack([loop, np.roll(loop, -1)]) for loop in loops])

    def shapes(self, nodes: np.ndarray) -> list[shapely.Polygon]:
        return [
            shapely.Polygon(nodes[shell], [nodes[hole] for hole in holes])
            for shell, *holes in self.polygons
        ]


def halved(nodes: np.ndarray, whole: Patch, reach: float) -> tuple[np.ndarray, list[Patch]]:
    """The nodes with those of the cut, and the halves, or `whole` if no cut suits a mesh.

    The cut is the shortest set of chords from edge to edge. Along it, the distance between nodes
    grows from that on the outline to 1, at this `reach` from the outline.
    """
    shape, mesh = shapely.MultiPolygon(whole.shapes(nodes)), Delaunay(nodes)
    shapely.prepare(shape)
    centres = nodes[mesh.simplices].mean(axis=1)
    inside = shapely.contains_xy(shape, *centres.T)
    first, side = np.nonzero(inside[:, None] & inside[mesh.neighbors] & (mesh.neighbors >= 0))
    pairs = np.array([first, mesh.neighbors[first, side]])
    # Each has the first of its pair of triangles on its left.
    chords = mesh.simplices[first[:, None], (side[:, None] + [1, 2]) % 3]
    flat = _meets_flatly(nodes, whole, chords) | _meets_flatly(nodes, whole, chords[:, ::-1])
    lengths = np.hypot(*(nodes[chords[:, 1]] - nodes[chords[:, 0]]).T)
    costs = (_CHORD_COST + _LENGTH_COST * lengths) * np.where(flat, _FLAT_COST, 1)
    for axis in np.argsort(-np.ptp(nodes, axis=0), kind="stable"):
        places = centres[:, axis]
        low, high = np.quantile(places[inside], [_LEAST_SHARE, 1 - _LEAST_SHARE])
        beyond = _least_cut(pairs, costs, places < low, places > high)
        chosen = ~beyond[pairs[0]] & beyond[pairs[1]]
        cut, sides = chords[chosen], np.zeros(len(nodes), bool)
        sides[mesh.simplices[inside]] = beyond[inside, None]
        is_sound = not flat[chosen].any() and len(np.unique(cut)) == cut.size
        if is_sound and shapely.covers(shape, shapely.linestrings(nodes[cut])).all():
            points, paths = _divided(nodes, whole, cut, reach)
            if halves := _halves(points, whole, paths, sides):
                return points, halves
    return nodes, [whole]


def _meets_flatly(nodes: np.ndarray, whole: Patch, chords: np.ndarray) -> np.ndarray:
    """Whether each leaves its first node nearly along the outline."""
    points, neighbours = nodes @ [1, 1j], np.empty((2, len(nodes)), int)
    starts, ends = whole.edges.T
    neighbours[0, starts], neighbours[1, ends] = ends, starts
    at, ahead = points[chords.T]
    angles = np.angle((points[neighbours[:, chords[:, 0]]] - at) / (ahead - at))
    return np.abs(angles).min(axis=0) < _LEAST_ANGLE


def _least_cut(
    pairs: np.ndarray, costs: np.ndarray, first: np.ndarray, last: np.ndarray
) -> np.ndarray:
    """Which things the cheapest cut of the links leaves with those that are `last`."""
    numbers = np.select([first, last], [0, 1], 1 + np.cumsum(~first & ~last))
    ends, size = numbers[pairs], max(numbers.max() + 1, 2)
    apart = ends[0] != ends[1]
    links = csr_array((costs[apart].astype(np.int32), tuple(ends[:, apart])), (size, size))
    spare = links - maximum_flow(links, 0, 1).flow
    return ~np.isin(numbers, breadth_first_order(spare > 0, 0, return_predecessors=False))


def _divided(
    nodes: np.ndarray, whole: Patch, cut: np.ndarray, reach: float
) -> tuple[np.ndarray, list[np.ndarray]]:
    """All the nodes, and those along each chord from end to end."""
    corners = nodes[whole.edges]
    sizes, tree = np.hypot(*(corners[:, 1] - corners[:, 0]).T), KDTree(corners.mean(axis=1))
    shares, points, paths = np.linspace(0, 1, _SAMPLES + 1), [nodes], []
    for start, end in cut:
        along = nodes[end] - nodes[start]
        apart, nearest = tree.query(nodes[start] + np.outer(shares[1:] - shares[1] / 2, along))
        gaps = sizes[nearest] + (1 - sizes[nearest]) * np.minimum(apart / reach, 1)
        counted = np.append(0, np.cumsum(np.hypot(*along) / _SAMPLES / gaps))
        marks = np.linspace(0, counted[-1], max(round(counted[-1]), 1) + 1)[1:-1]
        paths.append(np.array([start, *(sum(map(len, points)) + np.arange(len(marks))), end]))
        points.append(nodes[start] + np.outer(np.interp(marks, counted, shares), along))
    return np.vstack(points), paths


def _halves(
    points: np.ndarray, whole: Patch, paths: list[np.ndarray], beyond: np.ndarray
) -> list[Patch] | None:
    """`beyond` tells the half of each node of the outline that is on no path."""
    starts, ends = whole.edges.T
    on_cut, halves = np.isin(np.arange(len(beyond)), [path[[0, -1]] for path in paths]), []
    # A stretch of the outline lies in the half of the path that leads to it.
    stretches = components(np.array([starts, ends])[:, ~on_cut[ends]], len(beyond))
    sides = np.zeros(stretches.max() + 1, bool)
    sides[stretches] = beyond
    for path in paths:
        sides[stretches[path[[0, -1]]]] = True, False
    for side in (False, True):
        own = sides[stretches[starts]] == side
        following = dict(zip(starts[own].tolist(), ends[own].tolist(), strict=True))
        for path in (path[:: -1 if side else 1].tolist() for path in paths):
            following |= dict(pairwise(path))
        if not following or following.keys() != set(following.values()):
            return None
        if not (half := _nested(points, _loops(following))):
            return None
        halves.append(half)
    return halves


def _loops(following: dict[int, int]) -> list[np.ndarray]:
    loops = []
    while following:
        loop = [next(iter(following))]
        while (node := following.pop(loop[-1])) != loop[0]:
            loop.append(node)
        loops.append(np.array(loop))
    return loops


def _nested(points: np.ndarray, loops: list[np.ndarray]) -> Patch | None:
    """Each hole goes to the smallest shell around it. None if there is none."""
    areas = np.array([signed_areas(points[loop][None])[0] for loop in loops])
    holes = [loop for loop, area in zip(loops, areas, strict=True) if area < 0]
    polygons = []
    for shell in (loops[number] for number in np.argsort(areas) if areas[number] > 0):
        within = shapely.contains_xy(shapely.Polygon(points[shell]), points[[h[0] for h in holes]])
        polygons.append([shell, *compress(holes, within)])
        holes = list(compress(holes, ~within))
    return None if holes else Patch(polygons)
