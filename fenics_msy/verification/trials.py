"""Meshing and analyzing one version of the real part after another."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..fem.solver import release_memory
from ..geometry.carving import Carving
from ..geometry.leeway import Leeway
from ..geometry.motion import Motion
from ..loading.layout import Layout
from ..mechanics.real import RealPart
from ..mechanics.singularities import Disc, singular_discs
from ..mechanics.structure import Stock
from ..parallel import Comm, on_root, shared_out
from ..problem.schema import Verification
from ..responses.demands import Demands
from ..responses.response import Response
from .aims import Aims, Costs
from .analysis import Analysis, Analyst
from .fitting import Focus, body_fitted, hot_reach

# The plain mesh can miss a peak by 8 %, and thickening one wall shifts load to the next.
_HOT, _DECISIVE = 0.82, 0.92
# From this share of the peak, a fillet or the disc of a singular place gets a finer mesh.
_WARM = 0.5
# Buckling below this share of the cost at which it matters is not solved for.
_REMOTE = 0.6

# Weak bars come in numbers, and each has a mode of its own.
MODES = 10

Known = Mapping[Response, Sequence[float | None]]


@dataclass(frozen=True)
class ModeSearch:
    """How many modes to find, of which kinds of buckling.

    With `aims`, a case that last buckled far from mattering to those is taken to do so still.
    """

    count: int
    kinds: Sequence[Response]
    rough: bool = True
    aims: Aims | None = None

    def up_to(self, kind: Response, trial: "Trial") -> float:
        """The factor above which a case is left out."""
        return 1 / (_REMOTE * self.aims.level(kind, trial.costs)) if self.aims else math.inf


@dataclass(frozen=True, eq=False)
class Draft:
    """A shape that is yet to be meshed."""

    carving: Carving
    # Where its mesh is to be finer, or None for the plain mesh.
    focus: Focus | None
    # Each case's last buckling factors.
    known: Known
    # Where the stress is high enough for fillets to need more edges, once that is known.
    warm_spots: np.ndarray | None = None

    def redone_for(self, static: Analysis) -> "Draft | None":
        """One with a better mesh, if this analysis of its own may take a peak too low."""
        if self.warm_spots is None:
            return replace(self, warm_spots=_warm_spots(static))
        if self.focus is None:
            return None
        peaks = static.hot_points(_DECISIVE * static.decisive_stress)
        if KDTree(self.focus.hot_spots).query(peaks)[0].max(initial=0) <= hot_reach(self.carving):
            return None
        fresh = _focus(static)
        focus = Focus(np.vstack([self.focus.hot_spots, fresh.hot_spots]), fresh.discs)
        return replace(self, focus=focus, warm_spots=_warm_spots(static))


@dataclass(frozen=True, eq=False)
class Trial:
    draft: Draft
    analysis: Analysis
    # Each case's own buckling factors or, if those were not solved for, the last ones known.
    known: Known
    # How its edges may move, if that was asked for.
    motion: Motion | None = None

    @property
    def is_fine(self) -> bool:
        return self.draft.focus is not None

    def followed_by(self, shape: shapely.Geometry, *, fine: bool) -> Draft:
        carving, analysis = replace(self.draft.carving, shape=shape), self.analysis
        return Draft(carving, _focus(analysis) if fine else None, self.known, _warm_spots(analysis))

    def __str__(self) -> str:
        solved = self.analysis.survey.figures
        listed = ", ".join(
            f"{r.label} {its:.4g}" if solved[r] else f"{r.label} last {its:.4g}"
            for r, its in self.figures.items()
            if its
        )
        return f"{len(self.analysis.layout.grid.cells):,} elements: {listed}"

    @property
    def figures(self) -> dict[Response, float | None]:
        own = {r: self.analysis.survey.figures[r] for r in self.analysis.survey.findings}
        return own | {r: min(filter(None, its), default=None) for r, its in self.known.items()}

    @property
    def factors(self) -> dict[str, float | None]:
        return {response.name: its for response, its in self.figures.items() if response.is_factor}

    @property
    def costs(self) -> Costs:
        return {response: response.cost(figure) for response, figure in self.figures.items()}

    def unseen_from(self, kind: Response) -> float:
        """The least factor that a mode which was not found may have."""
        cases = zip(self.analysis.survey.findings[kind], self.known[kind], strict=True)
        return min((found.factors or [last or math.inf])[:MODES][-1] for found, last in cases)

    def margin(self, targets: Mapping[Response, float]) -> float:
        """The least factor over its target. With no targets, the least factor."""
        targets = targets or {response: 1.0 for response in self.figures if response.is_factor}
        return min((self.figures[r] or math.inf) / target for r, target in targets.items())


@dataclass(frozen=True, eq=False)
class Bench:
    """Each analysis shows the next one where the stress is high enough to need a finer mesh."""

    layout: Layout
    stock: Stock
    demands: Demands
    settings: Verification
    comm: Comm
    say: Callable[[str], None]

    def draft(self, carving: Carving) -> Draft:
        unknown = dict.fromkeys(self.demands.modes, [None] * len(self.layout.cases))
        return Draft(carving, None, unknown)

    def settled(self, trial: Trial) -> Trial:
        """The same part, with figures that are fit to report."""
        settings, analysis = self.settings, trial.analysis
        search = ModeSearch(settings.modes, self.demands.modes, rough=False)
        if trial.is_fine and settings.refinement == 1:
            analyst = self.analyst(analysis.layout, analysis.discs, settings.modes)
            trial = with_modes(trial, analyst, search)
        else:
            draft = trial.followed_by(trial.draft.carving.shape, fine=True)
            trial = self.tried(draft, search, refinement=settings.refinement)[0]
        self.say(f"Analyzed {trial}")
        return trial

    def analyst(self, fitted: Layout, discs: list[Disc], mode_count: int) -> Analyst:
        release_memory(self.comm)
        area = self.layout.outline.area
        part = RealPart(
            fitted, self.stock, self.comm, discs=discs, domain_area=area, mode_count=mode_count
        )
        return Analyst(part, self.demands)

    def _mesh(self, draft: Draft, refinement: float) -> tuple[Layout, list[Disc]]:
        carving, most = draft.carving, self.settings.max_elements
        fitted = body_fitted(
            self.layout, carving, draft.focus, draft.warm_spots, refinement=refinement, most=most
        )
        ratio = self.stock.material.poissons_ratio
        return fitted, singular_discs(fitted, carving.shape, ratio, carving.spacing)

    def tried(
        self,
        draft: Draft,
        search: ModeSearch,
        leeway: Leeway | None = None,
        refinement: float = 1.0,
    ) -> tuple[Trial, Analyst]:
        """On a new mesh. With a `leeway`, a second rank meanwhile lays the knots."""
        carving = draft.carving
        jobs: list[Callable[[], Any]] = [
            partial(self._mesh, draft, refinement),
            lambda: Motion(carving.shape, leeway, carving.sampling) if leeway else None,
        ]
        (fitted, discs), motion = shared_out(self.comm, jobs)
        analyst = self.analyst(fitted, discs, search.count)
        static = analyst.analysis()
        if better := draft.redone_for(static):
            analyst.release()
            mesh = partial(self._mesh, better, refinement)
            analyst = self.analyst(*on_root(self.comm, mesh), search.count)
        return with_modes(Trial(draft, static, draft.known, motion), analyst, search), analyst


def with_modes(trial: Trial, analyst: Analyst, search: ModeSearch) -> Trial:
    """The trial with the analyst's present figures."""
    known = dict(trial.known)
    for kind in search.kinds:
        analyst.solve_modes(kind, known[kind], search.up_to(kind, trial), rough=search.rough)
        pairs = zip(analyst.findings[kind], known[kind], strict=True)
        known[kind] = [finding.value or last for finding, last in pairs]
    return replace(trial, analysis=analyst.analysis(), known=known)


def _warm_spots(analysis: Analysis) -> np.ndarray:
    return analysis.hot_points(_WARM * analysis.decisive_stress)


def _focus(analysis: Analysis) -> Focus:
    points, peak = analysis.layout.grid.points, analysis.decisive_stress
    discs = [
        disc
        for disc in analysis.discs
        if analysis.von_mises[np.hypot(*(points - disc.centre).T) < disc.radius].max(initial=0)
        > _WARM * peak
    ]
    return Focus(analysis.hot_points(_HOT * peak), discs)
