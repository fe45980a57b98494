"""Families of periodic lattices, each a level set with two parameters. Lengths are in spacings."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
import shapely.affinity
from contourpy import contour_generator

from ...errors import InputError
from ...lattice.family import VOLUME_TOLERANCE, PeriodicField, run_family

# In periods: no hole extends farther than this from its centroid.
_REACH = 0.75
# Steps that fill a square evenly: the powers of the plastic number's inverse.
_EVEN_STEPS = [0.7548776662466927, 0.5698402909980532]
# A centroid may lie on the cell's edge, but hardly on that of a copy shifted by this.
_ODD_SHIFT = np.array([0.0137, 0.0091])


@dataclass(frozen=True, eq=False)
class Family(PeriodicField):
    """A periodic level set with two parameters. Lengths are in spacings.

    Args:
        field: Material is where `field(x, y, alpha) < eta`. The rest must be closed holes.
        periods: The two sides of the unit cell, the second anticlockwise of the first.
        alpha_range: The least and the most alpha that a sweep tries.
        eta_range: Likewise for eta.
        corner: Where those two sides begin.

    Example:
        >>> def holes(x, y, alpha):
        ...     return -np.cos(2 * np.pi * x) - np.cos(2 * np.pi * y)
        >>> square = msy.Family(holes, np.eye(2), alpha_range=(0, 0), eta_range=(0.1, 1.9))
    """

    field: Callable[[np.ndarray, np.ndarray, Any], np.ndarray]
    periods: Any
    alpha_range: tuple[float, float]
    eta_range: tuple[float, float]
    corner: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        periods = np.array(self.periods, float)
        if periods.shape != (2, 2) or not np.linalg.det(periods) > 0:
            raise InputError("periods: must be two vectors, the second anticlockwise of the first")
        object.__setattr__(self, "periods", periods)
        x, y = self.sample_points(5)
        alpha = sum(self.alpha_range) / 2
        if not all(
            np.allclose(self.field(x + a, y + b, alpha), self.field(x, y, alpha))
            for a, b in periods
        ):
            raise InputError(
                "periods: the field does not repeat with them; correct one or the other"
            )

    @property
    def outline(self) -> shapely.Polygon:
        return shapely.Polygon(
            self.corner + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ self.periods
        )

    @property
    def reach(self) -> float:
        """No hole extends farther than this from its centroid."""
        return _REACH * float(np.hypot(*self.periods.T).max())

    def sample_points(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """`count` squared points that fill the cell evenly and line up with no bar."""
        shares = np.arange(count**2)[:, None] * _EVEN_STEPS % 1
        x, y = (self.corner + shares @ self.periods).T
        return x, y

    def sample_field(self, alpha: float, count: int) -> np.ndarray:
        return self.field(*self.sample_points(count), alpha)

    def holes(self, alpha: float, eta: float, step: float) -> list[shapely.Polygon] | None:
        """The holes whose centroids lie in the cell, or None if the material falls apart."""
        low, high = np.reshape(self.outline.bounds, (2, 2)) + self.reach * np.array([[-1], [1]])
        x, y = (np.arange(low[axis], high[axis], step) for axis in range(2))
        owner = shapely.transform(self.outline, lambda points: points + _ODD_SHIFT)
        traced = closed_contours(x, y, self.field(*np.meshgrid(x, y), alpha) - eta)
        holes = [hole for hole in traced if owner.contains(hole.centroid)]
        porosity = (self.field(*self.sample_points(200), alpha) > eta).mean()
        islands = any(not hole.exterior.is_ccw for hole in holes)
        accounted = sum(hole.area for hole in holes) / self.outline.area
        return (
            None
            if islands or abs(accounted - porosity) > VOLUME_TOLERANCE or porosity == 1
            else holes
        )

    def tiled(self, holes: list[shapely.Polygon]) -> list[shapely.Polygon]:
        """The holes of the cell and of its eight neighbours."""
        shifts = [np.array([i, j]) @ self.periods for i in (0, -1, 1) for j in (0, -1, 1)]
        return [shapely.affinity.translate(hole, *shift) for shift in shifts for hole in holes]


def closed_contours(x: np.ndarray, y: np.ndarray, values: np.ndarray) -> list[shapely.Polygon]:
    """The closed zero contours, anticlockwise around positive values."""
    lines = (np.asarray(line) for line in contour_generator(x, y, values).lines(0))
    return [shapely.Polygon(line) for line in lines if len(line) > 8 and all(line[0] == line[-1])]


def _triangle_field(x: np.ndarray, y: np.ndarray, alpha: Any) -> np.ndarray:
    """The paper's f_triangle."""
    # Its three waves each, multiplied out.
    along, sine, cosine = np.sin(np.pi * np.sqrt(3) * x), np.sin(np.pi * y), np.cos(np.pi * y)
    shape = np.abs(cosine * (sine - along)) * 2 / 3
    sharpness = (2 * sine * (sine + along) - 1) / 3
    return shape + alpha * sharpness


# The cell is a rhombus whose sides run along the middle of the bars.
TRIANGLE = Family(
    _triangle_field,
    periods=np.array([[2, 0], [1, np.sqrt(3)]]) / np.sqrt(3),
    alpha_range=(-0.65, 0.22),
    eta_range=(0.005, 1.25),
    corner=(np.sqrt(3) / 6, 0.5),
)


def load_family(name: str) -> Family:
    """`triangle`, or `FILE.py:NAME` for a family that a Python file defines. The file is run."""
    family = TRIANGLE if name == "triangle" else run_family(name)
    if not isinstance(family, Family):
        raise InputError(f"family: '{name}' is solid, and the card is that of a flat lattice")
    return family
