"""From design variables to responses and their gradients, on one team of ranks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem

from ..design.fields import DesignFields
from ..design.skin import Skin
from ..design.space import density_range
from ..domain.layout import Layout
from ..fem.eigen import Modes
from ..fem.forms import VectorForm, assign
from ..fem.space import Space
from ..lattice.card import Card
from ..mechanics.laws import KNEE, YIELD_SHARPNESS
from ..parallel import Comm, total
from ..problem.problem import Problem
from ..problem.schema import FAILURES
from ..timing import timed
from .measures import BucklingMeasure, FormLimit, FormMeasure, Measured, StressMeasure
from .part import HomogenizedPart


class Key(NamedTuple):
    name: str
    realization: str
    case: int = 0


@dataclass(eq=False)
class Response:
    """A figure where less is better, so a load factor appears as its inverse.

    `value` is the true figure. `gradient` is that of the logarithm of its aggregate, `smooth`.
    """

    value: float
    smooth: float
    gradient: np.ndarray | None = None


@dataclass(frozen=True)
class Sharpness:
    """The parameters that continuation moves."""

    beta: float
    stress_exponent: float = 12.0
    buckling_exponent: float = 40.0
    yield_sharpness: float = YIELD_SHARPNESS
    void_damping: float = 0.0
    damping_steepness: float = 0.0
    knee: float = KNEE


@dataclass(frozen=True)
class Effort:
    """How much work an evaluation may skip."""

    # No gradient is computed for a response whose value is below its cut-off.
    cutoffs: Mapping[str, float] = field(default_factory=dict)
    eigen_tolerance: float = 1e-10
    warm: bool = False
    guard: bool = False
    # Solve no other realization for the failures.
    eroded_only: bool = False
    # Responses that are far from mattering, each with the value that stands in for it.
    assumed: Mapping[str, float] = field(default_factory=dict)


class Model:
    """Gives volume, compliance, the three failures and users' forms, for any realization."""

    def __init__(
        self, problem: Problem, layout: Layout, card: Card, comm: Comm, forms: Sequence[FormLimit]
    ) -> None:
        self.space = Space(layout.grid, comm)
        self.fields = DesignFields(problem, layout, self.space, density_range(problem, card))
        self.part = part = HomogenizedPart(problem, layout, self.space, card)
        self.last_modes: dict[Key, np.ndarray] = {}
        self._shares = self.fields.areas / layout.grid.areas.sum()
        self._skin = Skin.of(problem, layout, card)
        self._stresses = {name: StressMeasure(part, name) for name in part.usages}
        self._buckling = BucklingMeasure(part)
        self._forms = {limit.name: FormMeasure(part, limit) for limit in forms}
        self._adjoint = fem.Function(self.space.displacements)
        work = part.structure.stiffness(part.displacement, self._adjoint)
        self._work_by_design = VectorForm(ufl.derivative(work, part.fields), comm)

    def evaluate(
        self,
        variables: np.ndarray,
        wanted: Mapping[str, Sequence[str]],
        sharpness: Sharpness,
        effort: Effort,
    ) -> dict[Key, Response]:
        """The responses that `wanted` names for each realization."""
        self.part.yield_sharpness.value = sharpness.yield_sharpness
        self.part.void_damping.value = sharpness.void_damping
        self.part.damping_steepness.value = sharpness.damping_steepness
        self.part.knee.value = sharpness.knee
        with timed("filters"):
            filtered = self.fields.filtered(variables)
        responses: dict[Key, Response] = {}
        for realization, names in wanted.items():
            if effort.eroded_only and realization != "eroded":
                names = [name for name in names if name not in FAILURES]
            projected = self.fields.projected(filtered, realization, sharpness.beta)
            found = dict(self._volumes(projected.values, realization, names))
            if of_state := [name for name in names if Key(name, realization) not in found]:
                with timed("state"):
                    self.part.solve(projected.values)
                for case in range(self.part.structure.loads.shape[1]):
                    keys = [Key(name, realization, case) for name in of_state]
                    found |= self._state_responses(keys, sharpness, effort)
            for response in found.values():
                if response.gradient is not None:
                    response.gradient *= projected.slopes
            responses |= found
        with timed("filters"):
            gradients = {k: r.gradient for k, r in responses.items() if r.gradient is not None}
            pulled = self.fields.pull_back(list(gradients.values()))
        for key, gradient in zip(gradients, pulled, strict=True):
            responses[key].gradient = gradient
        return responses

    def _volumes(
        self, fields: np.ndarray, realization: str, names: Sequence[str]
    ) -> Iterator[tuple[Key, Response]]:
        """The volume fraction, and the share of the domain that the indicator covers."""
        (infill, indicator), cells = fields.T, self.space.cell_ids
        by_infill = self._skin.slope(infill, cells) * indicator
        slopes = {
            "volume": np.column_stack([by_infill, self._skin.filled(infill, cells)]),
            "coverage": np.array([0.0, 1.0]),
        }
        for name in (name for name in names if name in slopes):
            gradient = self._shares[:, None] * slopes[name]
            value = total(self.space.comm, gradient[:, 1] @ fields[:, 1:]).item()
            yield Key(name, realization), Response(value, value, gradient / value)

    def _state_responses(
        self, keys: list[Key], sharpness: Sharpness, effort: Effort
    ) -> dict[Key, Response]:
        structure, case = self.part.structure, keys[0].case
        structure.select(case)
        responses, by_state = {}, {}
        for key in keys:
            if key.name == "compliance":
                value = float(structure.compliances()[case])
                gradient = -self._through_stiffness(structure.states[:, case] / value)
                responses[key] = Response(value, value, gradient)
                continue
            if key.name in effort.assumed:
                responses[key] = Response(effort.assumed[key.name], effort.assumed[key.name])
                continue
            measured = self._measure(key, sharpness, effort)
            responses[key] = Response(measured.value, measured.smooth)
            if measured.value > effort.cutoffs.get(key.name, 0):
                with timed("gradients"):
                    by_state[key], by_design = measured.partials()
                responses[key].gradient = by_design.reshape(-1, 2)
        if by_state:
            with timed("gradients"):
                adjoints = structure.solve_adjoints(np.column_stack(list(by_state.values())))
            for key, adjoint in zip(by_state, adjoints.T, strict=True):
                responses[key].gradient -= self._through_stiffness(adjoint)
        return responses

    def _through_stiffness(self, adjoint: np.ndarray) -> np.ndarray:
        with timed("gradients"):
            assign(self._adjoint, adjoint)
            return self._work_by_design().reshape(-1, 2)

    def _measure(self, key: Key, sharpness: Sharpness, effort: Effort) -> Measured:
        if key.name in self._forms:
            return self._forms[key.name]()
        if key.name in self._stresses:
            with timed("stresses"):
                return self._stresses[key.name](sharpness.stress_exponent)
        with timed("buckling"):
            modes = self._modes(key, effort)
        return self._buckling(modes, sharpness.buckling_exponent, 10 * effort.eigen_tolerance)

    def _modes(self, key: Key, effort: Effort) -> Modes:
        structure = self.part.structure
        start = self.last_modes.pop(key, None)
        if effort.warm and start is not None:
            modes = structure.follow_modes(start, effort.eigen_tolerance, guard=effort.guard)
        else:
            modes = structure.buckling_modes(effort.eigen_tolerance)
        if modes is None:
            return Modes(np.zeros(1), np.empty((0, 1)))
        self.last_modes[key] = modes.vectors
        return modes
