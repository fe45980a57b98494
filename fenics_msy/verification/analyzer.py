"""Meshing and analyzing one version of the real part after another."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np

from ..events import Monitor
from ..fem.solver import Solvers, release_memory
from ..loading.layout import Layout
from ..mechanics.contact import KnownContact
from ..mechanics.real import RealPart
from ..parallel import Comm, on_root, share_jobs
from ..problem.problem import Problem
from ..responses import describe_figures
from ..responses.buckling import Buckling
from ..responses.demands import Demands
from ..responses.response import Response
from .analysis import Analysis, SolvedPart
from .shapes import FittedMesh, Focus, Motion, Shape

# A peak of stress has settled if a finer mesh changes it by less than this share.
_SAME_PEAK = 0.015
# Each case's first buckling factor, of each kind.
FirstFactors = Mapping[Response, Sequence[float | None]]


@dataclass(frozen=True)
class ModeSearch:
    """How many modes to find, of which kinds of buckling. `rough` ones are not fit to report."""

    count: int = 1
    kinds: Sequence[Response] = ()
    rough: bool = True
    # A case is left unsolved if the cost that is expected of it is below this.
    least: Mapping[Response, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Draft:
    """A shape that is yet to be meshed, with what the analysis of a similar one has shown."""

    shape: Shape
    focus: Focus
    expected: FirstFactors = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Trial:
    """A draft with its analysis, and with its knots if those were asked for."""

    draft: Draft
    analysis: Analysis
    motion: Motion | None = None

    @property
    def elements(self) -> int:
        return len(self.analysis.layout.grid.cells)

    @property
    def figures(self) -> dict[Response, float | None]:
        survey = self.analysis.survey
        return {response: survey.figures[response] for response in survey.findings}

    @property
    def named_figures(self) -> dict[str, float]:
        """Those that have a value."""
        return {response.name: figure for response, figure in self.figures.items() if figure}

    @property
    def factors(self) -> dict[str, float | None]:
        return {response.name: its for response, its in self.figures.items() if response.is_factor}

    @property
    def costs(self) -> dict[Response, float]:
        return {response: response.cost(figure) for response, figure in self.figures.items()}

    @property
    def first_factors(self) -> FirstFactors:
        """For a case that was not solved, it is what the draft expected."""
        factors = dict[Response, list[float | None]]()
        for kind, findings in self.analysis.survey.findings.items():
            if isinstance(kind, Buckling):
                pairs = zip_longest(findings, self.draft.expected.get(kind, ()))
                factors[kind] = [finding.value or expected for finding, expected in pairs]
        return factors

    def measure_margin(self, targets: Mapping[Response, float]) -> float:
        """The least factor over its target. With no targets, the least factor."""
        targets = targets or {response: 1.0 for response in self.figures if response.is_factor}
        return min((self.figures[r] or math.inf) / target for r, target in targets.items())

    def draft_next(self, shape: Shape, *, fine: bool) -> Draft:
        """The draft of a shape that is much like this one's."""
        return Draft(shape, shape.choose_focus(self.analysis, fine=fine), self.first_factors)


class Analyzer:
    """Analyzes shapes of one problem. It holds the factorization of the latest alone.

    `layout` is that of the design.
    """

    def __init__(
        self, problem: Problem, layout: Layout, demands: Demands, comm: Comm, monitor: Monitor
    ) -> None:
        self.layout, self.demands, self.comm, self.monitor = layout, demands, comm, monitor
        self.settings, self.solvers = (
            problem.verification,
            Solvers.of(problem.analysis, layout.continuum),
        )
        self.process = problem.process
        self._latest: SolvedPart | None = None
        self._contact: KnownContact | None = None

    @property
    def latest(self) -> SolvedPart:
        assert self._latest is not None
        return self._latest

    def draft(self, shape: Shape) -> Draft:
        return Draft(shape, Focus.nowhere(self.layout.grid.dimension))

    def solve_part(self, mesh: FittedMesh, mode_count: int = 1) -> RealPart:
        """The static solution on a mesh. The latest factorization makes room for it."""
        self.monitor.stop_if_cancelled()
        self._latest = None
        release_memory(self.comm)
        return RealPart(
            mesh.layout,
            self.comm,
            solvers=self.solvers,
            zones=mesh.zones,
            domain_measure=self.layout.measure,
            mode_count=mode_count,
            contact=self._contact,
        )

    def _solve(self, mesh: FittedMesh, mode_count: int) -> None:
        part = self.solve_part(mesh, mode_count)
        if self.demands.is_costly and part.layout.held.one_sided.any():
            self._contact = KnownContact(part.layout, part.structure.closed)
        self._latest = SolvedPart(part, self.demands)

    def _search(self, search: ModeSearch, expected: FirstFactors) -> Analysis:
        for kind in search.kinds:
            least = search.least.get(kind, 0.0)
            self.latest.solve_modes(kind, expected.get(kind, ()), rough=search.rough, least=least)
        return self.latest.summarize()

    def analyze(
        self, draft: Draft, search: ModeSearch, *, knots: bool = False, refinement: float = 1.0
    ) -> Trial:
        """On a new mesh, which is made again if it turns out too coarse at a peak of stress."""
        shape, self._latest = draft.shape, None
        jobs: list[Callable[[], Any]] = [
            partial(shape.mesh, draft.focus, refinement),
            shape.lay_knots if knots else lambda: None,
        ]
        mesh, motion = share_jobs(self.comm, jobs)
        self._solve(mesh, search.count)
        focus, peak = draft.focus, 0.0
        for _ in range(shape.most_meshes - 1):
            analysis = self.latest.summarize()
            if abs(peak / analysis.decisive_stress - 1) < _SAME_PEAK:
                break
            if not (better := shape.improve_focus(focus, analysis)):
                break
            focus, peak, self._latest = better, analysis.decisive_stress, None
            self._solve(on_root(self.comm, partial(shape.mesh, focus, refinement)), search.count)
        return Trial(draft, self._search(search, draft.expected), motion)

    def move(self, trial: Trial, points: np.ndarray, search: ModeSearch) -> Trial:
        """The latest trial again, with its nodes in these places."""
        self.monitor.stop_if_cancelled()
        self.latest.move(points)
        draft = replace(trial.draft, expected=trial.first_factors)
        return Trial(draft, self._search(search, draft.expected), trial.motion)

    def report_on(self, mesh: FittedMesh, expected: FirstFactors) -> Analysis:
        """The analysis of a given mesh, with all the modes that are reported."""
        self._solve(mesh, self.settings.modes)
        return self._search(self._full_search, expected)

    @property
    def _full_search(self) -> ModeSearch:
        return ModeSearch(self.settings.modes, self.demands.modes, rough=False)

    def finish(self, trial: Trial) -> Trial:
        """The same shape, with figures that are fit to report."""
        refinement = self.settings.refinement
        if trial.draft.focus.is_fine and refinement == 1:
            mesh = FittedMesh(trial.analysis.layout, trial.analysis.zones)
            trial = replace(trial, analysis=self.report_on(mesh, trial.first_factors))
        else:
            draft = trial.draft_next(trial.draft.shape, fine=True)
            trial = self.analyze(draft, self._full_search, refinement=refinement)
        figures = describe_figures(trial.named_figures)
        self.monitor.note(f"Analyzed {trial.elements:,} elements: {figures}")
        return trial
