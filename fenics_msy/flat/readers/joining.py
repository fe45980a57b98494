"""Making a drawing's curves meet: copies go, and small gaps close."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from ...mesh.grid import components

# As shares of the drawing's size. Ends closer than the first are one point. The second is more
# than any curve strays from its polyline, so two curves that close are one.
ROUND_OFF, SAME_CURVE = 1e-5, 1e-4


def joined(lines: list[np.ndarray], size: float) -> np.ndarray:
    """Line strings whose ends coincide exactly where they did so up to round-off."""
    gap = ROUND_OFF * size
    ends = np.array([line[[0, -1]] for line in lines]).reshape(-1, 2)
    labels = components(KDTree(ends).query_pairs(gap, output_type="ndarray").T, len(ends))
    met = ends[np.unique(labels, return_index=True)[1][labels]].reshape(-1, 2, 2)
    strings = [_with_ends(line, its, gap) for line, its in zip(lines, met, strict=True)]
    simple = shapely.simplify(strings, 1e-6 * gap)
    return simple[(shapely.length(simple) > gap) | (met[:, 0] != met[:, 1]).any(axis=1)]


def _with_ends(line: np.ndarray, ends: np.ndarray, gap: float) -> shapely.LineString:
    """Less the points that an end has moved past, which would leave a spike or a tiny loop."""
    inner, moves = line[1:-1], np.hypot(*(ends - line[[0, -1]]).T)
    is_past = (np.linalg.norm(inner[:, None] - line[[0, -1]], axis=2) < 2 * moves).any(axis=1)
    is_sliver = np.ptp(line, axis=0).max() <= 2 * gap
    return shapely.LineString(
        np.vstack([ends[0], inner[:0] if is_sliver else inner[~is_past], ends[1]])
    )


def without_copies(strings: np.ndarray, size: float) -> np.ndarray:
    """Less the curves that lie along others for their whole length, the shortest first."""
    first = np.unique(shapely.to_wkb(shapely.normalize(strings)), return_index=True)[1]
    strings = strings[np.sort(first)]
    lengths = shapely.length(strings)
    reach = np.minimum(SAME_CURVE * size, 2e-3 * lengths)
    tree, kept = shapely.STRtree(strings), np.ones(len(strings), bool)
    middles = shapely.line_interpolate_point(strings, 0.43, normalized=True)
    own, other = tree.query(middles, "dwithin", reach)
    suspects = np.unique(own[own != other])
    for index in suspects[np.argsort(lengths[suspects])]:
        kept[index] = False
        beside = tree.query(strings[index], "dwithin", reach[index])
        along = shapely.segmentize(strings[index], lengths[index] / 200)
        others = shapely.multilinestrings(strings[beside[kept[beside]]])
        shapely.prepare(others)
        points = shapely.points(shapely.get_coordinates(along))
        kept[index] = others is None or not shapely.dwithin(others, points, reach[index]).all()
    return strings[kept]


def ends_of(strings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each string's two ends in turn, and the number of ends at each of those points."""
    points = shapely.get_point(np.repeat(strings, 2), np.tile([0, -1], len(strings)))
    ends = shapely.get_coordinates(points)
    _, which, counts = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
    return ends, counts[which.ravel()]


def with_gaps_closed(strings: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Free ends reach each other, or a curve. Also gives each gap's x, y and width.

    They go on straight where they can, since a tilted edge would leave its user's box.
    """
    strings, gaps = strings.copy(), []
    ends, degrees = ends_of(strings)
    free, tree = np.flatnonzero(degrees == 1), shapely.STRtree(strings.copy())
    reach = min(tolerance, shapely.length(strings).sum())
    pairs = free[KDTree(ends[free]).query_pairs(reach, output_type="ndarray")]
    widths, open_ends = np.hypot(*(ends[pairs[:, 0]] - ends[pairs[:, 1]]).T), set(free.tolist())
    for pair, width in zip(pairs[np.argsort(widths)].tolist(), np.sort(widths), strict=True):
        lengths = shapely.length(strings[np.floor_divide(pair, 2)])
        if open_ends.issuperset(pair) and (pair[0] // 2 != pair[1] // 2 or lengths[0] > 3 * width):
            open_ends -= set(pair)
            crossing = _ray(strings, pair[0], 2 * reach) & _ray(strings, pair[1], 2 * reach)
            meets = isinstance(crossing, shapely.Point) and not crossing.is_empty
            target = np.array(crossing.coords[0]) if meets else ends[pair[lengths.argmax()]]
            for end in pair:
                _move_end(strings, end, target)
            gaps.append([*target, width])
    for end in sorted(open_ends):
        point = shapely.Point(ends[end])
        others = np.setdiff1d(tree.query(point, "dwithin", reach), [end // 2])
        # The neighbours of a curve that is shorter than the tolerance do not count.
        others = others[
            ~shapely.intersects(strings[others], shapely.Point(ends[end ^ 1]))
            | (shapely.length(strings[end // 2]) > 2 * reach)
        ]
        if len(others):
            distances = shapely.distance(strings[others], point)
            other = others[distances.argmin()]
            crossing = _ray(strings, end, 2 * distances.min()) & strings[other]
            goal = strings[other] if crossing.is_empty else crossing
            target = shapely.get_coordinates(shapely.shortest_line(goal, point))[0]
            _move_end(strings, end, target)
            strings[other] = shapely.snap(strings[other], shapely.Point(target), 1e-6 * reach)
            gaps.append([*target, distances.min()])
    return strings, np.reshape(gaps, (-1, 3))


def _ray(strings: np.ndarray, end: int, reach: float) -> shapely.LineString:
    """The tangent at an end, this far to either side."""
    tip, before = shapely.get_coordinates(strings[end // 2])[[-1, -2] if end % 2 else [0, 1]]
    along = reach * (tip - before) / max(np.hypot(*(tip - before)), 1e-300)
    return shapely.LineString([tip - along, tip + along])


def _move_end(strings: np.ndarray, end: int, target: np.ndarray) -> None:
    """Points that the end passes on its way back are dropped."""
    points = shapely.get_coordinates(strings[end // 2])[:: 1 if end % 2 else -1]
    heading, kept = points[-1] - points[-2], len(points) - 1
    distance = np.hypot(*(target - points[-1]))
    while kept > 1 and np.hypot(*(points[kept - 1] - points[-1])) < 2 * distance:
        if (points[kept - 1] - target) @ heading < 0:
            break
        kept -= 1
    strings[end // 2] = shapely.LineString(
        np.vstack([points[:kept], target])[:: 1 if end % 2 else -1]
    )
