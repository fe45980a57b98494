"""The files that show a solid design and its real part, and what writes each."""

from matplotlib.figure import Figure
from scipy.spatial import KDTree

from ...design.design import Design, measure_lattice
from ...flat.output.contents import history_writers as history_writers
from ...flat.output.mode_pictures import curve_picture
from ...loading.layout import Layout
from ...output.fields import write_fields
from ...output.figures import draw_to_file
from ...output.together import Writers
from ...problem.problem import Problem
from ...responses.buckling import BUCKLING
from ...responses.survey import Survey
from ...verification.line import RealizedPart
from ..loading.layout import as_solid
from ..verification.shape import get_surface
from . import pictures
from .exports import export_writers


def draw_problem(layout: Layout) -> Figure:
    return pictures.draw_problem(as_solid(layout))


def design_writers(design: Design, survey: Survey) -> Writers:
    """The survey's cubes are those near the material."""
    layout = as_solid(survey.layout)
    writers = {"design.npz": design.save, "problem.png": draw_to_file(lambda: draw_problem(layout))}
    if not survey.findings:
        return writers
    rows = KDTree(design.centroids - layout.grid.origin).query(layout.grid.centroids)[1]
    own = Design(design.centroids[rows], design.infill[rows], design.indicator[rows])
    by_cell = {"indicator": own.indicator, "density": own.indicator * own.infill * layout.fillings}
    by_cell |= {f"{response.name}_usage": usage for response, usage in survey.usages.items()}
    draw = pictures.draw_densities if measure_lattice(layout, own) else pictures.draw_design
    return writers | {
        "design.png": draw_to_file(lambda: draw(layout, own)),
        "design.vtu": lambda path: write_fields(path, survey, {}, by_cell),
    }


def part_writers(problem: Problem, real: RealizedPart) -> Writers:
    analysis, survey = real.analysis, real.analysis.survey
    draw = pictures.draw_lattice if real.infilling else pictures.draw_part
    writers = {
        **export_writers(problem, real),
        "stress.png": draw_to_file(lambda: pictures.draw_stress(analysis)),
        "part.vtu": lambda path: write_fields(path, survey, {"von_mises": analysis.von_mises}, {}),
        "lattice.png": draw_to_file(lambda: draw(get_surface(real.shape))),
    }
    if BUCKLING in survey.modes:
        given = analysis.layout.grid, *survey.modes[BUCKLING], survey.figures.places[BUCKLING.name]
        writers["modes.png"] = draw_to_file(lambda: pictures.draw_modes(*given))
    if imperfect := real.imperfect:
        writers["nonlinear.png"] = draw_to_file(lambda: curve_picture(imperfect.result))
    return writers
