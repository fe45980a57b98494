"""The cells, edges and nodes of a grid that a box or a group selects."""

from unicodedata import normalize

import numpy as np

from ..errors import InputError, suggest
from ..problem.schema import Selection
from .grid import Grid, Group, edge_keys


def describe(grid: Grid, point: np.ndarray) -> str:
    x, y = point + grid.origin
    return f"({x:.6g}, {y:.6g})"


def misses(grid: Grid, selection: Selection, key: str, what: str) -> InputError:
    if selection.group is not None:
        return InputError(f"{key}.group: '{selection.group}' holds no {what}; choose another")
    low, high = describe(grid, grid.points.min(axis=0)), describe(grid, grid.points.max(axis=0))
    return InputError(
        f"{key}.box: holds no {what}; move or widen it "
        f"(the domain spans {low} to {high}, with cells of about {grid.cell_size:.3g})"
    )


def _group(grid: Grid, name: str, key: str) -> Group:
    def folded(text: str) -> str:
        return normalize("NFC", text).casefold()

    matches = [known for known in grid.groups if folded(known) == folded(name)]
    if name not in grid.groups and len(matches) != 1:
        raise InputError(f"{key}.group: the mesh has no '{name}'; {suggest(name, grid.groups)}")
    return grid.groups[name if name in grid.groups else matches[0]]


def _in_box(grid: Grid, selection: Selection, points: np.ndarray) -> np.ndarray:
    corners = np.array(selection.box) - grid.origin
    slack = 1e-4 * grid.cell_size
    return ((points >= corners.min(axis=0) - slack) & (points <= corners.max(axis=0) + slack)).all(
        1
    )


def edges_and_nodes(grid: Grid, selection: Selection, key: str) -> tuple[np.ndarray, np.ndarray]:
    """The boundary edges and boundary nodes of a selection."""
    boundary = grid.boundary
    if selection.group is None:
        chosen = _in_box(grid, selection, grid.points)
        edges = chosen[boundary].all(axis=1)
    else:
        group = _group(grid, selection.group, key)
        chosen = np.zeros(len(grid.points), bool)
        chosen[group.nodes] = True
        edges = chosen[boundary].all(axis=1) | np.isin(edge_keys(boundary), edge_keys(group.edges))
        if not len(group.nodes) and not len(group.edges):
            edges = np.isin(grid.boundary_cells, group.cells)
        chosen[boundary[edges]] = True
    return np.flatnonzero(edges), np.intersect1d(np.flatnonzero(chosen), boundary)


def required_edges(grid: Grid, selection: Selection, key: str) -> np.ndarray:
    edges, _ = edges_and_nodes(grid, selection, key)
    if not len(edges):
        raise misses(grid, selection, key, "whole boundary edge")
    return edges


def required_cells(grid: Grid, selection: Selection, key: str) -> np.ndarray:
    if selection.group is None:
        cells = np.flatnonzero(_in_box(grid, selection, grid.centroids))
    else:
        cells = _group(grid, selection.group, key).cells
    if not len(cells):
        raise misses(grid, selection, key, "cell centre")
    return cells
