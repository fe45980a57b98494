"""The jobs of a sweep: single cells, and the best cells along a line of equal volume."""

from functools import cache

import numpy as np
from scipy.optimize import minimize_scalar

from ..errors import MsyError
from ..lattice.family import Family
from .bloch import STATES, Bloch
from .homogenization import build_cell
from .jobs import Row

OBJECTIVES = {"yield": "yield_factor", "stiffness": "youngs_modulus"}
# Buckling depends on the bars' bending, which a coarser mesh gets right.
BLOCH_REFINEMENT = 0.6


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

    # Thin bars meet in sharp joints, whose best shape lies in a narrow range of alpha near zero.
    coarse = np.union1d(np.linspace(low, high, 6), np.clip([0, density / 3], low, high))
    best: Row = {"density": density}
    for objective, name in OBJECTIVES.items():

        def loss(alpha: float, name: str = name) -> float:
            return -on_line(float(alpha)).get(name, 0.0)

        tried = [coarse[(index := int(np.argmin([loss(alpha) for alpha in coarse])))]]
        if high > low:
            bounds = coarse[max(index - 1, 0)], coarse[min(index + 1, len(coarse) - 1)]
            options = {"xatol": 0.01 * (high - low) * density, "maxiter": 14}
            tried.append(minimize_scalar(loss, bounds=bounds, method="bounded", options=options).x)
        row = on_line(float(min(tried, key=loss)))
        best[objective] = row if row["state"] == "lattice" else None
    return best


def law_row(family: Family, density: float, alpha: float, eta: float) -> Row:
    """All that a card's laws are fitted to."""
    row = cell_row(family, alpha, eta) | {"density": density}
    cell = build_cell(family, alpha, eta, refinement=BLOCH_REFINEMENT)
    if row["state"] == "lattice" and cell is not None:
        bloch = Bloch(cell)
        for state in STATES:
            found = bloch.worst_orientation(state)
            row[f"buckling_{state}"] = found and found.load
    return row
