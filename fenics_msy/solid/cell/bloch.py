"""Bloch-Floquet buckling of a solid cell with a cube's symmetry, over waves and orientations.

On a coarse mesh, one small basis for each wave ranks all the stresses at once. SLEPc then solves
the worst of them on a fine mesh.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations, product
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from ...cell.folding import FoldedMatrix, as_sparse
from ...fem.eigen import EigenSolver
from ...fem.solver import Solver
from ...mesh.vectors import normalize
from .homogenization import BASIS, CELL_SOLVERS, UnitCell

# Principal stresses, compression negative.
STATES = {
    "tension": (1, 0, 0),
    "compression": (-1, 0, 0),
    "biaxial": (-1, -1, 0),
    "shear": (1, -1, 0),
    "hydrostatic": (-1, -1, -1),
    "biaxial_tension": (1, 1, 0),
    "drawing": (1, -1, -1),
    "upsetting": (-1, 1, 1),
}
# The centre of the Brillouin zone, and waves towards its face, edge and corner: at its boundary,
# half way, and long. The stresses take every orientation, so the other directions are images.
WAVES = np.vstack([np.zeros(3), *(np.pi * share * np.tri(3) for share in (1, 0.5, 0.02))])
# The basis begins with this many vectors, and grows in this many rounds.
_FIRST_VECTORS, _ROUNDS = 16, 8
# The most waves that are solved for each state, and how far behind the first they may be ranked.
_CANDIDATES, _BEHIND = 2, 0.95
_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Instability:
    """`mode` holds the complex displacement of each node of the cell's grid."""

    load: float
    stress: np.ndarray
    wave: np.ndarray
    mode: np.ndarray


class Suspect(NamedTuple):
    """A stress and a wave that may be the first to buckle. The inverse of its load is a guess."""

    state: str
    stress: np.ndarray
    wave: int
    inverse_load: float


def turn_every_way(principal: tuple[float, ...]) -> np.ndarray:
    """The stress with two of its axes along any of a cube's edges and diagonals."""
    axes = normalize(np.array([its for its in product((1, 0, -1), repeat=3) if its > (0, 0, 0)]))
    frames = np.array(
        [(a, b, np.cross(a, b)) for a, b in permutations(axes, 2) if abs(a @ b) < 0.1]
    )
    return _turn(np.diag(principal), frames)


def turn_with_cube(stress: np.ndarray) -> np.ndarray:
    """Its images, which under `WAVES` stand for itself under waves of every direction."""
    orders, signs = np.eye(3)[[*permutations(range(3))]], np.array([*product((1, -1), repeat=3)])
    frames = (orders[:, None] * signs[:, None]).reshape(-1, 3, 3)
    return _turn(np.tensordot(stress, BASIS, 1), frames)


def _turn(tensor: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Those that differ."""
    stresses = np.einsum("fij,nij->fn", frames.mT @ tensor @ frames, BASIS)
    return stresses[np.unique(stresses.round(6) + 0.0, axis=0, return_index=True)[1]]


class _Pencil:
    """The two matrices and the solvers for one kind of wave: standing, or travelling."""

    def __init__(self, cell: UnitCell, *, doubled: bool) -> None:
        self.k, self.g = (FoldedMatrix(cell.stiffness, cell.folding, doubled=doubled) for _ in "kg")
        self.solver = Solver(self.k.matrix, cell.space.comm, "msy_cell_", CELL_SOLVERS)
        ids = np.arange((2 if doubled else 1) * cell.folding.size)
        self.eigen = EigenSolver(self.g.matrix, self.solver, 1, ids)


class Bloch:
    def __init__(self, cell: UnitCell) -> None:
        self._cell, self._softening = cell, cell.softening()
        self._pencils: dict[bool, _Pencil] = {}

    def _factor(self, wave: np.ndarray) -> _Pencil:
        travels = bool(np.abs(np.sin(self._cell.folding.shifts @ wave)).max() > 1e-9)
        if travels not in self._pencils:
            self._pencils[travels] = _Pencil(self._cell, doubled=travels)
        pencil = self._pencils[travels]
        pencil.k.fill(self._cell.stiffness.data, wave, spring=1.0)
        pencil.solver.update()
        return pencil

    def _solve(self, pencil: _Pencil, stress: np.ndarray, wave: np.ndarray) -> Instability | None:
        pencil.g.fill(stress @ self._softening, wave)
        if (modes := pencil.eigen.solve(_TOLERANCE)) is None or modes.values[0] <= 0:
            return None
        mode = self._unfold(modes.vectors[:, 0], wave)
        return Instability(float(1 / modes.values[0]), stress, wave, mode)

    def load(self, stress: np.ndarray, wave: np.ndarray) -> float:
        """The least multiple of the stress at which this wave buckles."""
        found = self._solve(self._factor(wave), stress, wave)
        return found.load if found else np.inf

    def list_suspects(self, states: Mapping[str, np.ndarray]) -> list[Suspect]:
        """For each state that can buckle, the worst of its stresses and of all waves."""
        suspects = []
        for own in zip(*(self._rank(states, wave) for wave in range(len(WAVES))), strict=True):
            first = sorted(own, key=lambda its: -its.inverse_load)[:_CANDIDATES]
            suspects += [
                it for it in first if it.inverse_load > _BEHIND * abs(first[0].inverse_load)
            ]
        return suspects

    def find_least(self, suspects: list[Suspect]) -> dict[str, Instability]:
        """By state, the first of these to buckle."""
        found = dict[str, Instability]()
        for number in sorted({suspect.wave for suspect in suspects}):
            pencil = self._factor(WAVES[number])
            for state, stress, *_ in (suspect for suspect in suspects if suspect.wave == number):
                first = self._solve(pencil, stress, WAVES[number])
                if first and (state not in found or first.load < found[state].load):
                    found[state] = first
        return found

    def _unfold(self, vector: np.ndarray, wave: np.ndarray) -> np.ndarray:
        folding = self._cell.folding
        parts = vector.reshape(-1, folding.size)[:, folding.unknowns]
        mode = np.array([1, 1j])[: len(parts)] @ parts * np.exp(1j * folding.shifts @ wave)
        return self._cell.space.gather_nodes(mode[:, None])[..., 0]

    def _rank(self, states: Mapping[str, np.ndarray], number: int) -> list[Suspect]:
        """Davidson's method, for the worst stress of each state and for another one in turn."""
        pencil, units, random = self._factor(WAVES[number]), [], np.random.default_rng(0)
        for values in self._softening:
            pencil.g.fill(values, WAVES[number])
            units.append(as_sparse(pencil.g.matrix))
        stiffness = as_sparse(pencil.k.matrix)
        basis, pulls = np.empty((stiffness.shape[0], 0)), np.empty((6, stiffness.shape[0], 0))
        forces = random.standard_normal((len(basis), _FIRST_VECTORS))
        for _ in range(_ROUNDS):
            added = pencil.solver.solve(forces)
            for _ in range(2):
                added /= np.linalg.norm(added, axis=0)
                added -= basis @ (basis.T @ (stiffness @ added))
                energies, mix = np.linalg.eigh(added.T @ (stiffness @ added))
                is_new = energies > 1e-10 * energies[-1]
                added = added @ (mix[:, is_new] / np.sqrt(energies[is_new]))
            basis = np.hstack([basis, added])
            pulls = np.dstack([pulls, [unit @ added for unit in units]])
            reduced, size = basis.T @ pulls, basis.shape[1]
            worst, chosen, mixes = [], [], []
            for state, stresses in states.items():
                top = [size - 1, size - 1]
                pairs = [
                    eigh(its, subset_by_index=top) for its in np.tensordot(stresses, reduced, 1)
                ]
                first = int(np.argmax([values[-1] for values, _ in pairs]))
                worst.append(Suspect(state, stresses[first], number, pairs[first][0][-1]))
                for index in (first, int(random.integers(len(stresses)))):
                    chosen.append(stresses[index])
                    mixes.append(pairs[index][1][:, -1])
            forces = np.einsum("unc,cu->nc", pulls @ np.transpose(mixes), chosen)
        return worst
