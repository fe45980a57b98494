"""Large displacements of the real part in its plane: Green's strain, and loads that stay put."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import ufl

from ..errors import MsyError
from ..fem.forms import VectorForm, assign
from ..fem.matrices import MatrixForm
from ..fem.solver import Solver
from ..fem.springs import Springs
from ..parallel import largest, total
from . import laws
from .real import RealPart

YIELD, LIMIT_POINT, BIFURCATION = "yield", "limit point", "bifurcation"
NO_CONVERGENCE, NO_END = "no convergence", "no failure"
_MOST_STEPS, _MOST_ITERATIONS, _EASY_ITERATIONS = 200, 12, 5
# Newton's method ends once a correction is this share of the state.
_TOLERANCE = 1e-5
# The most that one step adds: as a share of the load, and of the part's size to any motion.
_LOAD_STEP, _MOTION_STEP = 0.2, 0.02
# The end is found to this share of its factor.
_PRECISION = 2e-3
# After so many halvings in a row, a step is given up.
_MOST_HALVINGS = 10


@dataclass(frozen=True, eq=False)
class State:
    """An equilibrium, with the direction in which the path leaves it."""

    factor: float
    displacements: np.ndarray
    # The highest stress that counts over the yield strength, and its probe.
    usage: float
    probe: int
    # The change of the displacements for a unit of load.
    rate: np.ndarray
    stable: bool


class Path:
    """One load case, followed by Riks's arc-length method. `cause` says why it ended."""

    def __init__(self, part: RealPart, case: int, expected: float) -> None:
        """`expected` is roughly the factor at which it will end."""
        self._part, self._expected = part, expected
        structure, space = part.structure, part.space
        self._comm, self._u = space.comm, part.displacement
        # A pin's node that starts on an axis must leave it, so all its nodes get springs.
        layout = part.layout
        turning = np.concatenate(
            [np.full(len(s.held(layout.grid).nodes), s.turns) for s in layout.supports]
        )
        self._sprung = np.flatnonzero(layout.held.is_inclined | turning)
        fixed = replace(layout, supports=tuple(s for s in layout.supports if not s.turns)).fixed()
        self._free = ~fixed[space.node_ids].ravel()
        self._springs = Springs(space, layout.held.nodes[self._sprung], self._free, 2)
        self._load = structure.loads[:, case] * self._free
        self._linear = structure.states[:, case]
        self._unit = self._dot(self._linear, self._linear)

        strain = laws.green_strain(self._u)
        stress = laws.stress(structure.moduli, strain)
        dx = ufl.dx(space.mesh, degree=2 * space.degree)
        forces = ufl.derivative(structure.thickness * ufl.inner(stress, strain) / 2 * dx, self._u)
        self._forces = VectorForm(forces, self._comm)
        self._tangent = MatrixForm(ufl.derivative(forces, self._u), self._comm, space.clamp(fixed))
        prefix = structure.solver.prefix + "nonlinear_"
        self._solver = Solver(self._tangent.matrix, self._comm, prefix, False, counts_pivots=True)
        strength = space.constant(part.stock.material.yield_strength)
        self._usage = part.nodes.sampler(laws.von_mises(laws.cauchy(self._u, stress) / strength))
        self.cause = NO_END

    def _dot(self, first: np.ndarray, second: np.ndarray) -> float:
        return total(self._comm, np.array([first @ second])).item()

    def states(self) -> Iterator[State]:
        """Each stable equilibrium, from no load to the end."""
        last = State(0.0, 0 * self._linear, 0.0, 0, self._linear, True)
        yield last
        step, halvings = _LOAD_STEP * self._expected, 0
        for _ in range(_MOST_STEPS):
            # The step is the load that the tangent predicts for its arc.
            fastest = largest(self._comm, np.abs(last.rate))
            most = _MOTION_STEP * self._part.layout.grid.extent / fastest
            step = min(step, most, _LOAD_STEP * max(self._expected, last.factor))
            found, iterations = self._corrected(last, step)
            is_fine = step < _PRECISION * last.factor
            if found is None or not found.stable:
                if found is not None and is_fine:
                    turned = self._dot(found.rate, last.rate) < 0
                    self.cause = LIMIT_POINT if turned else BIFURCATION
                    return
                if found is None and (halvings := halvings + 1) > _MOST_HALVINGS:
                    self.cause = NO_CONVERGENCE
                    return
                step /= 2
            elif found.usage > 1 + _PRECISION:
                step *= (1 - last.usage) / (found.usage - last.usage)
            else:
                yield found
                if found.usage > 1 - _PRECISION:
                    self.cause = YIELD
                    return
                step *= (
                    self._speed(last) / self._speed(found) * (1 + (iterations <= _EASY_ITERATIONS))
                )
                last, halvings = found, 0

    def _speed(self, state: State) -> float:
        """The arc's length for a unit of load."""
        return float(np.sqrt(1 + self._dot(state.rate, state.rate) / self._unit))

    def _held(self, u: np.ndarray) -> np.ndarray | float:
        """The springs' forces, with their stiffness added to the tangent. A pin's springs turn."""
        layout, springs = self._part.layout, self._springs
        if not len(self._sprung):
            return 0.0
        motions = self._part.space.gather_nodes(u[:, None])[..., 0]
        each = [support.after(layout.grid, motions) for support in layout.supports]
        directions, gaps = (np.concatenate(rows)[self._sprung] for rows in zip(*each, strict=True))
        springs.add_to(self._tangent.matrix, directions)
        return springs.forces(gaps)

    def _corrected(self, last: State, step: float) -> tuple[State | None, int]:
        """Newton's method on the plane across the tangent. None if it does not converge."""
        part = self._part
        factor, u = last.factor + step, last.displacements + step * last.rate
        for iteration in range(1, _MOST_ITERATIONS + 1):
            assign(self._u, u)
            self._tangent.assemble()
            residual = factor * self._load - self._forces() * self._free - self._held(u)
            try:
                self._solver.update()
                change, rate = self._solver.solve(np.column_stack([residual, self._load])).T
            except MsyError:
                break
            rise = -self._dot(last.rate, change) / (self._dot(last.rate, rate) + self._unit)
            change = change + rise * rate
            factor, u = factor + rise, u + change
            error = np.sqrt(self._dot(change, change) / self._dot(u, u)) + abs(rise / factor)
            if not error < 1:
                break
            if error < _TOLERANCE:
                assign(self._u, u)
                usages = part.probes.weights @ part.space.node_means(self._usage())
                stable = self._solver.negative_pivots() == 0
                return State(
                    factor, u, float(usages.max()), int(usages.argmax()), rate, stable
                ), iteration
        return None, _MOST_ITERATIONS
