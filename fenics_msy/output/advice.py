"""For each limit that is missed: what would meet it."""

from typing import Any

from ..responses.limits import ROUNDING
from .words import LABELS, Summary, number, unit_of

_OF_GEOMETRY = {
    "smallest_bar": "Lower lattice.min_bar, or raise design.shape_radius for thicker members",
    "smallest_hole": "Lower lattice.min_hole, or raise lattice.spacing",
    ROUNDING: "The design leans on grey cells. Use a smaller domain.cell_size, so that its thin "
    "members are at least two cells wide, or a larger design.shape_radius",
}


def advice(summary: Summary) -> list[str]:
    """About the real part if there is one. The limit that is missed by most comes first."""
    figures = summary.get("verified", summary)
    missed = sorted((c for c in figures["limits"] if not c["met"]), key=lambda c: -c["miss"])
    notes = list[str]()
    for found in missed:
        role = "is missed too" if notes else "binds"
        label = LABELS.get(found["name"], found["name"])
        notes.append(f"The limit on {label} {role}. {_remedy(summary, figures, found)}.")
    if figures.get("falls_short"):
        notes.append(
            "The real part falls short where the design's cells cannot see: in single bars, thin "
            "members or tight corners. A smaller domain.cell_size or lattice.spacing can help."
        )
    return notes


def _remedy(summary: Summary, figures: Summary, found: dict[str, Any]) -> str:
    problem, name = summary["problem"], found["name"]
    if name in _OF_GEOMETRY:
        return _OF_GEOMETRY[name]
    if name == "volume_fraction":
        return f"Raise design.volume_fraction to {number(found['value'])}, or ease another limit"
    if name not in LABELS or not found["limit"]:
        return "Ease it, or ease another limit"
    ratio = 1 + found["miss"] if name == "compliance" else 1 / (1 - found["miss"])
    stronger = name == "yield"
    remedies = [f"a material {ratio:.3g} times as {'strong' if stronger else 'stiff'}"]
    if problem["limits"].get(name) == "buckling":
        return "Ease its safety factor" + f", or use {remedies[0]}" * stronger
    # A pressure grows with the thickness, so only forces are carried better by a thicker part.
    if all("force" in load for load in problem["load"]):
        thickness = ratio * problem["domain"]["thickness"]
        remedies.append(f"a thickness of {thickness:.3g}{unit_of(summary, 'place')}")
    lighter = ratio ** (-0.5 if name == "compliance" else -1)
    remedies.append(f"{100 * lighter:.3g} % of the loads")
    limited = any(other["name"] == "volume_fraction" for other in figures["limits"])
    room = "A larger design.volume_fraction" if limited else "A wider domain"
    return f"This shape would meet it with {', or with '.join(remedies)}. {room} may do too"
