"""Products of a distributed matrix by many columns at once."""

import numpy as np
from petsc4py import PETSc

# PETSc reads the matrix once for this many columns.
_AT_ONCE = 4


def dense_block(beside: PETSc.Mat, rows: tuple[int, int], width: int) -> PETSc.Mat:
    block = PETSc.Mat().createDense((rows, (PETSc.DECIDE, width)), comm=beside.comm)
    block.setUp()
    block.assemble()
    return block


class Product:
    """Multiplies columns by a matrix."""

    def __init__(self, matrix: PETSc.Mat) -> None:
        self._matrix = matrix
        self._given, self._found = matrix.createVecs()
        self._given_block: PETSc.Mat | None = None
        self._found_block: PETSc.Mat | None = None

    def _of_block(self, columns: np.ndarray) -> np.ndarray:
        matrix = self._matrix
        if self._given_block is None:
            self._given_block = dense_block(matrix, matrix.getSizes()[1], _AT_ONCE)
        self._given_block.getDenseArray()[:] = columns
        self._found_block = matrix.matMult(self._given_block, self._found_block)
        return self._found_block.getDenseArray()

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        width = columns.shape[1]
        products = np.empty((self._found.getLocalSize(), width), order="F")
        for stop in range(_AT_ONCE, width + 1, _AT_ONCE):
            products[:, stop - _AT_ONCE : stop] = self._of_block(columns[:, stop - _AT_ONCE : stop])
        for index in range(width - width % _AT_ONCE, width):
            self._given.array[:] = columns[:, index]
            self._matrix.mult(self._given, self._found)
            products[:, index] = self._found.array_r
        return products
