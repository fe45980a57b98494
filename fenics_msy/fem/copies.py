"""The whole factors of a distributed matrix on each rank, which solves its share of the columns.

A solve that is split by rows spends its time on messages, unless the matrix is large.
"""

import numpy as np
from petsc4py import PETSc

from ..errors import MsyError
from ..parallel import Comm, joined, together
from .ldl import Factors

# Above this, the copies of the factors take too much memory.
MOST_COPIED_ROWS = 2_500_000


class Copies:
    is_direct = True

    def __init__(self, matrix: PETSc.Mat, comm: Comm, prefix: str) -> None:
        self._matrix, self._comm, self._prefix = matrix, comm, prefix
        self._factors: Factors | None = None
        self._negative: int | None = None

    def update(self) -> None:
        comm, (starts, columns, own) = self._comm, self._matrix.getValuesCSR()
        if self._factors is None:
            lengths, columns = joined(comm, np.diff(starts)), joined(comm, columns)
            starts, block = np.append(0, np.cumsum(lengths)), self._matrix.getBlockSize()
            self._factors = together(comm, lambda: Factors(starts, columns, block))
        # Ranks on different processors must not disagree about a pivot near zero.
        self._negative = comm.bcast(self._factors.factor(joined(comm, own)))

    def negative_pivots(self) -> int | None:
        return self._negative

    def solve(self, own: np.ndarray) -> np.ndarray:
        """For all the rows of this rank's columns."""
        if self._factors is None or self._negative is None:
            raise MsyError(
                f"the solver -{self._prefix} could not factor its matrix; the part is nearly a "
                "mechanism"
            )
        return self._factors.solve(own)
