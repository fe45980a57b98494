"""Quadratic triangles whose edges follow the curves of a polygon."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..errors import MsyError
from .curves import Ring, polygons, rings, wall_thickness
from .gmsh_session import gmsh_model
from .grid import Grid, cross, edge_keys, signed_areas

_FINER_WHERE_HOT = 2.5


@dataclass(frozen=True)
class Sizing:
    """Bounds on the length of boundary edges. The interior grades between them."""

    largest: float
    smallest: float
    # The most that an edge may turn, in radians.
    turn: float
    # The most wall thicknesses that an edge may span.
    walls: float
    growth: float
    # Within this reach of these points, edges are shorter still.
    hot_spots: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    hot_reach: float = 0.0


def triangulate(
    shape: shapely.Geometry,
    sizing: Sizing,
    pinned: np.ndarray,
    check_count: Callable[[float], None] = lambda count: None,
    seams: shapely.Geometry | None = None,
) -> Grid:
    """Mesh a shape, with a node at every corner and at each `pinned` point of its outline.

    `check_count` gets an estimate of the number of triangles before the work starts.
    Along `seams` there are no nodes but those.
    """
    pieces = [[Ring(ring) for ring in rings(polygon)] for polygon in polygons(shape)]
    every = [ring for piece in pieces for ring in piece]
    check_count(2.3 * shape.area / sizing.largest**2)
    step = max(2 * sizing.smallest, shape.length / 1e6)
    samples = [ring.even_arcs(step) for ring in every]
    places = np.vstack([ring.at(arcs) for ring, arcs in zip(every, samples, strict=True)])
    thickness = wall_thickness(
        places,
        np.vstack([ring.inward(arcs) for ring, arcs in zip(every, samples, strict=True)]),
        sizing.largest / sizing.walls,
    )
    near = KDTree(sizing.hot_spots).query(places, distance_upper_bound=sizing.hot_reach)[0] < np.inf
    cuts = np.cumsum([len(arcs) for arcs in samples[:-1]], dtype=int)
    divisions = []
    for ring, arcs, wall, hot in zip(
        every, samples, np.split(thickness, cuts), np.split(near, cuts), strict=True
    ):
        sizes = _sizes(ring, arcs, wall, hot, sizing)
        divisions.append(_divide(ring, arcs, sizes, _stops(ring, pinned, sizing), seams))
    nodes = [ring.at(arcs) for ring, arcs in zip(every, divisions, strict=True)]
    check_count(3 * sum(map(len, nodes)))
    middles = [
        ring.at((arcs + np.append(arcs[1:], arcs[0] + ring.length)) / 2)
        for ring, arcs in zip(every, divisions, strict=True)
    ]
    loops = np.split(
        np.arange(sum(map(len, nodes))), np.cumsum([len(n) for n in nodes[:-1]], dtype=int)
    )
    edges = np.vstack([np.column_stack([loop, np.roll(loop, -1)]) for loop in loops])
    points, triangles = _fill(np.vstack(nodes), edges, loops, [len(p) for p in pieces], sizing)
    return _second_order(points, triangles, edges, np.vstack(middles))


def _sizes(
    ring: Ring, arcs: np.ndarray, wall: np.ndarray, hot: np.ndarray, sizing: Sizing
) -> np.ndarray:
    curvature = ring.curvature(arcs, ring.length / len(arcs))
    sizes = np.minimum(sizing.turn / np.maximum(curvature, 1e-300), sizing.walls * wall)
    sizes = sizes.clip(sizing.smallest, sizing.largest)
    # Stress often peaks where a straight edge runs into a fillet, so those shrink twice as much.
    sizes[hot] = np.minimum(sizes[hot], sizing.largest / 2) / _FINER_WHERE_HOT
    sizes = np.tile(sizes, 3)
    slope = sizing.growth * np.arange(len(sizes)) * ring.length / len(arcs)
    sizes = np.minimum.accumulate(sizes - slope) + slope
    sizes = np.minimum.accumulate((sizes + slope)[::-1])[::-1] - slope
    return sizes[len(arcs) : 2 * len(arcs)]


def _stops(ring: Ring, pinned: np.ndarray, sizing: Sizing) -> np.ndarray:
    """The arc lengths at which there must be a node."""
    stops = ring.arcs[ring.corners]
    line, points = shapely.linearrings(ring.points), shapely.points(pinned.reshape(-1, 2))
    on_ring = shapely.dwithin(line, points, 1e-2 * sizing.smallest)
    for arc in shapely.line_locate_point(line, points[on_ring]) % ring.length:
        apart = np.abs((stops - arc + ring.length / 2) % ring.length - ring.length / 2)
        if apart.min(initial=np.inf) > 0.1 * sizing.smallest:
            stops = np.append(stops, arc)
    return np.sort(stops) if len(stops) else np.zeros(1)


def _divide(
    ring: Ring,
    arcs: np.ndarray,
    sizes: np.ndarray,
    stops: np.ndarray,
    seams: shapely.Geometry | None,
) -> np.ndarray:
    places = (arcs + ring.length * np.array([[-1], [0], [1], [2]])).ravel()
    density = np.tile(ring.length / len(arcs) / sizes, 4)
    counted = np.cumsum(density) - density / 2
    ends = np.append(stops, stops[0] + ring.length)
    marks = np.interp(ends, places, counted)
    counts = np.maximum(np.ceil(np.diff(marks) - 0.05), np.ceil(3 / len(stops))).astype(int)
    if seams is not None:
        middles = shapely.points(ring.at((ends[:-1] + ends[1:]) / 2))
        counts[shapely.dwithin(seams, middles, 1e-9 * ring.length)] = 1
    spans = [
        np.linspace(marks[n], marks[n + 1], count, endpoint=False) for n, count in enumerate(counts)
    ]
    return np.interp(np.concatenate(spans), counted, places)


def _fill(
    nodes: np.ndarray, edges: np.ndarray, loops: list[np.ndarray], counts: list[int], sizing: Sizing
) -> tuple[np.ndarray, np.ndarray]:
    """Let gmsh fill the loops. The boundary nodes keep their numbers."""
    options = {"Mesh.MeshSizeMax": 1, "Mesh.MeshSizeFromPoints": 0, "Geometry.AutoCoherence": 0}
    options |= {"Mesh.LcIntegrationPrecision": 1, "Mesh.ElementOrder": 1, "Mesh.RecombineAll": 0}
    options |= {"Mesh.MeshSizeExtendFromBoundary": 0}
    with gmsh_model(options) as gmsh:
        geo, mesh = gmsh.model.geo, gmsh.model.mesh
        # Rounded and without units, so that gmsh sees the same numbers in any system.
        for tag, (x, y) in enumerate(np.round(nodes / sizing.largest, 7).tolist(), 1):
            geo.addPoint(x, y, 0, tag=tag)
        for tag, (start, end) in enumerate((edges + 1).tolist(), 1):
            geo.addLine(start, end, tag)
            geo.mesh.setTransfiniteCurve(tag, 2)
        wires = iter([geo.addCurveLoop((loop + 1).tolist()) for loop in loops])
        for count in counts:
            geo.addPlaneSurface([next(wires) for _ in range(count)])
        geo.synchronize()
        # gmsh's default carries small boundary edges far inward, at several times the cost.
        grading = mesh.field.add("Extend")
        mesh.field.setNumbers(grading, "CurvesList", range(1, len(edges) + 1))
        mesh.field.setNumber(grading, "DistMax", 0.6 / sizing.growth)
        mesh.field.setNumber(grading, "SizeMax", 1)
        mesh.field.setAsBackgroundMesh(grading)
        try:
            mesh.generate(2)
        except Exception as error:  # gmsh raises nothing more specific.
            raise MsyError(f"gmsh could not mesh the outline: {error}") from None
        on_boundary = mesh.getNodes(0)[0]
        inside, coordinates, _ = mesh.getNodes(2)
        corners = mesh.getElementsByType(2)[1]
    tags = np.concatenate([on_boundary, inside]).astype(int)
    if len(on_boundary) != len(nodes) or not len(corners):
        raise MsyError("gmsh could not mesh the outline; check that it does not cross itself")
    number = np.zeros(tags.max() + 1, int)
    number[tags] = np.arange(len(tags))
    points = np.vstack([nodes, coordinates.reshape(-1, 3)[:, :2] * sizing.largest])
    triangles = number[corners.astype(int)].reshape(-1, 3)
    flipped = signed_areas(points[triangles]) < 0
    triangles[flipped] = triangles[flipped, ::-1]
    return points, triangles


def _second_order(
    points: np.ndarray, triangles: np.ndarray, edges: np.ndarray, middles: np.ndarray
) -> Grid:
    sides = Grid(points, triangles, np.zeros(2)).sides()
    keys, first, side_edge = np.unique(edge_keys(sides), return_index=True, return_inverse=True)
    straight = points[sides[first]].mean(axis=1)
    curved = straight.copy()
    curved[np.searchsorted(keys, edge_keys(edges))] = middles
    side_edge = side_edge.reshape(-1, 3)
    # A flat triangle cannot take a curved side without folding over.
    corners, mids = points[triangles], curved[side_edge]
    forward = 4 * mids - 3 * corners - np.roll(corners, -1, axis=1)
    backward = 4 * np.roll(mids, 1, axis=1) - 3 * corners - np.roll(corners, 1, axis=1)
    folded = side_edge[cross(forward, backward).min(axis=1) < 0.2 * signed_areas(corners)]
    curved[folded] = straight[folded]
    cells = np.hstack([triangles, side_edge + len(points)])
    return Grid(np.vstack([points, curved]), cells, np.zeros(2))
