"""A grid in a printer's layers, on which a node rests on its neighbours in the layer below."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from ...mesh.vectors import norm, perpendiculars


@dataclass(frozen=True, eq=False)
class Layers:
    """Its first index counts upward. The indices of another grid are `steps @ index + first`."""

    steps: np.ndarray
    first: np.ndarray
    shape: tuple[int, ...]

    @classmethod
    def over(cls, counts: np.ndarray, sides: np.ndarray, up: np.ndarray, lean: float) -> Self:
        """It covers that other grid. One step up and one step aside lean by this angle."""
        across = perpendiculars(up)
        spacings = np.append(np.median(sides) / np.tan(lean), norm(across * sides))
        steps = (spacings[:, None] * np.vstack([up, across]) / sides).T
        corners = np.linalg.solve(
            steps, np.indices((2, 2, 2)).reshape(3, -1) * (counts - 1)[:, None]
        )
        shape = np.ceil(np.ptp(corners, axis=1) - 1e-6).astype(int) + 1
        return cls(steps, steps @ corners.min(axis=1), tuple(shape.tolist()))

    def list_nodes(self) -> np.ndarray:
        """In the other grid's indices."""
        return np.indices(self.shape).reshape(3, -1).T @ self.steps.T + self.first

    def locate(self, indices: np.ndarray) -> np.ndarray:
        """The reverse of that."""
        return np.linalg.solve(self.steps, (indices - self.first).T).T

    def sample(self, values: np.ndarray) -> np.ndarray:
        """From the other grid's nodes to its own."""
        return ndimage.affine_transform(
            values, self.steps, self.first, self.shape, order=1, mode="nearest"
        )

    def sample_back(self, values: np.ndarray, counts: tuple[int, ...]) -> np.ndarray:
        back = np.linalg.inv(self.steps)
        return ndimage.affine_transform(
            values, back, -back @ self.first, counts, order=1, mode="nearest"
        )


def mark_bases(is_inside: np.ndarray, depth: int) -> np.ndarray:
    """The nodes on a drawn face that looks down, and those up to `depth` layers beneath it.

    Such a face lies on the bed, or is the user's to support.
    """
    lowest = np.diff(is_inside, axis=0, prepend=False) & is_inside
    bases = lowest.copy()
    for below in range(1, depth + 1):
        bases[:-below] |= lowest[below:] & ~is_inside[:-below]
    return bases
