"""From a design with lattice to its real part: fill, analyze, and thicken where it misses."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...design.design import Design
from ...errors import GeometryError, InputError
from ...parallel import on_root
from ...problem.problem import Problem
from ...responses import describe_figures
from ...responses.buckling import BUCKLING
from ...responses.response import Response
from ...responses.stress import YIELD
from ...responses.volume import VOLUME
from ...results.part import Infilling, Reinforcement
from ...verification.aims import Aims
from ...verification.analysis import Analysis
from ...verification.analyzer import Analyzer, ModeSearch, Trial
from ...verification.imperfect import load_imperfect
from ...verification.line import Order, RealizedPart
from ..lattice.card import SolidCard
from ..lattice.skin import choose_thickness
from ..loading.layout import as_solid
from .filled import FilledShape
from .filling import Filler
from .shape import SolidShape
from .windows import Usages, Windows, choose_windows, estimate_usages

# Unless the problem says: the most cells of a lattice that is analyzed whole, and those in windows.
WHOLE_CELLS, _WINDOW_CELLS = 40, 20
_MOST_PASSES = 3
# A pass aims this far above a missed factor, and raises a density by this power of the miss. The
# skin carries much of the load, and does not grow.
_OVERSHOOT, _POWER = 1.1, 2.0
# In spacings: how far around a place that misses the lattice is thickened, fully and at all.
_FULLY, _AT_ALL = 0.5, 1.2
# The least share of its volume that a free body keeps, when it steps back to pay for its skin.
_LEAST_SHARE = 0.6


class _Examined(NamedTuple):
    shape: FilledShape
    trial: Trial
    # If the part is analyzed in windows: its analysis with none, and what that estimates.
    smeared: Analysis | None = None
    usages: Usages | None = None


def realize(
    problem: Problem,
    card: SolidCard,
    order: Order,
    analyzer: Analyzer,
    carve: Callable[[float], SolidShape],
) -> RealizedPart:
    """`carve` gives the outer body, with a share of the design's volume."""
    aims, design = Aims.of(analyzer.demands, order.predicted.figures), order.design
    # As for any design, one that has no limit on its volume keeps its weight.
    share = None if order.is_uniform or not aims.are_stated else aims.ceilings.get(VOLUME)
    volume = share and share * analyzer.layout.measure
    body = carve(1.0)
    if body.level_set:
        lay = _build_filler(problem, card, order, body)
        weight = on_root(analyzer.comm, lambda: lay.weigh(lay.lay_infill(design, is_uniform=False)))
        allowed = order.predicted.figures.number(VOLUME) * analyzer.layout.measure
        body = carve(max(allowed / weight, _LEAST_SHARE)) if weight > allowed else body
    filler = _build_filler(problem, card, order, body)

    def examine(design: Design) -> _Examined:
        lay_infill = partial(filler.lay_infill, design, is_uniform=order.is_uniform)
        filled = on_root(analyzer.comm, lambda: filler.fill(lay_infill(), volume))
        return _examine(FilledShape.of(body, filled), aims, analyzer)

    def measure_miss(found: _Examined) -> float:
        return aims.measure_miss(found.trial.costs, reserve=False)

    first = best = latest = examine(design)
    passes, warnings = 0, []
    while passes < (0 if order.is_uniform else min(analyzer.settings.reinforcements, _MOST_PASSES)):
        if not measure_miss(latest) or not (denser := _thicken(design, latest, aims, filler)):
            break
        analyzer.monitor.note("Thickening the lattice where the real part misses a limit")
        try:
            latest, design, passes = examine(denser), denser, passes + 1
        except GeometryError as error:
            warnings.append(f"The lattice was thickened no further, since {error}.")
            break
        best = min(best, latest, key=measure_miss)
    analysis, targets = best.trial.analysis, {r.name: its for r, its in aims.targets.items()}
    return RealizedPart(
        best.shape,
        analysis,
        warnings,
        Reinforcement(passes, targets, first.trial.factors),
        imperfect=load_imperfect(analyzer, analysis) if analyzer.settings.nonlinear else None,
        infilling=_describe(best),
        stand_in=best.smeared,
    )


def _build_filler(problem: Problem, card: SolidCard, order: Order, body: SolidShape) -> Filler:
    cubes, usage = KDTree(order.predicted.layout.grid.centroids), order.predicted.usages[YIELD]
    layout = as_solid(body.layout)
    return Filler(problem, card, layout, body.surface, lambda at: usage[cubes.query(at)[1]])


def _examine(shape: FilledShape, aims: Aims, analyzer: Analyzer) -> _Examined:
    infill, cells = shape.filled.infill, analyzer.settings.wall_cells

    def analyze(shape: FilledShape, what: str, *kinds: Response) -> Trial:
        analyzer.monitor.note(f"Analyzing {what}")
        trial = analyzer.analyze(analyzer.draft(shape), ModeSearch(kinds=kinds, rough=False))
        figures = describe_figures(trial.named_figures)
        analyzer.monitor.note(f"On a first mesh of {trial.elements:,} elements: {figures}")
        return trial

    if infill.cell_count <= (cells or WHOLE_CELLS):
        return _Examined(shape, analyzer.finish(analyze(shape, "all the real walls")))
    if analyzer.settings.nonlinear:
        raise InputError.at(
            "verification.nonlinear",
            f"needs the real walls of all {infill.cell_count:.0f} cells of the lattice; raise "
            "verification.wall_cells above that if memory allows, or remove the key",
        )
    nowhere = Windows(np.empty((0, 3)), infill.spacing)
    smeared = analyze(replace(shape, windows=nowhere), "the homogenized part")
    usages = estimate_usages(smeared.analysis, shape.filled)
    targets = aims.targets.get(YIELD, 1.0), aims.targets.get(BUCKLING, 1.0)
    windows = choose_windows(usages, infill, targets, cells or _WINDOW_CELLS)
    trial = analyze(replace(shape, windows=windows), "the real walls in windows", BUCKLING)
    # The real walls fail a little beside the estimate's worst places.
    failures = np.array([*trial.analysis.survey.figures.places.values()]) - shape.layout.grid.origin
    shape = replace(shape, windows=windows.centre_on(failures))
    trial = replace(trial, draft=replace(trial.draft, shape=shape))
    return _Examined(shape, analyzer.finish(trial), smeared.analysis, usages)


def _thicken(design: Design, found: _Examined, aims: Aims, filler: Filler) -> Design | None:
    """With denser lattice where it misses. None if that can mend nothing."""
    analysis, costs, spacing = (
        found.trial.analysis,
        found.trial.costs,
        found.shape.filled.infill.spacing,
    )
    misses = {r: costs[r] / most for r, most in aims.ceilings.items() if costs[r] > most}
    grid, places, excesses = analysis.layout.grid, [], []
    if miss := misses.get(YIELD):
        shares = analysis.von_mises.clip(max=analysis.decisive_stress) / analysis.decisive_stress
        if blend := analysis.layout.blend:
            shares[blend.blind] = 0
        places.append(grid.points)
        excesses.append(miss * shares)
    if miss := misses.get(BUCKLING):
        places.append(analysis.survey.figures.places[BUCKLING.name] - grid.origin[None])
        excesses.append(np.array([miss]))
    # Outside the windows, the estimate is taken to be as far off as it is within them.
    for response, usage in zip((YIELD, BUCKLING), (found.usages or ())[1:], strict=False):
        if response in misses and found.usages and usage.any():
            places.append(found.usages.points)
            excesses.append(misses[response] * usage / usage.max())
    cubes, raised = filler.layout.grid.centroids, np.ones(len(design.infill))
    if places:
        points, excess = np.vstack(places), _OVERSHOOT * np.concatenate(excesses)
        for level in np.linspace(1, excess.max(), 9)[:-1]:
            apart = KDTree(points[excess > level]).query(cubes)[0] / spacing
            gain = (level + (excess.max() - 1) / 8) ** _POWER
            raised = np.maximum(raised, np.interp(apart, [_FULLY, _AT_ALL], [gain, 1]))
    # A part that is too soft gains all over, unless its volume would take that back.
    if VOLUME not in aims.ceilings:
        softness = (miss for response, miss in misses.items() if response.is_softness)
        raised = np.maximum(raised, max((1.01 * miss for miss in softness), default=1) ** _POWER)
    most = filler.problem.design.max_density if filler.problem.design else 1
    infill = np.maximum(design.infill, np.minimum(raised * design.infill, most))
    return None if np.allclose(infill, design.infill) else replace(design, infill=infill)


def _describe(found: _Examined) -> Infilling:
    shape, filled = found.shape, found.shape.filled
    infill, grid, outside = filled.infill, shape.layout.grid, None
    if found.usages and shape.windows:
        usage = found.usages.yielding
        left = usage[~shape.windows.mark_trusted(found.usages.points)]
        outside = float(left.max(initial=0) / usage.max())
    return Infilling(
        route="whole" if shape.windows is None else "windows",
        cells=round(infill.cell_count, 1),
        skin=choose_thickness(infill.lattice, infill.card),
        windows=tuple(map(grid.place, shape.windows.centres)) if shape.windows else (),
        share_outside=outside,
        drains=tuple(grid.place(its.points.mean(axis=0)) for its in filled.drains),
    )
