"""The jobs of a sweep: single cells, and the best cells along a line of equal volume."""

from functools import cache

import numpy as np

from ..errors import MsyError
from ..lattice.family import Family
from .bloch import BLOCH_REFINEMENT, STATES, Bloch, buckling_limit, stresses_of
from .homogenization import build_cell
from .jobs import Row

OBJECTIVES = {"yield": "yield_factor", "stiffness": "youngs_modulus"}


def cell_row(family: Family, alpha: float, eta: float) -> Row:
    """`state` is lattice, solid, apart, or unresolved if the walls are too thin to mesh."""
    row = {"alpha": float(alpha), "eta": float(eta)}
    try:
        cell = build_cell(family, alpha, eta)
    except MsyError:
        return row | {"state": "unresolved"}
    if cell is None:
        return row | {"state": "apart"}
    return row | cell.properties() | {"state": "solid" if cell.volume_fraction == 1 else "lattice"}


def best_cells(family: Family, density: float) -> Row:
    """The strongest and the stiffest cell of this volume. Either is None if all fall apart."""
    low, high = family.alpha_range

    @cache
    def on_line(alpha: float) -> Row:
        return cell_row(family, alpha, family.eta_for(alpha, density))

    best: Row = {"density": density}
    for objective, name in OBJECTIVES.items():
        alphas = np.union1d(np.linspace(low, high, 6), np.clip(0, low, high))
        # Golden sections about the best so far. With thin bars it lies just short of a cliff
        # where the joints part, which a search that assumes one smooth peak would fall off.
        for _ in range(20):
            index = int(np.argmax([on_line(alpha).get(name, 0) for alpha in alphas]))
            peak = alphas[index]
            gaps = alphas[max(index - 1, 0) : index + 2] - peak
            if abs(widest := gaps[np.abs(gaps).argmax()]) <= 0.02 * (high - low) * density:
                break
            alphas = np.union1d(alphas, peak + 0.382 * widest)
        row = on_line(peak)
        best[objective] = row if row["state"] == "lattice" else None
    return best


def law_row(family: Family, density: float, alpha: float, eta: float) -> Row:
    """All that a card's laws are fitted to."""
    fine, coarse = (build_cell(family, alpha, eta, refinement=r) for r in (1, BLOCH_REFINEMENT))
    if fine is None or coarse is None or fine.volume_fraction == 1:
        return {"density": density, "state": "solid" if fine else "apart"}
    row = {"density": density, "state": "lattice", "alpha": alpha, "eta": eta, **fine.properties()}
    bloch = Bloch(coarse)
    for state in STATES:
        stresses = stresses_of(family, state)
        row[f"buckling_{state}"] = buckling_limit(fine, bloch.least(stresses), stresses)
    return row
