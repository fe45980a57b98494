"""The files that show a design and its real part, and what writes each."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import meshio
import numpy as np
from matplotlib.figure import Figure

from ..design.design import Design
from ..mechanics.laws import PRESENT
from ..problem.problem import Problem
from ..responses.response import Response
from ..responses.survey import Survey
from ..verification.line import Made
from . import pictures
from .exports import export_writers
from .mode_pictures import curve_picture, modes_picture
from .together import Writers

_MODES_WRITTEN = 6


def design_writers(design: Design, survey: Survey) -> Writers:
    grid = survey.layout.grid
    by_cell = {"infill": design.infill, "indicator": design.indicator}
    by_cell["density"] = design.infill * design.indicator
    by_cell |= {f"{response.name}_usage": usage for response, usage in survey.usages.items()}
    return {
        "design.npz": design.save,
        **_mode_writers(survey, design.indicator >= PRESENT * design.indicator.max(), "design-"),
        "problem.png": _drawn(partial(pictures.problem_picture, survey.layout)),
        "design.png": _drawn(partial(pictures.design_picture, grid, design)),
        "failure.png": _drawn(partial(pictures.failure_picture, design, survey)),
        "design.vtu": lambda path: _write_fields(path, survey, {}, by_cell),
    }


def part_writers(problem: Problem, made: Made) -> Writers:
    analysis, grid = made.analysis, made.analysis.layout.grid
    by_node = {"von_mises": analysis.von_mises}
    writers = {
        **export_writers(problem, made),
        **_mode_writers(analysis.survey, np.ones(len(grid.cells), bool), ""),
        "stress.png": _drawn(partial(pictures.stress_picture, analysis)),
        "part.vtu": lambda path: _write_fields(path, analysis.survey, by_node, {}),
        "lattice.png": _drawn(partial(pictures.lattice_picture, grid, made.shape)),
    }
    if made.imperfect:
        writers["nonlinear.png"] = _drawn(partial(curve_picture, made.imperfect.result))
    return writers


def history_writers(history: list[dict[str, float]]) -> Writers:
    return {"history.png": _drawn(partial(pictures.history_picture, history))}


def _drawn(picture: Callable[[], Figure]) -> Callable[[Path], None]:
    return lambda path: pictures.save(picture(), path)


def _mode_writers(survey: Survey, shown: np.ndarray, prefix: str) -> Writers:
    grid, places = survey.layout.grid, survey.figures.places
    return {
        f"{prefix}{_mode_name(response).replace('_', '-')}s.png": _drawn(
            partial(modes_picture, grid, factors, modes, shown, places[response.name])
        )
        for response, (factors, modes) in survey.modes.items()
    }


def _mode_name(response: Response) -> str:
    return response.name.replace("buckling", "mode")


def _write_fields(
    path: Path,
    survey: Survey,
    by_node: dict[str, np.ndarray],
    by_cell: dict[str, np.ndarray],
) -> None:
    def in_space(vectors: np.ndarray) -> np.ndarray:
        return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))

    grid, vectors = survey.layout.grid, {"displacement": survey.displacements}
    for response, (_, modes) in survey.modes.items():
        # A plate's modes hold two slopes and then the deflection.
        motions = modes if modes.shape[1] == 2 else modes * np.array([[0], [0], [1]])
        vectors[_mode_name(response)] = motions[..., :_MODES_WRITTEN]
    for name, columns in vectors.items():
        for index in range(columns.shape[2]):
            by_node[f"{name}_{index + 1}"] = in_space(columns[..., index]).astype(np.float32)
    kind = {3: "triangle", 4: "quad", 6: "triangle6"}[grid.cells.shape[1]]
    cell_data = {name: [values] for name, values in by_cell.items()}
    mesh = meshio.Mesh(
        in_space(grid.points + grid.origin), [(kind, grid.cells)], by_node, cell_data
    )  # type: ignore[arg-type]
    meshio.vtu.write(str(path), mesh)
