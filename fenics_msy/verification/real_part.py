"""From a design to its analyzed real part."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from ..design.design import Design
from ..domain.layout import Layout
from ..domain.outline import outline
from ..errors import MsyError
from ..geometry.part import Carver, Part
from ..geometry.pattern import placements
from ..lattice.card import Card
from ..parallel import Comm, on_root
from ..problem.problem import Problem
from ..problem.schema import Lattice
from .analysis import Verified, analyze_part
from .fitting import pixelated
from .reinforcement import growth_field, shortfall, with_tie
from .trials import Bench, Trial

# Weak bars come in numbers, and each has a mode of its own.
_MODES_TO_REINFORCE = 10
# A small hole keeps its stress concentration for some passes, until it closes.
_PATIENCE = 4
# The share of the allowed stress, in a cell of the design, from which a clamped end may yield.
_STRESSED = 0.4


def real_part(
    problem: Problem,
    layout: Layout,
    card: Card,
    design: Design,
    targets: dict[str, float],
    yield_usage: np.ndarray,
    comm: Comm,
    say: Callable[[str], None],
) -> tuple[shapely.Geometry, Verified, list[str]]:
    """The shape, its analysis and warnings. It is reinforced while it misses the `targets`."""
    settings = problem.verification
    passes = settings.reinforcements if targets and problem.lattice.coating else 0
    stressed = None
    if passes and "yield" in targets:
        stressed = yield_usage * targets["yield"] > _STRESSED

    def carver_of(lattice: Lattice) -> Carver:
        return on_root(comm, lambda: Carver(lattice, layout, card, design, stressed))

    say("Making the lattice and its mesh")
    carver = carver_of(problem.lattice)
    warnings = on_root(comm, lambda: _warnings(layout, design, carver))
    domain_area = outline(layout.grid).area
    if settings.route == "pixel":
        fitted = on_root(comm, lambda: pixelated(problem, layout, carver))
        shape = shapely.coverage_union_all(shapely.polygons(fitted.grid.points[fitted.grid.cells]))
        return shape, analyze_part(problem, fitted, shape, domain_area, comm), warnings

    bench = Bench(problem, layout, domain_area, targets.get("yield") if passes else None, comm, say)
    modes = max(settings.modes, _MODES_TO_REINFORCE if passes and "buckling" in targets else 0)

    def carved(carver: Carver) -> Trial:
        limited = problem.volume_limit is not None
        part = on_root(comm, lambda: carver.carve(volume_is_limited=limited))
        return bench.first(part, modes if passes or settings.placements > 1 else 0)

    trial = carved(carver)
    tried = [_placement(problem.lattice, trial)]
    for lattice in placements(problem.lattice, settings.placements)[1:]:
        say(f"Trying the lattice turned by {lattice.rotation:.3g} degrees, and shifted")
        rival = carver_of(lattice)
        try:
            other = carved(rival)
        except MsyError as error:
            warnings.append(f"A placement of the lattice was left out: {error}.")
            continue
        tried.append(_placement(lattice, other))
        if other.margin(targets) > trial.margin(targets):
            carver, trial = rival, other

    before, kept = trial.factors, 0
    if passes:
        trial, kept = _reinforced(bench, carver, trial, targets, modes, warnings)
    # The shape must not depend on the refinement, or refining would show nothing about the mesh.
    trial = bench.settled(trial, settings.modes, settings.refinement)
    measured = on_root(comm, lambda: _measured(trial.part, carver))
    before = before if kept else trial.factors
    measured["reinforcement"] = {"passes": kept, "targets": targets, "before": before}
    if settings.placements > 1:
        used = carver.pattern.lattice.rotation
        measured["placements"] = [entry | {"kept": entry["rotation"] == used} for entry in tried]
    verified = trial.verified
    return trial.part.shape, replace(verified, figures=verified.figures | measured), warnings


def _reinforced(
    bench: Bench,
    carver: Carver,
    trial: Trial,
    promised: dict[str, float],
    modes: int,
    warnings: list[str],
) -> tuple[Trial, int]:
    """The best of the passes, and its number."""
    problem = bench.problem

    def lacking(trial: Trial) -> float:
        return shortfall(trial.factors, with_tie(problem, promised, trial.buckling))

    def thickened(trial: Trial) -> Part:
        targets = with_tie(problem, promised, trial.buckling)
        growth = growth_field(problem, trial.part, trial.verified, targets)
        return carver.printable(carver.thickened(trial.part, growth))

    best, kept = trial, 0
    for done in range(1, problem.verification.reinforcements + 1):
        if not lacking(trial):
            best = trial = bench.settled(trial, problem.verification.modes)
        if not lacking(trial) or done > kept + _PATIENCE:
            break
        # While buckling has room to spare, leave out its costly solve.
        spare = (trial.buckling or np.inf) > 1.02 * promised.get("buckling", 0)
        bench.say("Thickening the walls that fail early")
        try:
            part = on_root(bench.comm, lambda: thickened(trial))  # noqa: B023
            trial = bench.next(trial, part, 0 if spare else modes)
        except MsyError as error:
            warnings.append(f"The reinforcement stopped early: {error}.")
            break
        if lacking(trial) < lacking(best):
            best, kept = trial, done
    return best, kept


def _placement(lattice: Lattice, trial: Trial) -> dict:
    return {"shift": list(lattice.shift), "rotation": lattice.rotation, **trial.factors}


def _measured(part: Part, carver: Carver) -> dict:
    thinnest = float(part.walls(carver.pattern.spacing)[1].min())
    return {"smallest_bar": thinnest, "smallest_hole": part.smallest_hole()}


def _warnings(layout: Layout, design: Design, carver: Carver) -> list[str]:
    grid, spacing, warnings = layout.grid, carver.pattern.spacing, []
    porous = (design.indicator > 0.5) & (design.infill < 0.9)
    wide = carver.body.buffer(-spacing).buffer(1.5 * spacing)
    narrow = porous & ~shapely.contains_xy(wide, *grid.centroids.T)
    mass = grid.areas * design.infill * design.indicator
    if (share := mass[narrow].sum() / mass.sum()) > 0.15:
        warnings.append(
            f"The spacing is too coarse for the members: {100 * share:.0f} % of the material is "
            "lattice in members under two cells wide, where the predictions are poor. "
            "Lower lattice.spacing."
        )
    grey = (np.abs(design.indicator - 0.5) < 0.4) @ grid.areas / (design.indicator @ grid.areas)
    if grey > 0.15:
        warnings.append(
            f"The outline is not sharp in {100 * min(grey, 1):.0f} % of the design, so the real "
            "part differs from it. Let the optimization finish, or raise optimizer.beta_end."
        )
    return warnings
