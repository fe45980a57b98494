"""A solid real part as a `Shape`: the domain, or what a level set leaves of it."""

import zlib
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...errors import GeometryError
from ...loading.layout import Layout
from ...parallel import Comm, on_root
from ...problem.schema import Process
from ...responses.measurements import list_process_limits
from ...responses.response import Response
from ...results.figures import Point
from ...results.part import Making
from ...verification.analysis import Analysis
from ...verification.shapes import FittedMesh, Focus, Motion, Shape, SupportPlace
from ..geometry.faces import find_bores
from ..geometry.level_set import LevelSet
from ..geometry.surface import Surface
from ..geometry.walls import Walls, sample_walls
from ..loading.layout import SolidLayout
from ..loading.placing import list_seats
from ..process.measuring import Inspection
from .bounds import ShapeBounds
from .focus import choose_focus, has_settled
from .meshing import check_count, find_largest_edge, fit_mesh
from .motion import SurfaceMotion
from .pruning import prune
from .singularities import find_zones
from .thickening import thicken_walls

# In steps of the level set: the ripples that each move smooths out.
_RIPPLES = 0.7
# As a share of the part's size: a drawn face is kept where the surface is this near to it.
_ON_A_FACE = 1e-4
# A face that has lost less than this share is whole.
_WHOLE = 1e-3


@dataclass(frozen=True, eq=False)
class SolidShape:
    """`layout` is that of the design. A shape with no level set cannot move."""

    layout: SolidLayout
    surface: Surface
    max_elements: int
    is_iterative: bool
    level_set: LevelSet | None = None
    bounds: ShapeBounds | None = None

    most_meshes = 4

    @cached_property
    def _walls(self) -> Walls:
        return sample_walls(self.surface)

    @property
    def largest_edge(self) -> float:
        return find_largest_edge(self.surface.volume)

    def _fit(self, focus: Focus, refinement: float) -> Layout:
        return fit_mesh(self.layout, self.surface, focus, refinement, self.largest_edge)

    def mesh(self, focus: Focus, refinement: float) -> FittedMesh:
        fitted = self._fit(focus, refinement)
        check_count(len(fitted.grid.cells), self.max_elements, iterative=self.is_iterative)
        return FittedMesh(fitted, find_zones(self.surface, self._walls, fitted))

    def choose_focus(self, analysis: Analysis, *, fine: bool) -> Focus:
        return choose_focus(analysis, self.surface, self.largest_edge, fine=fine)

    def improve_focus(self, focus: Focus, analysis: Analysis) -> Focus | None:
        is_done = has_settled(analysis, self.largest_edge) if focus.is_fine else len(focus.sizes)
        return None if is_done else self.choose_focus(analysis, fine=focus.is_fine)

    def lay_knots(self) -> SurfaceMotion:
        assert self.level_set and self.bounds
        bar = self.measure_smallest_bar() or np.inf
        return SurfaceMotion(self.level_set, self.surface, self.bounds, bar)

    def move(
        self, motion: Motion, steps: np.ndarray, filled: Collection[int], pace: float, comm: Comm
    ) -> Self:
        assert isinstance(motion, SurfaceMotion)
        level_set, surface = on_root(comm, lambda: self._draw(motion.move(steps)))
        return replace(self, surface=surface, level_set=level_set)

    def prune(self, analysis: Analysis, comm: Comm) -> Self:
        def draw() -> tuple[LevelSet, Surface] | None:
            assert self.level_set and self.bounds
            pruned = prune(self.level_set, self.bounds, analysis)
            return self._draw(pruned.offset()) if pruned else None

        drawn = on_root(comm, draw)
        return replace(self, level_set=drawn[0], surface=drawn[1]) if drawn else self

    def _draw(self, moved: LevelSet) -> tuple[LevelSet, Surface]:
        """A wider margin on the process's angle costs stiffness, so only a breach gets it."""
        assert self.bounds
        drawn = self._draw_with(moved, strict=False)
        if not (self.bounds.is_shaped_by_process and (breach := self._measure_breach(drawn[1]))):
            return drawn
        try:
            strict = self._draw_with(moved, strict=True)
        except GeometryError:
            return drawn
        return strict if self._measure_breach(strict[1]) < breach else drawn

    def _measure_breach(self, surface: Surface) -> float:
        """By how much it exceeds the limits of the process, in all."""
        if not (self.bounds and (process := self.bounds.process)):
            return 0.0
        figures = Inspection(surface, self.layout, process).measure()
        limits = list_process_limits(process, 3)
        return sum(max((figures[rule] or 0) - most, 0) for rule, most in limits.items())

    def _draw_with(self, moved: LevelSet, *, strict: bool) -> tuple[LevelSet, Surface]:
        """A seat that carries nothing hangs on a slender member, which must not be severed."""
        assert self.level_set and self.bounds
        bounds, seats = self.bounds, self.measure_seats()
        moved = bounds.remove_films(moved).smooth(_RIPPLES)
        for wanted in (moved, self.level_set.spare_slender(moved)):
            shape = bounds.apply_evenly(wanted, strict=strict)
            if replace(self, surface=(cut := bounds.cut(shape))).measure_seats() > seats - _WHOLE:
                return thicken_walls(shape, cut, bounds)
        raise GeometryError("the part lost a held or a loaded face")

    def measure_smallest_bar(self) -> float | None:
        return _find_least(self._walls)

    def measure_smallest_hole(self) -> float | None:
        inside_out = replace(self.surface, triangles=self.surface.triangles[:, ::-1])
        return _find_least(sample_walls(inside_out, grooves=False))

    def allows(self, bar: float) -> bool:
        if self.bounds and bar < self.bounds.min_bar:
            return False
        return not self._measure_breach(self.surface)

    def examine_making(self, process: Process) -> tuple[dict[Response, float | None], Making]:
        inspection = Inspection(self.surface, self.layout, process)
        return inspection.measure(), inspection.describe()

    def measure_seats(self) -> float:
        return min(map(self._measure_kept, list_seats(self.layout)), default=1.0)

    def find_dropped_holes(self) -> tuple[Point, ...]:
        grid = self.layout.grid
        return tuple(
            grid.place(bore.ends.mean(axis=0))
            for bore in find_bores(grid.surface)
            if self._measure_kept(grid.surface[np.isin(grid.surface.tags, bore.faces)]) < 1
        )

    def _measure_kept(self, face: Surface) -> float:
        apart = self.surface.find_nearest(face.middles).distances
        lost = face.areas[apart > _ON_A_FACE * self.surface.extent].sum() / face.areas.sum()
        return 1.0 if lost < _WHOLE else float(1 - lost)

    def locate_supports(self) -> list[SupportPlace]:
        shell, places = self.layout.shell, []
        for support in self.layout.supports:
            areas = shell.facet_measures(support.facets)
            if len(areas):
                centre = np.average(shell.middles(support.facets), axis=0, weights=areas)
            else:
                centre = shell.points[support.nodes].mean(axis=0)
            places.append(SupportPlace(centre, float(areas.sum())))
        return places

    def encode(self) -> bytes:
        assert self.level_set
        return zlib.compress(self.level_set.values.tobytes(), 1)

    def decode(self, data: bytes) -> Self:
        assert self.level_set and self.bounds
        values = np.frombuffer(zlib.decompress(data), np.float32)
        level_set = replace(self.level_set, values=values.reshape(self.level_set.values.shape))
        return replace(self, surface=self.bounds.cut(level_set), level_set=level_set)


def _find_least(walls: Walls) -> float | None:
    least = float(walls.widths.min(initial=np.inf))
    return least if least < np.inf else None


def get_surface(shape: Shape) -> Surface:
    """That of a solid shape, as it comes back from the core."""
    assert isinstance(shape, SolidShape)
    return shape.surface
