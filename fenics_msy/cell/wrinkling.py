"""The limit that a mesh only creeps towards: ever shorter waves along a free wall."""

from scipy.optimize import brentq

from ..continuum import laws


def find_wrinkling_stress(poissons_ratio: float, dimension: int) -> float:
    """Over Young's modulus, the compression that cancels a Rayleigh wave's stiffness."""
    bulk, shear = laws.solid_moduli(1.0, poissons_ratio, dimension)
    ratio = shear / (bulk + (2 - 2 / dimension) * shear)
    root = brentq(lambda x: x**3 - 8 * x**2 + (24 - 16 * ratio) * x - 16 * (1 - ratio), 0, 1)
    return float(root * shear)
