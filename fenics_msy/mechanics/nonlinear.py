"""Large displacements of the real part: Green's strain, and loads that stay put."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import ufl

from ..continuum import laws
from ..errors import GeometryError, MsyError
from ..fem.forms import VectorForm, assign
from ..fem.matrices import MatrixForm
from ..fem.solver import Solver
from ..parallel import largest, total
from .real import RealPart
from .springs import Springs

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
# Newton's steps that find the place of a link's pin.
_SLIDING_STEPS = 3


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
    # By spring of the supports: whether it is in contact, and its force.
    closed: np.ndarray
    pressures: np.ndarray


class Path:
    """One load case, followed by Riks's arc-length method. `cause` says why it ended."""

    def __init__(self, part: RealPart, case: int, expected: float) -> None:
        """`expected` is roughly the factor at which it will end."""
        self._part, self._expected = part, expected
        structure, space = part.structure, part.space
        self._comm, self._u = space.comm, part.displacement
        # A pin's node that starts on an axis must leave it, so all its nodes get springs.
        held = part.layout.held
        is_sprung = held.is_sprung | (held.curvatures != 0)
        self._sprung = sprung = held[is_sprung]
        fixed = held[~is_sprung].fixed(len(space.grid.points))
        self._free = ~fixed[space.node_ids].ravel()
        self._springs = Springs(space, sprung, self._free, space.dimension)
        self._case = case
        self._load = np.where(self._free, structure.loads[:, case], 0)
        self._linear = structure.states[:, case]
        self._unit = self._dot(self._linear, self._linear)

        strain = laws.green_strain(self._u)
        stress = laws.stress(structure.moduli, strain)
        dx = ufl.dx(space.mesh, degree=2 * space.degree)
        forces = ufl.derivative(structure.thickness * laws.work(stress, strain) / 2 * dx, self._u)
        self._forces = VectorForm(forces, self._comm)
        self._tangent = MatrixForm(
            ufl.derivative(forces, self._u),
            self._comm,
            space.clamp(fixed),
            couplings=self._springs.couplings,
        )
        prefix = structure.solver.prefix + "nonlinear_"
        self._solver = Solver(
            self._tangent.matrix, self._comm, prefix, structure.solvers, counts_pivots=True
        )
        strength = space.constant(part.material.yield_strength)
        usage = part.compare_stress(laws.cauchy(self._u, stress) / strength)
        self._usage = part.nodes.sampler(usage)
        self.cause = NO_END

    def _dot(self, first: np.ndarray, second: np.ndarray) -> float:
        return total(self._comm, np.array([first @ second])).item()

    def states(self) -> Iterator[State]:
        """Each stable equilibrium, from no load to the end."""
        closed = np.ones(len(self._sprung), bool)
        closed[self._sprung.is_sprung] = self._part.structure.closed[self._case]
        last = State(
            0.0, 0 * self._linear, 0.0, 0, self._linear, True, closed, np.zeros(len(closed))
        )
        yield last
        step, halvings = _LOAD_STEP * self._expected, 0
        for _ in range(_MOST_STEPS):
            # The step is the load that the tangent predicts for its arc.
            fastest = largest(self._comm, np.abs(last.rate))
            most = _MOTION_STEP * self._part.layout.grid.extent / fastest
            step = min(step, most, _LOAD_STEP * max(self._expected, last.factor))
            found, iterations = self._advance(last, step)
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
                step *= self._speed(last) / self._speed(found)
                step *= 2 if iterations <= _EASY_ITERATIONS else 1
                last, halvings = found, 0

    def _speed(self, state: State) -> float:
        """The arc's length for a unit of load."""
        return float(np.sqrt(1 + self._dot(state.rate, state.rate) / self._unit))

    def _hold(self, u: np.ndarray, closed: np.ndarray, pressures: np.ndarray) -> np.ndarray:
        """Add the springs to the tangent, and return how far each has sunk in. A pin's turn."""
        sprung, springs = self._sprung, self._springs
        motions = springs.gather(u)
        # The pin of a link goes with its hole, and then to where its springs balance.
        for link in np.unique(sprung.links[sprung.links >= 0]):
            rows = sprung.links == link
            motions[rows] -= (
                motions[rows].mean(axis=0) @ sprung.slides[rows][0] * sprung.slides[rows]
            )
        for _ in range(_SLIDING_STEPS):
            turned, depths = sprung.follow(motions)
            springs.aim(self._tangent.matrix, turned, closed)
            motions -= springs.slide(depths)
        springs.add_to(self._tangent.matrix)
        springs.add_across(self._tangent.matrix, -sprung.turning * pressures)
        return springs.relieve(depths)

    def _advance(self, last: State, step: float) -> tuple[State | None, int]:
        """The next equilibrium with its own contact, and the iterations that its last set took."""
        search, is_sprung = self._part.structure.search_contact(self._case), self._sprung.is_sprung
        search.begin_at(last.closed[is_sprung])
        factor, u = last.factor + step, last.displacements + step * last.rate
        found = replace(last, factor=factor, displacements=u)
        while True:
            state, iterations, depths = self._balance(last, found)
            if state is None:
                return None, iterations
            stiffness = self._springs.node_stiffness[is_sprung] / state.factor
            try:
                if not search.revise(stiffness, depths[is_sprung]):
                    return state, iterations
            except GeometryError:
                return None, _MOST_ITERATIONS
            closed = state.closed.copy()
            closed[is_sprung] = search.closed
            found = replace(state, closed=closed)

    def _balance(self, last: State, guess: State) -> tuple[State | None, int, np.ndarray]:
        """Newton's method on the plane across the tangent. None if it does not converge."""
        part, springs = self._part, self._springs
        factor, u, closed, pressures = (
            guess.factor,
            guess.displacements,
            guess.closed,
            guess.pressures,
        )
        for iteration in range(1, _MOST_ITERATIONS + 1):
            assign(self._u, u)
            self._tangent.assemble()
            depths = self._hold(u, closed, np.where(closed, pressures, 0))
            residual = factor * self._load - self._forces() * self._free - springs.forces(depths)
            try:
                self._solver.update()
                change, rate = self._solver.solve(np.column_stack([residual, self._load])).T
            except MsyError:
                break
            rise = -self._dot(last.rate, change) / (self._dot(last.rate, rate) + self._unit)
            change = change + rise * rate
            factor, u = factor + rise, u + change
            # To first order, since a stiff spring would magnify the rest.
            depths = depths + springs.measure_along(change)
            pressures = springs.stiffness * depths
            error = np.sqrt(self._dot(change, change) / self._dot(u, u)) + abs(rise / factor)
            if not error < 1:
                break
            if error < _TOLERANCE:
                assign(self._u, u)
                usages = part.probes.weights @ part.space.node_means(self._usage())
                stable, peak = self._solver.negative_pivots() == 0, int(usages.argmax())
                state = State(factor, u, float(usages[peak]), peak, rate, stable, closed, pressures)
                return state, iteration, depths
        return None, _MOST_ITERATIONS, depths
