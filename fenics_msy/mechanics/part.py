"""What the homogenized part and the real one have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np
import ufl
from dolfinx import fem

from ..continuum import laws
from ..fem.forms import ScalarForm, VectorForm, assign
from ..fem.matrices import RowsForm
from ..loading.layout import Layout
from .structure import Structure
from .system import System


class Part(ABC):
    """A structure that has parameters: the design's fields, or the real part's coordinates.

    Its UFL expressions follow the selected load case. Gradients have a row for each of this rank's
    cells, or nodes.
    """

    # The share of each place that is material.
    density: laws.Expr
    solid_moduli: laws.Moduli
    # Over material and holes alike.
    mean_stress: laws.Expr

    def __init__(self, layout: Layout, structure: Structure) -> None:
        self.layout, self.structure, self.material = layout, structure, layout.continuum.material
        self.space, self.displacement = structure.space, structure.displacement

    @abstractmethod
    def derivative(self, form: ufl.Form) -> ufl.Form:
        """By the parameters."""

    @cached_property
    def transverse(self) -> System:
        """The system in which a flat part buckles out of its plane."""
        return self.layout.continuum.build_transverse(self)

    def cases(self) -> Iterator[int]:
        """Select each load case in turn."""
        for case in range(len(self.layout.cases)):
            self.structure.select(case)
            yield case

    def compare_stress(self, stress: laws.Expr) -> laws.Expr:
        """The equivalent stress for yield."""
        return self.layout.continuum.compare_stress(stress, self.space.constant)

    def integral(self, form: ufl.Form) -> ScalarForm:
        return ScalarForm(form, self.space.comm)

    def operator(self, form: ufl.Form) -> RowsForm:
        return RowsForm(form, self.space.comm)

    def nodal(self, *shape: int) -> tuple[fem.Function, Callable[[np.ndarray], None]]:
        """A function with values of this shape at the nodes, and the way to set those."""
        function = fem.Function(self.space.vectors(*shape))
        return function, partial(assign, function)

    def by_state(self, form: ufl.Form) -> VectorForm:
        return self._compile(ufl.derivative(form, self.displacement))

    def by_parameters(self, form: ufl.Form) -> VectorForm:
        return self._compile(self.derivative(form))

    def _compile(self, derivative: ufl.Form) -> VectorForm:
        test = derivative.arguments()[0]
        expanded = ufl.algorithms.expand_derivatives(derivative)
        if expanded.empty():
            expanded = self.space.constant(0.0) * test[0] * self.space.dx
        return VectorForm(expanded, self.space.comm)

    @cached_property
    def _adjoint(self) -> fem.Function:
        return fem.Function(self.space.displacements)

    @cached_property
    def _residual_by_parameters(self) -> VectorForm:
        return self.by_parameters(self.structure.residual(self._adjoint))

    def through_state(self, adjoint: np.ndarray) -> np.ndarray:
        """What the change of the displacement adds to the gradient that has this adjoint."""
        assign(self._adjoint, adjoint)
        return -self._residual_by_parameters()
