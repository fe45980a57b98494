"""The user's goal and limits as the functions that MMA sees, all in logarithms."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..design.fields import REALIZATIONS
from ..errors import InputError
from ..problem.problem import Problem
from ..problem.schema import FAILURES
from ..responses.measures import FormLimit
from ..responses.model import Key, Response
from .continuation import Stage

Responses = Mapping[Key, Response]
# Stands in for the logarithm of a failure that cannot occur.
_NEVER = -50.0
# Volume can always be met, so it is the last limit to give way when they cannot all be.
_VOLUME_WEIGHT = 30.0


@dataclass(frozen=True, eq=False)
class Term:
    value: float
    gradient: np.ndarray | float

    def __add__(self, other: "Term | float") -> "Term":
        if isinstance(other, Term):
            return Term(self.value + other.value, self.gradient + other.gradient)
        return Term(self.value + other, self.gradient)

    def __mul__(self, factor: float) -> "Term":
        return Term(factor * self.value, factor * self.gradient)


def _log(response: Response) -> Term:
    """The true value with the aggregate's gradient: Le's correction, made every iteration."""
    value = math.log(response.value) if response.value > 0 else _NEVER
    return Term(value, 0.0 if response.gradient is None else response.gradient)


class Formulation:
    """Compliance counts on the eroded design, load factors on all three realizations."""

    def __init__(self, problem: Problem, forms: Sequence[FormLimit] = ()) -> None:
        for section in ("design", "goal"):
            if getattr(problem, section) is None:
                raise InputError(f"{section}: is missing; an optimization needs this section")
        assert problem.design is not None and problem.goal is not None
        self.tied = problem.limits.tied
        self._goals = problem.goal.maximize or (str(problem.goal.minimize),)
        self.sheds_volume = "volume" in self._goals
        # The most that each response may be.
        self.ceilings = {
            name: 1 / bound if name in FAILURES else bound
            for name, bound in problem.limits.bounds.items()
        }
        if self.sheds_volume and not (self.ceilings or forms):
            raise InputError("limits: minimizing volume needs a limit on compliance or a factor")
        if not self.sheds_volume:
            if problem.design.volume_fraction is None:
                raise InputError("design.volume_fraction: is missing; add it")
            self.ceilings["volume"] = problem.design.volume_fraction
        self.names = names = {
            *self._goals,
            *self.ceilings,
            *self.tied,
            *(["buckling"] if self.tied else []),
        }
        failures = [name for name in FAILURES if name in names]
        self._penalty = problem.optimizer.indicator_penalty
        if self._penalty is None:
            self._penalty = 0.0 if failures else 0.05

        self.wanted: dict[str, list[str]] = {name: list(failures) for name in REALIZATIONS}
        self.wanted["eroded"] += ["compliance"] * ("compliance" in names)
        self.wanted["eroded"] += ["coverage"] * bool(self._penalty)
        self.wanted["intermediate"].append("volume")
        self.wanted["dilated"].append("volume")
        for form in forms:
            if form.name in (*FAILURES, *self.ceilings, "volume", "compliance", "coverage"):
                raise InputError(f"the name '{form.name}' is taken; choose another for your form")
            if form.realization not in REALIZATIONS or not form.limit > 0:
                raise InputError(f"'{form.name}' needs a positive limit and one of {REALIZATIONS}")
            self.wanted[form.realization].append(form.name)
            self.ceilings[form.name] = form.limit

    def _terms(self, responses: Responses, name: str) -> list[Term]:
        if name == "volume":
            # As if the limit on the dilated volume were rescaled in every iteration.
            value = _log(responses[Key(name, "intermediate")]).value
            return [Term(value, _log(responses[Key(name, "dilated")]).gradient)]
        return [_log(response) for key, response in responses.items() if key.name == name]

    def _ties(self, responses: Responses, *, frozen: bool) -> list[Term]:
        """Each tied failure against the first buckling of its realization."""
        ties = []
        for key in (key for key in responses if key.name in self.tied):
            same = (r for k, r in responses.items() if k[:2] == ("buckling", key.realization))
            buckling = _log(max(same, key=lambda response: response.value))
            reference = -buckling.value if frozen else buckling * -1
            ties.append(_log(responses[key]) + math.log(self.tied[key.name]) + reference)
        return ties

    def objective(self, responses: Responses) -> float:
        """The goal's true value, where less is better."""
        return math.exp(max(t.value for goal in self._goals for t in self._terms(responses, goal)))

    def excesses(self, responses: Responses) -> dict[str, float]:
        """The logarithm of each limited response over its limit."""
        excesses = {
            name: max(term.value for term in self._terms(responses, name)) - math.log(ceiling)
            for name, ceiling in self.ceilings.items()
        }
        if self.tied:
            excesses["ties"] = max(tie.value for tie in self._ties(responses, frozen=True))
        return excesses

    def cutoffs(self, last_objective: float) -> dict[str, float]:
        """Values so far from mattering that one step cannot close the gap."""
        cutoffs: dict[str, float] = {}
        for name in FAILURES:
            if name not in self.tied and not (name == "buckling" and self.tied):
                levels = [self.ceilings.get(name, math.inf)]
                cutoffs[name] = 0.5 * min(levels + [last_objective] * (name in self._goals))
        return cutoffs

    def functions(
        self, responses: Responses, stage: Stage, allowances: Mapping[str, float]
    ) -> tuple[list[Term], list[Term]]:
        """The objectives and the constraints. `allowances` loosen the limits, by name."""
        objectives = [term for goal in self._goals for term in self._terms(responses, goal)]
        constraints = [
            (term + (-math.log(ceiling) - allowances[name]))
            * (_VOLUME_WEIGHT if name == "volume" else 1)
            for name, ceiling in self.ceilings.items()
            for term in self._terms(responses, name)
        ]
        # Taken as stated, a tie is met most cheaply by weakening the part until it buckles first.
        # So a tied failure shares buckling's goal or limit, and until late in the run the tie
        # sees buckling as a fixed number.
        for name, safety in self.tied.items():
            terms = [term + math.log(safety) for term in self._terms(responses, name)]
            if "buckling" in self._goals:
                objectives += terms
            elif "buckling" in self.ceilings:
                offset = -math.log(self.ceilings["buckling"]) - allowances["buckling"]
                constraints += [term + offset for term in terms]
        late = stage.progress >= 0.9
        if self.tied and (late or "buckling" not in self._goals):
            ties = self._ties(responses, frozen=not late)
            constraints += [tie + -allowances["ties"] for tie in ties]
        if self._penalty:
            coverage = responses[Key("coverage", "eroded")]
            size = self._penalty * coverage.value
            penalty = Term(1.0, _log(coverage).gradient) * size
            objectives = [objective + penalty for objective in objectives]
        return objectives, constraints


def allowances(
    first_excesses: Mapping[str, float], stage: Stage, from_design: bool
) -> dict[str, float]:
    """How much looser than stated each limit is. Negative at the end, as a margin.

    Bracing that stiffness has once removed does not grow back. So in the opening, strength comes
    first: compliance tightens slowly from its start, and load factors are held above their limits.
    """
    allowed, left = {}, 1 - stage.opening
    for name, excess in first_excesses.items():
        margin = (2e-4 if name == "volume" else 1e-3) * (1 + 4 * max(stage.finish - 1, 0))
        allowed[name] = max(excess, 0) * left**2 - margin
        if name in (*FAILURES, "ties") and not from_design:
            reserve = math.log(1.2) * min(2 * left, 1) * (name != "ties")
            allowed[name] = max(excess, 0) * max(1 - 7 * stage.opening, 0) - reserve - margin
    return allowed
