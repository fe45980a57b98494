"""Whether a problem is solved as a flat part or as a solid one, and the keys that each allows."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from .making import asks_for_lattice, needs_a_solid
from .schema import Selection

if TYPE_CHECKING:
    from .problem import Problem


def list_selections(problem: Problem) -> Iterator[tuple[str, Selection]]:
    """Each with its key."""
    for name in ("support", "load", "brace", "solid", "void"):
        yield from ((f"{name}.{n}", its) for n, its in enumerate(getattr(problem, name), 1))


def _list_vectors(problem: Problem) -> Iterator[tuple[str, int, str, Any]]:
    """The section, the number from 0, the key and the value of all that has a direction."""
    for number, support in enumerate(problem.support):
        if support.along:
            yield "support", number, "along", support.along
    for number, load in enumerate(problem.load):
        for key, value in {**load.sizes, "at": load.at}.items():
            if isinstance(value, tuple) or key == "moment":
                yield "load", number, key, value


def _is_spatial(value: Any) -> bool:
    return isinstance(value, tuple) and len(value) == 3


def find_dimension(problem: Problem) -> int:
    is_solid = (
        problem.domain.is_solid
        or any(selection.dimension == 3 for _, selection in list_selections(problem))
        or any(_is_spatial(value) for *_, value in _list_vectors(problem))
        or (problem.design and problem.design.extrude)
        or needs_a_solid(problem)
    )
    return 3 if is_solid else 2


def has_flat_places(problem: Problem) -> bool:
    """Whether it states any place by two coordinates, which only a plate has."""
    return any(selection.dimension == 2 for _, selection in list_selections(problem))


def fill_in_space(data: dict[str, Any], problem: Problem) -> dict[str, Any]:
    """The sections of a solid part's problem, with its defaults.

    Where places have two coordinates, so may the loads: those act in the plate's plane.
    """
    for name in ("support", "load"):
        data[name] = data[name] if isinstance(data[name], list) else [data[name]]
    for stated, support in zip(data["support"], problem.support, strict=True):
        if support.dimension != 2:
            stated.setdefault("fix", "xyz")
    for section, number, key, value in _list_vectors(problem):
        if _is_spatial(value):
            continue
        if getattr(problem, section)[number].dimension == 3 or key == "at":
            raise InputError.at(
                f"{section}.{number + 1}.{key}",
                f"needs three components, since the part is solid; it is {value}",
            )
        data[section][number][key] = (0.0, 0.0, value) if key == "moment" else (*value, 0.0)
    return data


def check_dimensions(problem: Problem) -> None:
    if problem.dimension == 3:
        _check_solid(problem)
        return
    if len(problem.lattice.shift) == 3:
        raise InputError.at("lattice.shift", "a flat part has no z; give two components")
    if problem.verification.wall_cells:
        raise InputError.at("verification.wall_cells", "is only for solid parts; remove it")
    for number, support in enumerate(problem.support, 1):
        if "z" in support.fix:
            raise InputError.at(
                f"support.{number}.fix",
                "a flat part has no z; use 'out_of_plane', or set domain.solid = true",
            )
    if problem.design and problem.design.mirror and problem.design.mirror.z is not None:
        raise InputError.at("design.mirror", "a flat part has no z; remove it")


def _check_solid(problem: Problem) -> None:
    design, process = problem.design, problem.process
    if asks_for_lattice(problem) and process and not process.has_layers:
        raise InputError.at(
            "process.kind",
            f"a solid's lattice lies within its skin, where no {process.kind} part can have one; "
            "print the part, or set design.min_density = 1 and remove design.infill_only",
        )
    flat_only = {
        "brace": problem.brace and 'write it as a [[support]] with fix = "z"',
        "domain.braced": problem.domain.braced and 'add a [[support]] with fix = "z" instead',
        "verification.route": problem.verification.route == "pixel" and "remove it",
        "verification.placements": problem.verification.placements > 1 and "remove it",
        "design.robin_edges": design and design.robin_edges and "remove it",
        "lattice.coating": asks_for_lattice(problem)
        and not problem.lattice.coating
        and "its lattice needs a skin; remove the key",
    }
    for number, support in enumerate(problem.support, 1):
        is_hinged = support.out_of_plane == "hinged"
        flat_only[f"support.{number}.out_of_plane"] = is_hinged and "hold a 'line' in z instead"
    for key, remedy in flat_only.items():
        if remedy:
            raise InputError.at(key, f"is only for flat parts, and this one is solid: {remedy}")
