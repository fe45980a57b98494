"""The domain of a flat part, as the steps of a job use it."""

from dataclasses import replace

from ..design.design import Design
from ..lattice.card import Card
from ..loading.layout import Layout
from ..memory import DESIGN_CELL
from ..mesh.grid import Grid
from ..parallel import Comm
from ..problem.problem import Problem
from ..responses.buckling import BUCKLING
from ..responses.out_of_plane import OUT_OF_PLANE
from ..responses.survey import Survey
from ..results.summary import Reading
from .domain.curves import holes
from .domain.grid import FlatGrid
from .domain.outline import meshed_outline
from .domain.sizes import choose_radii, choose_spacing
from .lattice.card import load_card as load_card
from .loading import placing
from .loading.layout import FlatLayout, as_flat
from .mechanics.plane_stress import PlaneStress
from .mechanics.resolution import coarse_mesh_warning
from .mechanics.thin_members import smooth_findings
from .readers import load_grid as load_grid


def _as_flat_grid(grid: Grid) -> FlatGrid:
    assert isinstance(grid, FlatGrid)
    return grid


def place(problem: Problem, grid: Grid, *, rings: bool = True, pads: bool = True) -> FlatLayout:
    return placing.place(problem, _as_flat_grid(grid), rings=rings, pads=pads)


def allow_lattice(problem: Problem) -> Problem:
    return problem


def choose_settings(problem: Problem, grid: Grid, *, real: bool) -> dict[str, float]:
    cell_size, lattice, chosen = grid.source.cell_size or grid.cell_size, problem.lattice, {}
    for key, radius in choose_radii(cell_size).items() if problem.design or problem.goal else ():
        if getattr(problem.design, key, None) is None:
            chosen[f"design.{key}"] = radius
    if lattice.spacing is None and (real or lattice.min_bar or lattice.min_hole):
        chosen["lattice.spacing"] = choose_spacing(cell_size, lattice)
    return chosen


def fill_in_defaults(problem: Problem) -> Problem:
    return problem


def weigh_mesh(problem: Problem, grid: Grid) -> float:
    continuum = PlaneStress.of(problem, problem.domain.thickness)
    return continuum.mass_per_measure * meshed_outline(_as_flat_grid(grid)).area


def estimate_bytes(problem: Problem, cells: float) -> float:
    iterative = problem.analysis.solver == "iterative"
    return DESIGN_CELL.bytes_for(cells, iterative=iterative, plate=problem.domain.can_bend)


def read_back(problem: Problem, layout: Layout) -> Reading:
    shape, unit = as_flat(layout).outline, problem.units.length if problem.units else None
    left, bottom, right, top = shape.bounds
    size, thickness = (right - left, top - bottom), problem.domain.thickness
    return Reading(shape.area, size, thickness, len(holes(shape)), unit, layout.grid.source.unit)


def refine_prediction(
    problem: Problem, card: Card, design: Design, survey: Survey, comm: Comm
) -> Survey:
    if OUT_OF_PLANE not in survey.modes:
        return survey
    smooth = smooth_findings(problem, as_flat(survey.layout), card, design, comm)
    return replace(survey, findings={**survey.findings, OUT_OF_PLANE: smooth}) if smooth else survey


def doubt_mesh(design: Design, survey: Survey, *, verified: bool) -> str | None:
    if BUCKLING not in survey.modes:
        return None
    mode = survey.modes[BUCKLING][1][..., 0]
    return coarse_mesh_warning(as_flat(survey.layout), design.material, mode, verified=verified)
