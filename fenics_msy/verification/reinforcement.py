"""The shape optimizer, which improves the real part for the problem's goal and under its limits.

The design's cells see neither single bars, nor bending within a member, nor fillets. Each pass
here analyzes the real part, and moves its whole boundary by one step of MMA. The mesh moves along
for a few passes, and then the part is drawn and meshed anew.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ..errors import GeometryError
from ..events import PassDone
from ..responses.compliance import COMPLIANCE
from ..responses.demands import Demands
from .aims import Aims
from .analyzer import Analyzer, Draft, ModeSearch, Trial
from .extension import Extension
from .journal import Entry, Journal
from .schedule import PASSES_A_MESH, Phase, Rank, Schedule, Score
from .stepping import Memory, Stepper

# Weak bars come in numbers, and each has a mode of its own. A costly part has only a few members.
_MODES, _FEW_MODES = 10, 3
# A response below this share of the cost at which it matters is left out of a full step,
# and its modes out of the analyses until the next mesh. A shorter step cannot bring it as far.
_NEAR = 0.6
# On a costly part they stay out, while their factor is taken to fall to this share on each mesh.
_AGEING = 0.7
# The shares of the steps to try, until one gives a shape and a mesh.
_SHARES = (1.0, 0.5, 0.125)
# No step makes a part this many times softer, unless it has lost a load path.
_BROKEN = 1.5

GiveUp = Callable[[Schedule, Aims], bool]


def plan_search(aims: Aims, demands: Demands) -> ModeSearch:
    """The modes that the passes need."""
    kinds = [kind for kind in aims.modes if aims.involve(kind)]
    if not demands.is_costly:
        return ModeSearch(_MODES, kinds)
    limited = (kind for kind in kinds if kind not in aims.goals and not aims.ties)
    return ModeSearch(_FEW_MODES, kinds, least={its: _NEAR * aims.ceilings[its] for its in limited})


class Reinforced(NamedTuple):
    best: Trial
    # The passes that led to it.
    passes: int
    warnings: list[str]


class ShapeOptimizer:
    """It begins from the analyzer's latest trial, which has knots."""

    def __init__(
        self, analyzer: Analyzer, aims: Aims, first: Trial, journal: Journal | None = None
    ) -> None:
        self._analyzer, self._aims, self._journal = analyzer, aims, journal
        self._search = plan_search(aims, analyzer.demands)
        self._schedule = Schedule(analyzer.settings.reinforcements)
        self._best = self._trial = first
        self._memory: Memory | None = None

    def run(self, give_up: GiveUp | None = None) -> Reinforced:
        """Go through the phases, unless the policy `give_up` ends them first."""
        self._resume()
        try:
            reason = self._optimize(give_up)
        except GeometryError as error:
            reason = f": {error}"
        stopped = f"The reinforcement stopped after {self._schedule.done} passes{reason}."
        return Reinforced(self._best, self._schedule.best, [stopped] if reason else [])

    def _optimize(self, give_up: GiveUp | None) -> str | None:
        """Returns why it gave up, if it did. Each turn of the loop begins on a fresh mesh."""
        schedule, aims = self._schedule, self._aims
        while True:
            self._record()
            if (rank := Rank.of(self._trial, aims)) < schedule.rank:
                self._best, schedule.best, schedule.rank = self._trial, schedule.done, rank
            if schedule.phase is Phase.REFINE and schedule.is_phase_over:
                return None
            if give_up and give_up(schedule, aims):
                return ", since this part could not catch up with that of another round"
            stepper = self._step_on_mesh()
            if schedule.phase is Phase.EXPLORE and schedule.is_phase_over:
                schedule.begin_refining()
            self._redraw(stepper)

    def _record(self) -> None:
        schedule, trial = self._schedule, self._trial
        schedule.scores.append(Score.of(trial, self._aims))
        where = schedule.done, schedule.most, schedule.phase.value
        self._analyzer.monitor.emit(PassDone(*where, trial.elements, trial.named_figures))
        if show := self._analyzer.monitor.show:
            show(trial.analysis.layout.grid, "stress", trial.analysis.von_mises)

    def _step_on_mesh(self) -> Stepper:
        """Step and analyze in turn. The last step is left for the next mesh to judge."""
        analyzer, schedule, motion = self._analyzer, self._schedule, self._trial.motion
        assert motion is not None
        extension = Extension(analyzer.latest.part.space, motion, analyzer.solvers)
        stepper = Stepper(schedule.add_cautions(self._aims), motion, self._memory, analyzer.comm)
        last = schedule.done + PASSES_A_MESH[schedule.phase]
        while not schedule.is_phase_over:
            levels = self._aims.find_levels(self._trial.costs)
            least = {response: _NEAR**schedule.pace * level for response, level in levels.items()}
            terms = list(analyzer.latest.differentiate(least, motion.span, extension.pull_back))
            stepper.step(terms, self._trial.analysis.measure, schedule.pace, schedule.phase)
            schedule.done += 1
            if schedule.done == last or schedule.is_used_up:
                break
            points = extension.move_nodes(stepper.total, eases=analyzer.demands.is_costly)
            if points is None:
                break
            self._trial = analyzer.move(self._trial, points, replace(self._search, least=least))
            self._record()
        return stepper

    def _redraw(self, stepper: Stepper) -> None:
        """Draw and mesh the shape that the steps lead to, or else one that is part of the way."""
        last, self._memory = self._trial, stepper.memory
        for fraction in _SHARES:
            try:
                shape = stepper.move_shape(last.draft.shape, fraction)
                # A second try goes without, in case the pruning was what failed.
                if fraction == 1:
                    shape = shape.prune(last.analysis, self._analyzer.comm)
                self._analyze(last.draft_next(shape, fine=self._schedule.phase is Phase.REFINE))
                if self._trial.costs[COMPLIANCE] > _BROKEN * last.costs[COMPLIANCE]:
                    raise GeometryError("the part lost a member or a support")
                break
            except GeometryError:
                if fraction == _SHARES[-1]:
                    raise
        # A costly part's meshes are too coarse for the usual margins.
        if self._analyzer.demands.is_costly and last.draft.focus.is_fine:
            self._schedule.learn_cautions(self._trial, self._aims)
        if self._journal:
            entry = Entry(self._schedule, stepper.memory, self._trial.draft, self._best.draft)
            self._journal.save(entry)

    def _analyze(self, draft: Draft) -> None:
        search = self._search
        if self._analyzer.demands.is_costly:
            levels = self._aims.find_levels(self._trial.costs)
            search = replace(search, least={kind: _NEAR * levels[kind] for kind in search.kinds})
            expected = {
                kind: [factor and _AGEING * factor for factor in factors]
                for kind, factors in draft.expected.items()
            }
            draft = replace(draft, expected=expected)
        self._trial = self._analyzer.analyze(draft, search, knots=True)

    def _resume(self) -> None:
        if self._journal and (entry := self._journal.load(self._trial.draft.shape)):
            self._analyzer.monitor.note(f"Going on from pass {entry.schedule.done}")
            self._schedule, self._memory = entry.schedule, entry.memory
            self._analyze(entry.best)
            self._best = self._trial
            self._analyze(entry.latest)
