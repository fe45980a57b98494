"""A distributed matrix, of which each rank factors the rows that lie off the seams between ranks.

What that leaves of the seams' rows, their Schur complement, is small. Every rank factors it whole,
so a solve takes just one message.
"""

from copy import copy
from functools import partial
from typing import NamedTuple, Self

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array

from ..errors import MsyError
from ..parallel import Comm, joined, together, total
from .ldl import Factors, columns_at_once

# Of the rows times the ranks. Above this, the seams cost every rank too much.
MOST_ROWS_BY_RANKS = 2_500_000


class _Seams(NamedTuple):
    """The rows on all the seams are numbered from 0."""

    size: int
    # Those that this rank's factors keep.
    kept: np.ndarray
    # This rank's entries that join two of them.
    entries: np.ndarray
    # Where those, and then the `remainder` of this rank's factors, go among the complement's.
    adding: csr_array


def _seam_nodes(comm: Comm, owners: np.ndarray, others: np.ndarray) -> np.ndarray:
    """One end of each of these links between ranks. That with more of them leaves the fewest."""
    links = joined(comm, np.column_stack([owners, others]))
    nodes, ends, counts = np.unique(links, return_inverse=True, return_counts=True)
    ends = np.sort(ends.reshape(-1, 2))
    return nodes[np.unique(ends[np.arange(len(ends)), counts[ends].argmax(axis=1)])]


class Substructures:
    is_direct = True

    def __init__(self, matrix: PETSc.Mat, comm: Comm, prefix: str) -> None:
        self._matrix, self._comm, self._prefix = matrix, comm, prefix
        self._own: Factors | None = None
        self._complement: Factors | None = None
        self._negative: int | None = None

    def for_matrix(self, matrix: PETSc.Mat, prefix: str) -> Self:
        """For another with the same pattern, which need not be worked out again."""
        other = copy(self)
        other._matrix, other._prefix, other._negative = matrix, prefix, None
        other._own, other._complement = (it and it.blank() for it in (self._own, self._complement))
        return other

    def _lay_out(self, starts: np.ndarray, columns: np.ndarray) -> Factors:
        comm, block = self._comm, self._matrix.getBlockSize()
        if comm.size == 1:
            return together(comm, partial(Factors, starts, columns, block))
        first, stop = self._matrix.getOwnershipRange()
        lengths, size = np.diff(starts), stop - first
        far = np.flatnonzero((columns < first) | (columns >= stop))
        owners = first + np.searchsorted(starts, far, side="right") - 1
        nodes = _seam_nodes(comm, owners // block, columns[far] // block)
        seams = (block * nodes[:, None] + np.arange(block)).ravel()
        is_own = (first <= seams) & (seams < stop)
        # Other ranks' rows follow this one's. Only the entries off the seams are read.
        reached = np.isin(seams // block, columns[far[~np.isin(owners, seams)]] // block)
        foreign, local = seams[reached & ~is_own], columns - first
        local[far] = size + np.searchsorted(foreign, columns[far])
        kept = np.append(np.flatnonzero(is_own), np.flatnonzero(reached & ~is_own))
        rows = np.append(seams[is_own] - first, size + np.arange(len(foreign)))
        padded = np.pad(starts, (0, len(foreign)), "edge")
        own = together(comm, partial(Factors, padded, local, block, rows))
        if not len(seams):
            return own

        on_seams = np.zeros(size, bool)
        on_seams[seams[is_own] - first] = True
        entries = np.flatnonzero(np.repeat(on_seams, lengths))
        entries = entries[np.isin(columns[entries], seams)]
        owners = first + np.searchsorted(starts, entries, side="right") - 1
        direct, left = np.searchsorted(seams, [owners, columns[entries]]), kept[own.remainder_at]
        # The remainder is only a lower triangle.
        mirrored = np.flatnonzero(left[0] != left[1])
        keys = [len(seams), 1] @ np.hstack([direct, left, left[::-1, mirrored]])
        sources = np.append(np.arange(len(keys) - len(mirrored)), len(entries) + mirrored)
        pattern = np.unique(joined(comm, keys))
        places, shape = np.searchsorted(pattern, keys), (len(pattern), len(keys) - len(mirrored))
        adding = csr_array((np.ones(len(keys)), (places, sources)), shape)
        self._seams = _Seams(len(seams), kept, entries, adding)
        self._at_once = comm.allreduce(columns_at_once(), MPI.MIN)
        firsts = np.searchsorted(pattern, len(seams) * np.arange(len(seams) + 1))
        self._complement = together(comm, partial(Factors, firsts, pattern % len(seams), block))
        return own

    def update(self) -> None:
        comm, (starts, columns, entries) = self._comm, self._matrix.getValuesCSR()
        self._own = self._own or self._lay_out(starts, columns)
        counts = comm.allgather(self._own.factor(entries))
        if self._complement and None not in counts:
            terms = np.append(entries[self._seams.entries], self._own.remainder())
            negative = self._complement.factor(total(comm, self._seams.adding @ terms))
            # Ranks on different processors must not disagree about a pivot near zero.
            counts.append(comm.bcast(negative))
        self._negative = None if None in counts else sum(counts)

    def negative_pivots(self) -> int | None:
        return self._negative

    def _across_seams(self, own: np.ndarray) -> np.ndarray:
        assert self._complement is not None
        loads = np.zeros((self._seams.size, own.shape[1]))
        loads[self._seams.kept] = own
        return self._complement.solve(total(self._comm, loads))[self._seams.kept]

    def solve(self, columns: np.ndarray) -> np.ndarray:
        if self._own is None or self._negative is None:
            raise MsyError(
                f"the solver -{self._prefix} could not factor its matrix; the part is nearly a "
                "mechanism"
            )
        if self._complement is None:
            return self._own.solve(columns)
        return self._own.solve(columns, self._across_seams, self._at_once)
