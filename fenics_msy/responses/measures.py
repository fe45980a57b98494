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

# One pass over the mesh for several modes costs far less than one for each.
_MODES_AT_ONCE = 6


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

    def __call__(self, exponent: float) -> Measured:
        part = self._part
        peak, norm, weights = p_norm(part.space.comm, part.usage(self._failure), exponent)

        def partials() -> tuple[np.ndarray, np.ndarray]:
            part.points.set_weights(weights)
            return self._partials()

        return Measured(peak, norm, partials)


class BucklingMeasure:
    """Global buckling: the largest inverse load factor."""

    def __init__(self, part: HomogenizedPart) -> None:
        self._part = part
        batch = fem.functionspace(part.space.mesh, ("Lagrange", 1, (2, _MODES_AT_ONCE)))
        self._modes = fem.Function(batch)
        self._eigenvalues = part.space.constant((0.0,) * _MODES_AT_ONCE)

    @cached_property
    def _partials(self) -> Partials:
        """Of the Rayleigh quotients. The derivative by the displacement is the prestress term."""
        structure = self._part.structure
        modes = [self._modes[:, index] for index in range(_MODES_AT_ONCE)]
        softening = sum(structure.softening(mode, mode) for mode in modes)
        stiffening = sum(
            structure.stiffness(self._eigenvalues[index] * mode, mode)
            for index, mode in enumerate(modes)
        )
        return Partials(self._part, softening, -stiffening)

    def __call__(self, modes: Modes, exponent: float, least_share: float) -> Measured:
        """Modes with less than `least_share` of the aggregate may be left out of the gradient."""
        peak, norm, weights = p_norm(MPI.COMM_SELF, modes.values, exponent)

        def partials() -> tuple[np.ndarray, np.ndarray]:
            terms = []
            for first in range(0, (weights * modes.values > least_share).sum(), _MODES_AT_ONCE):
                batch = np.arange(first, first + _MODES_AT_ONCE)
                padded = np.append(weights, np.zeros(_MODES_AT_ONCE))[batch]
                batch = batch.clip(max=len(weights) - 1)
                assign(self._modes, modes.vectors[:, batch] * np.sqrt(padded))
                self._eigenvalues.value = modes.values[batch]
                terms.append(self._partials())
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
