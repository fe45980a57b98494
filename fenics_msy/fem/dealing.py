"""From each rank's rows of all the columns to all the rows of each rank's columns, and back."""

from itertools import pairwise

import numpy as np
from scipy.sparse import sparray, vstack

from ..parallel import Comm

type Columns = np.ndarray | sparray


def dense(columns: Columns) -> np.ndarray:
    return columns if isinstance(columns, np.ndarray) else columns.toarray("C")


class Dealer:
    def __init__(self, comm: Comm, height: int) -> None:
        self._comm, self._heights = comm, np.array(comm.allgather(height))

    def _stops(self, width: int) -> np.ndarray:
        return width * np.arange(self._comm.size + 1) // self._comm.size

    def dealt(self, columns: Columns) -> np.ndarray:
        comm, stops = self._comm, self._stops(columns.shape[1])
        if comm.size == 1:
            return dense(columns)
        if not isinstance(columns, np.ndarray):
            return dense(vstack(comm.alltoall([columns[:, a:b] for a, b in pairwise(stops)])))
        widths, height = np.diff(stops), len(columns)
        sent = np.empty(columns.size)
        for a, b in pairwise(stops):
            sent[a * height : b * height].reshape(height, b - a)[:] = columns[:, a:b]
        own = np.empty((self._heights.sum(), widths[comm.rank]))
        comm.Alltoallv([sent, height * widths], [own, self._heights * widths[comm.rank]])
        return own

    def returned(self, own: np.ndarray, width: int) -> np.ndarray:
        """The reverse, for `width` columns in all."""
        comm, stops = self._comm, self._stops(width)
        if comm.size == 1:
            return own
        height = self._heights[comm.rank]
        received, columns = np.empty(height * width), np.empty((height, width), order="F")
        comm.Alltoallv(
            (np.ascontiguousarray(own), self._heights * own.shape[1]),
            (received, height * np.diff(stops)),
        )
        for a, b in pairwise(stops):
            columns[:, a:b] = received[a * height : b * height].reshape(height, b - a)
        return columns
