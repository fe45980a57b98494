"""Linear elasticity and linear buckling, for homogenized and body-fitted parts alike."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import zip_longest

import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc

from ..domain.layout import Layout, PlacedLoad
from ..fem.eigen import EigenSolver, Modes
from ..fem.forms import MatrixForm, ScalarForm, VectorForm, assign
from ..fem.solver import Solver
from ..fem.space import Space
from ..parallel import total
from ..problem.problem import Problem
from . import laws

# Shares of an expected buckling factor. The first that lies below the true one is the shift.
_SHIFTS = (0.85, 0.5)


class Structure:
    """One factorization of the stiffness serves the states, the adjoints and the modes.

    The stiffness comes from `moduli`, and the stress stiffness from `prestress_moduli`.
    """

    def __init__(
        self,
        problem: Problem,
        layout: Layout,
        space: Space,
        moduli: laws.Moduli,
        prestress_moduli: laws.Moduli,
        *,
        mode_count: int,
        prefix: str,
    ) -> None:
        self.space, self.comm = space, space.comm
        self._moduli, self._mode_count = moduli, mode_count
        self.thickness = space.constant(problem.domain.thickness)
        self.displacement = fem.Function(space.displacements)
        self._prestress = laws.stress(prestress_moduli, laws.strain(self.displacement))
        self._trial = ufl.TrialFunction(space.displacements)
        self._test = ufl.TestFunction(space.displacements)

        fixed = layout.fixed()
        self._supports = space.clamp(fixed)
        self._free = ~fixed[space.node_ids].ravel()
        self.loads = np.zeros((len(self._free), len(problem.cases)))
        for load in layout.loads:
            self.loads[:, problem.cases.index(load.spec.case)] += self._load_vector(load)
        self.states = np.zeros_like(self.loads)

        form = self.stiffness(self._trial, self._test)
        self._stiffness = MatrixForm(form, self.comm, self._supports)
        iterative = problem.analysis.solver == "iterative"
        if iterative:
            self._stiffness.matrix.setNearNullSpace(self._rigid_motions())
        self.solver = Solver(self._stiffness.matrix, self.comm, prefix, iterative)

    def stiffness(self, u: laws.Expr, v: laws.Expr) -> ufl.Form:
        return self.thickness * laws.stiffness(self._moduli, u, v) * self.space.dx

    def softening(self, u: laws.Expr, v: laws.Expr) -> ufl.Form:
        """Minus the stress stiffness of the selected load case."""
        return -self.thickness * laws.stress_stiffness(self._prestress, u, v) * self.space.dx

    def _load_vector(self, load: PlacedLoad) -> np.ndarray:
        space, ds = self.space, self.space.ds(load.edges)
        length = ScalarForm(space.constant(1.0) * ds, self.comm)()
        force_x, force_y = load.spec.force or (0.0, 0.0)
        traction = space.constant((force_x / length, force_y / length))
        pressure = self.thickness * space.constant(load.stretch * (load.spec.pressure or 0.0))
        line_load = traction - pressure * ufl.FacetNormal(space.mesh)
        return VectorForm(ufl.dot(line_load, self._test) * ds, self.comm)()

    def _rigid_motions(self) -> PETSc.NullSpace:
        coordinates = self._stiffness.matrix.createVecRight()
        coordinates.array[:] = self.space.grid.points[self.space.node_ids].ravel()
        return PETSc.NullSpace().createRigidBody(coordinates)

    def solve_states(self) -> None:
        """Assemble and factor the stiffness, and solve every load case."""
        self._stiffness.assemble()
        self.solver.update()
        self.states = self.solver.solve(self.loads * self._free[:, None], check=True)

    def solve_adjoints(self, derivatives: np.ndarray) -> np.ndarray:
        return self.solver.solve(derivatives * self._free[:, None])

    def compliances(self) -> np.ndarray:
        return total(self.comm, (self.loads * self.states).sum(axis=0))

    def select(self, case: int) -> None:
        """Make `displacement`, and so every stress, that of one load case."""
        assign(self.displacement, self.states[:, case])

    @cached_property
    def _softening(self) -> MatrixForm:
        # A unit diagonal on the supported rows here too would give false load factors of 1.
        form = self.softening(self._trial, self._test)
        return MatrixForm(form, self.comm, self._supports, diagonal=0.0)

    @cached_property
    def _eigen(self) -> EigenSolver:
        rows = (2 * self.space.node_ids[:, None] + [0, 1]).ravel()
        ids = np.where(self._free, rows, -1)
        return EigenSolver(self._softening.matrix, self.solver, self._mode_count, ids)

    @cached_property
    def _excess_compression(self) -> ScalarForm:
        """Positive if there is more compression than round-off leaves."""
        noise = 1e-16 * ufl.inner(self._prestress, self._prestress)
        return ScalarForm(
            (laws.compression(self._prestress) ** 2 - noise) * self.space.dx, self.comm
        )

    def buckling_modes(
        self, tolerance: float = 1e-6, expected: float | None = None
    ) -> Modes | None:
        """The first modes of the selected case by a full solve, or None if it cannot buckle.

        The eigenvalues are the inverses of the load factors. An `expected` first factor only
        speeds the solve up.
        """
        if self._excess_compression() <= 0:
            return None
        self._softening.assemble()
        modes = None
        if expected and self.solver.is_direct:
            for share in _SHIFTS:
                modes = modes or self._eigen.solve_below(share * expected, tolerance)
        modes = modes or self._eigen.solve(tolerance)
        return modes if modes is not None and modes.values[0] > 0 else None

    def follow_modes(self, start: np.ndarray, tolerance: float, *, guard: bool) -> Modes | None:
        """The same from the modes of a similar design. `guard` checks that none was missed."""
        self._softening.assemble()
        modes = self._eigen.follow(start, tolerance)
        if modes is None or (guard and self._eigen.misses_a_mode(modes)):
            return self.buckling_modes(tolerance)
        return modes

    def first_modes(
        self, expected: Sequence[float | None] = (), up_to: float = math.inf
    ) -> tuple[list[list[float]], np.ndarray]:
        """Each case's load factors, and the modes of all cases, in the order of their factors.

        A case whose `expected` first factor lies above `up_to` is left out.
        """
        factors: list[list[float]] = []
        vectors = [self.states[:, :0]]
        for case, guess in zip_longest(range(self.loads.shape[1]), expected):
            self.select(case)
            factors.append([])
            if (guess or 0) <= up_to and (modes := self.buckling_modes(expected=guess)):
                real = modes.values > 1e-4 * modes.values[0]
                factors[-1] = (1 / modes.values[real]).tolist()
                vectors.append(modes.vectors[:, real])
        return factors, np.hstack(vectors)[:, np.argsort(np.concatenate(factors))]
