"""Families of solid lattices, each a level set that repeats in a cube. Lengths are in its sides."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ...lattice.family import PeriodicField

# Steps that fill a cube evenly: the inverse powers of the root of x^4 = x + 1.
_EVEN_STEPS = 1.2207440846057596 ** -np.arange(1, 4)


@dataclass(frozen=True, eq=False)
class SolidFamily(PeriodicField):
    """A smooth level set with two parameters, which repeats in a cube of side 1.

    Args:
        field: Material is where `field(x, y, z, alpha) < eta`.
        alpha_range: The least and the most alpha that a sweep tries.
        eta_range: Likewise for eta.
        sheet: Whether the material is a wall instead, where the field lies between -eta and eta.

    Example:
        >>> def schwarz(x, y, z, alpha):
        ...     return sum(np.cos(2 * np.pi * along) for along in (x, y, z))
        >>> primitive = msy.SolidFamily(schwarz, (0, 0), eta_range=(0.1, 0.9), sheet=True)
    """

    field: Callable[[np.ndarray, np.ndarray, np.ndarray, Any], np.ndarray]
    alpha_range: tuple[float, float]
    eta_range: tuple[float, float]
    sheet: bool = False

    def __post_init__(self) -> None:
        points, alpha = _spread_points(25), sum(self.alpha_range) / 2
        here = self.evaluate(points, alpha)
        if not all(np.allclose(self.evaluate(points + side, alpha), here) for side in np.eye(3)):
            raise InputError("field: must repeat with a period of 1 along x, y and z")

    def evaluate(self, points: np.ndarray, alpha: float) -> np.ndarray:
        x, y, z = points.T
        return self.field(x, y, z, alpha)

    def sample_field(self, alpha: float, count: int) -> np.ndarray:
        values = self.evaluate(_spread_points(count**2), alpha)
        return np.abs(values) if self.sheet else values


def _spread_points(count: int) -> np.ndarray:
    return np.arange(count)[:, None] * _EVEN_STEPS % 1


def _gyroid_field(x: np.ndarray, y: np.ndarray, z: np.ndarray, alpha: Any) -> np.ndarray:
    """The nodal approximation of Schoen's gyroid. It has no use for alpha."""
    a, b, c = 2 * np.pi * x, 2 * np.pi * y, 2 * np.pi * z
    return np.sin(a) * np.cos(b) + np.sin(b) * np.cos(c) + np.sin(c) * np.cos(a)


GYROID = SolidFamily(_gyroid_field, alpha_range=(0, 0), eta_range=(0.1, 1.4), sheet=True)
