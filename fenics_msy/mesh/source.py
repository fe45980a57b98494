"""What a file said besides its mesh: its unit, its place in space, and what was left out."""

from dataclasses import dataclass

import numpy as np

# As a share of the size: how far the points of a flat thing may lie off their plane.
FLATNESS = 1e-6


@dataclass(frozen=True, eq=False)
class Frame:
    """A plane in space. The rows of `axes` are the problem's x, its y, and the normal."""

    axes: np.ndarray
    # The plane's distance from the origin, along the normal.
    height: float

    @classmethod
    def facing(cls, normal: np.ndarray, points: np.ndarray) -> "Frame":
        """The plane just below these points. Its x and y follow the two axes nearest to it."""
        normal = np.where(np.abs(normal) < 1e-9, 0, normal)
        normal = normal / np.linalg.norm(normal)
        across = 2 - int(np.abs(normal[::-1]).round(6).argmax())
        first, second = np.delete(np.eye(3), across, axis=0)
        first -= (first @ normal) * normal
        first /= np.linalg.norm(first)
        normal *= np.sign(np.cross(normal, first) @ second)
        axes = np.array([first, np.cross(normal, first), normal])
        return cls(axes, float((points @ normal).min()))

    @classmethod
    def through(cls, points: np.ndarray) -> "Frame | None":
        """The plane of these points, if they have one."""
        size, relative = np.ptp(points, axis=0).max(), points - points[0]
        level = np.ptp(points[:, 2]) <= FLATNESS * size
        normal = np.eye(3)[2] if level else np.linalg.eigh(relative.T @ relative)[1][:, 0]
        return cls.facing(normal, points) if np.ptp(relative @ normal) <= FLATNESS * size else None

    def flattened(self, points: np.ndarray) -> np.ndarray:
        return points @ self.axes[:2].T

    def locate(self, point: tuple[float, ...] | None) -> tuple[float, ...] | None:
        """In the plane, a point that may be given in the file's three coordinates."""
        return tuple(self.flattened(np.array(point))) if point and len(point) == 3 else point

    def placed(self, points: np.ndarray) -> np.ndarray:
        """From the problem's x and y, and a depth in the part, to the file's coordinates."""
        return (points + np.array([0, 0, self.height])) @ self.axes

    @property
    def notes(self) -> tuple[str, ...]:
        """Which way the problem's axes point, unless they are the file's."""
        if np.allclose(self.axes, np.eye(3)):
            return ()
        x, y = (
            "xyz"[axis.argmax()]
            if axis.max() > 1 - 1e-12
            else "({:.4g}, {:.4g}, {:.4g})".format(*axis)
            for axis in self.axes[:2]
        )
        return (
            f"The part is not in the x-y plane. Our x is the file's {x}, and our y is its {y}.",
        )


LEVEL = Frame(np.eye(3), 0.0)


@dataclass(frozen=True, eq=False)
class Source:
    """Lengths are in the problem's unit."""

    # The length unit that the file names.
    unit: str | None = None
    # Sentences on what was left out or taken one way of several.
    notes: tuple[str, ...] = ()
    frame: Frame = LEVEL
    # That of a solid.
    thickness: float | None = None
    # Those of a deck's sections, which count only if the problem states one of them.
    sections: tuple[float, ...] = ()
    # The size of one length, where the exports must fit the file though the problem has no units.
    millimetres: float | None = None
    # The one that we chose, if we made the mesh and the problem states none.
    cell_size: float | None = None
    # The x, y and radius of each circle that a drawing's edges lie on.
    circles: tuple[tuple[float, float, float], ...] = ()


def place_words(point: np.ndarray, digits: int = 6) -> str:
    """A coordinate that is lost in the others' digits is 0."""
    cleaned = np.where(np.abs(point) > 10.0 ** -(digits + 1) * np.abs(point).max(), point, 0)
    return f"({', '.join(f'{value:.{digits}g}' for value in cleaned)})"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
