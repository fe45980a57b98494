"""Each response of the state, with its partial derivatives by displacement and design."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem

from ..fem.eigen import Modes
from ..fem.forms import ScalarForm, VectorForm, assign
from .aggregation import p_norm
from .part import HomogenizedPart


@dataclass(frozen=True)
class FormLimit:
    """An upper limit on a positive integral of your own, held in each load case.

    `form` gets the part, with the UFL expressions `displacement`, `stress`, `infill`,
    `indicator` and `density`, and returns a UFL form with no arguments.
    """

    name: str
    form: Callable[[HomogenizedPart], ufl.Form]
    limit: float
    realization: str = "eroded"


class Measured(NamedTuple):
    """A response where less is better, and how to differentiate the logarithm of `smooth`."""

    value: float
    smooth: float
    partials: Callable[[], tuple[np.ndarray, np.ndarray]]


class Partials:
    """UFL's derivatives of a form by the displacement and by the design fields."""

    def __init__(self, part: HomogenizedPart, form: ufl.Form, design_only: ufl.Form = 0) -> None:
        self._forms = [
            _derivative(form, part.displacement, part),
            _derivative(form + design_only, part.fields, part),
        ]

    def __call__(self, scale: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
        return scale * self._forms[0](), scale * self._forms[1]()


def _derivative(form: ufl.Form, function: fem.Function, part: HomogenizedPart) -> VectorForm:
    derivative = ufl.algorithms.expand_derivatives(ufl.derivative(form, function))
    if derivative.empty():
        test = ufl.TestFunction(function.function_space)
        derivative = part.space.constant(0.0) * test[0] * part.space.dx
    return VectorForm(derivative, part.space.comm)


class StressMeasure:
    """Yield or local buckling: the largest stress over its limit."""

    def __init__(self, part: HomogenizedPart, failure: str) -> None:
        self._part, self._failure = part, failure

    @cached_property
    def _partials(self) -> Partials:
        part = self._part
        return Partials(part, part.points.weighted_sum(part.usages[self._failure]))

    def __call__(self, exponent: float, key=None) -> Measured:
        part = self._part
        usage = part.usage(self._failure)
        peak, norm, weights = p_norm(part.space.comm, usage, exponent)
        from ..optimizer.continuation import TUNE
        if TUNE.get("ema"):
            mem = self.__dict__.setdefault("mem", {})
            now = np.log(np.maximum(usage / peak, 0.8))
            m = mem[key] = mem.get(key, 0 * now) * 0.9 + 0.1 * now
            weights = weights * np.exp(TUNE["ema"] * (m - m.max())).clip(TUNE.get("emin", 0.03))
            weights /= (weights * usage).sum()

        def partials() -> tuple[np.ndarray, np.ndarray]:
            part.points.set_weights(weights)
            return self._partials()

        return Measured(peak, norm, partials)


class BucklingMeasure:
    """Global buckling: the largest inverse load factor."""

    def __init__(self, part: HomogenizedPart) -> None:
        self._part = part
        self._mode = fem.Function(part.space.displacements)
        self._eigenvalue = part.space.constant(0.0)

    @cached_property
    def _partials(self) -> Partials:
        """Of the Rayleigh quotient. The derivative by the displacement is the prestress term."""
        structure, mode = self._part.structure, self._mode
        stiffening = self._eigenvalue * structure.stiffness(mode, mode)
        return Partials(self._part, structure.softening(mode, mode), -stiffening)

    def __call__(self, modes: Modes, exponent: float, least_share: float) -> Measured:
        """Modes whose share of the aggregate is below `least_share` are left out of the gradient."""
        peak, norm, weights = p_norm(MPI.COMM_SELF, modes.values, exponent)

        def partials() -> tuple[np.ndarray, np.ndarray]:
            terms = []
            for index in np.flatnonzero(weights * modes.values > least_share):
                assign(self._mode, modes.vectors[:, index])
                self._eigenvalue.value = modes.values[index]
                terms.append(self._partials(weights[index]))
            by_state, by_design = zip(*terms, strict=True)
            return np.sum(by_state, axis=0), np.sum(by_design, axis=0)

        return Measured(peak, norm, partials)


class FormMeasure:
    def __init__(self, part: HomogenizedPart, limit: FormLimit) -> None:
        form = limit.form(part)
        self._value, self._partials = ScalarForm(form, part.space.comm), Partials(part, form)

    def __call__(self) -> Measured:
        value = self._value()
        return Measured(value, value, lambda: self._partials(1 / value))
