"""The homogenized part: the laws put together on a mesh."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem

from ..domain.layout import Layout
from ..fem.forms import assign
from ..fem.points import CellPoints
from ..fem.space import Space
from ..lattice.card import Card
from ..mechanics import laws
from ..mechanics.structure import Structure
from ..problem.problem import Problem


class HomogenizedPart:
    """Its UFL expressions follow the design of `solve` and the structure's selected load case."""

    def __init__(self, problem: Problem, layout: Layout, space: Space, card: Card) -> None:
        self.space = space
        self._stress_points = problem.analysis.stress_points
        self.fields = fem.Function(fem.functionspace(space.mesh, ("DG", 0, (2,))))
        self.infill, self.indicator = ufl.split(self.fields)
        self.density = self.infill * self.indicator
        self.yield_sharpness = space.constant(laws.YIELD_SHARPNESS)
        # At 1, grey cells lose their stress stiffness and so their false modes. Results use 0.
        self.void_damping, self.damping_steepness = space.constant(0.0), space.constant(0.0)

        material = problem.material
        modulus = space.constant(material.youngs_modulus)
        elastic = (modulus, space.constant(material.poissons_ratio))
        self.knee = space.constant(laws.KNEE)
        bearing = self.infill * laws.bearing(self.indicator, self.knee)
        moduli = laws.lattice_moduli(card, bearing, *elastic, floor=laws.STIFFNESS_FLOOR)
        weight = 1 - self.void_damping * (1 - laws.presence(self.indicator, self.damping_steepness))
        unfloored = laws.lattice_moduli(card, bearing, *elastic)
        self.structure = Structure(
            problem,
            layout,
            space,
            moduli,
            laws.Moduli(weight * unfloored.bulk, weight * unfloored.shear),
            mode_count=problem.analysis.modes,
            prefix="msy_design_",
        )
        self.displacement = self.structure.displacement

        # The stress is that of the infill even in a void, where the relaxation fades it out.
        infill = ufl.max_value(self.infill, card.density_range[0])
        strain = laws.strain(self.displacement)
        self.stress = laws.stress(laws.lattice_moduli(card, infill, *elastic), strain)
        relaxed = laws.relaxation(self.indicator, space.constant(problem.analysis.relaxation))
        strength = space.constant(material.yield_strength) / modulus
        strength *= laws.yield_factor(card, infill, self.yield_sharpness)
        self.usages = {
            "local_buckling": relaxed * laws.willam_warnke(card, infill, self.stress / modulus),
            "yield": relaxed * laws.von_mises(self.stress / modulus) / strength,
        }
        self._samplers: dict[str, Callable[[], np.ndarray]] = {}

    @cached_property
    def points(self) -> CellPoints:
        return CellPoints(self.space, self._stress_points)

    def solve(self, fields: np.ndarray) -> None:
        """Take infill and indicator as two columns, and solve every load case."""
        assign(self.fields, fields)
        self.structure.solve_states()

    def usage(self, failure: str) -> np.ndarray:
        """The stress over its limit, by cell and point. The load factor is 1 over the largest."""
        if failure not in self._samplers:
            self._samplers[failure] = self.points.sampler(self.usages[failure])
        return self._samplers[failure]()
