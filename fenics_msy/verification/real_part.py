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
from ..lattice.card import Card
from ..parallel import Comm, on_root
from ..problem.problem import Problem
from .analysis import Verified, analyze_part
from .fitting import body_fitted, pixelated
from .reinforcement import growth_field, shortfall

# Weak bars come in numbers, and each has a mode of its own.
_MODES_TO_REINFORCE = 10
# A small hole keeps its stress concentration for some passes, until it closes.
_PATIENCE = 4


def real_part(
    problem: Problem,
    layout: Layout,
    card: Card,
    design: Design,
    targets: dict[str, float],
    comm: Comm,
    say: Callable[[str], None],
) -> tuple[shapely.Geometry, Verified, list[str]]:
    """The shape, its analysis and warnings. It is reinforced while it misses the `targets`."""
    say("Making the lattice and its mesh")
    carver = on_root(comm, lambda: Carver(problem.lattice, layout, card, design))
    warnings = on_root(comm, lambda: _warnings(layout, design, carver))
    domain_area = outline(layout.grid).area
    if problem.verification.route == "pixel":
        fitted = on_root(comm, lambda: pixelated(problem, layout, carver))
        shape = shapely.coverage_union_all(shapely.polygons(fitted.grid.points[fitted.grid.cells]))
        return shape, analyze_part(problem, fitted, shape, domain_area, comm), warnings

    settings = problem.verification
    passes = settings.reinforcements if targets and problem.lattice.coating else 0
    modes = max(settings.modes, _MODES_TO_REINFORCE if passes and "buckling" in targets else 0)

    def analyzed(make: Callable[[], Part], refinement: float, modes: int) -> tuple[Part, Verified]:
        changed = settings.model_copy(update={"refinement": refinement, "modes": modes})
        now = problem.model_copy(update={"verification": changed})
        part = on_root(comm, make)
        fitted = on_root(comm, lambda: body_fitted(now, layout, part))
        verified = analyze_part(now, fitted, part.shape, domain_area, comm)
        names = ("buckling", "yield") if modes else ("yield",)
        factors = (f"{name} {verified.figures[name] or np.inf:.4g}" for name in names)
        say(f"Analyzed {len(fitted.grid.cells):,} elements: {', '.join(factors)}")
        return part, verified

    def carve() -> Part:
        return carver.carve(volume_is_limited=problem.volume_limit is not None)

    # The shape must not depend on the refinement, or refining would show nothing about the mesh.
    refinement = 1.0 if passes else settings.refinement
    part, verified = analyzed(carve, refinement, modes)
    first = {name: verified.figures[name] for name in ("buckling", "yield")}
    best, kept = (part, verified), 0
    for done in range(1, passes + 1):
        if not shortfall(verified.figures, targets) or done > kept + _PATIENCE:
            break
        # Once buckling has room to spare, leave its costly solve to the last analysis.
        if (verified.figures["buckling"] or np.inf) > 1.02 * targets.get("buckling", 0):
            modes = 0
        say("Thickening the walls that fail early")
        try:
            part, verified = analyzed(
                lambda: carver.thickened(part, growth_field(problem, part, verified, targets)),  # noqa: B023
                refinement,
                modes,
            )
        except MsyError as error:
            warnings.append(f"The reinforcement stopped early: {error}.")
            break
        if shortfall(verified.figures, targets) < shortfall(best[1].figures, targets):
            best, kept = (part, verified), done
    part, verified = best
    if refinement != settings.refinement or (kept and verified.figures["buckling"] is None):
        part, verified = analyzed(lambda: part, settings.refinement, settings.modes)
    measured = on_root(comm, lambda: _measured(part, carver))
    measured["reinforcement"] = {"passes": kept, "targets": targets, "before": first}
    return part.shape, replace(verified, figures=verified.figures | measured), warnings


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
