"""The rule by which a place with no finite stress is judged.

Within a small zone around such a place, the stress that counts is its mean over the zone's
material. Everywhere else, the rim of the zone included, it is the stress at the point.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack
from scipy.spatial import KDTree

from ..mesh.grid import Grid
from ..mesh.vectors import norm

# In radii: nodes count less and less up to here, or the mean would jump as the mesh changed.
_FADED, _FADING = 1.2, 2.5
# A node in the middle of an edge stands for this many times a corner's material.
_MIDDLE_WEIGHT = 3


class SingularZone(NamedTuple):
    """The disc, or the ball, around a singular place."""

    kind: str
    centre: np.ndarray
    radius: float

    def contains(self, points: np.ndarray) -> np.ndarray:
        return norm(points - self.centre) < self.radius


@dataclass(frozen=True, eq=False)
class Probes:
    """The stresses that count, as `weights` times the nodes' stresses, and where each one is.

    `zones` gives the zone that a probe belongs to, or -1. `regular` marks nodes outside them all.
    """

    weights: csr_array
    places: np.ndarray
    # Of the facet that each lies on, and zero inside.
    normals: np.ndarray
    zones: np.ndarray
    regular: np.ndarray

    @classmethod
    def of(cls, grid: Grid, zones: list[SingularZone], blind: np.ndarray | None = None) -> Self:
        """A probe that takes in a `blind` node reads nothing."""
        count, tree = len(grid.points), KDTree(grid.points)
        centres = np.reshape([zone.centre for zone in zones], (-1, grid.dimension))
        radii = np.array([zone.radius for zone in zones])
        near = tree.query_ball_point(centres, _FADED * radii)
        owners = np.arange(len(zones)).repeat([len(its) for its in near])
        nodes = np.concatenate([np.empty(0, int), *near]).astype(int)
        reaches = norm(grid.points[nodes] - centres[owners]) / radii[owners]
        entries = nodes[reaches < 1], owners[reaches < 1]
        inside = csr_array((np.ones(len(entries[0])), entries), (count, len(zones)))
        regular = np.diff(inside.indptr) == 0
        # A zone that holds no node has the stress of the nearest.
        shares = np.append(np.clip(_FADING * (_FADED - reaches), 0, 1), np.full(len(zones), 1e-9))
        nodes = np.append(nodes, tree.query(centres)[1])
        owners = np.append(owners, np.arange(len(zones)))
        shares *= _measure_nodes(grid)[nodes]
        shares /= np.bincount(owners, shares)[owners]
        means = csr_array((shares, (owners, nodes)), (len(zones), count))
        rims, on_rims = _weigh_rims(grid, inside, centres, radii)
        weights = vstack(
            [means, rims, eye_array(count, format="csr")[np.flatnonzero(regular)]], "csr"
        )
        normals = np.zeros_like(grid.points)
        normals[grid.boundary] = grid.normals(np.arange(len(grid.boundary)))[:, None]
        owners = np.concatenate([np.arange(len(zones)), on_rims, np.full(regular.sum(), -1)])
        places, normals = weights @ grid.points, weights @ normals
        if blind is not None:
            weights, regular = (weights * (weights @ blind == 0)[:, None]).tocsr(), regular & ~blind
        return cls(weights, places, normals, owners, regular)


def _measure_nodes(grid: Grid) -> np.ndarray:
    """The material that each stands for, up to a factor."""
    is_corner = np.arange(grid.cells.shape[1]) < grid.cell_type.corner_count
    by_cell = np.outer(grid.measures, np.where(is_corner, 1, _MIDDLE_WEIGHT))
    return np.bincount(grid.cells.ravel(), by_cell.ravel())


def _weigh_rims(
    grid: Grid, inside: csr_array, centres: np.ndarray, radii: np.ndarray
) -> tuple[csr_array, np.ndarray]:
    """A row for each place where an edge, or half of a quadratic one, leaves the last of the zones.

    `inside` marks each node's zones. Also gives the zone of each row.
    """
    is_inside = np.diff(inside.indptr) > 0
    edges = grid.cells[is_inside[grid.cells].any(axis=1)][:, grid.cell_type.edges]
    links = (edges[..., [0, 2, 1, 2]] if grid.cell_type.degree > 1 else edges).reshape(-1, 2)
    links = np.vstack([links, links[:, ::-1]])
    links = np.unique(links[is_inside[links[:, 0]] & ~is_inside[links[:, 1]]], axis=0)
    rows, zones = inside[links[:, 0]].nonzero()
    first, second = norm(grid.points[links[rows]] - centres[zones, None]).T
    along = (radii[zones] - first) / (second - first)
    order = np.lexsort([-along, rows])
    last = order[np.unique(rows[order], return_index=True)[1]]
    entries = np.arange(len(links)).repeat(2), links.ravel()
    values = np.column_stack([1 - along[last], along[last]]).ravel()
    return csr_array((values, entries), (len(links), len(grid.points))), zones[last]
