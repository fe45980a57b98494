"""Supports, loads and regions placed on a grid, and the checks that they make sense."""

from dataclasses import dataclass
from unicodedata import normalize

import numpy as np

from ..errors import InputError, suggest
from ..problem.problem import Problem
from ..problem.schema import Load, Selection, Support
from .grid import Grid, Group, edge_keys


@dataclass(frozen=True, eq=False)
class PlacedSupport:
    spec: Support
    edges: np.ndarray  # Rows of the grid's boundary.
    nodes: np.ndarray


@dataclass(frozen=True, eq=False)
class PlacedLoad:
    spec: Load
    edges: np.ndarray


@dataclass(frozen=True, eq=False)
class Layout:
    """A grid with everything that acts on it. `solid` and `void` mark cells."""

    grid: Grid
    supports: tuple[PlacedSupport, ...]
    loads: tuple[PlacedLoad, ...]
    solid: np.ndarray
    void: np.ndarray

    def fixed(self) -> np.ndarray:
        """For each node and direction, whether a support holds it."""
        fixed = np.zeros((len(self.grid.points), 2), bool)
        for support in self.supports:
            fixed[support.nodes] |= ["x" in support.spec.fix, "y" in support.spec.fix]
        return fixed

    def free_motion(self) -> str | None:
        """A rigid motion that the supports allow, in words."""
        fixed = self.fixed()
        carrying = np.zeros(len(fixed), bool)
        carrying[self.grid.cells[~self.void]] = True
        held_x, held_y = (self.grid.points[fixed[:, axis] & carrying] for axis in range(2))
        if len(held_x) == 0 or len(held_y) == 0:
            return f"slide along {'x' if len(held_x) == 0 else 'y'}"
        lever = max(np.ptp(held_x[:, 1]), np.ptp(held_y[:, 0]))
        return "rotate" if lever < 1e-7 * self.grid.extent else None

    def robin_edges(self, chosen: tuple[Selection, ...] | None) -> np.ndarray:
        """The edges that repel material: those chosen, or else all the free ones."""
        grid = self.grid
        robin = np.zeros(len(grid.boundary), bool)
        if chosen is None:
            robin = ~self.solid[grid.boundary_cells]
            for load in self.loads:
                robin[load.edges] = False
            for support in self.supports:
                pinned = np.isin(grid.boundary, support.nodes).any(axis=1)
                robin[support.edges if len(support.edges) else pinned] = False
        for number, selection in enumerate(chosen or (), 1):
            robin[_required_edges(grid, selection, f"design.robin_edges.{number}")] = True
        return np.flatnonzero(robin)


def place(problem: Problem, grid: Grid) -> Layout:
    """Resolve the problem's selections on its grid."""
    layout = Layout(
        grid,
        tuple(_support(grid, spec, f"support.{n}") for n, spec in enumerate(problem.support, 1)),
        tuple(
            PlacedLoad(spec, _required_edges(grid, spec, f"load.{n}"))
            for n, spec in enumerate(problem.load, 1)
        ),
        _region(grid, problem.solid, "solid"),
        _region(grid, problem.void, "void"),
    )
    _check(layout)
    return layout


def _describe(grid: Grid, point: np.ndarray) -> str:
    x, y = point + grid.origin
    return f"({x:.6g}, {y:.6g})"


def _misses(grid: Grid, selection: Selection, key: str, what: str) -> InputError:
    if selection.group is not None:
        return InputError(f"{key}.group: '{selection.group}' holds no {what}; choose another")
    low, high = _describe(grid, grid.points.min(axis=0)), _describe(grid, grid.points.max(axis=0))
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


def _edges_and_nodes(grid: Grid, selection: Selection, key: str) -> tuple[np.ndarray, np.ndarray]:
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


def _required_edges(grid: Grid, selection: Selection, key: str) -> np.ndarray:
    edges, _ = _edges_and_nodes(grid, selection, key)
    if not len(edges):
        raise _misses(grid, selection, key, "whole boundary edge")
    return edges


def _support(grid: Grid, spec: Support, key: str) -> PlacedSupport:
    edges, nodes = _edges_and_nodes(grid, spec, key)
    if not len(nodes):
        raise _misses(grid, spec, key, "boundary node")
    return PlacedSupport(spec, edges, nodes)


def _region(grid: Grid, selections: tuple[Selection, ...], section: str) -> np.ndarray:
    region = np.zeros(len(grid.cells), bool)
    for number, selection in enumerate(selections, 1):
        key = f"{section}.{number}"
        if selection.group is None:
            cells = np.flatnonzero(_in_box(grid, selection, grid.centroids))
        else:
            cells = _group(grid, selection.group, key).cells
        if not len(cells):
            raise _misses(grid, selection, key, "cell centre")
        region[cells] = True
    return region


def _check(layout: Layout) -> None:
    grid = layout.grid
    if (both := layout.solid & layout.void).any():
        where = _describe(grid, grid.centroids[both][0])
        raise InputError(f"void: overlaps a solid region near {where}; move one of them")
    fixed = layout.fixed()
    for number, load in enumerate(layout.loads, 1):
        if layout.void[grid.boundary_cells[load.edges]].any():
            raise InputError(f"load.{number}: acts on a void region; move the load or the void")
        edges = grid.boundary[load.edges]
        along = np.abs(grid.points[edges[:, 1]] - grid.points[edges[:, 0]])
        pushes = np.abs(load.spec.force) if load.spec.force else along[:, ::-1]
        pushed = pushes > 1e-9 * pushes.max()
        if not (pushed & ~fixed[edges].all(axis=1)).any():
            raise InputError(f"load.{number}: lies wholly on a support, so does no work; move it")
    labels = grid.pieces(~layout.void)
    if labels.max() > 0:
        smallest = labels == np.bincount(labels).argmin()
        where = _describe(grid, grid.centroids[~layout.void][smallest][0])
        raise InputError(
            f"domain: has a loose piece near {where}; join it to the rest along an edge "
            "(check the void regions, and that touching surfaces share their nodes)"
        )
    if motion := layout.free_motion():
        raise InputError(f"support: the part is free to {motion}; add a support that stops it")
