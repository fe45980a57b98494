"""The best part of the other rounds, which a reinforcement must be able to beat."""

import math
from typing import NamedTuple

from mpi4py import MPI

import numpy as np

from ..parallel import Comm, wait_for


class Standing(NamedTuple):
    """Less is better, and the miss counts first."""

    # The most by which a limit is missed.
    miss: float
    # What the goal costs.
    cost: float


_NO_PART = Standing(math.inf, math.inf)


class Rival:
    def __init__(self, standing: Standing | None = None) -> None:
        self._standing = np.array(standing or _NO_PART, dtype=float)

    def is_known(self) -> bool:
        return True

    def standing(self) -> Standing:
        return Standing(*self._standing)


class DistantRival(Rival):
    """One that other ranks of `comm` are at work on. They make theirs once it has a `standing`."""

    def __init__(self, comm: Comm, team: Comm, standing: Standing | None = None) -> None:
        super().__init__(standing)
        self._team, self._news = team, comm.Iallreduce(MPI.IN_PLACE, self._standing, MPI.MIN)

    def is_known(self) -> bool:
        return bool(self._team.allreduce(self._news.Test(), MPI.LAND))

    def wait(self) -> None:
        wait_for(self._news)

    def standing(self) -> Standing:
        self.wait()
        return super().standing()
