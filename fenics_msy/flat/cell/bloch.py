"""Bloch-Floquet buckling: the least load at which an endless lattice loses stability."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from ...cell.folding import FoldedMatrix
from ...fem.eigen import EigenSolver, Modes
from ...fem.solver import Solver
from ..lattice.family import Family
from .homogenization import CELL_SOLVERS, UnitCell, turned

# Principal stresses, compression negative.
STATES = {"tension": (1, 0), "compression": (-1, 0), "biaxial": (-1, -1), "shear": (1, -1)}
_LONG_WAVE = 0.01
_NEVER_ABOVE = 10.0
# Buckling depends on the bars' bending, which a coarser mesh than that for yield gets right.
BLOCH_REFINEMENT = 0.6
# A wave is solved for only if it beats the best so far by this much.
_BETTER = 1.002


@dataclass(frozen=True, eq=False)
class Instability:
    """`mode` holds the complex displacement of each node of the cell's grid."""

    load: float
    stress: np.ndarray
    wave: np.ndarray
    mode: np.ndarray


def zone_corners(family: Family) -> np.ndarray:
    """The corners of half the Brillouin zone, in turn. The other half mirrors it."""
    steps = np.array([(0, 0), *((i, j) for i in range(-2, 3) for j in range(-2, 3) if i or j)])
    lattice = shapely.MultiPoint(steps @ (2 * np.pi * np.linalg.inv(family.periods).T))
    zone = shapely.voronoi_polygons(lattice, ordered=True).geoms[0].simplify(1e-9).normalize()
    corners = shapely.get_coordinates(zone)
    return corners[: len(corners) // 2 + 1]


def waves_to_search(family: Family) -> np.ndarray:
    """The zone's edge, its centre, the lines between them, and long waves every 15 degrees."""
    corners = zone_corners(family)
    edge = np.concatenate([np.linspace(a, b, 4, endpoint=False) for a, b in pairwise(corners)])
    angles = np.radians(np.arange(0, 180, 15))
    long = _LONG_WAVE * np.abs(edge).max() * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.vstack([edge, np.zeros(2), edge[::2] / 2, long])


def orientations(family: Family, state: str) -> list[float]:
    """The angles that differ, given the mirror lines and the turns of the field."""
    if state == "biaxial":
        return [0.0]
    x, y = family.sample_points(5)
    alpha = sum(family.alpha_range) / 2 + 0.01

    def keeps(turn: complex, *, mirrored: bool) -> bool:
        image = complex(*family.corner) + turn * (x + 1j * y * (-1 if mirrored else 1))
        here = family.field(x + family.corner[0], y + family.corner[1], alpha)
        return bool(np.allclose(family.field(image.real, image.imag, alpha), here))

    period = next((a for a in (60, 90) if keeps(np.exp(1j * np.radians(a)), mirrored=False)), 180)
    last = period / 2 if keeps(1, mirrored=True) else period - 15
    return np.arange(0, last + 1, 15.0).tolist()


class Bloch:
    def __init__(self, cell: UnitCell) -> None:
        self._cell, self._softening = cell, cell.softening()
        self._k, self._g = (FoldedMatrix(cell.stiffness, cell.folding, doubled=True) for _ in "kg")
        self._solver = Solver(self._k.matrix, cell.space.comm, "msy_cell_", CELL_SOLVERS)
        self._ids = np.arange(2 * cell.folding.size)
        self._eigen = EigenSolver(self._g.matrix, self._solver, 2, self._ids)

    def _set(self, stress: np.ndarray, wave: np.ndarray) -> None:
        self._k.fill(self._cell.stiffness.data, wave, spring=1.0)
        self._g.fill(stress @ self._softening, wave)

    def _solve(self) -> Modes | None:
        self._solver.update()
        modes = self._eigen.solve(1e-5)
        return modes if modes is not None and modes.values[0] > 0 else None

    def load(self, stress: np.ndarray, wave: np.ndarray) -> float:
        """The least multiple of the stress at which this wave buckles."""
        self._set(stress, wave)
        modes = self._solve()
        return np.inf if modes is None else float(1 / modes.values[0])

    def least(self, stresses: list[np.ndarray]) -> Instability | None:
        """The first instability over these stresses and all waves, if there is one."""
        cell, found = self._cell, None
        for wave in waves_to_search(cell.family):
            for stress in stresses:
                self._set(stress, wave)
                # One factorization shows whether a wave can beat the best so far. Few can.
                bar = _BETTER / found.load if found else 1 / _NEVER_ABOVE
                if self._eigen.count_above(bar) and (modes := self._solve()) is not None:
                    real, imaginary = modes.vectors[:, 0].reshape(2, -1)[:, cell.folding.unknowns]
                    mode = (real + 1j * imaginary) * np.exp(1j * cell.folding.shifts @ wave)
                    mode = cell.space.gather_nodes(mode[:, None])[..., 0]
                    found = Instability(float(1 / modes.values[0]), stress, wave, mode)
        return found


def stresses_of(family: Family, state: str) -> list[np.ndarray]:
    """One of `STATES` at every orientation that differs."""
    return [turned(*STATES[state], angle) for angle in orientations(family, state)]


def buckling_limit(
    cell: UnitCell, wave: Instability | None, stresses: list[np.ndarray]
) -> float | None:
    """The least of the Bloch waves and the walls' wrinkling."""
    limit = min(wave.load if wave else np.inf, *map(cell.wrinkling_load, stresses))
    return limit if limit < _NEVER_ABOVE else None
