"""Each constitutive and failure law, once. All take and return UFL expressions.

A stress is a 3 x 3 tensor. With two dimensions it is plane stress, whose last row and column are 0.
"""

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
# Below an indicator of about 1 over this, stiffness falls with its cube: see `penalize`.
KNEE = 1.5
# The Willam-Warnke surface is convex only while compression is below twice the biaxial limit.
CONVEX_RATIO = 1.98
# Keeps roots and their derivatives finite where a dimensionless stress vanishes.
_TINY = 1e-40


class Moduli(NamedTuple):
    """The bulk and shear moduli. In the plane, the bulk modulus is that of an area."""

    bulk: Expr
    shear: Expr


def heaviside(x: Any, threshold: Any, sharpness: Any, tanh: Callable[[Any], Any] = ufl.tanh) -> Any:
    below = tanh(sharpness * threshold)
    return (below + tanh(sharpness * (x - threshold))) / (below + tanh(sharpness * (1 - threshold)))


def solid_moduli(youngs_modulus: Expr, poissons_ratio: Expr, dimension: int) -> Moduli:
    bulk = youngs_modulus / (dimension * (1 - (dimension - 1) * poissons_ratio))
    return Moduli(bulk, youngs_modulus / (2 * (1 + poissons_ratio)))


def ramp(density: Expr, q: Expr, floor: float = 0.0) -> Expr:
    """The share of the solid's stiffness that a lattice has, by RAMP interpolation."""
    return floor + (1 - floor) * density / (1 + q * (1 - density))


def lattice_moduli(
    card: Card,
    density: Expr,
    youngs_modulus: Expr,
    poissons_ratio: Expr,
    dimension: int,
    floor: float = 0.0,
) -> Moduli:
    """The compliance that holes add is taken not to depend on Poisson's ratio."""

    def interpolate(solid: Expr, reference_solid: float, reference_q: float) -> Expr:
        q = (1 + reference_q) * solid / (youngs_modulus * reference_solid) - 1
        return solid * ramp(density, q, floor)

    solid = solid_moduli(youngs_modulus, poissons_ratio, dimension)
    reference = solid_moduli(1.0, 1 / 3, dimension)
    return Moduli(
        interpolate(solid.bulk, reference.bulk, card.stiffness.q_bulk),
        interpolate(solid.shear, reference.shear, card.stiffness.q_shear),
    )


def embed(tensor: Expr) -> Expr:
    """The tensor as one of 3 x 3, with zeros where it has no entries."""
    size = tensor.ufl_shape[0]
    return ufl.as_matrix(
        [[tensor[i, j] if max(i, j) < size else 0 for j in range(3)] for i in range(3)]
    )


def restrict(tensor: Expr, dimension: int) -> Expr:
    """The reverse of `embed`."""
    return ufl.as_matrix([[tensor[i, j] for j in range(dimension)] for i in range(dimension)])


def strain(displacement: Expr) -> Expr:
    return ufl.sym(ufl.grad(displacement))


def green_strain(displacement: Expr) -> Expr:
    return strain(displacement) + ufl.grad(displacement).T * ufl.grad(displacement) / 2


def stress(moduli: Moduli, strain: Expr) -> Expr:
    """Hooke's law."""
    dimension = strain.ufl_shape[0]
    lame = moduli.bulk - 2 / dimension * moduli.shear
    return embed(2 * moduli.shear * strain + lame * ufl.tr(strain) * ufl.Identity(dimension))


def cauchy(displacement: Expr, second_piola: Expr) -> Expr:
    gradient = ufl.Identity(3) + embed(ufl.grad(displacement))
    return gradient * second_piola * gradient.T / ufl.det(gradient)


def work(stress: Expr, strain: Expr) -> Expr:
    return ufl.inner(restrict(stress, strain.ufl_shape[0]), strain)


def stiffness(moduli: Moduli, u: Expr, v: Expr) -> Expr:
    return work(stress(moduli, strain(u)), strain(v))


def stress_stiffness(prestress: Expr, u: Expr, v: Expr) -> Expr:
    gradient = ufl.grad(u)
    return ufl.inner(gradient * restrict(prestress, gradient.ufl_shape[1]), ufl.grad(v))


def invariants(stress: Expr) -> tuple[Expr, Expr, Expr]:
    """I1, J2 and J3."""
    deviator = ufl.dev(stress)
    return ufl.tr(stress), ufl.inner(deviator, deviator) / 2 + _TINY, ufl.det(deviator)


def magnitude(vector: Expr) -> Expr:
    return ufl.sqrt(ufl.dot(vector, vector) + _TINY)


def von_mises(stress: Expr) -> Expr:
    return ufl.sqrt(3 * invariants(stress)[1])


def across_layers(stress: Expr, up: Expr, share: Expr) -> Expr:
    """Von Mises's stress, where the traction on a layer has only this share of the strength.

    It is Hill's criterion for a material that is alike in all directions along its layers.
    """
    traction = stress * up
    on_layer = 3 * ufl.dot(traction, traction) - 2 * ufl.dot(traction, up) ** 2
    return ufl.sqrt(3 * invariants(stress)[1] + (1 / share**2 - 1) * on_layer)


def compression(stress: Expr) -> Expr:
    """Roughly the size of the most compressive principal stress, and 0 just if there is none.

    No principal stress is negative if no invariant is. Unlike the roots, these lose no digits.
    """
    size = ufl.sqrt(ufl.inner(stress, stress) + _TINY**4)
    unit = stress / size
    signs = ufl.tr(unit), (ufl.tr(unit) ** 2 - ufl.inner(unit, unit)) / 2, ufl.det(unit)
    return size * sum(ufl.max_value(-invariant, 0) for invariant in signs)


def yield_factor(card: Card, density: Expr, sharpness: Expr) -> Expr:
    """The lattice's yield strength over the base material's, with the jump to solid relaxed."""
    fit = card.strength.yield_factor
    jump = (1 - polynomial(fit, 1.0)) * heaviside(density, YIELD_JUMP_AT, sharpness)
    return polynomial(fit, density) + jump


def add_pressure(card: Card, density: Expr, sharpness: Expr, stress: Expr, plain: Expr) -> Expr:
    """The equivalent stress of a lattice that yields under pressure too. Solid does not."""
    if (fit := card.yield_pressure) is None:
        return plain
    ratio = polynomial(card.strength.yield_factor, density) / polynomial(fit, density)
    ratio *= 1 - heaviside(density, YIELD_JUMP_AT, sharpness)
    return ufl.sqrt(plain**2 + (ratio * ufl.tr(stress) / 3) ** 2)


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


def penalize(indicator: Expr, knee: Expr) -> Expr:
    """The indicator as the stiffness sees it.

    The relaxed stress falls in step with the indicator. If the stiffness did so too, a cell could
    carry a fixed share of the solid's load however little it weighed.
    """
    return indicator * presence(indicator, knee)
