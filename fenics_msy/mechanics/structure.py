"""Linear elasticity in the plane, for homogenized and body-fitted parts alike."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import ufl
from dolfinx import fem
from scipy.sparse import sparray

from ..fem.forms import ScalarForm, VectorForm, assign
from ..fem.space import Space
from ..loading.layout import Layout
from ..loading.site import Site
from ..parallel import total
from ..problem.problem import Problem
from ..problem.schema import Material
from ..problem.units import kilograms
from . import laws
from .system import System

# Compression whose square is below this share of the stress's is round-off.
_NOISE = 1e-16


@dataclass(frozen=True)
class Stock:
    """The plate that a part is cut from, and whether to solve it by iterations."""

    material: Material
    thickness: float
    iterative: bool
    # In kilograms, if the problem has units. 0 with no density.
    mass_per_area: float

    @classmethod
    def of(cls, problem: Problem) -> Self:
        iterative = problem.analysis.solver == "iterative"
        thickness, density = problem.domain.thickness, problem.material.density
        mass = thickness * density * kilograms(problem.units) if density else 0.0
        return cls(problem.material, thickness, iterative, mass)


class Structure(System):
    """One factorization of the stiffness serves the states, the adjoints and the modes.

    The stiffness comes from `moduli`, the stress stiffness from `prestress_moduli`, and loads on
    the material itself from `density`.
    """

    def __init__(
        self,
        layout: Layout,
        stock: Stock,
        space: Space,
        *,
        moduli: laws.Moduli,
        prestress_moduli: laws.Moduli,
        density: laws.Expr,
        mode_count: int,
        prefix: str,
    ) -> None:
        self.moduli, self.thickness = moduli, space.constant(stock.thickness)
        self.displacement = fem.Function(space.displacements)
        self.prestress = laws.stress(prestress_moduli, laws.strain(self.displacement))
        self.dx, motions = space.dx, _rigid_motions(space) if stock.iterative else None
        super().__init__(
            space,
            layout.fixed(),
            layout.held,
            mode_count=mode_count,
            prefix=prefix,
            motions=motions,
        )
        self.solves = 0
        self.case, self._cases = 0, layout.cases
        # 1 for the selected case, and 0 for the others.
        self._switches = [space.constant(0.0) for _ in self._cases]
        self.sites = [
            Site(load, space, stock.material, self.thickness, density) for load in layout.loads
        ]
        self._kinds = [(kind, site) for site in self.sites for kind in site.load.kinds]
        self._load_forms = [
            VectorForm(kind.work(site, self._pair[1]), self.comm) for kind, site in self._kinds
        ]
        self.edge_loads = self.loads = self._assembled_loads(on_edges=True)
        self.states = np.zeros_like(self.loads)

    def energy(self, u: laws.Expr, v: laws.Expr) -> laws.Expr:
        return self.thickness * laws.stiffness(self.moduli, u, v)

    def softening(self, u: laws.Expr, v: laws.Expr) -> ufl.Form:
        return -self.thickness * laws.stress_stiffness(self.prestress, u, v) * self.space.dx

    def body_work(self, motion: laws.Expr) -> ufl.Form:
        """The work of the selected case's loads on the material itself, or 0 with none."""
        return sum(
            kind.work(site, self._switches[self._cases.index(site.load.case)] * motion)
            for kind, site in self._kinds
            if not kind.on_edges
        )

    def residual(self, motion: laws.Expr) -> ufl.Form:
        """The terms of the selected case's equilibrium that depend on the design or the shape."""
        return self.stiffness(self.displacement, motion) + self.body_work(-motion)

    def _assembled_loads(self, *, on_edges: bool) -> np.ndarray:
        loads = np.zeros((len(self._free), len(self._cases)))
        for (kind, site), form in zip(self._kinds, self._load_forms, strict=True):
            if kind.on_edges == on_edges:
                loads[:, self._cases.index(site.load.case)] += form()
        return loads

    def thicken(self, thickness: float) -> None:
        """Solve the same shape at another thickness."""
        self.thickness.value = thickness
        self.edge_loads = self._assembled_loads(on_edges=True)
        self.solve_states()

    def solve_states(self) -> None:
        """Assemble and factor the stiffness, and solve every load case."""
        self.assemble()
        self._factor()
        self.solves += 1
        self.loads = self.edge_loads + self._assembled_loads(on_edges=False)
        self.states = self.solver.solve(self.loads * self._free[:, None], check=True)

    def solve_adjoints(self, derivatives: np.ndarray | sparray) -> np.ndarray:
        loads = (
            derivatives.copy() if isinstance(derivatives, np.ndarray) else derivatives.toarray("C")
        )
        loads[np.flatnonzero(~self._free)] = 0
        return self.solver.solve(loads)

    def compliances(self) -> np.ndarray:
        return total(self.comm, (self.loads * self.states).sum(axis=0))

    def select(self, case: int) -> None:
        """Make `displacement`, and so every stress, that of one load case."""
        self.case = case
        assign(self.displacement, self.states[:, case])
        for number, switch in enumerate(self._switches):
            switch.value = number == case

    @cached_property
    def _excess_compression(self) -> ScalarForm:
        noise = _NOISE * ufl.inner(self.prestress, self.prestress)
        excess = laws.compression(self.prestress) ** 2 - noise
        return ScalarForm(excess * self.space.dx, self.comm)

    def is_compressed(self) -> bool:
        return self._excess_compression() > 0


def _rigid_motions(space: Space) -> np.ndarray:
    x, y = space.grid.points[space.node_ids].T
    one, zero = np.ones_like(x), np.zeros_like(x)
    return np.transpose([[one, zero, -y], [zero, one, x]], (2, 0, 1)).reshape(-1, 3)
