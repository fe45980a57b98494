"""What a solid part's shape must keep to, however it is moved."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import ndimage

from ...errors import GeometryError
from ...problem.problem import Problem
from ...problem.schema import Process
from ..geometry.cutting import intersect, subdivide
from ..geometry.level_set import BAND, LevelSet
from ..geometry.mending import label_solids
from ..geometry.surface import FREE, Surface
from ..loading.layout import SolidLayout
from ..process import shaping
from ..process.measuring import list_tool_sides

# In cubes: the step of the level set.
_STEP = 0.5
# In steps: how far beyond a kept region the material reaches, since the spline rounds its corners.
_BEYOND = 0.4
# In steps: the thinnest wall and the narrowest gap that the level set holds well.
_THINNEST, _NARROWEST = 1.8, 1.5
# Walls and gaps aim this much above their limits, since each new shape differs a little.
_MARGIN = 1.12
# In steps: the least depth of material beneath a drawn face.
_RIND = 1.3
# In cubic steps: a closed void that is smaller is filled.
_BUBBLE = 30
# In steps: the least radius of a tool, and what is added to the stated one.
_LEAST_TOOL, _WIDER_TOOL = 1.0, 0.3
# In steps and in cubic steps: the least radius of a drain, and the least void that gets one.
_LEAST_DRAIN, _WORTH_DRAINING = 1.5, 100
# The share of its volume that a tool may add to a shape, and the tries to take more back.
_SAME_VOLUME, _EVENINGS = 1e-3, 2


class Rind(NamedTuple):
    """The nodes of the level set that lie near the domain's faces, and the point beneath each."""

    marked: np.ndarray
    anchors: np.ndarray


@dataclass(frozen=True, eq=False)
class ShapeBounds:
    layout: SolidLayout
    min_bar: float
    min_hole: float
    process: Process | None

    @classmethod
    def of(cls, layout: SolidLayout, problem: Problem) -> Self:
        lattice = problem.lattice
        return cls(layout, lattice.min_bar or 0.0, lattice.min_hole or 0.0, problem.process)

    @cached_property
    def _stated(self) -> LevelSet:
        layout, grid = self.layout, self.layout.grid

        def measure_depths(points: np.ndarray) -> np.ndarray:
            each = (region.measure_depths(points + grid.origin) for region in layout.kept)
            return np.max([np.full(len(points), -np.inf), *each], axis=0) + _BEYOND * self.step

        return LevelSet.sample(measure_depths, grid.surface.bounds, self.step)

    @cached_property
    def kept(self) -> LevelSet:
        """The depth in the regions that stay solid."""
        values = tie(self.layout, self._stated.values, np.max)
        if self._printer:
            values = self.step * self._printer.add_keels(values / self.step)
        return self._stated.assign(values)

    @cached_property
    def _printer(self) -> shaping.Printer | None:
        return self._build_printer(0.0)

    @cached_property
    def _strict_printer(self) -> shaping.Printer | None:
        return self._build_printer(shaping.STEEPER)

    def _build_printer(self, steeper: float) -> shaping.Printer | None:
        process = self.process
        if not (process and process.up and process.most_lean):
            return None
        lean = max(process.most_lean - steeper, min(process.most_lean, 2 * shaping.STEEPER))
        return shaping.Printer(self.is_inside, np.array(process.up), lean)

    @property
    def is_shaped_by_process(self) -> bool:
        return bool(self._printer or (self.process and list_tool_sides(self.process, self.layout)))

    @cached_property
    def is_inside(self) -> np.ndarray:
        """The nodes that lie in the domain."""
        is_inside = self._in_domain.copy()
        is_inside[is_inside] = self.layout.grid.surface.contains(self._stated.list_nodes(is_inside))
        return is_inside

    @cached_property
    def _on_faces(self) -> np.ndarray:
        return subdivide(self.layout.grid.surface, self.step).points

    @cached_property
    def _in_domain(self) -> np.ndarray:
        """The nodes that lie in the domain, or beside it."""
        beside = self._stated.mark_near(self._on_faces, self.step)
        rooms, count = ndimage.label(~beside)
        one_of_each = np.zeros(count + 1, int)
        one_of_each[rooms.ravel()] = np.arange(rooms.size)
        places = np.column_stack(np.unravel_index(one_of_each[1:], rooms.shape))
        is_inside = self.layout.grid.surface.contains(self._stated.corner + self.step * places)
        return np.append(True, is_inside)[rooms]

    @cached_property
    def _is_remote(self) -> np.ndarray:
        """The nodes that are too far outside the domain to shape anything within it."""
        near = ndimage.maximum_filter(self._in_domain, 2 * int(BAND) + 1)
        return ~tie(self.layout, near, np.max)

    @cached_property
    def _rind(self) -> Rind:
        surface, kept = self.layout.grid.surface, self.kept
        depth = max(_RIND * self.step, _MARGIN * self.min_bar)
        near = kept.mark_near(self._on_faces, depth + self.step)
        found = surface.find_nearest(kept.list_nodes(near))
        near[near] = marked = found.distances < depth
        points, inward = found.points[marked], -surface.normals[found.triangles[marked]]
        # In a thin wall of the domain, it goes half way across.
        room, _ = surface.cast_rays(points + 1e-3 * depth * inward, inward)
        anchors = points + np.minimum(depth, room / 2)[:, None] * inward
        return Rind(near, anchors)

    def remove_films(self, shape: LevelSet) -> LevelSet:
        """Material at a drawn face stays only where there is more beneath it.

        A surface that grazed the face would leave a film there, with an edge like a knife's.
        """
        values, (marked, anchors) = shape.values.copy(), self._rind
        values[marked] = np.minimum(values[marked], shape(anchors))
        return shape.assign(values)

    @property
    def step(self) -> float:
        return _STEP * float(np.median(self.layout.grid.sides))

    @property
    def thinnest(self) -> float:
        return max(_THINNEST * self.step, _MARGIN * self.min_bar)

    @property
    def narrowest(self) -> float:
        return max(_NARROWEST * self.step, _MARGIN * self.min_hole)

    def apply(
        self,
        shape: LevelSet,
        combine: Callable[..., np.ndarray] = np.mean,
        *,
        strict: bool = False,
    ) -> LevelSet:
        """With its kept regions and its symmetries, and as the process can make it.

        A `strict` shape keeps twice the usual margin on the process's angle.
        """
        kept = self.kept.values - _BEYOND / 2 * self.step
        values = np.maximum(tie(self.layout, shape.values, combine), kept)
        if self.process:
            values = self.step * self._follow(
                self.process, values / self.step, kept / self.step, strict
            )
        return self.trim(shape.assign(values))

    def apply_evenly(self, shape: LevelSet, *, strict: bool) -> LevelSet:
        """Likewise, and thinner all over by what a tool must leave.

        A step cannot foresee that material, and would overrun its volume again on each redrawing.
        """
        applied, depth = self.apply(shape, strict=strict), 0.0
        if not (self.process and list_tool_sides(self.process, self.layout)):
            return applied
        volume = self._count_nodes(
            np.maximum(shape.values, self.kept.values - _BEYOND / 2 * self.step)
        )
        for _ in range(_EVENINGS):
            if (excess := self._count_nodes(applied.values) - volume) < _SAME_VOLUME * volume:
                break
            loss = volume + excess - self._count_nodes(applied.values - self.step / 4)
            depth += self.step / 4 * min(excess / loss, 1)
            applied = self.apply(shape.assign(shape.values - depth), strict=strict)
        return applied

    def _count_nodes(self, values: np.ndarray) -> float:
        """The volume within the domain, in cubic steps."""
        return float((values[self.is_inside] / self.step + 1 / 2).clip(0, 1).sum())

    def _follow(
        self, process: Process, values: np.ndarray, kept: np.ndarray, strict: bool
    ) -> np.ndarray:
        """The depths are in steps."""
        layout = self.layout
        if sides := list_tool_sides(process, layout):
            radius = max((process.tool_radius or 0) / self.step + _WIDER_TOOL, _LEAST_TOOL)
            draft = shaping.DRAFT * (2 if strict else 1) if layout.extruded is None else 0
            left = shaping.mill(np.where(self._in_domain, values, -BAND), sides, radius, draft)
            return tie(layout, np.maximum(values, left), np.max)
        if process.kind == "powder":
            radius = max(self.narrowest / 2 / self.step, _LEAST_DRAIN)
            drained = shaping.drain(values, self.is_inside, kept, radius, _WORTH_DRAINING)
            values = np.maximum(tie(layout, drained, np.min), kept)
        printer = self._strict_printer if strict else self._printer
        return printer.trim(values, kept) if printer else values

    def mark_stopped(self, normals: np.ndarray) -> np.ndarray:
        """The faces that lean as far as they may. What they grew would be trimmed again."""
        process = self.process
        if not (process and process.up and process.most_lean):
            return np.zeros(len(normals), bool)
        return -normals @ process.up > np.sin(process.most_lean - 1.5 * shaping.STEEPER)

    def trim(self, shape: LevelSet) -> LevelSet:
        """Without what lies far outside the domain, which would take most of the time to trace."""
        return shape.assign(np.where(self._is_remote, -np.inf, shape.values))

    def cut(self, shape: LevelSet) -> Surface:
        """The piece of the domain within it that is loaded. Drawn faces keep their tags."""
        layout, members = self.layout, self.layout.patches.members
        surface = intersect(layout.patches.surface, shape.trace(fine=self._in_domain))
        if not len(surface):
            raise GeometryError("the shape has no material")
        shells, solids = surface.label_pieces(), label_solids(surface)
        is_loaded = members[surface.tags, len(layout.supports) :].any(axis=1)
        if len(loaded := np.unique(solids[is_loaded])) > 1:
            raise GeometryError("the design does not join all its loads")
        is_small = np.abs(np.bincount(shells, surface.cone_volumes)) < _BUBBLE * self.step**3
        may_enclose = self.process is None or self.process.kind == "printed"
        is_bubble = (is_small | (not may_enclose)) & (
            np.bincount(shells, surface.tags != FREE) == 0
        )
        surface = surface[(solids == loaded.max(initial=0)) & ~is_bubble[shells]]
        is_held = members[surface.tags, : len(layout.supports)].any()
        if not (is_held or layout.patches.mark_lone(surface.points).any()):
            raise GeometryError("the design does not join its loads to a support")
        return surface


def tie(layout: SolidLayout, values: np.ndarray, combine: Callable[..., np.ndarray]) -> np.ndarray:
    """The same on both sides of a mirror, and all along an extrusion."""
    for axis, _ in layout.mirror.planes:
        values = combine([values, np.flip(values, axis)], axis=0)
    if (along := layout.extruded) is not None:
        inner = np.delete(values, [0, 1, 2, -3, -2, -1], along)
        values = np.broadcast_to(combine(inner, axis=along, keepdims=True), values.shape)
    return values
