"""The places where linear elasticity has no finite stress, however fine the mesh."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..domain.curves import Ring, rings
from ..domain.layout import Layout


def singular_points(
    fitted: Layout, shape: shapely.Geometry, poissons_ratio: float
) -> list[tuple[str, np.ndarray]]:
    """Each kind of singularity, with its points."""
    grid = fitted.grid
    loops = [Ring(points) for points in rings(shape)]
    notches = [ring.points[ring.corners & (ring.turns < 0)] for ring in loops]
    # Williams's condition for finite stress between a clamped edge and a free one.
    widest = np.arcsin(min(1, (1 + poissons_ratio) ** -0.5))
    wedges = np.vstack([ring.points[np.pi - ring.turns < widest] for ring in loops])
    ends, pins = [np.empty(0, int)], [np.empty(0, int)]
    for support in fitted.supports:
        nodes, counts = np.unique(grid.boundary[support.edges, :2], return_counts=True)
        pins.append(np.setdiff1d(support.nodes, grid.boundary[support.edges]))
        # A roller that ends at a corner is a plane of symmetry, and has no singularity.
        if support.spec.fix == "xy":
            tips = nodes[counts == 1]
            ends.append(tips[KDTree(wedges).query(grid.points[tips])[0] > 1e-6 * grid.extent])
        else:
            ends.append(np.setdiff1d(nodes[counts == 1], _corner_nodes(fitted)))
    return [
        ("sharp corner", np.vstack(notches)),
        ("clamped end", grid.points[np.concatenate(ends)]),
        ("point support", grid.points[np.concatenate(pins)]),
    ]


def _corner_nodes(fitted: Layout) -> np.ndarray:
    edges, points = fitted.grid.boundary, fitted.grid.points @ [1, 1j]
    chords = points[edges[:, 1]] - points[edges[:, 0]]
    leaving = np.ones(len(points), complex)
    leaving[edges[:, 0]] = chords
    return edges[np.angle(leaving[edges[:, 1]] / chords) > np.radians(75), 1]
