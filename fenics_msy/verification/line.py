"""The way from a design to its real part: carve, mesh and analyze, improve, and finish."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from ..design.design import Design
from ..errors import GeometryError
from ..problem.schema import Lattice
from ..responses.buckling import BUCKLING
from ..responses.judging import nonlinear_check
from ..responses.stress import YIELD
from ..responses.survey import Survey
from ..results.part import Infilling, Placement, Reinforcement
from .aims import Aims
from .analysis import Analysis
from .analyzer import Analyzer, ModeSearch, Trial
from .imperfect import Imperfect, load_imperfect
from .journal import Journal
from .reinforcement import GiveUp, Reinforced, ShapeOptimizer, plan_search
from .shapes import Shape

# The share of the allowed stress, in a cell of the design, from which a singular place may yield.
_STRESSED = 0.4
# An imperfect part that misses is reinforced for higher limits: how often, and by how much at most.
_NONLINEAR_RETRIES, _MOST_RAISE = 2, 1.4


class ShapeSource(Protocol):
    """Turns one design into shapes. All ranks call it together."""

    def list_lattices(self) -> Sequence[Lattice]:
        """The problem's lattice, and then any other placements of it that are to be tried."""

    def carve(self, lattice: Lattice, stressed: np.ndarray | None) -> tuple[Shape, list[str]]:
        """The shape, with warnings. `stressed` marks the cells where a sharp corner might yield."""


@dataclass(frozen=True, eq=False)
class Order:
    """A design whose real part is wanted."""

    design: Design
    predicted: Survey
    # A uniform density is no design for the problem, and its part stays as carved.
    is_uniform: bool = False
    journal: Journal | None = None
    give_up: GiveUp | None = None


@dataclass(frozen=True, eq=False)
class RealizedPart:
    """The real part, before it is judged."""

    shape: Shape
    analysis: Analysis
    warnings: list[str] = field(default_factory=list)
    reinforcement: Reinforcement | None = None
    placements: tuple[Placement, ...] = ()
    imperfect: Imperfect | None = None
    infilling: Infilling | None = None
    # A plainer model of the part on which its loads are varied, if its own mesh suits only those.
    stand_in: Analysis | None = None


def realize(order: Order, source: ShapeSource, analyzer: Analyzer) -> RealizedPart:
    """Make the design's real part, and optimize its shape if the problem allows that."""
    settings, lattices = analyzer.settings, source.list_lattices()
    asked = Aims.of(analyzer.demands, order.predicted.figures)
    moves = settings.reinforcements > 0 and lattices[0].coating and not order.is_uniform
    aims = asked if moves and asked.are_stated else None
    stressed = _find_stressed_cells(aims, order.predicted) if aims else None
    search = plan_search(aims, analyzer.demands) if aims else ModeSearch(settings.modes)
    if len(lattices) > 1:
        search = replace(search, kinds=asked.modes)

    def analyze(shape: Shape) -> Trial:
        return analyzer.analyze(analyzer.draft(shape), search, knots=aims is not None)

    shape, warnings = source.carve(lattices[0], stressed)
    tried = [(lattices[0], analyze(shape))]
    for lattice in lattices[1:]:
        analyzer.monitor.note(
            f"Trying the lattice turned by {lattice.rotation:.3g} degrees, and shifted"
        )
        try:
            tried.append((lattice, analyze(source.carve(lattice, stressed)[0])))
        except GeometryError as error:
            warnings.append(f"A placement of the lattice was left out: {error}.")
    carved = max((trial for _, trial in tried), key=lambda its: its.measure_margin(asked.targets))
    placements = tuple(
        Placement(trial.factors, lattice.shift, lattice.rotation, kept=trial is carved)
        for lattice, trial in tried
    )

    found = Reinforced(carved, 0, [])
    if aims:
        aims = aims.relax_hopeless(carved.costs)
        first = analyze(carved.draft.shape) if len(lattices) > 1 else carved
        found = ShapeOptimizer(analyzer, aims, first, order.journal).run(order.give_up)
    # The shape must not depend on the refinement, or refining would show nothing about the mesh.
    found = found._replace(best=analyzer.finish(found.best))
    path = None
    if settings.nonlinear:
        found, path = _meet_nonlinear_limit(analyzer, found, asked, aims)
    trial, targets = found.best, {r.name: target for r, target in asked.targets.items()}
    return RealizedPart(
        trial.draft.shape,
        trial.analysis,
        warnings + found.warnings,
        Reinforcement(found.passes, targets, (carved if found.passes else trial).factors),
        placements if len(lattices) > 1 else (),
        path,
    )


def realize_as_drawn(shape: Shape, analyzer: Analyzer) -> RealizedPart:
    """Analyze a given shape, and leave it as it is."""
    trial = analyzer.finish(analyzer.analyze(analyzer.draft(shape), ModeSearch()))
    path = load_imperfect(analyzer, trial.analysis) if analyzer.settings.nonlinear else None
    return RealizedPart(shape, trial.analysis, imperfect=path)


def _meet_nonlinear_limit(
    analyzer: Analyzer, found: Reinforced, asked: Aims, aims: Aims | None
) -> tuple[Reinforced, Imperfect]:
    """While the imperfect part misses, optimize the shape again for higher linear limits."""
    path = load_imperfect(analyzer, found.best.analysis)
    for _ in range(_NONLINEAR_RETRIES):
        check = nonlinear_check(analyzer.demands, path.result)
        if not aims or not check or check.met:
            break
        aims = aims.raise_limits(min(1 / (1 - check.miss), _MOST_RAISE), (YIELD, BUCKLING))
        draft = analyzer.draft(found.best.draft.shape)
        first = analyzer.analyze(draft, plan_search(aims, analyzer.demands), knots=True)
        best, passes, warnings = ShapeOptimizer(analyzer, aims, first).run()
        best, found = analyzer.finish(best), found._replace(warnings=found.warnings + warnings)
        before, after = (asked.measure_miss(its.costs, reserve=False) for its in (found.best, best))
        # The higher limits must not cost one that was asked for.
        if not passes or after > before:
            break
        found = found._replace(best=best, passes=found.passes + passes)
        path = load_imperfect(analyzer, best.analysis)
    return found, path


def _find_stressed_cells(aims: Aims, predicted: Survey) -> np.ndarray | None:
    """The cells in which a singular place might yield, if yield matters."""
    if not aims.involve(YIELD):
        return None
    factor = aims.targets.get(YIELD) or min(map(predicted.figures.number, (*aims.modes, YIELD)))
    return predicted.usages[YIELD] * factor > _STRESSED
