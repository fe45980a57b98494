"""The width of a card's bars and holes, in spacings."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely

from ..errors import InputError
from .card import Card

# Denser cells have holes too small to trace.
_DENSEST = 0.96


@dataclass(frozen=True, eq=False)
class Widths:
    """The thinnest bar and the largest circle in the smallest hole, at rising densities."""

    densities: np.ndarray
    bars: np.ndarray
    holes: np.ndarray
    # Of the smallest hole, in square spacings.
    areas: np.ndarray

    def hole_area(self, density: float) -> float:
        return float(np.interp(density, self.densities, self.areas))

    def bar(self, density: np.ndarray | float) -> np.ndarray:
        return np.interp(density, self.densities, self.bars)

    def density_with_bar(self, width: float) -> float:
        return float(np.interp(width, self.bars, self.densities))

    def density_with_hole(self, width: float) -> float:
        return float(np.interp(-width, -self.holes, self.densities))


@cache
def widths_of(card: Card) -> Widths:
    low, high = card.density_range
    densities, bars, diameters, areas = np.linspace(low, min(high, _DENSEST), 16), [], [], []
    for density in densities:
        holes = card.family.holes(*card.shape_parameters(density), step=min(1 / 60, density / 10))
        if not holes:
            raise InputError(f"lattice.card: its geometry is no lattice at density {density:.2f}")
        tiled = np.array(card.family.tiled([hole.simplify(1e-4) for hole in holes]))
        gaps = shapely.distance(tiled[: len(holes), None].copy(), tiled)
        bars.append(gaps[gaps > 0].min())
        circles = shapely.maximum_inscribed_circle(tiled[: len(holes)], 1e-3)
        diameters.append(2 * shapely.length(circles).min())
        areas.append(shapely.area(holes).min())
    return Widths(
        densities, np.maximum.accumulate(bars), np.minimum.accumulate(diameters), np.array(areas)
    )
