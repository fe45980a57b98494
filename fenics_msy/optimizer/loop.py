"""One optimization, an iteration at a time."""

from functools import cached_property, partial
from pathlib import Path

import numpy as np
from petsc4py import PETSc
from scipy.spatial import KDTree

from ..design.design import Design
from ..design.ranges import check_volume, density_range, threshold_spread
from ..errors import InputError
from ..fem.solver import release_memory
from ..lattice.card import Card
from ..loading.layout import Layout
from ..mechanics.skin import Skin
from ..mesh.grid import Grid
from ..parallel import Comm, join_rows, on_root, share
from ..prediction.model import Effort
from ..prediction.teams import Teams
from ..problem.problem import Problem
from ..responses.buckling import BUCKLING
from ..responses.demands import Demands
from ..responses.response import DILATED, ERODED, INTERMEDIATE, Response
from ..responses.volume import VOLUME
from ..results.figures import HOPELESS
from ..timing import timed
from .checkpoint import DEFAULTS, Checkpoint, Record, identity_of
from .continuation import Continuation, Stage
from .formulation import TIES, Costs, Formulation, find_volume_key
from .mma import MMA
from .shortcuts import Hurry, RemoteFailures, choose_retreat
from .start import first_variables
from .terms import Term

_EIGEN_TOLERANCE = 2e-4
_GUARD_EVERY = 10
# The goal's level is its best in this many iterations, which leaves out a passing peak.
_LATELY = 5
# A run that nearly has a feasible design goes on for up to this many times its last stage.
_LONGEST_FINISH = 4.0


class Optimization:
    """Holds each rank's share of the variables, and MMA's state."""

    def __init__(
        self,
        problem: Problem,
        layout: Layout,
        card: Card,
        demands: Demands,
        comm: Comm,
        *,
        start: Design | None = None,
        defaults: int = DEFAULTS,
    ) -> None:
        """Earlier `defaults` are for going on from the checkpoint of an earlier release."""
        self.formulation = Formulation(problem, demands)
        self.record = Record(from_design=start is not None, skipped=0)
        self._settings, self.hurry = problem.optimizer, Hurry(demands)
        self._remote = RemoteFailures(self.formulation, threshold_spread(problem))
        densities = density_range(problem, card)
        try:
            check_volume(problem, layout, densities, Skin.of(problem, layout, card))
        except InputError as error:
            if error.key == "design.volume_fraction" and (
                find_volume_key(problem, layout) == "limits.mass"
            ):
                raise InputError.at(
                    "limits.mass",
                    f"allows only {problem.volume_limit:.4g} of the volume, so it "
                    f"must be raised first. {error}",
                ) from None
            raise
        self._comm, self._layout, self._card, self._densities = comm, layout, card, densities
        self._identity = identity_of(problem, layout, card, demands, defaults)
        if defaults == 1 and problem.design is not None and problem.design.robin_edges is None:
            repelling = problem.design.model_copy(update={"robin_free_edges": True})
            problem = problem.model_copy(update={"design": repelling})
        self._problem = problem
        if start is not None:
            self.record.level = len(layout.levels) - 1
        level = layout.levels[self.record.level][1]
        variables = first_variables(problem, level.grid, start)
        marked = level.mark_near(np.ones(len(variables)) if start is None else start.indicator)
        self._settle(marked, variables[marked])

    def _settle(self, marked: np.ndarray, variables: np.ndarray) -> None:
        """Begin on these cells of the present level, with no memory of earlier steps."""
        comm, densities = self._comm, self._densities
        self._marked, self._level = (
            marked,
            self._layout.levels[self.record.level][1].restrict(marked),
        )
        self._rows = share(comm, len(variables))
        self.__dict__.pop("teams", None)
        size = 2 * (self._rows.stop - self._rows.start)
        self._x = PETSc.Vec().createMPI((size, PETSc.DECIDE), bsize=2, comm=comm)
        self._move, self._gradients = self._x.duplicate(), list[PETSc.Vec]()
        _pairs(self._x)[:] = variables[self._rows]
        lower, upper = self._x.duplicate(), self._x.duplicate()
        _pairs(lower)[:], _pairs(upper)[:] = (densities.low, 0), (densities.high, 1)
        self._mma = MMA(self._x, lower, upper, asymptotes=self.continuation.asymptotes)
        self._best = self.variables.copy()

    @cached_property
    def teams(self) -> Teams:
        release_memory(self._comm)
        return Teams(self._problem, self._level, self._card, self._comm, self.formulation.wanted)

    def _follow_levels(self, stage: Stage) -> bool:
        """Move to the last level that is due, if any. The best design is chosen on one alone."""
        levels, record = self._layout.levels, self.record
        due = max(n for n, (progress, _) in enumerate(levels) if progress <= stage.progress)
        due = len(levels) - 1 if stage.finish else due
        if due <= record.level:
            return False
        layout, multipliers = levels[due][1], self._mma.multipliers
        variables, realizations = self._gather_on(layout, self.variables)
        # Without its asymptotes, MMA would swing every variable that it had calmed.
        memory = join_rows(self._comm, self._mma.memory.reshape(-1, 6))
        memory = self._spread(layout, memory[self._level.leading_cells], [0.0] * 6)
        marked, record.level = layout.mark_near(realizations[DILATED][:, 1]), due
        self._settle(marked, variables[marked])
        self._mma.memory[:] = memory[marked][self._rows].reshape(-1, 3)
        self._mma.multipliers = multipliers
        return True

    def _spread(self, layout: Layout, values: np.ndarray, left_out: list[float]) -> np.ndarray:
        """From rows by the present cells to rows by those of this layout."""
        level = self._layout.levels[self.record.level][1]
        every = np.tile(left_out, (len(self._marked), 1))
        every[self._marked] = values
        if level is layout:
            return every
        return every[KDTree(level.grid.centroids).query(layout.grid.centroids)[1]]

    def _gather_on(
        self, layout: Layout, own: np.ndarray
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """These variables and their realizations on other cells. Those left out are void."""
        realizations = self.teams.realizations(own, self.stage().sharpness.beta)
        variables = join_rows(self._comm, own)[self._level.leading_cells]
        spread = partial(self._spread, layout, left_out=[1.0, 0.0])
        return spread(variables), {name: spread(its) for name, its in realizations.items()}

    @property
    def variables(self) -> np.ndarray:
        return _pairs(self._x)

    @property
    def continuation(self) -> Continuation:
        return Continuation(
            self._settings, self.formulation.demands, self.record.from_design, self.record.skipped
        )

    def stage(self) -> Stage:
        history = self.record.history
        betas, objectives = ([row[name] for row in history] for name in ("beta", "objective"))
        return self.continuation.stage(betas, objectives)

    def _levels(self, stage: Stage) -> dict[Response, float]:
        record, formulation = self.record, self.formulation
        lately, modes = record.history[-_LATELY:], formulation.demands.modes
        return formulation.find_levels(
            min(row["objective"] for row in lately),
            max(1 / lately[-1].get(response.name, np.inf) for response in modes),
            formulation.find_allowances(record.first_excesses, stage, record.from_design),
        )

    def effort(self, stage: Stage) -> Effort:
        history = self.record.history
        return Effort(
            cutoffs=self._remote.find_cutoffs(history[-1]["objective"] if history else 0.0),
            levels=self._levels(stage) if history else {},
            eigen_tolerance=_EIGEN_TOLERANCE,
            warm=True,
            guard=len(history) % _GUARD_EVERY == 0,
            postponed={ERODED: self._remote.find_resting(history)}
            | self._remote.find_postponed(stage),
        )

    def iterate(self) -> dict[str, float]:
        """Evaluate the design and move it. Returns the figures from before the move."""
        record, stage = self.record, self.stage()
        formulation, demands = self.formulation, self.formulation.demands
        has_moved = self._follow_levels(stage)
        costs = self.teams.evaluate(self.variables, stage.sharpness, self.effort(stage))
        excesses = formulation.measure_excesses(costs)
        record.first_excesses = excesses | record.first_excesses
        objective = formulation.measure_goal(costs)
        # A warm-started load factor is a little too high, so it must clear its limit by as much.
        doubts = dict.fromkeys((TIES, *(r.key for r in demands.modes)), 2 * _EIGEN_TOLERANCE)
        miss = max([0.0] + [excess + doubts.get(name, 0) for name, excess in excesses.items()])
        if stage.finish > 0 and (record.best is None or [miss, objective] < record.best):
            record.best, self._best = [miss, objective], self.variables.copy()

        row = {"iteration": len(record.history) + 1, "beta": stage.sharpness.beta}
        row |= {"objective": objective, "miss": float(np.expm1(miss))}
        with timed("mma"):
            undone = 0 if has_moved else choose_retreat([*record.history[-2:], row], demands)
            row["change"] = self._mma.retreat(undone) if undone else self._step(costs, stage)
        record.history.append(row | _worst_figures(demands, costs))
        if record.skipped is not None:
            cutoff = self._remote.find_cutoffs(objective).get(BUCKLING, 0)
            record.skipped += self.hurry.count_skipped(self.continuation, record.history, cutoff)
        if record.best is not None:
            within_reach = 0 < record.best[0] <= np.log1p(HOPELESS)
            record.finished = stage.finish >= (_LONGEST_FINISH if within_reach else 1)
        return record.history[-1]

    def _step(self, costs: Costs, stage: Stage) -> float:
        record, formulation = self.record, self.formulation
        allowed = formulation.find_allowances(record.first_excesses, stage, record.from_design)
        objectives, constraints = formulation.formulate(costs, stage, allowed)
        functions = self._as_vectors([*objectives, *constraints])
        _pairs(self._move)[:] = stage.density_move, stage.indicator_move
        # Local buckling goes with a high power of the density, so its steps are relative.
        if self.continuation.jitters:
            _pairs(self._move)[:, 0] *= self.variables[:, 0]
        self._mma.penalty = stage.price
        count = len(objectives)
        return self._mma.step(functions[:count], functions[count:], move=self._move)

    def _as_vectors(self, terms: list[Term]) -> list[tuple[float, PETSc.Vec]]:
        while len(self._gradients) < len(terms):
            self._gradients.append(self._x.duplicate())
        for term, vector in zip(terms, self._gradients, strict=False):
            _pairs(vector)[:] = term.gradient
        return [(term.value, vector) for term, vector in zip(terms, self._gradients, strict=False)]

    def result(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The variables and the realizations of the best design, or else of the latest."""
        variables = self.variables if self.record.best is None else self._best
        return self._gather_on(self._layout, variables)

    @property
    def grid(self) -> Grid:
        """The cells that are being designed now."""
        return self._level.grid

    def gather_densities(self) -> np.ndarray:
        beta = self.stage().sharpness.beta
        return self.teams.realizations(self.variables, beta)[INTERMEDIATE].prod(axis=1)

    def save(self, path: Path) -> None:
        memory = self._mma.memory.reshape(-1, 6)
        cells = self._comm.gather(np.hstack([self.variables, self._best, memory]))
        modes, multipliers = self.teams.export_modes(), self._mma.multipliers

        def write() -> None:
            assert cells is not None
            state = (
                np.vstack(cells),
                multipliers,
                modes,
                None if self._marked.all() else self._marked,
            )
            Checkpoint(self._identity, self.record, *state).save(path)

        on_root(self._comm, write)

    def restore(self, checkpoint: Checkpoint, path: Path) -> None:
        checkpoint.check(self._identity, path)
        self.record, marked = checkpoint.record, checkpoint.marked
        marked = np.ones(len(checkpoint.cells), bool) if marked is None else marked
        self._settle(marked, checkpoint.cells[:, :2])
        self.variables[:], self._best, memory = np.hsplit(checkpoint.cells[self._rows], [2, 4])
        self._mma.memory[:] = memory.reshape(-1, 3)
        self._mma.multipliers = checkpoint.multipliers
        self.teams.import_modes(checkpoint.modes)


def _pairs(vector: PETSc.Vec) -> np.ndarray:
    return vector.array.reshape(-1, 2)


def _worst_figures(demands: Demands, costs: Costs) -> dict[str, float]:
    """The volume of the intermediate design, and all else that was measured at its worst."""
    figures = {}
    for response in sorted(demands.involved, key=lambda response: response.key):
        own = [key for key in costs if key.name == response.key]
        counted = (key for key in own if response is not VOLUME or key.realization == INTERMEDIATE)
        if (worst := max((costs[key].value for key in counted), default=None)) is None:
            continue
        figures[response.name] = (1 / worst if worst else np.inf) if response.is_factor else worst
    return figures
