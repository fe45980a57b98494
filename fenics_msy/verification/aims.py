"""What the problem asks of the real part, as functions for the reinforcement to improve."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..errors import GeometryError
from ..optimizer.terms import Term, find_worst
from ..responses.buckling import BUCKLING
from ..responses.compliance import COMPLIANCE
from ..responses.demands import Demands
from ..responses.integral import FormLimit
from ..responses.out_of_plane import OUT_OF_PLANE
from ..responses.response import Response
from ..responses.volume import VOLUME
from ..results.figures import HOPELESS, Figures
from .margins import Margin, choose_margin

# Volume can always be met, so it is the last limit to give way.
_VOLUME_WEIGHT = 200.0
# The most ratio by which the shape can improve a response at equal volume, where that is known.
# No part of the field trial gains this much. Only a thicker one mends a wider miss.
_MOST_GAINS: Mapping[Response, float] = {OUT_OF_PLANE: 1.3}
# A factor that is only kept seldom grows by more than this, while the passes serve the goal.
_BY_THE_WAY = 1.1

Costs = Mapping[Response, float]


@dataclass(frozen=True)
class Aims:
    """In costs, and with each response replaced by the one that covers it on the real part."""

    goals: tuple[Response, ...]
    ceilings: Costs
    # The safety factor of each failure that must not come before the first of `modes`.
    ties: Mapping[Response, float]
    modes: tuple[Response, ...]
    # The factors that the problem asks for, or that its design promised for the goal.
    targets: Mapping[Response, float]
    # Whether the problem has any goal or limit at all.
    are_stated: bool
    is_solid: bool
    # The least by which the part will miss a limit that has given way.
    sure_miss: float = 0.0

    @classmethod
    def of(cls, demands: Demands, predicted: Figures) -> "Aims":
        goals = tuple(dict.fromkeys(goal.stand_in for goal in demands.goals))
        bounds = {r: bound for r, bound in demands.bounds.items() if not isinstance(r, FormLimit)}
        ties = {r: safety for r, safety in demands.ties.items() if r.stand_in is r}
        targets: dict[Response, float] = {}
        for response in (response for response in bounds if response.is_factor):
            targets[response.stand_in] = max(bounds[response], targets.get(response.stand_in, 0))
        if first := targets.get(demands.modes[0]):
            targets |= {response: safety * first for response, safety in ties.items()}
        ceilings = {response: 1 / factor for response, factor in targets.items()}
        ceilings |= {r: r.cost(b) for r, b in bounds.items() if not r.is_factor and r is not VOLUME}
        # A design with no limit on volume, or far too heavy for it, keeps its weight.
        fraction = bounds.get(VOLUME, 0)
        if predicted.number(VOLUME) > (1 + HOPELESS) * fraction:
            fraction = predicted.number(VOLUME)
        # None can outgrow the domain.
        if VOLUME not in goals and fraction < 1 - choose_margin(VOLUME).reserve:
            ceilings[VOLUME] = fraction
        if promised := demands.goal_factor(predicted):
            targets |= {goal: max(promised, targets.get(goal, 0)) for goal in goals}
        are_stated = bool(goals or bounds or ties)
        return cls(goals, ceilings, ties, demands.modes, targets, are_stated, demands.is_costly)

    def choose_margin(self, response: Response) -> Margin:
        return choose_margin(response, is_solid=self.is_solid)

    def raise_limits(self, ratio: float, responses: Sequence[Response]) -> "Aims":
        """With the limits on these factors higher by this ratio."""
        higher = {r: self.ceilings[r] / ratio for r in responses if r in self.ceilings}
        return replace(self, ceilings={**self.ceilings, **higher})

    def relax_hopeless(self, carved: Costs) -> "Aims":
        """A limit that no shape of this volume can meet gives way, and the figure is just kept.

        Chasing it would give up the goal and the other limits for a gain of a few per cent.
        """
        kept = {
            r: carved[r] * (1 + self.choose_margin(r).at(1))
            for r, ceiling in self.ceilings.items()
            if VOLUME in self.ceilings
            and carved.get(r, 0) >= _MOST_GAINS.get(r, math.inf) * ceiling
        }
        misses = [1 - _BY_THE_WAY * self.ceilings[r] / carved[r] for r in kept]
        return replace(self, ceilings={**self.ceilings, **kept}, sure_miss=max([0.0, *misses]))

    @property
    def _served(self) -> tuple[Response, ...]:
        """With no goal, the part keeps its weight and its stiffness while it meets the limits."""
        return self.goals or (COMPLIANCE,)

    def involve(self, response: Response) -> bool:
        tied = bool(self.ties) and response in (*self.ties, *self.modes)
        return tied or response in self._served or response in self.ceilings

    def measure_goal(self, costs: Costs) -> float:
        return max(costs[goal] for goal in self._served)

    def _list_ceilings(self, costs: Costs) -> list[tuple[Response, float]]:
        """The limits, and what the ties come to at these costs."""
        first = max(costs[response] for response in self.modes)
        tied = [(response, first / safety) for response, safety in self.ties.items() if first]
        return [*self.ceilings.items(), *tied]

    def measure_miss(self, costs: Costs, *, reserve: bool) -> float:
        """The summed shares by which the limits are exceeded, with their reserves or without."""
        return sum(
            max(costs[r] * (1 + (self.choose_margin(r).reserve if reserve else 0)) / ceiling - 1, 0)
            for r, ceiling in self._list_ceilings(costs)
        )

    def find_levels(self, costs: Costs) -> dict[Response, float]:
        """For each response that is involved, the cost from which it matters."""
        levels = self._list_ceilings(costs)
        levels += [(goal, self.measure_goal(costs)) for goal in self._served]
        if self.ties:
            first = max(costs[response] for response in self.modes)
            levels += [(response, first or math.inf) for response in self.modes]
        return {
            response: min((level for r, level in levels if r is response), default=math.inf)
            for response in costs
            if self.involve(response)
        }

    def formulate(
        self, terms: Sequence[Term], pace: float, *, may_weaken: bool
    ) -> tuple[list[Term], list[Term]]:
        """The objectives and the constraints of one step, which is this share of a full one."""
        served = [term for term in terms if term.response in self._served]
        if not served:
            raise GeometryError("its goal changed so much in one step that it had no gradient")
        worst = find_worst(served).value
        modes = [term for term in terms if term.response in self.modes]
        constraints = []
        for term in terms:
            response = term.response
            # However short the step, a bar whose mode it did not see may come first.
            margin = self.choose_margin(response).at(1 if response is BUCKLING else pace)
            held = [term.limit(self.ceilings[response])] if response in self.ceilings else []
            if response in self.ties and modes:
                held.append(term.tie(self.ties[response], find_worst(modes), may_weaken=may_weaken))
            weight = _VOLUME_WEIGHT if response is VOLUME else 1.0
            constraints += [own.shift(margin).scale(weight) for own in held]
        return [term.shift(-worst) for term in served], constraints
