"""The homogenized part: the laws put together on a mesh."""

from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem

from ..continuum import laws
from ..fem.forms import assign
from ..fem.points import CellPoints
from ..fem.solver import Solvers
from ..fem.space import Space
from ..lattice.card import Card
from ..loading.layout import Layout
from ..parallel import Comm
from ..problem.problem import Problem
from .part import Part
from .skin import Skin
from .structure import Structure


class HomogenizedPart(Part):
    """Its parameters are the infill and the indicator of each cell."""

    def __init__(self, problem: Problem, layout: Layout, card: Card, comm: Comm) -> None:
        space, self.card, self.skin = Space(layout.grid, comm), card, Skin.of(problem, layout, card)
        self._stress_points = problem.analysis.stress_points
        self.fields = fem.Function(fem.functionspace(space.mesh, ("DG", 0, (2,))))
        self.infill, self.indicator = ufl.split(self.fields)
        self.density = self.infill * self.indicator
        self.yield_sharpness = space.constant(laws.YIELD_SHARPNESS)
        # At 1, grey cells lose their stress stiffness and so their false modes. Results use 0.
        self.void_damping, self.damping_steepness = space.constant(0.0), space.constant(0.0)

        material = layout.continuum.material
        self.modulus = modulus = space.constant(material.youngs_modulus)
        elastic = (modulus, space.constant(material.poissons_ratio), space.dimension)
        self.knee = space.constant(laws.KNEE)
        present = laws.penalize(self.indicator, self.knee)
        self.stiff_density = self.infill * present
        skin = self._spread(space, self.skin.exposure) if self.skin.carries else None

        def interpolate(floor: float) -> laws.Moduli:
            lattice = laws.lattice_moduli(card, self.stiff_density, *elastic, floor=floor)
            if skin is None:
                return lattice
            solid = laws.lattice_moduli(card, present, *elastic, floor=floor)
            return laws.Moduli(*(a + skin * (b - a) for a, b in zip(lattice, solid, strict=True)))

        moduli, unfloored = interpolate(laws.STIFFNESS_FLOOR), interpolate(0.0)
        weight = 1 - self.void_damping * (1 - laws.presence(self.indicator, self.damping_steepness))
        weighed = self.stiff_density
        if skin is not None:
            weighed += skin * (present - weighed)
            self.density += skin * (self.indicator - self.density)
        if layout.fillings is not None:
            filling = self._spread(space, layout.fillings)
            moduli = laws.Moduli(filling * moduli.bulk, filling * moduli.shear)
            weight, weighed, self.density = (filling * x for x in (weight, weighed, self.density))
        self.solid_moduli = laws.solid_moduli(*elastic)
        structure = Structure(
            layout,
            space,
            solvers=Solvers.of(problem.analysis, layout.continuum, layout.grid),
            moduli=moduli,
            prestress_moduli=laws.Moduli(weight * unfloored.bulk, weight * unfloored.shear),
            # As the stiffness sees it, or grey cells would sag without bound.
            density=weighed,
            mode_count=problem.analysis.modes,
            prefix="msy_design_",
        )
        super().__init__(layout, structure)

        # The stress is that of the infill even in a void, where the relaxation fades it out.
        self.lattice = ufl.max_value(self.infill, card.density_range[0])
        strain = laws.strain(self.displacement)
        self.lattice_stress = laws.stress(laws.lattice_moduli(card, self.lattice, *elastic), strain)
        # A user's form gets as many rows as the displacement has.
        self.stress = laws.restrict(self.lattice_stress, space.dimension)
        # Grey cells have no false modes out of the plane. Damped, they would hide true ones.
        self.mean_stress = laws.stress(unfloored, strain)
        self.relaxed = laws.relaxation(self.indicator, space.constant(problem.analysis.relaxation))

    @staticmethod
    def _spread(space: Space, by_cell: np.ndarray) -> fem.Function:
        function = fem.Function(fem.functionspace(space.mesh, ("DG", 0)))
        assign(function, by_cell[space.cell_ids])
        return function

    @cached_property
    def points(self) -> CellPoints:
        return CellPoints(self.space, self._stress_points)

    @cached_property
    def cell_shares(self) -> np.ndarray:
        """The share of the domain in each of this rank's cells."""
        return self.layout.cell_shares[self.space.cell_ids]

    def assign(self, fields: np.ndarray) -> None:
        """Take the infill and the indicator of this rank's cells, as two columns."""
        self.cell_fields = fields
        assign(self.fields, fields)

    def solve(self, fields: np.ndarray) -> None:
        self.assign(fields)
        self.structure.solve_states()

    def derivative(self, form: ufl.Form) -> ufl.Form:
        return ufl.derivative(form, self.fields)
