"""A design's cell values as smooth functions of position."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.spatial import KDTree

from ..design.design import Design
from ..domain.grid import Grid

_MOST_PIXELS = 30e6


@dataclass(frozen=True, eq=False)
class Raster:
    """Values on a square grid, by row and column."""

    x: np.ndarray
    y: np.ndarray
    values: np.ndarray

    @property
    def step(self) -> float:
        return float(self.x[1] - self.x[0])

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        places = [(y - self.y[0]) / self.step, (x - self.x[0]) / self.step]
        return map_coordinates(self.values, places, order=1, mode="nearest")

    def blurred(self, width: float) -> "Raster":
        return replace(self, values=gaussian_filter(self.values, width / self.step, mode="nearest"))


def rasterize(grid: Grid, design: Design) -> tuple[Raster, Raster]:
    """Infill and indicator, continued some cells beyond the domain."""
    size = grid.cell_size
    low, high = grid.points.min(axis=0) - 6 * size, grid.points.max(axis=0) + 6 * size
    step = max(size / 4, float(np.sqrt(np.prod(high - low) / _MOST_PIXELS)))
    x, y = (np.arange(low[axis] + step / 2, high[axis], step) for axis in range(2))
    pixels = np.stack(np.meshgrid(x + 1e-6 * size, y + 0.6e-6 * size), axis=-1)
    indicator = design.indicator[KDTree(grid.centroids).query(pixels)[1]]
    # The infill of a void means nothing, so it takes that of the nearest material.
    material = design.indicator >= 0.5 * design.indicator.max()
    infill = design.infill[material][KDTree(grid.centroids[material]).query(pixels)[1]]
    return Raster(x, y, infill).blurred(0.45 * size), Raster(x, y, indicator).blurred(0.35 * size)
