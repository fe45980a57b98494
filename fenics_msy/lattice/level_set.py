"""The two-parameter triangular lattice. Lengths are in units of the spacing."""

import numpy as np
from scipy.optimize import brentq

from .card import Card

SIDE = 2 / np.sqrt(3)
# The cell is a rhombus with these two sides, and holds two holes.
PERIODS = np.array([[SIDE, 0.0], [SIDE / 2, 1.0]])
HOLE_AREA = SIDE / 2
# A bar runs from this joint along x, and this hole's centre lies above the bar's middle.
_JOINT = np.array([SIDE / 4, 1 / 2])
_HOLE_CENTRE = _JOINT + np.array([SIDE / 2, 1 / 3])


def triangle_field(x: np.ndarray, y: np.ndarray, alpha: np.ndarray | float) -> np.ndarray:
    """The paper's f_triangle. Material is where it is below eta."""

    def phases(x: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
        return [np.pi * (y - np.sqrt(3) * x), 2 * np.pi * y, -np.pi * (y + np.sqrt(3) * x)]

    shape = np.abs(sum(np.sin(phase) for phase in phases(x, y))) / 3
    sharpness = sum(np.cos(phase) for phase in phases(x + np.sqrt(3) / 6, y + 0.5)) / 3
    return shape + alpha * sharpness


def hole_field(card: Card, x: np.ndarray, y: np.ndarray, density: np.ndarray | float) -> np.ndarray:
    """Positive in the holes of a lattice of the given local density."""
    alpha, eta = card.shape_parameters(np.maximum(density, card.density_range[0]))
    return triangle_field(x, y, alpha) - eta


def hole_width(card: Card, density: float) -> float:
    """The diameter of the largest circle in a hole."""
    angles = np.linspace(-np.pi / 2, -np.pi / 6, 7)[:, None]
    radii = np.linspace(0, 2 / 3, 2001)
    x, y = _HOLE_CENTRE[0] + radii * np.cos(angles), _HOLE_CENTRE[1] + radii * np.sin(angles)
    in_material = (hole_field(card, x, y, density) <= 0).any(axis=0)
    return 2 * float(radii[in_material.argmax()])


def bar_width(card: Card, density: float) -> float:
    """The least thickness of a bar."""
    x = np.linspace(0.1, 0.5, 17)[:, None] * SIDE
    y = np.linspace(0, 1 / 3, 2001)
    in_hole = (hole_field(card, _JOINT[0] + x, _JOINT[1] + y, density) > 0).any(axis=0)
    return 2 * float(y[in_hole.argmax()] if in_hole.any() else y[-1])


def density_with_bar(card: Card, width: float) -> float:
    """The least density whose bars are this thick."""
    low, high = card.density_range
    if bar_width(card, low) >= width or bar_width(card, high) <= width:
        return low if bar_width(card, low) >= width else high
    return float(brentq(lambda density: bar_width(card, density) - width, low, high, xtol=1e-4))


def density_with_hole(card: Card, width: float) -> float:
    """The greatest density whose holes are this wide."""
    low, high = card.density_range
    if hole_width(card, low) <= width or hole_width(card, high) >= width:
        return low if hole_width(card, low) <= width else high
    return float(brentq(lambda density: hole_width(card, density) - width, low, high, xtol=1e-4))
