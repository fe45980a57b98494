"""The cubes with what acts on them. Supports and loads lie on the true faces, among the cubes."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ...lattice.card import Card
from ...loading.layout import Layout, ProcessFilter
from ...loading.loads.load import Load, Spread
from ...loading.restraints import Restraints
from ...mesh.cells import TETRAHEDRON
from ...mesh.grid import Grid
from ...mesh.vectors import norm, normalize
from ...problem.problem import Problem
from ...problem.schema import Process
from ..domain.cubes import CubeGrid, cut_cubes, locate, slice_surface
from ..geometry.surface import Surface
from ..lattice.card import SolidCard
from ..lattice.skin import measure_core_shares, trace_core
from ..process.filters import build_filter
from .patches import Patches
from .regions import Region

# In cubes. A support holds the nodes that are nearest to the material this deep behind it, so
# that even a small bore has a ring of them.
_DEPTH = 0.35
# In cubes: a piece of the surface that is further from every cube has been left out with its own.
_REACH = 1.6
# As a share of a cube's face: a triangle that has no normal to trust.
_SPECK = 1e-10
# The cubes from which a design begins on coarser ones, the number of those, and their least ratio.
_WORTH_COARSENING, _COARSE_CUBES, _COARSER = 6000, 7000, 1.5
# The shares of the rise of beta at which the design's own cubes are chosen anew.
_NARROWINGS = 0.5, 0.7, 0.9
# The indicator above which a cube keeps its neighbours.
_PRESENT = 0.3


@dataclass(frozen=True, eq=False)
class Shell(Grid):
    """A closed surface as a grid: each triangle is the base of a cone, whose measure has a sign."""

    surface: Surface = field(kw_only=True)

    @cached_property
    def boundary_places(self) -> tuple[np.ndarray, np.ndarray]:
        return np.arange(len(self.cells)), np.full(len(self.cells), 3)


def build_shell(patches: Patches, sides: np.ndarray) -> Shell:
    """Each of its triangles lies in one cube."""
    surface = slice_surface(patches.surface, sides)
    surface = surface[surface.areas > _SPECK * sides[:2].prod()]
    points = np.vstack([surface.points, surface.points.mean(axis=0)])
    cells = np.pad(surface.triangles, ((0, 0), (1, 0)), constant_values=len(surface.points))
    return Shell(points, cells, patches.origin, cell_type=TETRAHEDRON, surface=surface)


@dataclass(frozen=True, eq=False, kw_only=True)
class SolidLayout(Layout):
    """The facets and nodes of its supports and loads are the shell's."""

    grid: CubeGrid = field(kw_only=False)
    shell: Shell
    patches: Patches
    # The regions that stay solid: those that were stated, and the rings and pads.
    kept: tuple[Region, ...]
    # The axis along which the design has one profile.
    extruded: int | None

    @property
    def measure(self) -> float:
        return self.grid.body.surface.volume

    @property
    def fillings(self) -> np.ndarray:
        return self.grid.fillings

    @property
    def mounted(self) -> Shell:
        return self.shell

    @property
    def ties_cells(self) -> bool:
        return bool(self.mirror) or self.extruded is not None

    @cached_property
    def leading_cells(self) -> np.ndarray:
        """The first cube of each column and its mirror images."""
        indices, counts = self.grid.indices.copy(), self.grid.counts
        for axis, _ in self.mirror.planes:
            indices[:, axis] = np.minimum(indices[:, axis], counts[axis] - 1 - indices[:, axis])
        if self.extruded is not None:
            indices[:, self.extruded] = 0
        keys = np.ravel_multi_index(indices.T, counts)
        _, first, tied = np.unique(keys, return_index=True, return_inverse=True)
        return first[tied]

    def _tie(self, marked: np.ndarray) -> np.ndarray:
        """With every cube that shares its variables with a marked one."""
        return np.isin(self.leading_cells, self.leading_cells[marked])

    def move_to(self, grid: CubeGrid) -> Self:
        """The same problem on other cubes, with those of its kept regions marked."""
        none = np.zeros(len(grid.cells), bool)
        layout = replace(self, grid=grid, solid=none, void=none)
        if not np.array_equal(grid.sides, self.grid.sides):
            shell = build_shell(self.patches, grid.sides)
            moved = self.patches.move_onto(self, shell, shell.surface.tags)
            layout = replace(layout, shell=shell, supports=moved.supports, loads=moved.loads)
        depths = [region.measure_depths(grid.centroids + grid.origin) for region in self.kept]
        solid = np.any([none, *(its > 0 for its in depths)], axis=0)
        for load in layout.surface_loads:
            solid[layout.find_cells(load.facets)] = True
        return replace(layout, solid=layout._tie(solid))

    @cached_property
    def levels(self) -> list[tuple[float, Layout]]:
        """A design takes its shape on coarse cubes. Its void is then left out, again and again."""
        grid, sides = self.grid, self.grid.sides.copy()
        if len(grid.cells) < _WORTH_COARSENING:
            return [(0.0, self)]
        is_free = np.arange(3) != self.extruded
        sides[is_free] *= max((len(grid.cells) / _COARSE_CUBES) ** (1 / is_free.sum()), _COARSER)
        coarse = cut_cubes(grid.body, grid.surface.translate(grid.origin), sides, grid.source)
        return [(0.0, self.move_to(coarse)), *((progress, self) for progress in _NARROWINGS)]

    def join_pieces(self, indicator: np.ndarray, least: float) -> np.ndarray:
        """The indicator with a bar to each kept region that hangs on less than `least`.

        A design may find no use for one of its screws, and the part must still have that seat.
        """
        grid, material = self.grid, (indicator >= min(least, indicator.max())) | self.solid
        links = grid.find_links(material, self.solid, (2 - indicator) / grid.fillings)
        return np.where(self._widen(links, 1), 1.0, indicator)

    def _widen(self, marked: np.ndarray, steps: int) -> np.ndarray:
        """With the cubes whose indices differ from a marked one's on at most so many axes."""
        grid = self.grid
        near = np.zeros(grid.counts, bool)
        near[tuple(grid.indices[marked].T)] = True
        near = ndimage.binary_dilation(near, ndimage.generate_binary_structure(3, steps))
        return self._tie(near[tuple(grid.indices.T)])

    def mark_near(self, indicator: np.ndarray) -> np.ndarray:
        marked = self._widen((self.join_pieces(indicator, _PRESENT) >= _PRESENT) | self.solid, 2)
        if marked.all() or not marked.any():
            return np.ones(len(marked), bool)
        pieces = self.grid.pieces(marked)
        marked[marked] = pieces == np.bincount(pieces, self.fillings[marked]).argmax()
        is_loose = self.restrict(marked).describe_free_motion() is not None
        return marked | is_loose

    def restrict(self, marked: np.ndarray) -> Self:
        if marked.all():
            return self
        solid, void = self.solid[marked], self.void[marked]
        return replace(self, grid=self.grid.keep(marked), solid=solid, void=void)

    @cached_property
    def _cubes(self) -> KDTree:
        return KDTree(self.grid.indices)

    def _find_cubes(self, facets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each facet's cube, and whether that is near enough to count."""
        apart, cubes = self._cubes.query(locate(self.shell.surface[facets], self.grid.sides))
        return cubes, apart <= max(_REACH, apart.min(initial=np.inf))

    def find_cells(self, facets: np.ndarray) -> np.ndarray:
        cubes, counts = self._find_cubes(facets)
        return cubes[counts]

    def measure_skin(self, problem: Problem, card: Card) -> np.ndarray | None:
        """That beneath the drawn faces. A free surface pays for its own by stepping back."""
        has_lattice = not (problem.design and problem.design.min_density == 1)
        if not (has_lattice and isinstance(card, SolidCard) and problem.lattice.spacing):
            return None
        core = trace_core(self.patches.surface, problem.lattice, card)
        return (1 - measure_core_shares(core, self.grid) / self.fillings).clip(0, 1)

    def build_process_filter(self, process: Process) -> ProcessFilter | None:
        return build_filter(self.grid, process)

    def find_robin_facets(self, problem: Problem) -> np.ndarray:
        """No face repels material. The real part's shape sees to the stress in a corner."""
        return np.empty(0, int)

    def spread(self, load: Load) -> Spread | None:
        if not len(load.facets):
            return None
        grid, surface = self.grid, self.shell.surface[load.facets]
        cubes, _ = self._find_cubes(load.facets)
        within = (surface.middles / grid.sides - grid.indices[cubes]).clip(0, 1)[:, None]
        weights = np.where(grid.cell_type.reference_corners, within, 1 - within).prod(axis=2)
        landed = 1.0 if load.landing is None else load.window(self.shell).shares
        each = np.column_stack([surface.areas, landed * surface.areas, surface.area_vectors])
        cells, rows = np.unique(cubes, return_inverse=True)
        sums = np.zeros((len(cells), 8, 5))
        np.add.at(sums, rows, weights[..., None] * each[:, None])
        return Spread(cells, sums[..., 0], sums[..., 1], sums[..., 2:])

    @cached_property
    def held_by_support(self) -> list[Restraints]:
        grid, shell = self.grid, self.shell
        nodes, held = KDTree(grid.points / grid.sides), []
        for support in self.supports:
            rows, inward = support.restrain(shell), np.zeros_like(shell.points)
            np.add.at(
                inward, shell.boundary[support.facets], -shell.normals(support.facets)[:, None]
            )
            inward = inward[rows.nodes] / np.maximum(norm(inward[rows.nodes]), 1e-9)[:, None]
            places = shell.points[rows.nodes]
            apart, nearest = nodes.query(places / grid.sides + _DEPTH * inward)
            rows = _aim_at_centres(replace(rows, nodes=nearest), grid.points[nearest] - places)
            rows = rows[(apart < _REACH) & np.isfinite(rows.curvatures)]
            # Of the rows that a node gets, one stands for all that point the same way.
            kinds = np.where(rows.curvatures != 0, 3, np.abs(rows.directions).argmax(axis=1))
            held.append(rows[np.unique(4 * rows.nodes + kinds, return_index=True)[1]])
        return held


def _aim_at_centres(rows: Restraints, offsets: np.ndarray) -> Restraints:
    """A row on a curve has moved by its offset, and must still let the part turn about the centre.

    One that has landed on the centre gets an infinite curvature.
    """
    along, across = ((offsets * its).sum(axis=1) for its in (rows.directions, rows.bends))
    cos, sin = 1 - rows.curvatures * along, -rows.curvatures * across
    sizes = np.hypot(cos, sin)
    turned = cos[:, None] * rows.directions + sin[:, None] * rows.bends
    bends = cos[:, None] * rows.bends - sin[:, None] * rows.directions
    is_sound = sizes > 0.1
    sizes = np.where(is_sound, sizes, 1)
    return replace(
        rows,
        directions=normalize(np.where(is_sound[:, None], turned, rows.directions)),
        bends=bends / sizes[:, None],
        curvatures=np.where(is_sound, rows.curvatures / sizes, np.inf),
    )


def as_solid(layout: Layout) -> SolidLayout:
    """A solid part's layout, as it comes back from the core."""
    assert isinstance(layout, SolidLayout)
    return layout
