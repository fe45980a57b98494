"""The real part, by the same mechanics as the homogenized one."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from scipy.spatial import KDTree

from ..continuum import laws
from ..fem.matrices import RowsForm
from ..fem.points import CellPoints
from ..fem.solver import Solvers
from ..fem.space import Space
from ..loading.layout import BLEND_DEGREE, Blend, Layout
from ..parallel import Comm
from ..results.part import Peak, SingularPlace
from .contact import KnownContact
from .part import Part
from .probes import Probes, SingularZone
from .structure import Structure

# A singular line is a chain of many zones. Only the most stressed are reported.
_MOST_LISTED = 100


class RealPart(Part):
    """Solved for each load case. Its loaded and held facets must stay where they are."""

    def __init__(
        self,
        fitted: Layout,
        comm: Comm,
        *,
        solvers: Solvers,
        zones: list[SingularZone],
        domain_measure: float,
        mode_count: int,
        contact: KnownContact | None = None,
    ) -> None:
        space, self.density = Space(fitted.grid, comm), ufl.as_ufl(1.0)
        material = fitted.continuum.material
        modulus, ratio = map(space.constant, (material.youngs_modulus, material.poissons_ratio))
        self.solid_moduli = moduli = laws.solid_moduli(modulus, ratio, space.dimension)
        if blend := fitted.blend:
            bulk, shear, self.density = _spread_blend(space, blend)
            moduli = laws.Moduli(bulk * moduli.bulk, shear * moduli.shear)
        structure = Structure(
            fitted,
            space,
            solvers=solvers,
            moduli=moduli,
            prestress_moduli=moduli,
            density=self.density,
            mode_count=mode_count,
            prefix="msy_part_",
        )
        if contact:
            structure.closed = contact.carry_to(fitted)
        super().__init__(fitted, structure)
        self.mean_stress = structure.prestress
        self.stress = laws.stress(self.solid_moduli, laws.strain(self.displacement))
        self.von_mises = modulus * self.compare_stress(self.stress / modulus)
        self.nodes = CellPoints(space, "nodes")
        self.zones, self.probes = (
            zones,
            Probes.of(fitted.grid, zones, blend.blind if blend else None),
        )
        self.domain_measure = domain_measure
        self._sample = self.nodes.sampler(self.von_mises)
        self._measure = self.integral(space.constant(1.0) * space.dx)
        self._solve()

    def _solve(self) -> None:
        self.structure.solve_states()
        each = [(self._sample(), self.structure.reactions()) for _ in self.cases()]
        nodal = np.array([self.space.node_means(sample) for sample, _ in each])
        # By case, held row and direction.
        self.reactions = np.array([reactions for _, reactions in each])
        # By node, in the worst case.
        self.worst_stress = nodal.max(axis=0)
        squares = np.array([self.space.node_means(sample**2) for sample, _ in each])
        variances = np.take_along_axis(squares - nodal**2, nodal.argmax(axis=0)[None], 0)[0]
        self.scatter = np.sqrt(variances.clip(min=0))
        # The stresses that count, by case and probe.
        self.stresses = nodal @ self.probes.weights.T
        self.measure = self.layout.true_measure or self._measure()

    def move(self, points: np.ndarray) -> None:
        """Solve again with the nodes in these places. Zones and probes ride along."""
        before = self.layout.grid.points
        centres = np.reshape([zone.centre for zone in self.zones], (-1, before.shape[1]))
        nearest = KDTree(before).query(centres)[1]
        self.zones = [
            zone._replace(centre=zone.centre + points[node] - before[node])
            for zone, node in zip(self.zones, nearest, strict=True)
        ]
        self.probes = replace(self.probes, places=self.probes.weights @ points)
        self.space.move(points)
        self.layout = replace(self.layout, grid=self.space.grid)
        self.nodes.follow_mesh()
        self._solve()

    @cached_property
    def _residual_by_shape(self) -> RowsForm:
        adjoint = ufl.TrialFunction(self.space.displacements)
        return self.operator(self.derivative(-self.structure.residual(adjoint)))

    def through_states(self) -> Callable[[np.ndarray], np.ndarray]:
        """What `through_state` does, for many adjoints of the selected case as columns."""
        return self._residual_by_shape.product()

    def derivative(self, form: ufl.Form) -> ufl.Form:
        test = ufl.TestFunction(self.space.displacements)
        return ufl.derivative(form, ufl.SpatialCoordinate(self.space.mesh), test)

    def measure_zones(self) -> np.ndarray:
        """The highest stress that counts in each zone, its rim included."""
        stresses = np.zeros(len(self.zones) + 1)
        np.maximum.at(stresses, self.probes.zones, self.stresses.max(axis=0))
        return stresses[:-1]

    def peak(self) -> Peak:
        grid, probes, stress = self.layout.grid, self.probes, self.worst_stress
        if blend := self.layout.blend:
            stress = np.where(blend.blind, 0, stress)
        highest, decisive = grid.points[stress.argmax()], self.stresses.max(axis=0).argmax()
        around = (zone.kind for zone in self.zones if zone.contains(highest))
        away = float(stress[probes.regular].max(initial=0))
        listed = set(np.argsort(-self.measure_zones())[:_MOST_LISTED].tolist())
        places = (
            SingularPlace(kind, grid.place(centre), radius, bool(probes.zones[decisive] == number))
            for number, (kind, centre, radius) in enumerate(self.zones)
            if number in listed
        )
        return Peak(
            float(stress.max()),
            grid.place(highest),
            next(around, None),
            self.material.yield_strength / away if away else None,
            tuple(places),
        )


def _spread_blend(space: Space, blend: Blend) -> tuple[laws.Expr, ...]:
    """A form that uses one of its shares takes their quadrature."""
    element = basix.ufl.quadrature_element(space.shape, (3,), degree=BLEND_DEGREE)
    shares = fem.Function(fem.functionspace(space.mesh, element))
    shares.x.array.reshape(-1, 3)[shares.function_space.dofmap.list] = blend.shares[space.cell_ids]
    return ufl.split(shares)
