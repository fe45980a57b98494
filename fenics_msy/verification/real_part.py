"""From a design to its analyzed real part."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from ..design.design import Design
from ..domain.layout import Layout
from ..domain.outline import outline
from ..errors import MsyError
from ..geometry.part import Carver, smallest_hole
from ..geometry.pattern import placements
from ..lattice.card import Card
from ..parallel import Comm, on_root
from ..problem.problem import Problem
from ..problem.schema import Lattice
from ..responses.analysis import Scored
from .aims import Aims
from .analysis import SolvedPart, Verified
from .fitting import pixelated
from .reinforcement import MODES_TO_REINFORCE, reinforced
from .trials import Bench, Trial

# The share of the allowed stress, in a cell of the design, from which a singular place may yield.
_STRESSED = 0.4


def real_part(
    problem: Problem,
    layout: Layout,
    card: Card,
    design: Design,
    predicted: Scored | None,
    comm: Comm,
    say: Callable[[str], None],
) -> tuple[shapely.Geometry, Verified, list[str]]:
    """The shape, its analysis and warnings. With no prediction, it stays as carved."""
    settings, domain_area = problem.verification, outline(layout.grid).area
    aims = predicted and Aims.of(problem, predicted.figures, domain_area)
    targets = aims.targets if aims else {}
    if not (settings.reinforcements and problem.lattice.coating and aims and aims.are_stated):
        aims = None
    stressed = None
    if aims and predicted and aims.involve("yield"):
        factor = targets.get("yield") or min(
            predicted.figures[n] or np.inf for n in ("buckling", "yield")
        )
        stressed = predicted.usages["yield"] * factor > _STRESSED
    fixed = problem.design is not None and problem.design.infill_only

    def carver_of(lattice: Lattice) -> Carver:
        return on_root(
            comm, lambda: Carver(lattice, layout, card, design, stressed, fixed_outline=fixed)
        )

    say("Making the lattice and its mesh")
    carver = carver_of(problem.lattice)
    warnings = on_root(comm, lambda: _warnings(layout, design, carver))
    if settings.route == "pixel":
        fitted = on_root(comm, lambda: pixelated(problem, layout, carver))
        shape = shapely.coverage_union_all(shapely.polygons(fitted.grid.points[fitted.grid.cells]))
        solved = SolvedPart(problem, fitted, shape, comm, settings.modes)
        solved.solve_modes()
        verified = solved.verified(domain_area)
        verified.figures["smallest_hole"] = on_root(comm, lambda: smallest_hole(shape))
        return shape, verified, warnings

    bench = Bench(problem, layout, domain_area, comm, say)
    modes = settings.modes if settings.placements > 1 else 0
    modes = MODES_TO_REINFORCE if aims and aims.involve("buckling") else modes

    def carved(carver: Carver) -> tuple[Trial, SolvedPart]:
        limited = problem.volume_limit is not None
        return bench.first(on_root(comm, lambda: carver.carve(volume_is_limited=limited)), modes)

    trial, solved = carved(carver)
    tried = [_placement(problem.lattice, trial)]
    for lattice in placements(problem.lattice, settings.placements)[1:]:
        say(f"Trying the lattice turned by {lattice.rotation:.3g} degrees, and shifted")
        rival = carver_of(lattice)
        try:
            other = carved(rival)
        except MsyError as error:
            warnings.append(f"A placement of the lattice was left out: {error}.")
            continue
        tried.append(_placement(lattice, other[0]))
        if other[0].margin(targets) > trial.margin(targets):
            carver, (trial, solved) = rival, other

    before, kept = trial.factors, 0
    if aims:
        trial, kept = reinforced(bench, carver.leeway, trial, solved, aims, warnings)
    # The shape must not depend on the refinement, or refining would show nothing about the mesh.
    trial = bench.settled(trial)
    part = trial.part
    measured: dict = on_root(
        comm,
        lambda: {"smallest_bar": part.smallest_bar, "smallest_hole": smallest_hole(part.shape)},
    )
    before = before if kept else trial.factors
    measured["reinforcement"] = {"passes": kept, "targets": targets, "before": before}
    if settings.placements > 1:
        used = carver.pattern.lattice.rotation
        measured["placements"] = [entry | {"kept": entry["rotation"] == used} for entry in tried]
    verified = trial.verified
    return part.shape, replace(verified, figures=verified.figures | measured), warnings


def _placement(lattice: Lattice, trial: Trial) -> dict:
    return {"shift": list(lattice.shift), "rotation": lattice.rotation, **trial.factors}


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
