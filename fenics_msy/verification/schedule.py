"""The phases of the shape optimizer, the rule that ends each, and the ranking of its parts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple, Self

from ..results.figures import HOPELESS
from .aims import Aims
from .analyzer import Trial

# The most share of the passes that explore. The steps shrink over the others, to this pace.
_EXPLORING, _LAST_PACE = 0.6, 0.3
# A phase has stalled if this many passes gain less than this share.
_PATIENCE, _PROGRESS = 6, 0.0025
# On a larger mesh they must gain more in step with its cost: from this many elements for each of
# the passes that are allowed.
_CHEAP_ELEMENTS = 200
# A costly part's element takes as long as this many others.
_COSTLY_ELEMENT = 6
# Far from the limits, they must gain this share of what is lacking.
_HOPELESS_PROGRESS = 0.1
# The most caution, and the share of a fresh mesh's room under a limit that is taken off it again.
_MOST_CAUTION, _RELAXING = 0.1, 0.4


class Phase(StrEnum):
    # Full steps, on meshes that are just fine enough to show the way.
    EXPLORE = "explore"
    # Ever shorter steps, on meshes that resolve the peaks of stress.
    REFINE = "refine"


# The passes that share a mesh, whose nodes move along. Drawing a shape anew changes it a little.
PASSES_A_MESH = {Phase.EXPLORE: 4, Phase.REFINE: 3}


class Rank(NamedTuple):
    """How good a part is. Less is better, and each field counts before the next."""

    # A plain mesh may hide a peak of stress.
    is_plain: bool = True
    cannot_be_made: bool = True
    miss: float = math.inf
    miss_with_reserve: float = math.inf
    goal: float = math.inf

    @classmethod
    def of(cls, trial: Trial, aims: Aims) -> Self:
        assert trial.motion is not None
        return cls(
            not trial.draft.focus.is_fine,
            not trial.draft.shape.allows(trial.motion.smallest_bar),
            aims.measure_miss(trial.costs, reserve=False),
            aims.measure_miss(trial.costs, reserve=True),
            aims.measure_goal(trial.costs),
        )


class Score(NamedTuple):
    """One analysis: the logarithm of its goal if there is one, and its miss with the reserves."""

    goal: float | None
    miss: float
    # Weighted by their cost.
    elements: int

    @classmethod
    def of(cls, trial: Trial, aims: Aims) -> Self:
        goal = math.log(aims.measure_goal(trial.costs)) if aims.goals else None
        weight = _COSTLY_ELEMENT if trial.analysis.layout.continuum.is_costly else 1
        return cls(goal, aims.measure_miss(trial.costs, reserve=True), weight * trial.elements)

    @property
    def merit(self) -> float:
        return (self.goal or 0) + self.miss


@dataclass(eq=False)
class Schedule:
    """How far the passes have come."""

    most: int
    done: int = 0
    phase: Phase = Phase.EXPLORE
    # The pass at which the phase began, and its analyses.
    begun: int = 0
    scores: list[Score] = field(default_factory=list)
    # The pass that gave the best part, and its rank. Only a fresh mesh counts, which the steps
    # have not seen.
    best: int = 0
    rank: Rank = field(default_factory=Rank)
    # By response, the logarithm by which the steps aim further inside its limit.
    cautions: dict[str, float] = field(default_factory=dict)

    @classmethod
    def decode(cls, stored: Mapping[str, Any]) -> Self:
        """From its fields as JSON holds them."""
        typed = {
            "phase": Phase(stored["phase"]),
            "scores": [Score(*score) for score in stored["scores"]],
            "rank": Rank(*stored["rank"]),
        }
        return cls(**{**stored, **typed})

    def begin_refining(self) -> None:
        self.phase, self.begun, self.scores = Phase.REFINE, self.done, []

    def learn_cautions(self, trial: Trial, aims: Aims) -> None:
        """Steps fit the errors of their own mesh, so aim further by what a fresh one takes back."""
        for response, ceiling in aims.ceilings.items():
            if cost := trial.costs[response]:
                excess = math.log(cost / ceiling) + aims.choose_margin(response).reserve
                caution = self.cautions.get(response.name, 0) + max(excess, _RELAXING * excess)
                self.cautions[response.name] = min(max(caution, 0), _MOST_CAUTION)

    def add_cautions(self, aims: Aims) -> Aims:
        for response in aims.ceilings:
            aims = aims.raise_limits(math.exp(self.cautions.get(response.name, 0)), [response])
        return aims

    @property
    def pace(self) -> float:
        """The share of a full step."""
        if self.phase is Phase.EXPLORE:
            return 1.0
        shrinking = min((1 - _EXPLORING) * self.most, max(self.most - self.begun, 1))
        return _LAST_PACE ** min((self.done + 1 - self.begun) / shrinking, 1)

    @property
    def is_used_up(self) -> bool:
        """Whether the phase has had all its passes."""
        return self.done >= (
            self.most if self.phase is Phase.REFINE else int(_EXPLORING * self.most)
        )

    @property
    def is_phase_over(self) -> bool:
        """A phase ends when its passes are used up, or bring nothing more.

        The last one does not give up on a limit that is within reach.
        """
        if self.is_used_up:
            return True
        if self.phase is Phase.REFINE and self.rank.miss_with_reserve and not self._is_hopeless:
            return False
        last = self.scores[-1]
        return (last.goal is None and not last.miss) or self._has_stalled

    @property
    def _is_hopeless(self) -> bool:
        return self.rank.miss > HOPELESS

    @property
    def _has_stalled(self) -> bool:
        merits = [score.merit for score in self.scores]
        before, lately = merits[:-_PATIENCE], merits[-_PATIENCE:]
        least = _PROGRESS * max(self.scores[-1].elements / (_CHEAP_ELEMENTS * self.most), 1)
        least = _HOPELESS_PROGRESS * self.rank.miss if self._is_hopeless else least
        return bool(before) and min(lately) > min(before) - least
