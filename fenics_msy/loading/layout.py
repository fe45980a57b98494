"""A grid with its supports, loads and regions."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..domain.curves import notches
from ..domain.grid import Grid, cross
from ..domain.mirror import Mirror
from ..domain.outline import outline
from ..domain.selections import required_edges
from ..problem.problem import Problem
from .braces import Brace
from .loads.load import Load
from .supports import Held, Support

# As a share of the part's size: supports that are closer to a line than this hold no rotation.
_LEAST_LEVER = 1e-7
# The normals of a meshed curve are far less exact.
_LEAST_LEVER_ON_CURVES = 5e-4


@dataclass(frozen=True, eq=False)
class Layout:
    """A grid with everything that acts on it.

    `solid` and `void` mark cells, and their shapes are the regions exactly as they were stated.
    `snapped` says, by key, where the cells and edges differ from what was stated.
    """

    grid: Grid
    supports: tuple[Support, ...]
    loads: tuple[Load, ...]
    solid: np.ndarray
    void: np.ndarray
    solid_shape: shapely.Geometry = field(default_factory=shapely.Polygon)
    void_shape: shapely.Geometry = field(default_factory=shapely.Polygon)
    snapped: dict[str, str] = field(default_factory=dict)
    braces: tuple[Brace, ...] = ()
    mirror: Mirror = field(default_factory=Mirror)
    # How selections were taken, where that is more than they say.
    notes: tuple[str, ...] = ()
    # Whether a hole that the design leaves loose is tied to the part.
    keeps_holes: bool = False

    @cached_property
    def outline(self) -> shapely.Geometry:
        return self.mirror.symmetric(outline(self.grid))

    @cached_property
    def leading_cells(self) -> np.ndarray:
        """The cell whose variables each one takes: itself, or that at its mirror image."""
        centroids = self.grid.centroids
        folded = self.mirror.folded(centroids)
        leads = np.flatnonzero(
            np.isclose(folded, centroids, rtol=0, atol=_LEAST_LEVER * self.grid.extent).all(axis=1)
        )
        return leads[KDTree(centroids[leads]).query(folded)[1]] if self.mirror else leads

    @property
    def edge_loads(self) -> list[Load]:
        return [load for load in self.loads if len(load.edges)]

    @property
    def contact_edges(self) -> list[np.ndarray]:
        """The edges of each support and load."""
        return [support.edges for support in self.supports] + [load.edges for load in self.loads]

    @property
    def has_weight(self) -> bool:
        return not all(kind.on_edges for load in self.loads for kind in load.kinds)

    @property
    def cases(self) -> list[str]:
        return list(dict.fromkeys(load.case for load in self.loads))

    @cached_property
    def held(self) -> Held:
        each = [
            Held(np.empty(0, int), np.empty((0, 2))),
            *(s.held(self.grid) for s in self.supports),
        ]
        return Held(*map(np.concatenate, zip(*each, strict=True)))

    def fixed(self) -> np.ndarray:
        """For each node and direction, whether a support holds it."""
        fixed = np.zeros((len(self.grid.points), 2), bool)
        np.logical_or.at(
            fixed, self.held.nodes, (self.held.directions != 0) & ~self.held.is_inclined[:, None]
        )
        return fixed

    def _clamped(self) -> "Layout":
        """With only the supports that hold the slopes as they hold the motion in the plane."""
        return replace(
            self, supports=tuple(s for s in self.supports if s.out_of_plane == "clamped")
        )

    def out_of_plane(self) -> tuple[np.ndarray, Held]:
        """Whether each node's two slopes and deflection are held, and the slopes as rows."""
        clamped = self._clamped()
        fixed = np.pad(clamped.fixed(), ((0, 0), (0, 1)))
        holding = [support.nodes for support in self.supports if support.out_of_plane != "free"]
        for nodes in holding + [brace.nodes for brace in self.braces]:
            fixed[nodes, 2] = True
        return fixed, clamped.held

    def can_tip_over(self) -> bool:
        """Whether some rigid motion out of the plane is free."""
        (fixed, slopes), carrying = self.out_of_plane(), self._carrying()
        places = self.grid.points[fixed[:, 2] & carrying] / self.grid.extent
        lifts = np.pad(places, ((0, 0), (0, 1)), constant_values=1)
        turns = np.pad(slopes.directions[carrying[slopes.nodes]], ((0, 0), (0, 1)))
        return _leaves_free(np.vstack([lifts, turns]), _LEAST_LEVER)

    def _carrying(self) -> np.ndarray:
        carrying = np.zeros(len(self.grid.points), bool)
        carrying[self.grid.cells[~self.void]] = True
        return carrying

    def free_motion(self) -> str | None:
        """A rigid motion that the supports allow, in words."""
        nodes, directions = (rows[self._carrying()[self.held.nodes]] for rows in self.held)
        for axis in (axis for axis in range(2) if not directions[:, axis].any()):
            return f"slide along {'xy'[axis]}"
        tolerance = _LEAST_LEVER_ON_CURVES if self.held.is_inclined.any() else _LEAST_LEVER
        if _leaves_free(directions, tolerance):
            return "slide along its supports"
        levers = cross(self.grid.points[nodes] / self.grid.extent, directions)
        return "rotate" if _leaves_free(np.column_stack([directions, levers]), tolerance) else None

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
            robin |= free & (KDTree(notches(self.outline)).query(middles)[0] < design.radii[1])
        for number, selection in enumerate(design.robin_edges or (), 1):
            robin[required_edges(grid, selection, f"design.robin_edges.{number}")] = True
        return np.flatnonzero(robin)


def _leaves_free(rows: np.ndarray, tolerance: float) -> bool:
    """Whether some motion of size 1, as weights on the columns, moves no row by more than this."""
    if len(rows) < rows.shape[1]:
        return True
    return bool(np.abs(rows @ np.linalg.svd(rows, full_matrices=False)[2][-1]).max() < tolerance)
