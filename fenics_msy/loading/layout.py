"""A grid with its supports, loads and regions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from ..continuum.continuum import Continuum
from ..lattice.card import Card
from ..mesh.grid import Grid
from ..mesh.mirror import Mirror
from ..problem.problem import Problem
from ..problem.schema import Process, Selection
from .cases import LoadCase, change_slightly, cover_ranges
from .loads.load import Load, Spread
from .restraints import Restraints
from .supports import Support

# As a share of the part's size: a cell this near to its mirror image is its own.
_ROUND_OFF = 1e-7
BLEND_DEGREE = 4

# From the gradient by a filter's result to that by its input.
Adjoint = Callable[[np.ndarray], np.ndarray]
# From the indicator of every cell to what the process can make of it.
ProcessFilter = Callable[[np.ndarray], tuple[np.ndarray, Adjoint]]


class Blend(NamedTuple):
    """The material of a real part's mesh, where that is solid in places and homogenized in others.

    `shares` are of the solid's bulk modulus, shear modulus and mass, by cell and by point of the
    quadrature of degree `BLEND_DEGREE`.
    """

    shares: np.ndarray
    # The nodes near a border between real walls and homogenized ones, whose stress is false.
    blind: np.ndarray


@dataclass(frozen=True, eq=False)
class Layout:
    """A grid with everything that acts on it. `solid` and `void` mark cells.

    Each kind of part extends it with its exact geometry.
    """

    grid: Grid
    continuum: Continuum
    supports: tuple[Support, ...]
    loads: tuple[Load, ...]
    solid: np.ndarray
    void: np.ndarray
    mirror: Mirror = field(default_factory=Mirror)
    # By key, where the cells and facets differ from what was stated.
    snapped: dict[str, str] = field(default_factory=dict)
    # How selections were taken, where that is more than they say.
    notes: tuple[str, ...] = ()
    # Whether its cases are slight changes of the loads, and not the stated ranges.
    probes_loads: bool = False
    blend: Blend | None = None
    # That of a real part whose mesh does not follow it closely.
    true_measure: float | None = None

    @property
    def measure(self) -> float:
        """The domain's area or volume, as exactly as it is known."""
        return float(self.grid.measures.sum())

    @property
    def fillings(self) -> np.ndarray | None:
        """The share of each cell that lies in the domain. None if the cells follow its boundary."""
        return None

    @cached_property
    def cell_shares(self) -> np.ndarray:
        """The share of the domain in each cell."""
        if self.fillings is None:
            return self.grid.measures / self.grid.measures.sum()
        return self.fillings * self.grid.measures / self.measure

    @property
    def mounted(self) -> Grid:
        """The grid whose boundary holds the facets of the supports and loads."""
        return self.grid

    def measure_skin(self, problem: Problem, card: Card) -> np.ndarray | None:
        """The share of each cell that is the skin around a lattice, if that is known exactly."""
        return None

    def find_cells(self, facets: np.ndarray) -> np.ndarray:
        """The cells behind some of those facets."""
        return self.grid.boundary_cells[facets]

    def spread(self, load: Load) -> Spread | None:
        """How a load reaches the cells, unless it lies on their own facets."""
        return None

    @property
    def levels(self) -> list[tuple[float, "Layout"]]:
        """The grids of an optimization in turn, each with the progress at which it takes over."""
        return [(0.0, self)]

    def mark_near(self, indicator: np.ndarray) -> np.ndarray:
        """The cells that an analysis of this design needs."""
        return np.ones(len(indicator), bool)

    def restrict(self, marked: np.ndarray) -> Self:
        """With only the cells that `mark_near` has marked."""
        return self

    def build_process_filter(self, process: Process) -> ProcessFilter | None:
        """What keeps a design on these cells to the process, if it needs that."""
        return None

    def find_notches(self) -> np.ndarray:
        """Points on the domain's sharp inner corners, as far as those are known."""
        return self.grid.points[:0]

    def select_facets(self, selection: Selection, key: str) -> np.ndarray:
        """The rows of the boundary that a selection holds. That takes the exact geometry."""
        raise NotImplementedError

    @property
    def ties_cells(self) -> bool:
        """Whether some cells take the variables of others."""
        return bool(self.mirror)

    @cached_property
    def leading_cells(self) -> np.ndarray:
        """The cell whose variables each one takes: itself, or that at its mirror image."""
        centroids = self.grid.centroids
        folded = self.mirror.fold(centroids)
        leads = np.flatnonzero(
            np.isclose(folded, centroids, rtol=0, atol=_ROUND_OFF * self.grid.extent).all(axis=1)
        )
        return leads[KDTree(centroids[leads]).query(folded)[1]] if self.mirror else leads

    @property
    def surface_loads(self) -> list[Load]:
        return [load for load in self.loads if len(load.facets)]

    @property
    def contact_facets(self) -> list[np.ndarray]:
        """The facets of each support and load."""
        return [support.facets for support in self.supports] + [load.facets for load in self.loads]

    @property
    def has_weight(self) -> bool:
        return not all(kind.on_surface for load in self.loads for kind in load.kinds)

    @property
    def case_names(self) -> list[str]:
        return list(dict.fromkeys(load.case for load in self.loads))

    @cached_property
    def cases(self) -> list[LoadCase]:
        """All that are solved. Those that were stated come first."""
        if self.probes_loads:
            return change_slightly(self.mounted, self.loads)
        return cover_ranges(self.mounted, self.loads)

    @cached_property
    def held_by_support(self) -> list[Restraints]:
        return [support.restrain(self.grid) for support in self.supports]

    @cached_property
    def held(self) -> Restraints:
        return Restraints.join(self.held_by_support)

    @property
    def carrying_nodes(self) -> np.ndarray:
        """Whether each node belongs to a cell that is not void."""
        carrying = np.zeros(len(self.grid.points), bool)
        carrying[self.grid.cells[~self.void]] = True
        return carrying

    @property
    def effective(self) -> Restraints:
        """The held rows that are not in a void."""
        return self.held[self.carrying_nodes[self.held.nodes]]

    def fixed(self) -> np.ndarray:
        """For each node and direction, whether a support fixes it."""
        return self.held.fixed(len(self.grid.points))

    def describe_free_motion(self) -> str | None:
        """A rigid motion that the supports allow, in words."""
        return self.effective.describe_free_motion(self.grid)

    def find_robin_facets(self, problem: Problem) -> np.ndarray:
        """The facets that repel material: those chosen, and all the free ones if that is asked.

        By default only those beside a sharp inner corner do, and only if yield matters. Cells
        would see too little of the stress there.
        """
        grid, design = self.grid, problem.design
        assert design is not None
        free = ~self.solid[grid.boundary_cells]
        for load in self.loads:
            free[load.facets] = False
        for support in self.supports:
            pinned = np.isin(grid.boundary, support.nodes).any(axis=1)
            free[support.facets if len(support.facets) else pinned] = False
        unstated = design.robin_edges is None
        robin = free & (design.robin_free_edges or (design.infill_robin and unstated))
        if unstated and (problem.limits.yield_ or "yield" in getattr(problem.goal, "maximize", ())):
            middles = grid.middles(np.arange(len(free)))
            robin |= free & (KDTree(self.find_notches()).query(middles)[0] < design.radii[1])
        for number, selection in enumerate(design.robin_edges or (), 1):
            robin[self.select_facets(selection, f"design.robin_edges.{number}")] = True
        return np.flatnonzero(robin)
