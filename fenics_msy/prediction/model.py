"""From design variables to responses and their gradients, on one team of ranks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..continuum.laws import KNEE, YIELD_SHARPNESS
from ..design.fields import DesignFields
from ..design.ranges import density_range
from ..lattice.card import Card
from ..loading.layout import Layout
from ..mechanics.homogenized import HomogenizedPart
from ..parallel import Comm
from ..problem.problem import Problem
from ..responses.response import Gauge, Request, Response
from ..timing import timed

Wanted = Mapping[str, Sequence[Response]]


class Key(NamedTuple):
    """`name` is a response's key."""

    name: str
    realization: str
    case: int = 0


@dataclass(eq=False)
class Cost:
    """`value` is the true cost. `gradient` is that of the logarithm of its aggregate, `smooth`."""

    value: float
    smooth: float
    gradient: np.ndarray | None = None
    # What MMA takes for the value, if that differs.
    steady: float | None = None


@dataclass(frozen=True)
class Sharpness:
    """The parameters that continuation moves."""

    beta: float
    stress_exponent: float = Request.stress_exponent
    buckling_exponent: float = Request.buckling_exponent
    bar_exponent: float = Request.bar_exponent
    yield_sharpness: float = YIELD_SHARPNESS
    void_damping: float = 0.0
    damping_steepness: float = 0.0
    knee: float = KNEE


@dataclass(frozen=True)
class Effort:
    """How much work an evaluation may skip."""

    # No gradient is computed for a response whose cost is below its cut-off.
    cutoffs: Mapping[Response, float] = field(default_factory=dict)
    # The cost at which each load factor is held.
    levels: Mapping[Response, float] = field(default_factory=dict)
    eigen_tolerance: float = Request.eigen_tolerance
    warm: bool = False
    guard: bool = False
    # By realization, the responses that are left out.
    postponed: Wanted = field(default_factory=dict)
    # Whether the nodes that last pressed on the supports are held again.
    keeps_contact: bool = False


class Model:
    """Gives any response, for any realization."""

    def __init__(self, problem: Problem, layout: Layout, card: Card, comm: Comm) -> None:
        self.part = HomogenizedPart(problem, layout, card, comm)
        self.space = self.part.space
        self.fields = DesignFields(problem, layout, self.space, density_range(problem, card))
        self.last_modes: dict[Key, np.ndarray] = {}
        self._gauges: dict[Response, Gauge] = {}

    def evaluate(
        self, variables: np.ndarray, wanted: Wanted, sharpness: Sharpness, effort: Effort
    ) -> dict[Key, Cost]:
        """The responses that `wanted` names for each realization."""
        part = self.part
        part.yield_sharpness.value = sharpness.yield_sharpness
        part.void_damping.value = sharpness.void_damping
        part.damping_steepness.value = sharpness.damping_steepness
        part.knee.value = sharpness.knee
        with timed("filters"):
            filtered = self.fields.filter(variables)
        costs: dict[Key, Cost] = {}
        for realization, responses in wanted.items():
            responses = [r for r in responses if r not in effort.postponed.get(realization, ())]
            projected = self.fields.project(filtered, realization, sharpness.beta)
            part.assign(projected.values)
            stateless = {Key(r.key, realization): r for r in responses if not r.needs_state}
            found = self._costs(stateless, sharpness, effort)
            if of_state := [response for response in responses if response.needs_state]:
                with timed("state"):
                    part.structure.solve_states(keeps_contact=effort.keeps_contact)
                for case in part.cases():
                    keyed = {Key(r.key, realization, case): r for r in of_state}
                    found |= self._costs(keyed, sharpness, effort)
            for cost in found.values():
                if cost.gradient is not None:
                    cost.gradient = projected.pull_back(cost.gradient)
            costs |= found
        with timed("filters"):
            gradients = {key: c.gradient for key, c in costs.items() if c.gradient is not None}
            pulled = self.fields.pull_back(list(gradients.values()))
        for key, gradient in zip(gradients, pulled, strict=True):
            costs[key].gradient = gradient
        return costs

    def _costs(
        self, responses: Mapping[Key, Response], sharpness: Sharpness, effort: Effort
    ) -> dict[Key, Cost]:
        """Of one realization and load case, whose adjoints are solved as a block."""
        costs, by_state = {}, {}
        for key, response in responses.items():
            if response not in self._gauges:
                self._gauges[response] = response.on_design(self.part)
            start = self.last_modes.pop(key, None)
            request = Request(
                sharpness.stress_exponent,
                sharpness.buckling_exponent,
                sharpness.bar_exponent,
                effort.eigen_tolerance,
                start if effort.warm else None,
                effort.guard,
                effort.levels.get(response),
                effort.cutoffs.get(response, 0) if effort.warm else 0,
            )
            with timed(response.label):
                measured = self._gauges[response].measure(request)
            if measured.modes is not None:
                self.last_modes[key] = measured.modes
            costs[key] = Cost(measured.value, measured.smooth, steady=measured.steady)
            if (measured.steady or measured.value) > effort.cutoffs.get(response, 0):
                with timed("gradients"):
                    partials = measured.partials()
                costs[key].gradient = partials.by_parameters.reshape(-1, 2)
                if partials.by_state is not None:
                    by_state[key] = partials.by_state
        if by_state:
            with timed("gradients"):
                derivatives = np.column_stack(list(by_state.values()))
                adjoints = self.part.structure.solve_adjoints(derivatives)
                for key, adjoint in zip(by_state, adjoints.T, strict=True):
                    costs[key].gradient += self.part.through_state(adjoint).reshape(-1, 2)
        return costs
