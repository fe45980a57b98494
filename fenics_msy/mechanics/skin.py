"""The material that the coating adds along an outline that cannot step back to pay for it."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from ..lattice.card import Card
from ..loading.layout import Layout
from ..mesh.vectors import norm
from ..problem.problem import Problem
from ..problem.schema import Lattice

# Walls are drawn this much thicker than `min_bar`, since smoothing moves them a little.
WALL_MARGIN = 1.02
# The skin follows the bars between these densities.
SKIN_DENSITIES = np.linspace(0.12, 0.6, 13)
# In spacings: the fillets and filled slivers of cut holes, as if spread along the outline.
_CUT_HOLES = 0.035


def skin_thicknesses(lattice: Lattice, card: Card) -> np.ndarray:
    """Beside lattice of each of `SKIN_DENSITIES`."""
    assert lattice.spacing is not None
    bars = lattice.spacing * card.widths.bar(SKIN_DENSITIES)
    return np.maximum(lattice.coating_thickness * bars, WALL_MARGIN * (lattice.min_bar or 0))


@dataclass(frozen=True, eq=False)
class Skin:
    """Each cell's exposed facets over its measure, and the added material's depth by density."""

    exposure: np.ndarray
    depth: Polynomial
    # Whether the exposure is the skin's very share of each cell, and counts in the stiffness too.
    carries: bool = False

    @classmethod
    def of(cls, problem: Problem, layout: Layout, card: Card) -> "Skin":
        grid, lattice = layout.grid, problem.lattice
        if (shares := layout.measure_skin(problem, card)) is not None:
            return cls(shares, Polynomial([1, -1]), carries=True)
        fixed = problem.design is not None and problem.design.infill_only
        if not (fixed and lattice.coating and lattice.spacing):
            return cls(np.zeros(len(grid.cells)), Polynomial([0.0]))
        sizes = norm(grid.area_vectors(grid.facets()))
        # A facet is exposed unless material lies behind it.
        behind = grid.neighbours()
        coated = (behind < 0) | layout.void[behind]
        depths = skin_thicknesses(lattice, card) + _CUT_HOLES * lattice.spacing
        exposure = np.bincount(grid.facet_cells(), np.where(coated, sizes, 0)) / grid.measures
        exposure[layout.void] = 0
        densities = np.linspace(0.1, 1, 19)
        smooth = Polynomial.fit(densities, np.interp(densities, SKIN_DENSITIES, depths), 3)
        return cls(exposure, smooth.convert() * Polynomial([1, -1]))

    def filled(self, infill: np.ndarray, cells: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The infill of these cells with their share of the skin."""
        return infill + self.exposure[cells] * self.depth(infill)

    def slope(self, infill: np.ndarray, cells: np.ndarray) -> np.ndarray:
        return 1 + self.exposure[cells] * self.depth.deriv()(infill)

    def volume_fraction(self, layout: Layout, infill: np.ndarray, indicator: np.ndarray) -> float:
        return float(layout.cell_shares @ (self.filled(infill) * indicator))
