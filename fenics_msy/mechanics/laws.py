"""Each constitutive and failure law, once. All take and return UFL expressions."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import ufl

from ..lattice.card import Card, polynomial

Expr = Any
YIELD_JUMP_AT = 0.999
YIELD_SHARPNESS = 50.0
STIFFNESS_FLOOR = 1e-6
# From this indicator up, a cell counts as material.
PRESENT = 0.5
# Below an indicator of about 1 over this, stiffness falls with its cube: see `bearing`.
KNEE = 1.5
# The Willam-Warnke surface is convex only while compression is below twice the biaxial limit.
CONVEX_RATIO = 1.98
# Reissner's factor on a plate's transverse shear stiffness.
_SHEAR_FACTOR = 5 / 6
# Keeps roots and their derivatives finite where a dimensionless stress vanishes.
_TINY = 1e-40


class Moduli(NamedTuple):
    """The plane-stress bulk and shear moduli."""

    bulk: Expr
    shear: Expr


def heaviside(x: Any, threshold: Any, sharpness: Any, tanh: Callable[[Any], Any] = ufl.tanh) -> Any:
    below = tanh(sharpness * threshold)
    return (below + tanh(sharpness * (x - threshold))) / (below + tanh(sharpness * (1 - threshold)))


def solid_moduli(youngs_modulus: Expr, poissons_ratio: Expr) -> Moduli:
    return Moduli(
        youngs_modulus / (2 * (1 - poissons_ratio)), youngs_modulus / (2 * (1 + poissons_ratio))
    )


def lattice_moduli(
    card: Card, density: Expr, youngs_modulus: Expr, poissons_ratio: Expr, floor: float = 0.0
) -> Moduli:
    """RAMP interpolation. The compliance that holes add does not depend on Poisson's ratio."""

    def ramp(solid: Expr, reference_solid: float, reference_q: float) -> Expr:
        q = (1 + reference_q) * solid / (youngs_modulus * reference_solid) - 1
        return solid * (floor + (1 - floor) * density / (1 + q * (1 - density)))

    solid, reference = solid_moduli(youngs_modulus, poissons_ratio), solid_moduli(1.0, 1 / 3)
    return Moduli(
        ramp(solid.bulk, reference.bulk, card.stiffness.q_bulk),
        ramp(solid.shear, reference.shear, card.stiffness.q_shear),
    )


def transverse_shear(card: Card, density: Expr, solid: Expr, floor: float = 0.0) -> Expr:
    """The lattice's modulus for shear across the plane, by RAMP interpolation."""
    q = card.stiffness.q_transverse
    return solid * (floor + (1 - floor) * density / (1 + q * (1 - density)))


def green_strain(displacement: Expr) -> Expr:
    return strain(displacement) + ufl.grad(displacement).T * ufl.grad(displacement) / 2


def cauchy(displacement: Expr, second_piola: Expr) -> Expr:
    gradient = ufl.Identity(2) + ufl.grad(displacement)
    return gradient * second_piola * gradient.T / ufl.det(gradient)


def strain(displacement: Expr) -> Expr:
    return ufl.sym(ufl.grad(displacement))


def stress(moduli: Moduli, strain: Expr) -> Expr:
    return 2 * moduli.shear * strain + (moduli.bulk - moduli.shear) * ufl.tr(strain) * ufl.Identity(
        2
    )


def stiffness(moduli: Moduli, u: Expr, v: Expr) -> Expr:
    return ufl.inner(stress(moduli, strain(u)), strain(v))


def stress_stiffness(prestress: Expr, u: Expr, v: Expr) -> Expr:
    return ufl.inner(ufl.grad(u) * prestress, ufl.grad(v))


def plate_bending(moduli: Moduli, thickness: Expr, slopes: Expr, others: Expr) -> Expr:
    return thickness**3 / 12 * stiffness(moduli, slopes, others)


def plate_shear(modulus: Expr, thickness: Expr, strain: Expr, other: Expr) -> Expr:
    return _SHEAR_FACTOR * thickness * modulus * ufl.dot(strain, other)


def plate_stress_stiffness(prestress: Expr, thickness: Expr, u: Expr, v: Expr) -> Expr:
    """`u` and `v` hold two slopes and a deflection."""
    weighted = ufl.as_vector([thickness**2 / 12 * u[0], thickness**2 / 12 * u[1], u[2]])
    return thickness * stress_stiffness(prestress, weighted, v)


def invariants(stress: Expr) -> tuple[Expr, Expr, Expr]:
    """I1, J2 and J3 of a plane stress, seen as a tensor in three dimensions."""
    i1, i2 = ufl.tr(stress), ufl.det(stress)
    return i1, i1**2 / 3 - i2 + _TINY, 2 * i1**3 / 27 - i1 * i2 / 3


def magnitude(vector: Expr) -> Expr:
    return ufl.sqrt(ufl.dot(vector, vector) + _TINY)


def von_mises(stress: Expr) -> Expr:
    return ufl.sqrt(3 * invariants(stress)[1])


def compression(stress: Expr) -> Expr:
    """The size of the most compressive principal stress, or zero."""
    radius = ufl.sqrt((stress[0, 0] - stress[1, 1]) ** 2 / 4 + stress[0, 1] ** 2)
    return ufl.max_value(radius - ufl.tr(stress) / 2, 0)


def yield_factor(card: Card, density: Expr, sharpness: Expr) -> Expr:
    """The lattice's yield strength over the base material's, with the jump to solid relaxed."""
    fit = card.strength.yield_factor
    jump = (1 - polynomial(fit, 1.0)) * heaviside(density, YIELD_JUMP_AT, sharpness)
    return polynomial(fit, density) + jump


def willam_warnke(card: Card, density: Expr, stress: Expr, offset: Expr = 0) -> Expr:
    """The equivalent stress for local buckling, 1 at failure. `stress` is over Young's modulus.

    The `offset` is added before negative values, which cannot fail, are cut off.
    """
    fits = card.strength
    limits = (fits.buckling_tension, fits.buckling_compression, fits.buckling_biaxial)
    st, sc, sb = (polynomial(limit, density) for limit in limits)
    return willam_warnke_surface(st, sc, sb, stress, offset)


def as_if_compressed(card: Card, density: Expr, stress: Expr) -> Expr:
    """What `willam_warnke` would be if a stress of this size were a plain compression."""
    return von_mises(stress) / polynomial(card.strength.buckling_compression, density)


def willam_warnke_surface(st: Expr, sc: Expr, sb: Expr, stress: Expr, offset: Expr = 0) -> Expr:
    """Through the limits in tension, compression and biaxial compression."""
    sc = ufl.min_value(sc, CONVEX_RATIO * sb)
    i1, j2, j3 = invariants(stress)
    # Just short of 1, since the arccos has an infinite slope in uniaxial states.
    c = ufl.cos(ufl.acos((1 - 1e-10) * 1.5 * math.sqrt(3) * j3 / (j2 * ufl.sqrt(j2))) / 3)
    rc = math.sqrt(6 / 5) * sb * st / (3 * sb * st + sc * (sb - st))
    rt = math.sqrt(6 / 5) * sb * st / (sc * (2 * sb + st))
    q = rc**2 - rt**2
    root = ufl.sqrt(4 * q * c**2 + 5 * rt**2 - 4 * rt * rc)
    r = (2 * rc * q * c + rc * (2 * rt - rc) * root) / (4 * q * c**2 + (rc - 2 * rt) ** 2)
    equivalent = math.sqrt(2 / 15) * ufl.sqrt(3 * j2) / (sc * r) + (sb - st) / (3 * sb * st) * i1
    return ufl.max_value(equivalent + offset, 0)


def relaxation(indicator: Expr, epsilon: Expr) -> Expr:
    """Fades the stress measures out where there is no material."""
    return indicator / (epsilon * (1 - indicator) + indicator)


def presence(indicator: Expr, steepness: Expr) -> Expr:
    """The squared indicator. With a `steepness`, it stays near 1 down to about 1 over that."""
    return indicator**2 * (1 + steepness**2) / (1 + (steepness * indicator) ** 2)


def bearing(indicator: Expr, knee: Expr) -> Expr:
    """The indicator as the stiffness sees it.

    The relaxed stress falls in step with the indicator. If the stiffness did so too, a cell could
    carry a fixed share of the solid's load however little it weighed.
    """
    return indicator * presence(indicator, knee)
