"""Families of solid lattices, each a level set that repeats in a cube. Lengths are in its sides."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ...lattice.family import PeriodicField, run_family
from ...mesh.vectors import norm

# Steps that fill a cube evenly: the inverse powers of the root of x^4 = x + 1.
_EVEN_STEPS = 1.2207440846057596 ** -np.arange(1, 4)
# The chords across a wall or a channel that are tried, and the steps along each.
_CHORDS, _ALONG = 800, np.linspace(0, 1, 161)[1:] ** 2
_NEWTON_STEPS = 8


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

    @property
    def sides(self) -> tuple[int, ...]:
        """A system of channels lies where the field times each of these is above eta."""
        return (1, -1) if self.sheet else (1,)

    def measure_slope(self, alpha: float) -> float:
        """The root of the mean square of the field's gradient."""
        return float(np.sqrt(np.mean(norm(self._differentiate(_spread_points(999), alpha)) ** 2)))

    def _differentiate(self, points: np.ndarray, alpha: float) -> np.ndarray:
        ahead = np.column_stack([self.evaluate(points + by, alpha) for by in 1e-6 * np.eye(3)])
        return (ahead - self.evaluate(points, alpha)[:, None]) / 1e-6

    def measure_widths(self, alpha: float, eta: float) -> tuple[float, float]:
        """The shortest chords that stand square on its surface: through a wall, and a channel."""
        starts, ways = [], []
        for side in self.sides:
            points = _spread_points(_CHORDS)
            for _ in range(_NEWTON_STEPS):
                slopes = side * self._differentiate(points, alpha)
                excess = side * self.evaluate(points, alpha) - eta
                points = points - (excess / (norm(slopes) ** 2 + 1e-12))[:, None] * slopes
            is_on = np.abs(excess) < 1e-6
            starts.append(points[is_on])
            ways.append(slopes[is_on] / norm(slopes[is_on])[:, None])

        def measure_chord(sign: int) -> float:
            places = np.vstack(starts)[:, None] + sign * _ALONG[:, None] * np.vstack(ways)[:, None]
            values = self.evaluate(places.reshape(-1, 3), alpha).reshape(-1, len(_ALONG))
            depths = sign * ((np.abs(values) if self.sheet else values) - eta)
            ends = (depths < 0).argmax(axis=1)
            rows = np.flatnonzero(ends)
            before, after = depths[rows, ends[rows] - 1], depths[rows, ends[rows]]
            lengths = _ALONG[ends[rows]] + np.diff(_ALONG)[ends[rows] - 1] * after / (
                before - after
            )
            return float(lengths.min(initial=np.inf))

        return measure_chord(-1), measure_chord(1)


def _spread_points(count: int) -> np.ndarray:
    return np.arange(count)[:, None] * _EVEN_STEPS % 1


def _gyroid_field(x: np.ndarray, y: np.ndarray, z: np.ndarray, alpha: Any) -> np.ndarray:
    """The nodal approximation of Schoen's gyroid. It has no use for alpha."""
    a, b, c = 2 * np.pi * x, 2 * np.pi * y, 2 * np.pi * z
    return np.sin(a) * np.cos(b) + np.sin(b) * np.cos(c) + np.sin(c) * np.cos(a)


GYROID = SolidFamily(_gyroid_field, alpha_range=(0, 0), eta_range=(0.1, 1.4), sheet=True)


def load_family(name: str) -> SolidFamily:
    family = GYROID if name == "gyroid" else run_family(name)
    if not isinstance(family, SolidFamily):
        raise InputError.at("lattice.card", f"its family '{name}' is flat, and its laws are not")
    return family
