"""The laws of a flat lattice's card."""

import numpy as np
from scipy.optimize import brentq

from ...cell.fits import (
    column,
    fit_law,
    fit_ramp,
    interpolate_cells,
    measure_buckling,
    refine_densities,
)
from ...cell.rows import CellRow
from ...continuum import laws
from ...errors import InputError
from ...lattice.card import Card, Geometry, polynomial
from ..lattice.card import FlatCard

MOST_ANISOTROPY = 0.05


def check_symmetry(rows: list[CellRow]) -> None:
    worst = max(rows, key=lambda row: row.anisotropy)
    if worst.anisotropy > MOST_ANISOTROPY:
        raise InputError(
            f"family: at density {worst.volume_fraction:.2f} its stiffness is "
            f"{100 * worst.anisotropy:.0f} % from isotropic, and the optimizer's isotropic laws "
            f"allow {100 * MOST_ANISOTROPY:.0f} %; use a lattice with threefold symmetry"
        )


def shear_limit(tension: float, compression: float, biaxial: float) -> float:
    """The pure shear at which the Willam-Warnke surface through these limits fails."""
    return 1 / measure_buckling((tension, compression, biaxial), (1, -1))


def _tension_ceiling(
    density: np.ndarray, rows: list[CellRow], sc: np.ndarray, sb: np.ndarray
) -> np.ndarray:
    """The most that keeps the surface convex, and inside the cells' limit in shear."""
    ceiling = np.minimum(
        sc * sb / np.maximum(3 * sb - 2 * sc, 1e-300),
        interpolate_cells(density, column(rows, "buckling_tension")),
    )
    for index, shear in enumerate(interpolate_cells(density, column(rows, "buckling_shear"))):

        def excess(tension: float, index: int = index, shear: float = shear) -> float:
            return shear_limit(tension, sc[index], sb[index]) - shear

        if excess(ceiling[index]) > 0:
            ceiling[index] = brentq(excess, 1e-3 * ceiling[index], ceiling[index], xtol=1e-15)
    return ceiling


def fit_laws(geometry: Geometry, rows: list[CellRow], conservative: bool) -> FlatCard:
    """A conservative card promises no cell more than it carries."""
    density = column(rows, "density")
    dense, terms = refine_densities(density), min(5, len(rows) - 1)
    free = np.full(len(dense), np.inf) if conservative else None

    def law(name: str, first_power: int, ceiling: np.ndarray | None) -> tuple[float, ...]:
        return fit_law(
            density, column(rows, name), range(first_power, first_power + terms), ceiling
        )

    strength = {"yield_factor": law("yield_factor", 1, free)}
    strength["buckling_biaxial"] = law("buckling_biaxial", 3, free)
    sb = polynomial(strength["buckling_biaxial"], dense)
    strength["buckling_compression"] = law(
        "buckling_compression", 3, laws.CONVEX_RATIO * sb if conservative else None
    )
    sc = polynomial(strength["buckling_compression"], dense)
    ceiling = _tension_ceiling(density, rows, sc, sb) if conservative else None
    strength["buckling_tension"] = law("buckling_tension", 3, ceiling)
    solid = laws.solid_moduli(1.0, 1 / 3, dimension=2)
    stiffness = {
        f"q_{name}": fit_ramp(density, column(rows, f"{name}_modulus") / modulus, conservative)
        for name, modulus in solid._asdict().items()
    }
    # A sweep of release 0.1 lacks this, and its card then takes the default.
    if (transverse := column(rows, "transverse_shear_modulus")).all():
        stiffness["q_transverse"] = fit_ramp(density, transverse / solid.shear, conservative)
    card = {"density_range": (density[0], 1.0), "stiffness": stiffness, "strength": strength}
    return FlatCard.model_validate({"version": 1, "geometry": geometry, **card})


def promised(card: Card, density: np.ndarray) -> dict[str, np.ndarray]:
    """What a card's laws give, under the names of a cell's properties."""
    values = {name: polynomial(fit, density) for name, fit in card.strength}
    bulk, shear = laws.lattice_moduli(card, density, 1.0, 1 / 3, dimension=2)
    limits = (values[f"buckling_{state}"] for state in ("tension", "compression", "biaxial"))
    values["buckling_shear"] = np.vectorize(shear_limit)(*limits)
    return {"volume_fraction": density, "bulk_modulus": bulk, "shear_modulus": shear} | values
