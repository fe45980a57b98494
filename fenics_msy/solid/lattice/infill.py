"""The lattice within a solid body: its density from place to place, and its empty channels."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from ...problem.schema import Lattice
from ..geometry.level_set import BAND, LevelSet
from ..geometry.surface import Surface
from ..geometry.walls import measure_across
from .card import SolidCard

# In spacings: the width over which a wall blends into the skin or into a solid region.
FILLET = 0.2
# In cubic spacings: a piece of a channel that is smaller is filled.
_POCKET = 0.02
# In steps: a gap that is narrower is closed, whatever the problem allows.
_NARROWEST = 1.0
# A film between two pieces of a channel must have this share of the thinnest wall's thickness.
_FILM = 0.8
# In steps: the width of a plug, and the least depth by which it moves the surface.
_PLUG, _LEAST_PLUG = 1.2, 0.4
_PLUGGINGS = 6


@dataclass(frozen=True, eq=False)
class Infill:
    """Its points count from the domain's corner, where the lattice begins unless it is shifted."""

    lattice: Lattice
    card: SolidCard
    # The depth in the space that holds lattice.
    core: LevelSet
    # At the middles of the design's cubes, over their whole box, and the sides of those.
    densities: np.ndarray
    sides: np.ndarray

    @property
    def spacing(self) -> float:
        assert self.lattice.spacing
        return self.lattice.spacing

    def find_densities(self, points: np.ndarray) -> np.ndarray:
        places = (points / self.sides - 1 / 2).T
        return ndimage.map_coordinates(self.densities, places, order=1, mode="nearest")

    @cached_property
    def cell_count(self) -> float:
        return float((self.core.values > 0).sum() * (self.core.step / self.spacing) ** 3)

    def scale(self, ratio: float, low: float, top: float) -> Self:
        return replace(self, densities=(ratio * self.densities).clip(low, top))

    def _measure_channels(self, points: np.ndarray) -> list[np.ndarray]:
        """About the depth in each system of the endless lattice."""
        family, shift = self.card.family, np.append(self.lattice.shift, 0)[:3]
        turn = Rotation.from_euler("z", self.lattice.rotation, degrees=True).as_matrix()
        alpha, eta = self.card.shape_parameters(self.find_densities(points))
        values = family.evaluate((points - shift) @ turn / self.spacing, alpha)
        slope = family.measure_slope(sum(family.alpha_range) / 2) / self.spacing
        return [(side * values - eta) / slope for side in family.sides]

    def list_channels(self) -> list[LevelSet]:
        """Each system, where it lies in the core."""
        core, channels = self.core, []
        near = core.values > -BAND * core.step
        for depths in self._measure_channels(core.list_nodes(near)):
            values = core.values.copy()
            # The core's depth is known only near its surface.
            behind = np.where(values[near] < BAND * core.step, values[near], np.inf)
            values[near] = intersect_smoothly(depths, behind, FILLET * self.spacing)
            channels.append(core.assign(values))
        return channels

    def count_hollow(self) -> float:
        """About the volume of the channels, without tracing them."""
        step = self.core.step
        shares = ((its.values / step + 1 / 2).clip(0, 1) for its in self.list_channels())
        return float(sum(its.sum(dtype=float) for its in shares) * step**3)

    def trace(self, channel: LevelSet) -> tuple[LevelSet, Surface] | None:
        """With its surface, if any of it is left.

        Where the core's surface grazes a channel, it leaves a narrow neck or a thin film. A plug of
        material mends both.
        """
        lattice, step = self.lattice, channel.step
        thinnest = self.spacing * float(self.card.widths.bar(self.densities.min()))
        least = max(lattice.min_bar or 0, _FILM * thinnest), lattice.min_hole or _NARROWEST * step
        for plugging in range(_PLUGGINGS + 1):
            channel = _fill_pockets(channel, _POCKET * self.spacing**3)
            if channel.values.max() <= 0:
                return None
            surface = channel.trace()
            cut = surface[self.core.interpolate(surface.middles) < FILLET * self.spacing]
            # The rays begin near the core's surface, and may end anywhere.
            film, gap = (measure_across(surface, cut.middles, way * cut.normals) for way in (1, -1))
            faults = np.vstack(
                [
                    (cut.middles + way / 2 * np.minimum(its, most)[:, None] * cut.normals)[
                        its < most
                    ]
                    for way, its, most in zip((1, -1), (film, gap), least, strict=True)
                ]
            )
            if not len(faults) or plugging == _PLUGGINGS:
                break
            depth = max(_LEAST_PLUG * step, least[1] / 3)
            plugs = ndimage.gaussian_filter(channel.mark_near(faults, step).astype("f4"), _PLUG)
            channel = channel.assign(channel.values - 2 * depth * plugs)
        return channel, surface


def intersect_smoothly(first: np.ndarray, second: np.ndarray, width: float) -> np.ndarray:
    """The depth in both, with their corner rounded."""
    overlap = np.maximum(width - np.abs(first - second), 0)
    return np.minimum(first, second) - overlap**2 / (4 * width)


def fill_piece(channel: LevelSet, piece: Surface) -> LevelSet:
    """Without the piece that has this surface."""
    pieces, _ = ndimage.label(channel.values > 0)
    nodes = np.rint((piece.points - channel.corner) / channel.step).astype(int)
    label = np.bincount(pieces[tuple(nodes.T)], minlength=2)[1:].argmax() + 1
    return channel.assign(np.where(pieces == label, -channel.step / 2, channel.values))


def _fill_pockets(channel: LevelSet, least: float) -> LevelSet:
    pieces, _ = ndimage.label(channel.values > 0)
    is_small = np.bincount(pieces.ravel()) * channel.step**3 < least
    is_small[0] = False
    return channel.assign(np.where(is_small[pieces], -channel.step / 2, channel.values))
