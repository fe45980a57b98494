"""The laws of a solid lattice's card. They are isotropic, and hold for its weakest direction."""

from itertools import product

import numpy as np

from ...cell.fits import (
    column,
    fit_law,
    fit_ramp,
    measure_buckling,
    refine_densities,
)
from ...cell.rows import CellRow
from ...continuum import laws
from ...errors import InputError
from ...lattice.card import Card, Geometry, polynomial
from ..lattice.card import SolidCard
from .bloch import STATES

_MOST_ASYMMETRY = 0.03
# What a conservative card keeps back, since a finer mesh may take that much off a cell's values.
_OF_MODULI, _OF_YIELD, _OF_BUCKLING = 0.025, 0.03, 0.08
_LIMITS = "tension", "compression", "biaxial"
# The limits in tension and in biaxial compression that are tried, over that in compression.
_TENSIONS, _BIAXIALS = np.geomspace(1, 8, 19), np.linspace(0.51, 1, 11)


def check_symmetry(rows: list[CellRow]) -> None:
    worst = max(rows, key=lambda row: row.asymmetry)
    if worst.asymmetry > _MOST_ASYMMETRY:
        raise InputError(
            f"family: at density {worst.volume_fraction:.2f} its stiffness is "
            f"{100 * worst.asymmetry:.0f} % from a cube's symmetry, which the search for its "
            "buckling loads relies on; use a field that is alike along x, y and z"
        )


def _choose_surface(loads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The convex shape of Willam and Warnke's surface that comes nearest to the cells from inside.

    `loads` are by state and cell. Returns its three limits, and by state its equivalent stress.
    """
    shapes = []
    for tension, biaxial in product(_TENSIONS, _BIAXIALS):
        limits = np.array([tension, 1, biaxial])
        if tension * (3 * biaxial - 2) <= biaxial:
            shapes.append(
                (limits, np.array([measure_buckling(limits.tolist(), s) for s in STATES.values()]))
            )

    def measure_loss(shape: tuple[np.ndarray, np.ndarray]) -> float:
        allowed = np.log(np.maximum(shape[1][:, None] * loads, 1e-300))
        return float((allowed - allowed.min(axis=0)).mean())

    return min(shapes, key=measure_loss)


def fit_laws(geometry: Geometry, rows: list[CellRow], conservative: bool) -> SolidCard:
    """A conservative card promises no cell more than it carries."""
    density, terms = column(rows, "density"), min(5, len(rows) - 1)
    ceiling = np.full(len(refine_densities(density)), np.inf) if conservative else None

    def fit(values: np.ndarray, first_power: int, reserve: float) -> np.ndarray:
        values = values * (1 - reserve) if conservative else values
        return np.array(fit_law(density, values, range(first_power, first_power + terms), ceiling))

    yields = "yield_factor", "yield_hydrostatic"
    strength = {name: fit(column(rows, name), 1, _OF_YIELD) for name in yields}
    loads = np.array([column(rows, f"buckling_{state}") for state in STATES])
    limits, equivalents = _choose_surface(loads)
    # A curved wall buckles at a stress in proportion to its thickness, where a bar's is the square.
    compression = fit((equivalents[:, None] * loads).min(axis=0), 2, _OF_BUCKLING)
    for state, ratio in zip(_LIMITS, limits, strict=True):
        strength[f"buckling_{state}"] = np.array([float(f"{ratio * c:.9g}") for c in compression])
    kept = 1 - _OF_MODULI * (1 - density) if conservative else 1
    stiffness = {
        f"q_{name}": fit_ramp(
            density, kept * column(rows, f"{name}_modulus") / modulus, conservative
        )
        for name, modulus in laws.solid_moduli(1.0, 1 / 3, dimension=3)._asdict().items()
    }
    return SolidCard.model_validate(
        {
            "version": 1,
            "dimension": 3,
            "density_range": (density[0], 1.0),
            "geometry": geometry,
            "stiffness": stiffness,
            "strength": {name: its.tolist() for name, its in strength.items()},
        }
    )


def promised(card: Card, density: np.ndarray) -> dict[str, np.ndarray]:
    fits = {name: polynomial(fit, density) for name, fit in card.strength}
    bulk, shear = laws.lattice_moduli(card, density, 1.0, 1 / 3, dimension=3)
    values = {"volume_fraction": density, "bulk_modulus": bulk, "shear_modulus": shear}
    values |= {name: fits[name] for name in ("yield_factor", "yield_hydrostatic")}
    surfaces = np.column_stack([fits[f"buckling_{state}"] for state in _LIMITS])
    for state, principal in STATES.items():
        equivalents = [measure_buckling(limits, principal) for limits in surfaces]
        values[f"buckling_{state}"] = 1 / np.maximum(equivalents, 1e-12)
    return values
