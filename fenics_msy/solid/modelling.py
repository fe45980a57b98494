"""The domain of a solid part, as the steps of a job use it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..design.design import Design
from ..errors import InputError
from ..events import report_work
from ..flat.domain.sizes import two_digits
from ..flat.lattice.card import load_card as load_flat_card
from ..flat.readers.step import describe_other_solids
from ..lattice.card import Card, is_solid_card
from ..loading.layout import Layout
from ..mesh.grid import Grid
from ..mesh.source import place_words
from ..parallel import Comm, on_root
from ..problem.dimensions import list_selections
from ..problem.making import asks_for_lattice
from ..problem.problem import Problem
from ..responses.survey import Survey
from ..results.summary import Reading
from .continuum import Solid
from .domain.body import Body
from .domain.cubes import CubeGrid, cut_cubes
from .domain.sizes import SHAPE_RADIUS, choose_sides
from .domain.sizes import estimate_bytes as estimate_bytes
from .geometry.faces import find_bores
from .geometry.mending import label_solids
from .geometry.surface import Surface
from .lattice.card import load_card as load_solid_card
from .lattice.sizes import choose_spacing
from .loading import placing
from .loading.layout import SolidLayout, as_solid
from .loading.regions import build_region, remove_voids
from .loading.selections import Place
from .readers import read_body

# Unless they are stated. The spread leaves no member thinner than the cubes can show.
_DEFAULTS: dict[str, dict[str, float]] = {
    "optimizer": {"threshold_spread": 0.1},
    "analysis": {"modes": 3},
    "verification": {"modes": 3},
}
_USUAL_CARD = "gyroid"


def load_grid(problem: Problem, comm: Comm, *, plain: bool = False, solid: bool = True) -> CubeGrid:
    """The cubes, on every rank. They follow no box and no region."""
    raw = None
    if not isinstance(problem.domain.mesh, str | Path | None):
        from ..flat.readers.in_memory import from_dolfinx

        raw = from_dolfinx(problem.domain.mesh)
    return on_root(comm, lambda: _cut(problem, read_body(problem, raw)))


@report_work("mesh", "Cutting the solid into cubes")
def _cut(problem: Problem, body: Body) -> CubeGrid:
    labels = label_solids(body.surface)
    if labels.any():
        surface = _choose_solid(problem, body, body.surface, labels)
        body = replace(body, surface=surface).add_note(describe_other_solids(int(labels.max())))
    voids = [
        build_region(spec, f"void.{n}", problem, body) for n, spec in enumerate(problem.void, 1)
    ]
    surface = remove_voids(body, voids)
    if (labels := label_solids(surface)).any():
        where = place_words(surface.middles[labels == labels.max()].mean(axis=0))
        raise InputError.at("void", f"cuts off a loose piece near {where}; move or widen it")
    axis = placing.find_extruded_axis(problem, body)
    if axis is not None and not (problem.design and problem.design.extrude):
        is_cut = problem.process and problem.process.kind == "cut"
        remedy = "For a design of any shape, set domain.solid = true."
        body = body.add_note(
            f"The {'part' if is_cut else 'plate'} is taken as a solid, with one profile all along "
            f"{'xyz'[axis]}. {'design.extrude names another axis.' if is_cut else remedy}"
        )
    size, sides, notes = choose_sides(problem, surface, axis)
    chosen = None if problem.domain.cell_size else size
    source = replace(body.source, notes=(*body.source.notes, *notes), cell_size=chosen)
    return cut_cubes(body, surface, sides, source)


def _choose_solid(problem: Problem, body: Body, surface: Surface, labels: np.ndarray) -> Surface:
    """The one at `domain.part`, or else the one that is held and loaded."""
    if point := problem.domain.part:
        place = np.append(point, surface.bounds.mean(axis=0)[len(point) :])
        return surface[labels == labels[surface.find_nearest(place[None]).triangles[0]]]
    touched = []
    for key, spec in list_selections(problem):
        if spec.key and key.startswith(("support", "load")):
            selected = Place.of(spec, key, body, surface)
            cut = selected.cut(surface)
            marked = cut.middles[selected.mark(cut)]
            touched.append(set(labels[surface.find_nearest(marked).triangles].tolist()))
    shared = set(labels.tolist()).intersection(*filter(None, touched))
    if len(shared) != 1:
        raise InputError.at(
            "domain.mesh",
            f"holds {labels.max() + 1} separate solids, and {len(shared) or 'none'} of them have "
            "every support and load; give a point of the one to take as domain.part",
        )
    return surface[labels == shared.pop()]


def _as_cubes(grid: Grid) -> CubeGrid:
    assert isinstance(grid, CubeGrid)
    return grid


def place(problem: Problem, grid: Grid, *, rings: bool = True, pads: bool = True) -> SolidLayout:
    return placing.place(problem, _as_cubes(grid), rings=rings)


def load_card(name: str) -> Card:
    """With no lattice, a flat card's laws serve to interpolate between solid and void."""
    return load_solid_card(name) if is_solid_card(name) else load_flat_card(name)


def _find_lattice_card(problem: Problem) -> str | None:
    """None if the part has no lattice."""
    name, is_named = problem.lattice.card, "card" in problem.lattice.model_fields_set
    if problem.design and problem.design.min_density == 1:
        return None
    if is_named and is_solid_card(name):
        return name
    if is_named and asks_for_lattice(problem):
        raise InputError.at(
            "lattice.card", f"'{name}' has a flat cell, and this part is solid; name \"gyroid\""
        )
    return _USUAL_CARD if asks_for_lattice(problem) else None


def allow_lattice(problem: Problem) -> Problem:
    if _find_lattice_card(problem):
        return problem
    changes: dict[str, Any] = {"design.min_density": None} if problem.design else {}
    if not is_solid_card(problem.lattice.card):
        changes["lattice.card"] = _USUAL_CARD
    return problem.changed(changes)


def choose_settings(problem: Problem, grid: Grid, *, real: bool) -> dict[str, Any]:
    design, lattice, chosen = problem.design, problem.lattice, dict[str, Any]()
    is_designed, card = bool(design or problem.goal), _find_lattice_card(problem)
    if card and not lattice.spacing and (real or is_designed or lattice.min_bar):
        surface = _as_cubes(grid).surface
        chosen["lattice.spacing"] = choose_spacing(surface, lattice, load_solid_card(card))
    if not is_designed:
        return chosen
    size = problem.domain.cell_size or grid.source.cell_size
    assert size is not None
    if not (radius := design and design.shape_radius):
        radius = chosen["design.shape_radius"] = two_digits(SHAPE_RADIUS * size)
    if card and not (design and design.infill_radius):
        # The laws hold for a density that changes little within one cell of the lattice.
        chosen["design.infill_radius"] = max(radius, lattice.spacing or chosen["lattice.spacing"])
    return chosen


def fill_in_defaults(problem: Problem) -> Problem:
    """A solid design has no lattice unless it asks for one."""
    card = _find_lattice_card(problem)
    changes: dict[str, Any] = {"lattice.card": card} if card else {}
    if (design := problem.design) is None:
        return problem.changed(changes)
    if not card:
        changes["design.min_density"] = 1
    changes["design.infill_radius"] = design.infill_radius or design.shape_radius
    for section, defaults in _DEFAULTS.items():
        stated = getattr(problem, section).model_fields_set
        changes |= {f"{section}.{key}": its for key, its in defaults.items() if key not in stated}
    return problem.changed(changes)


def weigh_mesh(problem: Problem, grid: Grid) -> float:
    return Solid.of(problem).mass_per_measure * _as_cubes(grid).body.surface.volume


def read_back(problem: Problem, layout: Layout) -> Reading:
    body, unit = as_solid(layout).grid.body, problem.units.length if problem.units else None
    size, bores = tuple(np.ptp(body.surface.points, axis=0).tolist()), find_bores(body.surface)
    return Reading(layout.measure, size, None, len(bores), unit, body.source.unit)


def refine_prediction(
    problem: Problem, card: Card, design: Design, survey: Survey, comm: Comm
) -> Survey:
    return survey


def doubt_mesh(design: Design, survey: Survey, *, verified: bool) -> str | None:
    """Walls that are too thin for the cubes have had their note."""
    return None
