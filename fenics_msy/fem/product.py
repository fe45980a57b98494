"""Products of a distributed matrix by many columns at once."""

import numpy as np
from petsc4py import PETSc

# From this many columns, one product by all of them is faster than one by each.
_WIDE = 16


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
        self._blocks: dict[int, list[PETSc.Mat]] = {}

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        if (width := columns.shape[1]) >= _WIDE:
            if width not in self._blocks:
                self._blocks[width] = [
                    dense_block(self._matrix, self._matrix.getSizes()[1], width),
                    None,
                ]
            given, found = pair = self._blocks[width]
            given.getDenseArray()[:] = columns
            pair[1] = self._matrix.matMult(given, found)
            return pair[1].getDenseArray().copy(order="F")
        products = np.empty((self._found.getLocalSize(), columns.shape[1]), order="F")
        for index in range(columns.shape[1]):
            self._given.array[:] = columns[:, index]
            self._matrix.mult(self._given, self._found)
            products[:, index] = self._found.array_r
        return products
