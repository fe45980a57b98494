"""What a problem's process means for its other sections."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..errors import InputError
from .schema import SIDES

if TYPE_CHECKING:
    from .problem import Problem

# The keys of [lattice] that [process] has too.
SYNONYMS = {"min_bar": "min_wall", "min_hole": "min_hole"}
_ASKING_FOR_A_LATTICE = {"min_density", "max_density", "infill_only"}


def fill_in(data: dict[str, Any], problem: Problem) -> dict[str, Any]:
    """The problem's sections, with its process's sizes. A tool leaves no lattice unless asked."""
    assert problem.process
    for ours, theirs in SYNONYMS.items():
        if size := getattr(problem.process, theirs):
            if getattr(problem.lattice, ours) not in (None, size):
                raise InputError.at(
                    f"process.{theirs}", f"is another name for lattice.{ours}; remove one of them"
                )
            data.setdefault("lattice", {})[ours] = size
    design, is_machined = problem.design, not problem.process.has_layers
    if is_machined and design and not design.model_fields_set & _ASKING_FOR_A_LATTICE:
        data["design"]["min_density"] = 1
    return data


def asks_for_lattice(problem: Problem) -> bool:
    """Whether its [design] does so in words. A solid part gets one only then."""
    if (design := problem.design) is None:
        return False
    is_stated = "min_density" in design.model_fields_set
    return design.infill_only or design.max_density < 1 or (is_stated and design.min_density < 1)


def needs_a_solid(problem: Problem) -> bool:
    """Whether it shapes a plate from the side, which the method for flat parts cannot hold."""
    if (process := problem.process) is None:
        return False
    if process.tool_sides:
        return not {"+z", "-z"} & set(process.tool_sides)
    is_designed = problem.design or problem.goal
    return bool(is_designed and process.most_lean and process.build and any(process.build[:2]))


def check_symmetry(problem: Problem) -> None:
    """A process that tells two sides apart would break a mirror or a profile."""
    process, design = problem.process, problem.design
    if not (process and design and problem.dimension == 3):
        return
    up = process.up if process.most_lean else None
    for axis, name in enumerate("xyz"):
        if design.mirror is None or getattr(design.mirror, name) is None:
            continue
        sides = {SIDES[side][axis] for side in process.tool_sides} - {0}
        if (up and up[axis]) or len(sides) == 1:
            raise InputError.at(
                "design.mirror",
                f"the process treats +{name} and -{name} differently, so the part cannot be its "
                f"own mirror image in {name}; remove the mirror, or change process."
                + ("build" if up else "directions"),
            )
