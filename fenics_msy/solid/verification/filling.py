"""From a design and its outer body to the body with its lattice."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...design.design import Design
from ...design.ranges import density_range
from ...events import report_work
from ...problem.problem import Problem
from ..geometry.cutting import Field, subtract
from ..geometry.level_set import BAND, LevelSet
from ..geometry.surface import Surface
from ..lattice.card import DENSEST, SolidCard
from ..lattice.drains import drill
from ..lattice.infill import Infill, fill_piece
from ..lattice.skin import trace_core
from ..loading.layout import SolidLayout

# From this density up, a cube of the design is made solid.
SOLID = 0.85
# In steps: the blur of the solid regions' borders, and what a kept region gains against it.
_BLUR, _BEYOND = 1.2, 0.7
# In spacings, the least radius of a drain. It is also a little wider than the smallest hole.
_DRAIN, _WIDER = 0.1, 1.05
# The share by which a part may stay below its volume, and the tries to get there.
_SAME_VOLUME, _TRIES = 0.01, 4


class Filled(NamedTuple):
    """The `surface` is the body's, less the channels and the drains."""

    infill: Infill
    channels: tuple[LevelSet, ...]
    drains: tuple[Surface, ...]
    surface: Surface


@dataclass(frozen=True, eq=False)
class Filler:
    """All its work is serial. `stresses` says where a drain does least harm."""

    problem: Problem
    card: SolidCard
    layout: SolidLayout
    body: Surface
    stresses: Field

    @property
    def densities(self) -> tuple[float, float]:
        """The least and the most that a design's lattice may have."""
        if not self.problem.design:
            return self.card.density_range[0], DENSEST
        found = density_range(self.problem, self.card)
        return found.low, min(found.lattice_top, DENSEST)

    def lay_infill(self, design: Design, *, is_uniform: bool) -> Infill:
        """A uniform density covers the solid regions too, and knows no limits."""
        grid, lattice = self.layout.grid, self.problem.lattice
        core, is_solid = trace_core(self.body, lattice, self.card), design.infill >= SOLID
        low, top = (self.card.density_range[0], SOLID) if is_uniform else self.densities
        densities = self._extend(design.infill.clip(low, top), design.material & ~is_solid)
        if not is_uniform:
            solid = self._extend(is_solid.astype(float), design.material)
            core = self._spare_solid(core, ndimage.gaussian_filter(solid, 0.5, mode="nearest"))
        return Infill(lattice, self.card, core, densities, grid.sides)

    def _extend(self, values: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Over the cubes' whole box, with each value from the nearest cube that is `known`."""
        grid = self.layout.grid
        box = np.full(grid.counts, np.nan if known.any() else values.max())
        box[tuple(grid.indices[known].T)] = values[known]
        nearest = ndimage.distance_transform_edt(
            np.isnan(box), grid.sides, return_distances=False, return_indices=True
        )
        return box[tuple(nearest)]

    def _spare_solid(self, core: LevelSet, solid: np.ndarray) -> LevelSet:
        grid, near = self.layout.grid, ndimage.maximum_filter(core.values > 0, 2 * int(BAND) + 1)
        nodes = core.list_nodes(near)
        places = (nodes / grid.sides - 1 / 2).T
        is_solid = ndimage.map_coordinates(solid, places, order=1, mode="nearest") > 1 / 2
        for region in self.layout.kept:
            is_solid |= region.measure_depths(nodes + grid.origin) > -_BEYOND * core.step
        if not is_solid.any():
            return core
        near[near] = is_solid
        apart = ndimage.distance_transform_edt(~near) - ndimage.distance_transform_edt(near)
        apart = ndimage.gaussian_filter(apart - np.sign(apart) / 2, _BLUR, mode="nearest")
        depths = np.minimum(core.values, core.step * apart)
        rounded = ndimage.gaussian_filter(depths, _BLUR / 2, mode="nearest")
        return core.assign(np.minimum(depths, rounded))

    @report_work("realize", "Tracing the lattice")
    def fill(self, infill: Infill, volume: float | None) -> Filled:
        """With its densities scaled until it has just under this volume, as far as they allow."""
        if volume is None:
            return self._trace(infill)
        missed = 0.0
        for _ in range(_TRIES):
            scaled = self._scale(infill, (1 - _SAME_VOLUME / 3) * volume - missed)
            filled = self._trace(scaled)
            before, missed = missed, filled.surface.volume - self.weigh(scaled)
            is_near = 1 - _SAME_VOLUME < filled.surface.volume / volume < 1
            if is_near or abs(missed - before) < _SAME_VOLUME / 10 * volume:
                break
        return filled

    def weigh(self, infill: Infill) -> float:
        """About the volume of the part that has it."""
        return self.body.volume - infill.count_hollow()

    def _scale(self, infill: Infill, volume: float) -> Infill:
        """Its volume is nearly that of the densities, plus a skin that hardly depends on them."""
        low, top = self.densities
        core, scaled = infill.core, infill
        densities = infill.find_densities(core.list_nodes(core.values > 0)[::7])
        ratios = np.geomspace(low / top, top / low, 201)
        means = [(ratio * densities).clip(low, top).mean() for ratio in ratios]
        ratio, space = 1.0, infill.cell_count * infill.spacing**3
        for _ in range(2 if space else 0):
            mean = np.interp(ratio, ratios, means) + (volume - self.weigh(scaled)) / space
            ratio = float(np.interp(mean, means, ratios))
            scaled = infill.scale(ratio, low, top)
        return scaled

    def _trace(self, infill: Infill) -> Filled:
        traced = list(filter(None, map(infill.trace, infill.list_channels())))
        drains = list[Surface]()
        if self.problem.process and self.problem.process.kind == "powder":
            traced = list(filter(None, (self._drain(infill, *its, drains) for its in traced)))
        channels, hollows = ([its[n] for its in traced] for n in range(2))
        surface = hollow_out(self.body, hollows, drains)  # type: ignore[arg-type]
        return Filled(infill, tuple(channels), tuple(drains), surface)  # type: ignore[arg-type]

    def _drain(
        self, infill: Infill, channel: LevelSet, surface: Surface, drains: list[Surface]
    ) -> tuple[LevelSet, Surface] | None:
        """Each piece adds its drain to those given. One that has no room for any is filled."""
        radius = max(_DRAIN * infill.spacing, _WIDER * (infill.lattice.min_hole or 0) / 2)
        pieces = surface.label_pieces()
        is_open = np.ones(pieces.max() + 1, bool)
        for label in np.flatnonzero(np.bincount(pieces, surface.cone_volumes) > 0):
            piece = surface[pieces == label]
            if drain := drill(piece, infill.core, self.body, radius, self.stresses):
                drains.append(drain)
            else:
                channel, is_open[label] = fill_piece(channel, piece), False
        return (channel, surface[is_open[pieces]]) if is_open.any() else None


def hollow_out(body: Surface, hollows: list[Surface], drains: list[Surface]) -> Surface:
    """The hollows lie within the body, and apart. Material that would rattle in one is left out."""
    shells = [body]
    for hollow in hollows:
        pieces = hollow.label_pieces()
        outer = hollow[(np.bincount(pieces, hollow.cone_volumes) > 0)[pieces]]
        shells.append(replace(outer, triangles=outer.triangles[:, ::-1]))
    closed = Surface.join(shells)
    return subtract(closed, *drains) if drains else closed
