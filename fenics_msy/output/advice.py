"""For each limit that is missed, what would meet it, and which are met too narrowly to be sure."""

import math

from ..loading.layout import Layout
from ..problem.problem import Problem
from ..problem.units import LENGTH
from ..responses import named
from ..responses.mass import MASS
from ..responses.measurements import (
    CLOSED_VOIDS,
    NONLINEAR,
    OVERHANG,
    ROUNDING,
    SEATS,
    SMALLEST_BAR,
    SMALLEST_HOLE,
    SMALLEST_RADIUS,
    UNDERCUT,
)
from ..responses.out_of_plane import OUT_OF_PLANE
from ..responses.response import LoadFactor
from ..responses.volume import VOLUME
from ..results.figures import Check, rounded_up
from ..results.summary import Summary
from ..verification.margins import choose_margin
from .words import unit_of

# More than the share by which windows have overstated a factor of the whole lattice.
_BY_WINDOWS = 0.1
# For the limits that neither a better material nor a smaller load would meet.
_REMEDIES = {
    MASS: "Raise it, or ease another limit",
    SMALLEST_BAR: "Lower lattice.min_bar. Or widen the wall: in the drawing if it was drawn so, "
    "and else by a larger design.shape_radius",
    SMALLEST_HOLE: "Lower lattice.min_hole, or raise lattice.spacing",
    SMALLEST_RADIUS: "Use a smaller tool, or a larger design.shape_radius",
    OVERHANG: "Print it with supports, or try another process.build or a smaller domain.cell_size",
    UNDERCUT: "Add to process.directions, or use a smaller tool or a smaller domain.cell_size",
    CLOSED_VOIDS: "Drill a way out for the powder with a [[void]]",
    SEATS: "A pin or a screw would have nothing to hold. Optimize with the default design.rings, "
    "or put a [[solid]] around it",
    NONLINEAR: "Raise the limits on buckling and on yield by as much, or allow more volume",
    ROUNDING: "The design leans on grey cells. Use a smaller domain.cell_size, so that its thin "
    "members are at least two cells wide, or a larger design.shape_radius",
}


def advice(
    summary: Summary, problem: Problem, layout: Layout, thickness: float | None
) -> list[str]:
    """About the real part if there is one. The limit that is missed by most comes first.

    `thickness` is the one that it needs out of its plane.
    """
    notes = list[str]()
    missed = {check.name for check in summary.verdict.missed}
    for check in sorted(summary.verdict.missed, key=lambda check: -check.miss):
        # A limit on mass is one on volume too, and must be raised first.
        if check.name == VOLUME.name and MASS.name in missed:
            continue
        role = "is missed too" if notes else "binds"
        remedy = _remedy(check, summary, problem, layout)
        if check.name == OUT_OF_PLANE.name and thickness:
            remedy = (
                f"This shape would meet it with a thickness of {thickness:g}"
                f"{unit_of(summary, LENGTH)}{_if_too_heavy(summary, problem, thickness)}. "
                "A [[brace]] may do too"
            )
        notes.append(f"The limit on {named(check.name).label} {role}. {remedy}.")
    if summary.verdict.falls_short:
        notes.append(
            "The real part falls short where the design's cells cannot see: in single bars, thin "
            "members or tight corners. A smaller domain.cell_size or lattice.spacing can help."
        )
    if summary.part and summary.part.infilling and summary.part.infilling.windows:
        notes += filter(None, map(_if_narrow_for_windows, summary.verdict.checks))
    elif summary.part and summary.verdict.feasible and problem.verification.refinement <= 1:
        notes += filter(None, (_if_narrow(its, problem) for its in summary.verdict.checks))
    return notes


def _if_narrow(check: Check, problem: Problem) -> str | None:
    response = named(check.name)
    reserve = choose_margin(response, is_solid=problem.dimension == 3).reserve
    is_narrow = check.value and check.limit and check.value < (1 + reserve) * check.limit
    if not (is_narrow and isinstance(response, LoadFactor) and response.stand_in is response):
        return None
    return (
        f"The limit on {response.label} is met by less than the {100 * reserve:g} % that "
        "a finer mesh may take away. Check it with verification.refinement = 2."
    )


def _if_narrow_for_windows(check: Check) -> str | None:
    response, margin = named(check.name), (check.value or math.inf) / (check.limit or 1) - 1
    if not (isinstance(response, LoadFactor) and 0 <= margin < _BY_WINDOWS):
        return None
    return (
        f"The limit on {response.label} is met by less than the {100 * _BY_WINDOWS:g} % that the "
        "walls outside the windows may take away. Check it with a larger verification.wall_cells."
    )


def _if_too_heavy(summary: Summary, problem: Problem, thickness: float) -> str:
    mass = (summary.part or summary).figures.number(MASS) * thickness / problem.domain.thickness
    if mass <= problem.limits.bounds.get(MASS.key, math.inf):
        return ""
    unit = unit_of(summary, MASS.dimension)
    return f", if limits.mass were raised to {rounded_up(mass):g}{unit}"


def _remedy(check: Check, summary: Summary, problem: Problem, layout: Layout) -> str:
    response = named(check.name)
    if response is VOLUME:
        needed = rounded_up(check.value or 1)
        return f"Raise design.volume_fraction to {needed:g}, or ease another limit"
    if not (response.better_material and check.limit and check.value):
        return _REMEDIES.get(response, "Ease it, or ease another limit")
    ratio = response.cost(check.value) / response.cost(check.limit)
    remedies = [f"a material {rounded_up(ratio):g} times as {response.better_material}"]
    if response.key in problem.limits.tied:
        # A stiffer material would put off both failures alike.
        material = f", or use {remedies[0]}" if response.stand_in is response else ""
        return f"Ease its safety factor{material}"
    are_totals = all(kind.is_total for load in layout.loads for kind in load.kinds)
    if response is not OUT_OF_PLANE and are_totals and problem.dimension == 2:
        thickness = rounded_up(ratio * problem.domain.thickness)
        if not _if_too_heavy(summary, problem, thickness):
            remedies.append(f"a thickness of {thickness:g}{unit_of(summary, LENGTH)}")
    remedies.append(f"{-rounded_up(-100 * ratio ** (-1 / response.load_power)):g} % of the loads")
    room = "A wider domain"
    if problem.volume_limit:
        key = "limits.mass" if MASS.key in problem.limits.bounds else "design.volume_fraction"
        room = f"A larger {key}"
    return f"This shape would meet it with {', or with '.join(remedies)}. {room} may do too"
