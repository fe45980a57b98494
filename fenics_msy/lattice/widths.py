"""The width of a card's bars and holes, in spacings."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Widths:
    """The thinnest bar and the largest circle in the smallest hole, at rising densities."""

    densities: np.ndarray
    bars: np.ndarray
    holes: np.ndarray
    # Of the smallest hole, or of the narrowest channel's section, in square spacings.
    areas: np.ndarray

    def hole_area(self, density: float) -> float:
        return float(np.interp(density, self.densities, self.areas))

    def bar(self, density: np.ndarray | float) -> np.ndarray:
        return np.interp(density, self.densities, self.bars)

    def density_with_bar(self, width: float) -> float:
        return float(np.interp(width, self.bars, self.densities))

    def density_with_hole(self, width: float) -> float:
        return float(np.interp(-width, -self.holes, self.densities))
