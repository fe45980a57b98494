"""Curved tetrahedra in one cell, whose opposite sides have the same nodes.

A regular mesh of the cube is cut along the level set. Nodes that lie near that are first moved onto
it, so that the cut leaves no slivers. This is Labelle and Shewchuk's isosurface stuffing.
"""

from collections.abc import Callable
from itertools import combinations, permutations

import numpy as np

from ...mesh.grid import Grid
from ...mesh.vectors import norm
from ..geometry.tetrahedra import add_middles, bend

# Negative in the material.
Wall = Callable[[np.ndarray], np.ndarray]

# In steps of the regular mesh: a node this near to a wall is moved onto it.
_SNAPPING = 0.24
# Over the cube of its longest edge, the least volume of a cell that lies along a wall.
_FLAT = 4e-3
_ON = 1e-9
_NEWTON_STEPS, _BISECTIONS = 8, 40
_EDGES = np.array([*combinations(range(4), 2)])


def mesh_cell(walls: list[Wall], count: int) -> Grid | None:
    """Of what lies behind all the walls, from `count` steps a side. None if nothing does."""
    points, cells = _divide_cube(count)
    offsets = np.array([_find_offsets(wall, points) for wall in walls])
    nearest = offsets[norm(offsets).argmin(axis=0), np.arange(len(points))]
    points = points + np.where(norm(nearest)[:, None] < _SNAPPING / count, nearest, 0)
    for wall in walls:
        points, cells = _cut(points, cells, wall)
    corners = points[cells]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / 6
    longest = norm(np.subtract(*corners[:, _EDGES.T].swapaxes(0, 1))).max(axis=1, initial=0)
    is_along = np.any([(np.abs(wall(points)) < _ON)[cells].all(axis=1) for wall in walls], axis=0)
    if not len(cells := cells[~is_along | (volumes > _FLAT * longest**3)]):
        return None
    used, cells = np.unique(cells, return_inverse=True)
    grid = add_middles(points[used], cells.reshape(-1, 4), np.zeros(3))
    return bend(grid, _find_bends(grid, walls, count), number_twins(grid.points))


def number_twins(points: np.ndarray) -> np.ndarray:
    """Points that are a whole period apart get one number."""
    # The odd scale keeps the round numbers of a regular mesh from lying between two keys.
    keys = np.floor(np.where(points > 1 - _ON, 0, points) * 1_000_003.1 + 0.317).astype(np.int64)
    return np.unique(keys @ 2 ** np.array([0, 20, 40]), return_inverse=True)[1]


def _divide_cube(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Six tetrahedra around the diagonal of each small cube."""
    shape = (count + 1,) * 3
    paths = np.pad(np.eye(3, dtype=int)[[*permutations(range(3))]], ((0, 0), (1, 0), (0, 0)))
    paths = paths.cumsum(axis=1)
    is_inverted = np.linalg.det(paths[:, 1:]) < 0
    paths[is_inverted] = paths[is_inverted][:, [1, 0, 2, 3]]
    corners = np.indices((count,) * 3).reshape(3, -1).T[:, None, None] + paths
    cells = np.ravel_multi_index(tuple(corners.reshape(-1, 3).T), shape).reshape(-1, 4)
    return np.indices(shape).reshape(3, -1).T / count, cells


def _find_offsets(wall: Wall, points: np.ndarray) -> np.ndarray:
    """To the wall, by Newton's method. A point on a side of the cube stays on it.

    They are long where that finds no wall.
    """
    is_free = (points > _ON) & (points < 1 - _ON)
    start = moved = np.where(is_free, points, 0)
    for _ in range(_NEWTON_STEPS):
        slopes = np.column_stack([wall(moved + by) - wall(moved - by) for by in 1e-5 * np.eye(3)])
        slopes *= is_free / 2e-5
        moved = moved - (wall(moved) / (norm(slopes) ** 2 + 1e-12))[:, None] * slopes
    return np.where(np.abs(wall(moved))[:, None] < _ON / 100, moved - start, 1.0)


def _cut(points: np.ndarray, cells: np.ndarray, wall: Wall) -> tuple[np.ndarray, np.ndarray]:
    """Split each edge that crosses the wall, and keep the cells behind it.

    Each cell splits its edges in one order for all, so neighbours and opposite sides agree.
    """
    values = wall(points)
    signs, count = np.sign(values) * (np.abs(values) >= _ON), len(points)
    edges = np.unique(np.sort(cells[:, _EDGES]).reshape(-1, 2) @ [count, 1])
    edges = edges[signs[edges // count] * signs[edges % count] < 0]
    ends = np.column_stack(np.divmod(edges, count))
    inner, outer = points[np.where(signs[ends[:, :1]] < 0, ends, ends[:, ::-1]).T]
    for _ in range(_BISECTIONS):
        is_behind = wall(middles := (inner + outer) / 2)[:, None] < 0
        inner, outer = np.where(is_behind, middles, inner), np.where(is_behind, outer, middles)
    # Long edges go first, which leaves better cells.
    lengths = np.floor(norm(np.subtract(*points[ends.T])) * 997.3)
    turns = np.append(number_twins(inner) - lengths * len(edges), np.inf)
    points, signs = np.vstack([points, inner]), np.append(signs, np.zeros(len(edges)))
    while True:
        pairs = np.sort(cells[:, _EDGES])
        crosses = signs[pairs].prod(axis=2) < 0
        if not len(rows := np.flatnonzero(crosses.any(axis=1))):
            break
        numbers = np.where(crosses[rows], np.searchsorted(edges, pairs[rows] @ [count, 1]), -1)
        first, each = turns[numbers].argmin(axis=1), np.arange(len(rows))
        added = cells[rows]
        cells[rows, _EDGES[first, 0]] = added[each, _EDGES[first, 1]] = count + numbers[each, first]
        cells = np.vstack([cells, added])
    sums = signs[cells].sum(axis=1)
    return points, cells[np.where(sums == 0, wall(points[cells].mean(axis=1)), sums) < 0]


def _find_bends(grid: Grid, walls: list[Wall], count: int) -> np.ndarray:
    """The offsets that put the middles of the outer edges on their walls."""
    offsets, boundary = np.zeros_like(grid.points), grid.boundary
    for wall in walls:
        is_on = (np.abs(wall(grid.points)) < _ON)[boundary[:, :3]].all(axis=1)
        middles = np.unique(boundary[is_on, 3:])
        found = _find_offsets(wall, grid.points[middles])
        offsets[middles] = np.where(norm(found)[:, None] < 0.5 / count, found, 0)
    # An edge on a side may border a wall only in the next cell.
    twins = number_twins(grid.points)
    shared = np.zeros((twins.max() + 1, 3))
    shared[twins[offsets.any(axis=1)]] = offsets[offsets.any(axis=1)]
    return shared[twins]
