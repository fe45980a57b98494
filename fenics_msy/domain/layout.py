"""Supports, loads and regions placed on a grid, and the checks that they make sense."""

from dataclasses import dataclass, field

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..errors import InputError
from ..problem.problem import Problem
from ..problem.schema import Load, Selection, Support
from .boxes import box_shape, boxed_lines
from .curves import notches
from .grid import Grid
from .outline import edge_lines, outline
from .selections import describe, edges_and_nodes, group_of, misses, required_cells, required_edges

# A difference from what was stated, as a share of a cell's side or of a region, that goes unsaid.
_ROUND_OFF = 0.01


@dataclass(frozen=True, eq=False)
class PlacedSupport:
    spec: Support
    edges: np.ndarray  # Rows of the grid's boundary.
    nodes: np.ndarray
    # The lines that its box holds, if the edges are not quite those.
    drawn: shapely.Geometry | None = None


@dataclass(frozen=True, eq=False)
class PlacedLoad:
    spec: Load
    edges: np.ndarray
    drawn: shapely.Geometry | None = None
    # The drawn length over that of the edges, by which a pressure keeps its whole force.
    stretch: float = 1.0


@dataclass(frozen=True, eq=False)
class Layout:
    """A grid with everything that acts on it.

    `solid` and `void` mark cells, and their shapes are the regions exactly as they were stated.
    `snapped` says, by key, where the cells and edges differ from what was stated.
    """

    grid: Grid
    supports: tuple[PlacedSupport, ...]
    loads: tuple[PlacedLoad, ...]
    solid: np.ndarray
    void: np.ndarray
    solid_shape: shapely.Geometry = field(default_factory=shapely.Polygon)
    void_shape: shapely.Geometry = field(default_factory=shapely.Polygon)
    snapped: dict[str, str] = field(default_factory=dict)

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

    def robin_edges(self, problem: Problem) -> np.ndarray:
        """The edges that repel material: those chosen, and all the free ones if that is asked.

        By default only those beside a sharp inner corner do, and only if yield matters. Cells
        would see too little of the stress there.
        """
        grid, design = self.grid, problem.design
        assert design is not None
        free = ~self.solid[grid.boundary_cells]
        for load in self.loads:
            free[load.edges] = False
        for support in self.supports:
            pinned = np.isin(grid.boundary, support.nodes).any(axis=1)
            free[support.edges if len(support.edges) else pinned] = False
        unstated = design.robin_edges is None
        robin = free & (design.robin_free_edges or (design.infill_robin and unstated))
        if unstated and (problem.limits.yield_ or "yield" in getattr(problem.goal, "maximize", ())):
            middles = grid.points[grid.boundary[:, :2]].mean(axis=1)
            robin |= free & (KDTree(notches(outline(grid))).query(middles)[0] < design.shape_radius)
        for number, selection in enumerate(design.robin_edges or (), 1):
            robin[required_edges(grid, selection, f"design.robin_edges.{number}")] = True
        return np.flatnonzero(robin)


def place(problem: Problem, grid: Grid) -> Layout:
    """Resolve the problem's selections on its grid."""
    stated = problem.domain.cell_size or np.inf
    placer = _Placer(grid, stated if stated <= grid.extent else grid.cell_size)
    supports = [placer.support(spec, f"support.{n}") for n, spec in enumerate(problem.support, 1)]
    loads = [placer.load(spec, f"load.{n}") for n, spec in enumerate(problem.load, 1)]
    solid, solid_shape = placer.region(problem.solid, "solid")
    void, void_shape = placer.region(problem.void, "void")
    layout = Layout(
        grid, tuple(supports), tuple(loads), solid, void, solid_shape, void_shape, placer.snapped
    )
    _check(layout)
    return layout


class _Placer:
    """Gives each selection its cells, edges or nodes, and notes where those fall short of it."""

    def __init__(self, grid: Grid, cell_size: float) -> None:
        self._grid, self._cell_size = grid, cell_size
        self._outline, self._lengths = outline(grid), shapely.length(edge_lines(grid))
        self.snapped: dict[str, str] = {}

    def support(self, spec: Support, key: str) -> PlacedSupport:
        edges, nodes = edges_and_nodes(self._grid, spec, key)
        if not len(nodes):
            raise misses(self._grid, spec, key, "boundary node")
        return PlacedSupport(spec, edges, nodes, self._drawn(spec, edges, key))

    def load(self, spec: Load, key: str) -> PlacedLoad:
        edges = required_edges(self._grid, spec, key)
        drawn = self._drawn(spec, edges, key)
        stretch = 1.0 if drawn is None else drawn.length / self._lengths[edges].sum()
        return PlacedLoad(spec, edges, drawn, stretch)

    def _drawn(self, spec: Selection, edges: np.ndarray, key: str) -> shapely.Geometry | None:
        if spec.box is None:
            return None
        drawn = boxed_lines(self._outline, spec, self._grid.origin, self._cell_size)
        taken = self._lengths[edges].sum()
        if drawn.length - taken < _ROUND_OFF * self._cell_size:
            return None
        self.snapped[key] = f"a length of {taken:.4g} for {drawn.length:.4g}"
        return shapely.line_merge(drawn)

    def region(
        self, selections: tuple[Selection, ...], section: str
    ) -> tuple[np.ndarray, shapely.Geometry]:
        grid, shapes = self._grid, []
        region, grouped = np.zeros((2, len(grid.cells)), bool)
        for number, selection in enumerate(selections, 1):
            key = f"{section}.{number}"
            cells = required_cells(grid, selection, key)
            region[cells] = True
            if selection.group is None:
                # The margin keeps round-off from leaving a hair of material along the outline.
                shape = box_shape(selection, grid.origin, 1e-9 * grid.extent)
            elif (shape := group_of(grid, selection.group, key).shape) is None:
                grouped[cells] = True
                continue
            shapes.append(shape)
            self._compare(shape, cells, key)
        return region, shapely.union_all([outline(grid, grouped), *shapes])

    def _compare(self, shape: shapely.Geometry, cells: np.ndarray, key: str) -> None:
        grid = self._grid
        every = shapely.polygons(grid.points[grid.corners])
        within = shapely.clip_by_rect(every, *shape.bounds)
        is_box = shape.area > (1 - 1e-9) * shape.envelope.area
        inside = shapely.area(within if is_box else shapely.intersection(every, shape))
        taken, drawn = grid.areas[cells].sum(), inside.sum()
        if taken + drawn - 2 * inside[cells].sum() > _ROUND_OFF * drawn:
            self.snapped[key] = f"whole cells with an area of {taken:.4g} for {drawn:.4g}"


def _check(layout: Layout) -> None:
    grid = layout.grid
    if (both := layout.solid & layout.void).any():
        where = describe(grid, grid.centroids[both][0])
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
    # A piece that is all void still has a trace of stiffness, and nothing would hold it.
    for cells in (np.ones(len(grid.cells), bool), ~layout.void):
        if (labels := grid.pieces(cells)).any():
            smallest = labels == np.bincount(labels).argmin()
            where = describe(grid, grid.centroids[cells][smallest][0])
            raise InputError(
                f"domain: has a loose piece near {where}; join it to the rest along an edge "
                "(check the void regions, and that touching surfaces share their nodes), or give "
                "a point of the piece to keep as domain.part"
            )
    if motion := layout.free_motion():
        raise InputError(f"support: the part is free to {motion}; add a support that stops it")
