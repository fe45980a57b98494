"""How the passes of the reinforcement are going, and when they should end."""

import math
from dataclasses import dataclass, field

from ..responses.stress import YIELD
from ..results.figures import HOPELESS
from .aims import Aims
from .rival import Standing
from .trials import Trial

# The share of the passes that use the plain mesh. The steps shrink over the others.
_ROUGH, _LAST_PACE = 0.6, 0.3
# Where only stiffness counts, the plain mesh serves all but this share of the passes, or this many.
_KEPT_FOR_FINE, _FEWEST_FINE = 0.1, 2
# The most passes on one mesh.
_ON_A_PLAIN_MESH, _ON_A_FINE_MESH = 4, 3
# The passes have stalled if this many gain less than this share.
_PATIENCE, _PROGRESS = 6, 0.0025
# The share of the goal that may be lost from the best moved mesh to the best fresh one.
_UNCONFIRMED = 0.01
# On a larger mesh they must gain more in step with its cost: from this many elements for each of
# the passes that are allowed.
_CHEAP_ELEMENTS = 200
# Far from the limits, they must gain this share of what is lacking.
_HOPELESS_PROGRESS = 0.1
# The gain of this many passes, kept up over this share of those left, must catch up with a rival.
_RECENT, _KEPT_UP = 4, 0.5
# The gain of a pass that is hoped for while the passes still serve the limits.
_USUAL_GAIN = 0.01
# With no goal, a miss this small is not worth another plain mesh.
_NEARLY_MET = 0.15
# A stress or a buckling load has room while its cost is below this share of the one that matters.
_ROOMY = 0.7


@dataclass(eq=False)
class Course:
    """Plain numbers, so that they can be stored."""

    most: int
    done: int = 0
    # The pass from which the meshes are fine, and whether the plain ones had no more to give.
    fine_from: int | None = None
    converged: bool = False
    # On the present kind of mesh, the logarithm of each pass's goal, and its miss.
    goals: list[float] = field(default_factory=list)
    misses: list[float] = field(default_factory=list)
    # The best on a fresh mesh: its pass, and its rank.
    best: int = 0
    rank: list[float] = field(default_factory=lambda: [2.0])
    elements: int = 0
    # Whether the stress is too low to matter, so that a plain mesh need not resolve it.
    unstressed: bool = False
    # Whether the goal is stiffness and every load factor has room.
    only_stiffness: bool = False

    def note(self, trial: Trial, aims: Aims) -> None:
        self.goals.append(math.log(aims.objective(trial.costs)) * bool(aims.goals))
        self.misses.append(aims.miss(trial.costs, reserve=True))
        self.elements = len(trial.analysis.layout.grid.cells)
        costs = trial.costs
        roomy = {r: costs[r] < _ROOMY * aims.level(r, costs) for r in costs if r.is_factor}
        self.unstressed = roomy[YIELD]
        self.only_stiffness = bool(aims.goals) and _stiffens(aims) and all(roomy.values())

    def takes_the_lead(self, trial: Trial, aims: Aims) -> bool:
        """Only a fresh mesh counts, which the steps have not seen. A fine one beats a plain one."""
        thin = not trial.draft.carving.allows(trial.smallest_bar)
        misses = (thin + aims.miss(trial.costs, reserve=reserve) for reserve in (False, True))
        rank = [float(not trial.is_fine), *misses, aims.objective(trial.costs)]
        if leads := rank < self.rank:
            self.best, self.rank = self.done, rank
        return leads

    @property
    def _meets_limits(self) -> bool:
        return not any(self.rank[:3])

    @property
    def last_on_this_mesh(self) -> int:
        """The pass that gets the next fresh mesh. Drawing a shape anew changes it a little."""
        if self.fine_from is None:
            return min(self.done + _ON_A_PLAIN_MESH, max(self._plain_passes, self.done + 1))
        if self.most - self.done <= _PATIENCE and not self._meets_limits:
            return self.done + 1
        return min(self.done + _ON_A_FINE_MESH, self.most)

    @property
    def _plain_passes(self) -> int:
        spared = max(int(_KEPT_FOR_FINE * self.most), _FEWEST_FINE)
        return max(int(_ROUGH * self.most), self.only_stiffness * (self.most - spared))

    @property
    def _is_hopeless(self) -> bool:
        return self.rank[1] > HOPELESS

    @property
    def _merits(self) -> list[float]:
        return [goal + miss for goal, miss in zip(self.goals, self.misses, strict=True)]

    @property
    def _has_stalled(self) -> bool:
        before, lately = self._merits[:-_PATIENCE], self._merits[-_PATIENCE:]
        least = _PROGRESS * max(self.elements / (_CHEAP_ELEMENTS * self.most), 1)
        least = _HOPELESS_PROGRESS * self.rank[1] if self._is_hopeless else least
        return bool(before) and min(lately) > min(before) - least

    @property
    def _is_borne_out(self) -> bool:
        """Whether a fresh mesh has shown what the moved ones promise. Shorter steps see to that."""
        return math.log(self.rank[-1]) - min(self._merits, default=math.inf) < _UNCONFIRMED

    def hope(self, aims: Aims) -> Standing:
        """The best that the part may yet reach."""
        lately, is_early = min(self.goals[-_RECENT:]), len(self.goals) <= _RECENT
        # A load factor may double in the first passes.
        if is_early and any(goal.is_factor for goal in aims.goals):
            return Standing(aims.sure_miss, 0.0)
        gain = 0 if is_early else (self.goals[-1 - _RECENT] - lately) / _RECENT
        gain = max(gain, _USUAL_GAIN * (is_early or any(self.misses[-_RECENT:])))
        hoped = lately - gain * _KEPT_UP * (self.most - self.done)
        return Standing(aims.sure_miss, math.exp(hoped))

    def choose_mesh(self, aims: Aims, *, is_due: bool = False) -> None:
        """Go over to fine meshes if it is time. A new one `is_due` when the last is used up."""
        if self.fine_from is not None:
            return
        is_late = self.done >= self._plain_passes
        converged = self._has_stalled or self.has_no_more_to_do(aims)
        converged |= is_late and self.only_stiffness
        is_near = is_due and not aims.goals and self.misses[-1] < _NEARLY_MET
        if converged or is_near or is_late:
            self.fine_from, self.converged, self.goals, self.misses = self.done, converged, [], []

    def has_no_more_to_do(self, aims: Aims) -> bool:
        """Whether only a fresh mesh is needed, to confirm the last pass."""
        return not aims.goals and not self.misses[-1]

    def _has_served(self, aims: Aims) -> bool:
        """Whether only the limits are left. A fine mesh shows nothing new of stiffness."""
        return not aims.goals or (self.converged and _stiffens(aims))

    def is_ending(self, aims: Aims) -> bool:
        """Whether the next fresh mesh is likely to be the last."""
        seems_met = not self.misses[-1] if self.misses else self.converged
        return self.done >= self.most or (seems_met and self._has_served(aims))

    def is_over(self, aims: Aims) -> bool:
        fine, meets_limits, finished = not self.rank[0], self._meets_limits, self._has_served(aims)
        stalled = self._has_stalled and ((meets_limits and self._is_borne_out) or self._is_hopeless)
        return self.done >= self.most or (meets_limits and finished) or (fine and stalled)

    @property
    def pace(self) -> float:
        """The share of a full step."""
        if self.fine_from is None:
            return 1.0
        shrinking = min((1 - _ROUGH) * self.most, max(self.most - self.fine_from, 1))
        return _LAST_PACE ** min((self.done + 1 - self.fine_from) / shrinking, 1)


def _stiffens(aims: Aims) -> bool:
    return all(goal.is_softness for goal in aims.goals)
