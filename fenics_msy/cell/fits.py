"""From computed cells to the coefficients of a lattice card."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import ufl
from scipy.optimize import least_squares, linprog

from ..continuum import laws
from ..errors import MsyError
from ..lattice.card import Geometry, polynomial
from ..lattice.family import PeriodicField
from .rows import CellRow

# Stands in for a state in which the cell does not buckle: no material is stiffer than this.
_NEVER = 1.0
# A law stays above this share of the cells' values, and so positive.
_FLOOR = 0.02


def column(rows: list[CellRow], name: str) -> np.ndarray:
    return np.array([_NEVER if (value := getattr(row, name)) is None else value for row in rows])


def fit_geometry(family: PeriodicField, name: str, best: list[CellRow]) -> Geometry:
    """Alpha as a ratio of polynomials in eta, and eta as a polynomial in the density."""
    alpha, eta, density = (column(best, key) for key in ("alpha", "eta", "volume_fraction"))
    terms = min(4, len(best) - 2)

    def coefficients(free: np.ndarray) -> tuple[tuple[float, ...], tuple[float, ...]]:
        # A denominator of this form has no pole.
        return tuple(free[:terms]), (1.0, 0.0, free[terms] ** 2)

    def fitted_alpha(free: np.ndarray, eta: Any) -> Any:
        numerator, denominator = coefficients(free)
        return polynomial(numerator, eta) / polynomial(denominator, eta)

    # Thin bars are the most sensitive to both parameters.
    free = least_squares(
        lambda f: (fitted_alpha(f, eta) - alpha) / density**2, np.ones(terms + 1)
    ).x
    # The smoothed alpha changes the volume, so find eta again.
    for _ in range(8):
        pairs = zip(fitted_alpha(free, eta), density, strict=True)
        eta = (eta + np.array([family.eta_for(a, d) for a, d in pairs])) / 2
    degree = min(7, len(best) - 1)
    in_density = np.polynomial.polynomial.polyfit(density, eta, degree, w=1 / density)
    numerator, denominator = coefficients(free)
    return Geometry(
        family=name,
        eta=_rounded(in_density),
        alpha_numerator=_rounded(numerator),
        alpha_denominator=_rounded(denominator),
    )


def _rounded(values: Any) -> tuple[float, ...]:
    return tuple(float(f"{value:.9g}") for value in values)


def fit_law(
    density: np.ndarray, values: np.ndarray, powers: range, ceiling: np.ndarray | None
) -> tuple[float, ...]:
    """The polynomial of least summed relative error that stays positive up to density 1.

    `ceiling` bounds it on the points of `refine_densities`.
    """
    basis = density[:, None] ** np.array(powers) / values[:, None]
    dense, count = refine_densities(density), len(density)
    guide = interpolate_cells(density, values)
    on_dense = np.hstack(
        [dense[:, None] ** np.array(powers) / guide[:, None], np.zeros((len(dense), count))]
    )
    rows = [np.hstack([basis, -np.eye(count)]), np.hstack([-basis, -np.eye(count)]), -on_dense]
    bounds = [np.ones(count), -np.ones(count), np.full(len(dense), -_FLOOR)]
    if ceiling is not None:
        rows.append(on_dense)
        bounds.append((1 - 1e-4) * np.minimum(ceiling, guide) / guide)
    cost = np.append(np.zeros(len(powers)), np.ones(count))
    solution = linprog(cost, np.vstack(rows), np.concatenate(bounds), bounds=(None, None))
    if not solution.success:
        raise MsyError(f"no polynomial fits the cells: {solution.message}")
    return _rounded([0.0] * powers.start + list(solution.x[: len(powers)]))


def refine_densities(density: np.ndarray) -> np.ndarray:
    return np.union1d(density, np.linspace(density[0], 1, 300))


def interpolate_cells(density: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The cells' values on the dense points, by a power law from each cell to the next."""
    return np.exp(np.interp(np.log(refine_densities(density)), np.log(density), np.log(values)))


def fit_ramp(density: np.ndarray, relative: np.ndarray, conservative: bool) -> float:
    each = (density / relative - 1) / (1 - density)
    if conservative:
        return float(each.max()) * (1 + 1e-6)
    return float(
        least_squares(
            lambda q: np.log(density / (1 + q * (1 - density)) / relative), each.mean()
        ).x[0]
    )


def measure_buckling(limits: Sequence[float], principal: Sequence[float]) -> float:
    """Willam and Warnke's equivalent stress, from the limits in tension, compression and both."""
    st, sc, sb = (ufl.as_ufl(float(limit)) for limit in limits)
    stress = laws.embed(ufl.as_matrix(np.diag(np.array(principal, float)).tolist()))
    return float(laws.willam_warnke_surface(st, sc, sb, stress)(()))


def compare_laws(promised: Mapping[str, np.ndarray], rows: list[CellRow]) -> dict[str, np.ndarray]:
    """A card's value over each cell's, less one."""
    return {name: values / column(rows, name) - 1 for name, values in promised.items()}
