"""The steps of the shape optimizer: from gradients by knot to the next shape."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..optimizer.terms import Term
from ..parallel import Comm, on_root, share
from ..responses.volume import VOLUME
from .aims import Aims
from .fairness import Fairness
from .priorities import find_best_step
from .schedule import Phase
from .shapes import MOST_STRIDES, Motion, Shape

# How a knot's stride changes if it kept or reversed its direction, and the range of its share.
_FASTER, _SLOWER, _PACES = 1.35, 0.65, (0.2, 2.5)


class Memory(NamedTuple):
    """Knots are laid anew on each mesh, and take over from the nearest that faced the same way."""

    places: np.ndarray
    steps: np.ndarray
    paces: np.ndarray


class Stepper:
    """Takes several steps from one shape. `total` is the sum of each knot's so far."""

    def __init__(self, aims: Aims, motion: Motion, memory: Memory | None, comm: Comm) -> None:
        self._aims, self._motion, self._comm = aims, motion, comm
        self._fairness = Fairness(motion)
        places = np.hstack([motion.knots, motion.span * motion.outward])
        self.memory = Memory(places, np.zeros(len(places)), np.ones(len(places)))
        if memory is not None:
            nearest = KDTree(memory.places).query(places)[1]
            self.memory = Memory(places, memory.steps[nearest], memory.paces[nearest])
        self.total, self._filled, self._pace = np.zeros(len(places)), set[int](), 0.0

    def step(self, terms: Sequence[Term], measure: float, pace: float, phase: Phase) -> None:
        """One step of MMA, from the terms of a part that has this much material."""
        motion, (_, _, paces) = self._motion, self.memory
        stride = motion.stride * paces * pace
        reach = np.maximum(MOST_STRIDES * motion.stride * np.maximum(paces, 1), np.abs(self.total))
        # A wall that is too thin must grow, whatever that costs.
        forced = np.maximum(motion.lower - self.total, 0)
        start = self.total + forced
        lower = np.maximum(np.maximum(motion.lower, -reach) - start, -stride)
        upper = np.minimum(np.minimum(motion.upper, reach) - start, stride).clip(min=0)

        # The mesh still has the holes that are to be filled, and the step must pay for them.
        heavier = math.log1p(motion.measure_filling(self._filled) / measure)
        terms = [term.shift(heavier) if term.response is VOLUME else term for term in terms]
        objectives, constraints = self._aims.formulate(
            terms, pace, may_weaken=phase is Phase.REFINE
        )
        own, functions = share(self._comm, len(stride)), [*objectives, *constraints]
        scaled = [
            Term(t.response, t.value + float(t.gradient @ forced), t.gradient[own] * stride[own])
            for t in functions
        ]
        count, bounds = len(objectives), (lower / stride, upper / stride)

        def fair(slopes: np.ndarray, curvatures: np.ndarray) -> np.ndarray:
            model = start, slopes / stride, curvatures / stride**2, (lower, upper)
            return on_root(self._comm, partial(self._fairness.find_correction, *model)) / stride

        multipliers, strides = find_best_step(
            self._comm, scaled[:count], scaled[count:], bounds, fair
        )

        self.total, self._pace = start + strides * stride, pace
        self._remember(strides * stride)
        if phase is Phase.EXPLORE:
            pulls = -multipliers @ np.array([term.gradient for term in functions])
            self._filled |= motion.find_closing_holes(pulls)

    def _remember(self, steps: np.ndarray) -> None:
        places, before, paces = self.memory
        trend = np.select([steps * before > 0, steps * before < 0], [_FASTER, _SLOWER], 1.0)
        self.memory = Memory(places, steps, (paces * trend).clip(*_PACES))

    def move_shape(self, shape: Shape, fraction: float) -> Shape:
        """The shape that these steps began from, after this fraction of them."""
        if not self.total.any():
            return shape
        steps = fraction * self.total
        return shape.move(self._motion, steps, self._filled, self._pace, self._comm)
