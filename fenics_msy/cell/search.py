"""The best cells along a line of equal volume."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..lattice.family import PeriodicField
from .rows import BestCells, CellRow

OBJECTIVES = {"yield": "yield_factor", "stiffness": "youngs_modulus"}
# The search ends at this share of the range of alpha, times the density.
_RESOLUTION = 0.02
_GOLDEN = 0.382


def best_cells(
    family: PeriodicField, compute_row: Callable[[float, float], CellRow], density: float
) -> BestCells:
    low, high = family.alpha_range

    @cache
    def on_line(alpha: float) -> CellRow:
        return compute_row(alpha, family.eta_for(alpha, density))

    best = {}
    for objective, name in OBJECTIVES.items():
        alphas = np.union1d(np.linspace(low, high, 6), np.clip(0, low, high))
        # Golden sections about the best so far. With thin bars it lies just short of a cliff
        # where the joints part, which a search that assumes one smooth peak would fall off.
        for _ in range(20):
            index = int(np.argmax([getattr(on_line(alpha), name) for alpha in alphas]))
            peak = alphas[index]
            gaps = alphas[max(index - 1, 0) : index + 2] - peak
            if abs(widest := gaps[np.abs(gaps).argmax()]) <= _RESOLUTION * (high - low) * density:
                break
            alphas = np.union1d(alphas, peak + _GOLDEN * widest)
        row = on_line(peak)
        best[objective] = row if row.state == "lattice" else None
    return BestCells(density=density, **best)
