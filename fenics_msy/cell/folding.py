"""A cell's matrices under periodic and Bloch conditions."""

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc
from scipy.sparse import coo_array, csr_array
from scipy.spatial import KDTree

from ..errors import MsyError
from ..fem.solver import Solver, Solvers


@dataclass(frozen=True, eq=False)
class Folding:
    """For each unknown of the cell: the periodic unknown that it repeats, and from how far."""

    unknowns: np.ndarray
    shifts: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray, periods: np.ndarray, loose: float = 0.0) -> "Folding":
        """The points count from the cell's corner.

        The share `loose` of the far sides' nodes may lack a twin, as where a wall grazes a side.
        """
        shifts = (points @ np.linalg.inv(periods) > 1 - 1e-7) @ periods
        distance, original = KDTree(points).query(points - shifts)
        if len(lone := np.flatnonzero(distance > 1e-5)) > loose * shifts.any(axis=1).sum():
            raise MsyError(
                "the cell's mesh is not periodic; move the family's corner off a hole's edge"
            )
        places = (points - shifts)[lone]
        original[lone] = lone[[*map(min, KDTree(places).query_ball_point(places, 1e-5))]]
        nodes = np.unique(original, return_inverse=True)[1]
        width = len(periods)
        return cls(
            (width * nodes[:, None] + np.arange(width)).ravel(), shifts.repeat(width, axis=0)
        )

    @property
    def dimension(self) -> int:
        return self.shifts.shape[1]

    @property
    def size(self) -> int:
        return int(self.unknowns.max()) + 1


def as_sparse(matrix: PETSc.Mat) -> csr_array:
    offsets, columns, values = matrix.getValuesCSR()
    return csr_array((values, columns, offsets))


class FoldedMatrix:
    """A cell matrix for displacements that repeat from cell to cell with a change of phase.

    That matrix is Hermitian, A + iB. With `doubled` it is stored as the real [[A, -B], [B, A]].
    The sparsity does not depend on the wave, so one symbolic factorization serves all waves.
    """

    def __init__(self, pattern: csr_array, folding: Folding, *, doubled: bool) -> None:
        entries, size = coo_array(pattern), folding.size
        rows, columns = folding.unknowns[entries.row], folding.unknowns[entries.col]
        self._gaps = folding.shifts[entries.col] - folding.shifts[entries.row]
        self._seam = seam = self._gaps.any(axis=1)
        self._doubled = doubled
        if doubled:
            rows = np.concatenate([rows, rows + size, rows[seam], rows[seam] + size])
            columns = np.concatenate([columns, columns + size, columns[seam] + size, columns[seam]])
            size *= 2
        keys, self._places = np.unique(rows.astype(np.int64) * size + columns, return_inverse=True)
        offsets = np.searchsorted(keys // size, np.arange(size + 1))
        self._sparsity = offsets.astype(PETSc.IntType), (keys % size).astype(PETSc.IntType)
        first = np.arange(0, size, folding.size)[:, None] + np.arange(folding.dimension)
        self._first_node = np.searchsorted(keys, first.ravel() * (size + 1))
        self.matrix = PETSc.Mat().createAIJ(size, csr=self._sparsity, comm=MPI.COMM_SELF)

    def fill(self, values: np.ndarray, wave: np.ndarray, spring: float = 0.0) -> None:
        """`spring` holds one node. With no wave that costs no energy, as the cell can translate."""
        phases = self._gaps[self._seam] @ wave
        real, imaginary = values.copy(), values[self._seam] * np.sin(phases)
        real[self._seam] *= np.cos(phases)
        parts = np.concatenate([real, real, -imaginary, imaginary]) if self._doubled else real
        summed = np.bincount(self._places, parts)
        summed[self._first_node] += 0 if wave.any() else spring
        self.matrix.setValuesCSR(*self._sparsity, summed)
        self.matrix.assemble()


def add_periodic_fields(
    matrix: csr_array, folding: Folding, affine: np.ndarray, solvers: Solvers, *, check: bool
) -> np.ndarray:
    """Each column with the periodic field added that gives it the least energy."""
    periodic, unknowns = FoldedMatrix(matrix, folding, doubled=False), folding.unknowns
    periodic.fill(matrix.data, np.zeros(folding.dimension), spring=1.0)
    solver = Solver(periodic.matrix, MPI.COMM_SELF, "msy_cell_", solvers)
    solver.update()
    forces = [np.bincount(unknowns, column) for column in (matrix @ affine).T]
    return affine - solver.solve(np.column_stack(forces), check=check)[unknowns]
