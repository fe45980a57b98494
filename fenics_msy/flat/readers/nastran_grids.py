"""The grid points of a Nastran deck, each from its own coordinate system into the basic one."""

from functools import cache

import numpy as np

from ...errors import InputError
from .decks import real, whole

_DEEPEST = 50


class GridPoints:
    def __init__(self) -> None:
        # By number: the system that it is given in, if it names one, and its coordinates.
        self.given: dict[int, tuple[int | None, list[float]]] = {}
        self._default = 0
        # By number: the letter R, C or S, and three grid points or three points with their system.
        self._systems: dict[int, tuple[str, list[int | tuple[int, list[float]]]]] = {}
        self._find_axes = cache(self._find_axes)  # type: ignore[method-assign]

    def add(self, card: list[str]) -> bool:
        """Whether the card is a grid point or a system."""
        name = card[0]
        if name == "GRID":
            point = whole(card[2]) if card[2] else None, [real(field) for field in card[3:6]]
            if self.given.setdefault(whole(card[1]), point) != point:
                raise InputError(f"numbers two nodes {card[1]}; export one part")
        elif name == "GRDSET":
            self._default = whole(card[2] or "0")
        elif name in ("CORD2R", "CORD2C", "CORD2S"):
            points = np.reshape([real(field) for field in card[3:12]], (3, 3)).tolist()
            self._systems[whole(card[1])] = name[-1], [(whole(card[2] or "0"), p) for p in points]
        elif name in ("CORD1R", "CORD1C", "CORD1S"):
            for number, *grids in (fields for fields in (card[1:5], card[5:9]) if any(fields)):
                self._systems[whole(number)] = name[-1], [*map(whole, grids)]
        else:
            return False
        return True

    def place_all(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.reshape([self._place(number, 0) for number in self.given], (-1, 3))

    def _place(self, point: int | tuple[int | None, list[float]], depth: int) -> np.ndarray:
        if isinstance(point, int):
            if point not in self.given:
                raise InputError(f"uses node {point} without defining it; is the file cut short?")
            point = self.given[point]
        system, (first, second, third) = self._default if point[0] is None else point[0], point[1]
        if not system:
            return np.array([first, second, third])
        kind, origin, axes = self._find_axes(system, depth)
        if kind == "S":
            tilt = np.radians(second)
            first, second, third = first * np.sin(tilt), third, first * np.cos(tilt)
        if kind != "R":
            first, second = first * np.cos(np.radians(second)), first * np.sin(np.radians(second))
        return origin + np.array([first, second, third]) @ axes

    def _find_axes(self, system: int, depth: int) -> tuple[str, np.ndarray, np.ndarray]:
        """Its three points are the origin, one on z, and one in the plane of x and z."""
        if system not in self._systems or depth > _DEEPEST:
            raise InputError(
                f"uses the coordinate system {system}, which is undefined or rests on itself; "
                "export the grid points in the basic one"
            )
        kind, points = self._systems[system]
        origin, above, ahead = (self._place(point, depth + 1) for point in points)
        y = np.cross(z := above - origin, ahead - origin)
        axes = np.array([np.cross(y, z), y, z])
        if not ((lengths := np.linalg.norm(axes, axis=1, keepdims=True)) > 0).all():
            raise InputError(f"has the coordinate system {system} with no axes; export it again")
        return kind, origin, axes / lengths
