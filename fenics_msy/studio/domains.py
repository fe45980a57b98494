"""The helper's answers about a problem: its part, and where its supports and loads are."""

import io
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..output.scenes import pack
from ..output.words import what_was_read
from ..problem.dimensions import list_selections
from ..problem.problem import Problem, unfinished
from ..problem.schema import Load
from ..workflow.kinds import (
    View,
    draw_file,
    open_drawing,
    start_from,
    view_domain,
    view_trouble,
)

Json = dict[str, Any]
_MOST_KEPT = 4
_USUAL_THICKNESS = "5 mm"
_views: dict[str, View] = {}


def warm_up() -> None:
    Problem.from_template("cantilever")


def choose_start(name: str) -> Json:
    """The keys of a new problem for a drawing. One that is refused has them too if it shows why."""
    try:
        problem, starter = open_drawing(Path(name), [])
    except InputError as error:
        if not _show_refusal(unfinished(Path(name), ["units.length=mm"]), error):
            raise
        return {"changes": {}}
    assert problem.units
    _keep(problem, view_domain(problem, starter))
    changes: Json = {"units.length": problem.units.length}
    if len((reading := starter.read_back(problem)).size) == 2:
        changes |= {"limits.local_buckling": 3, "lattice.min_bar": "0.6 mm"}
        if not starter.source.thickness:
            changes["domain.thickness"] = reading.thickness or _USUAL_THICKNESS
    return {"changes": changes}


def show_domain(name: str) -> Json:
    problem = _read(name)
    try:
        view = _view(problem)
    except InputError as error:
        message = str(error).removeprefix("domain.mesh: ").removeprefix(f"{problem.domain.mesh}: ")
        if problem.domain.mesh and error.key in (None, "domain.mesh"):
            message = f"{Path(problem.domain.mesh).name}: {message}"
        fault = {"key": error.key or "domain.mesh", "message": message}
        return {"error": fault, **_show_refusal(problem, error)}
    reading = view.starter.read_back(problem)
    return {
        **view.build_scene().encode(),
        "dimension": len(reading.size),
        "size": [*reading.size, *filter(None, [reading.thickness])],
        "unit": reading.unit or reading.file_unit,
        "reading": what_was_read(reading),
        "notes": view.starter.source.notes,
    }


def show_selections(name: str) -> Json:
    problem = _read(name)
    view, marks, errors = _view(problem), [], []
    for key, selection in list_selections(problem):
        mark: Json = {"key": key}
        try:
            if selection.key:
                mesh, anchors, outward = view.mark(selection, key, problem)
                mark |= {
                    "mesh": mesh.encode(),
                    "anchors": anchors.tolist(),
                    "outward": outward.tolist(),
                }
        except InputError as error:
            errors.append({"key": error.key or key, "message": str(error)})
            continue
        if isinstance(selection, Load):
            mark |= {"sizes": selection.sizes, "at": selection.at}
        marks.append(mark | {"along": getattr(selection, "along", None)})
    return {"marks": marks, "errors": errors}


def _read(name: str) -> Problem:
    """A plate whose places have three coordinates is shown as the solid that it then is."""
    problem = unfinished(Path(name), [])
    if any(selection.dimension == 3 for _, selection in list_selections(problem)):
        return problem.model_copy(
            update={"domain": problem.domain.model_copy(update={"solid": True})}
        )
    return problem


def _identify(problem: Problem) -> str:
    """All that the reading of its file depends on."""
    stamp = None
    with suppress(OSError, TypeError):
        stamp = Path(problem.domain.mesh).stat().st_mtime_ns
    # A drawing's layers may be regions, and what is held and loaded picks one of several parts.
    chosen = [(key, its.group) for key, its in list_selections(problem) if its.group]
    domain = problem.domain.model_dump(exclude={"cell_size", "braced", "max_cells"})
    return repr((domain, problem.units and problem.units.length, stamp, chosen))


def _keep(problem: Problem, view: View) -> None:
    _views[_identify(problem)] = view
    for key in list(_views)[:-_MOST_KEPT]:
        del _views[key]


def _view(problem: Problem) -> View:
    # Once it is known to be a solid, saying so changes nothing.
    plain = problem.model_copy(update={"domain": problem.domain.model_copy(update={"solid": None})})
    known = _views.get(_identify(plain)) if problem.domain.solid else None
    if known and len(known.starter.read_back(plain).size) == 3:
        return known
    if (key := _identify(problem)) not in _views:
        _keep(problem, view_domain(problem, start_from(problem)))
    return _views[key]


def _show_refusal(problem: Problem, error: InputError) -> Json:
    """What the file holds, with its trouble marked, if that much can be read."""
    with suppress(InputError):
        if found := view_trouble(problem, str(error)):
            return {**found[0].encode(), "trouble": found[1], "dimension": 3}
        draw_file(problem).savefig(buffer := io.BytesIO(), format="png", dpi=130)
        return {
            "picture": "data:image/png;base64," + pack(np.frombuffer(buffer.getvalue(), "u1"), "u1")
        }
    return {}
