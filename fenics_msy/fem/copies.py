"""A whole copy of a distributed matrix on each rank, which solves its share of the columns.

A solve that is split by rows spends its time on messages, unless the matrix is large.
"""

from itertools import pairwise

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array, vstack

from ..parallel import Comm

# Above this, the copies of the factors take too much memory.
MOST_COPIED_ROWS = 2_500_000


class Copies:
    def __init__(self, matrix: PETSc.Mat, comm: Comm) -> None:
        self._source, self._comm = matrix, comm
        self._heights = np.array(comm.allgather(matrix.getLocalSize()[0]))
        self._entries: list[int] = []
        self.matrix = PETSc.Mat().create(PETSc.COMM_SELF)
        self.matrix.setSizes(int(self._heights.sum()), matrix.getBlockSize())
        self.matrix.setType("aij")

    def update(self) -> None:
        comm, (starts, columns, own) = self._comm, self._source.getValuesCSR()
        if not self._entries:
            self._entries = comm.allgather(len(own))
            lengths, columns = (
                np.concatenate(comm.allgather(it)) for it in (np.diff(starts), columns)
            )
            starts = np.append(0, np.cumsum(lengths)).astype(columns.dtype)
            # The matrix works on this very array, so new values need no second copy.
            self._values, size = np.empty(len(columns)), len(lengths)
            self.matrix.createAIJWithArrays(
                size, (starts, columns, self._values), self._source.getBlockSize(), PETSc.COMM_SELF
            )
        comm.Allgatherv(own, (self._values, self._entries))
        self.matrix.stateIncrease()

    def _widths(self, width: int) -> np.ndarray:
        return np.diff(width * np.arange(self._comm.size + 1) // self._comm.size)

    def dealt(self, columns: np.ndarray) -> np.ndarray:
        """From this rank's rows of all the columns to all the rows of its own columns."""
        widths, rank = self._widths(columns.shape[1]), self._comm.rank
        sizes = self._heights * widths[rank]
        received = np.empty(sizes.sum())
        self._comm.Alltoallv(
            (columns.ravel("F"), (len(columns) * widths).tolist()), (received, sizes.tolist())
        )
        blocks = zip(np.split(received, np.cumsum(sizes[:-1])), self._heights, strict=True)
        return np.hstack([block.reshape(widths[rank], height) for block, height in blocks]).T

    def dealt_sparse(self, columns: csr_array) -> csr_array:
        """The same for sparse columns."""
        stops = np.cumsum([0, *self._widths(columns.shape[1])])
        return vstack(self._comm.alltoall([columns[:, a:b] for a, b in pairwise(stops)]), "csr")

    def returned(self, columns: np.ndarray, width: int) -> np.ndarray:
        """The reverse, for `width` columns in all."""
        blocks = np.split(columns, np.cumsum(self._heights[:-1]))
        sent = np.concatenate([block.ravel("F") for block in blocks])
        rows = np.empty((width, self._heights[self._comm.rank]))
        sizes = self._heights * columns.shape[1], rows.shape[1] * self._widths(width)
        self._comm.Alltoallv((sent, sizes[0]), (rows, sizes[1]))
        return rows.T
