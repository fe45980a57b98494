"""What the problem asks of the real part, as functions for the reinforcement to improve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..problem.problem import Problem
from ..problem.schema import FAILURES
from ..responses.analysis import Figures
from .sensitivities import Slope

# A part must clear each limit by this share, which is more than a finer mesh takes away.
_RESERVES = {"buckling": 0.01, "yield": 0.01, "compliance": 0.001, "area": 1e-4}
# Steps aim further still, since each lands a little beside its aim.
_OVERSHOOTS = {"buckling": 0.015, "yield": 0.015, "compliance": 0.003, "area": 1e-3}
# Volume can always be met, so it is the last limit to give way.
_AREA_WEIGHT = 10.0

Term = tuple[float, np.ndarray]


@dataclass(frozen=True)
class Aims:
    """In terms where less is better: the area, the compliance, and the factors' inverses."""

    goals: tuple[str, ...]
    ceilings: dict[str, float]
    # The safety factor of a yield that must not come before buckling.
    tie: float | None
    # The factors that the problem asks for, or that its design promised for the goal.
    targets: dict[str, float]
    # Whether the problem has any goal or limit at all.
    are_stated: bool

    @classmethod
    def of(cls, problem: Problem, predicted: Figures, domain_area: float) -> "Aims":
        def real(name: str) -> str:
            return {"local_buckling": "buckling", "volume": "area"}.get(name, name)

        goal, bounds = problem.goal, problem.limits.bounds
        asked = (goal.maximize or (str(goal.minimize),)) if goal else ()
        goals = tuple(dict.fromkeys(map(real, asked)))
        targets: dict[str, float] = {}
        for name in (name for name in FAILURES if name in bounds):
            targets[real(name)] = max(bounds[name], targets.get(real(name), 0))
        tie = problem.limits.tied.get("yield")
        if tie and "buckling" in targets:
            targets["yield"] = tie * targets["buckling"]
        ceilings = {name: 1 / factor for name, factor in targets.items()}
        if "compliance" in bounds:
            ceilings["compliance"] = bounds["compliance"]
        # A design that is too heavy already keeps its weight. None can outgrow the domain.
        fraction = max(problem.volume_limit or 0, predicted["volume_fraction"])
        if "area" not in goals and fraction < 1 - _RESERVES["area"]:
            ceilings["area"] = domain_area * fraction
        if promised := [predicted[name] for name in asked if name in FAILURES and predicted[name]]:
            targets |= {name: max(min(promised), targets.get(name, 0)) for name in goals}
        return cls(goals, ceilings, tie, targets, bool(goals or bounds or tie))

    @property
    def is_open_ended(self) -> bool:
        """Whether to go on once the limits hold. A stiff design's part has little to gain."""
        return bool(set(self.goals) - {"compliance"})

    def involve(self, name: str) -> bool:
        tied = self.tie is not None and name in ("buckling", "yield")
        return tied or name in self.goals or name in self.ceilings

    def objective(self, values: dict[str, float]) -> float:
        return max((values[name] for name in self.goals), default=values["area"])

    def level(self, name: str, values: dict[str, float]) -> float:
        """The value from which this response matters."""
        levels = [self.ceilings.get(name, math.inf)]
        levels += [self.objective(values)] * (name in self.goals)
        if self.tie and values["buckling"]:
            levels.append(values["buckling"] / (self.tie if name == "yield" else 1))
        return min(levels)

    def miss(self, values: dict[str, float], *, reserve: bool) -> float:
        """The summed shares by which the limits are exceeded."""
        ceilings = list(self.ceilings.items())
        if self.tie and values["buckling"]:
            ceilings.append(("yield", values["buckling"] / self.tie))
        return sum(
            max(values[name] * (1 + reserve * _RESERVES[name]) / ceiling - 1, 0)
            for name, ceiling in ceilings
        )

    def functions(
        self, slopes: Sequence[Slope], values: dict[str, float], *, late: bool
    ) -> tuple[list[Term], list[Term]]:
        """The objectives and the constraints, in logarithms."""
        goals = self.goals or ("area",)
        objectives = [(math.log(s.value), s.gradient) for s in slopes if s.name in goals]
        constraints = []
        modes = [slope for slope in slopes if slope.name == "buckling"]
        # A tie may be met by weakening the part, but only near the end and within its limit.
        spare = self.ceilings.get("yield", math.inf) / (1 + _RESERVES["yield"]) > values["yield"]
        for name, value, gradient in slopes:
            margin = _RESERVES[name] + _OVERSHOOTS[name]
            if name in self.ceilings:
                weight = _AREA_WEIGHT if name == "area" else 1.0
                excess = math.log(value / self.ceilings[name]) + margin
                constraints.append((weight * excess, weight * gradient))
            if name == "yield" and self.tie and modes:
                excess = math.log(value * self.tie / values["buckling"]) + margin
                constraints.append((excess, gradient - (late and spare) * modes[0].gradient))
        return objectives, constraints
