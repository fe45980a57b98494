"""The verification step: de-homogenize, mesh, analyze and export."""

import time
from pathlib import Path

import numpy as np
import shapely

from ..design.design import Design
from ..domain.layout import Layout
from ..domain.outline import outline
from ..geometry.part import Carver
from ..output.console import Progress
from ..output.folder import Folder
from ..output.report import read_summary, write_report
from ..output.words import Summary
from ..parallel import WORLD, Comm, on_root
from ..problem.problem import Problem
from ..responses.analysis import Figures, Scorer
from ..responses.limits import part_checks
from ..verification.analysis import analyze_part
from ..verification.fitting import body_fitted, check_size, pixelated
from .result import Result
from .setup import DesignSource, Setup

_OF_OPTIMIZER = ("feasible", "iterations", "finished", "limits", "realizations", "seconds")


def verify(
    problem: Problem,
    design: DesignSource,
    out: str | Path | None = None,
    *,
    overwrite: bool = False,
    progress: bool = True,
    comm: Comm = WORLD,
) -> Result:
    """Make the real part of a design and analyze it. The exports and the report go to `out`.

    `out` may be the folder in which the design was optimized.
    """
    setup, begun = Setup.of(problem, comm), time.monotonic()
    placed, grid = setup.design(design), setup.layout.grid
    porous = (placed.indicator > 0.5) & (placed.infill < 0.97)
    check_size(problem, float(grid.areas[porous].sum()))
    folder = None if out is None else Folder(out)
    own = folder is not None and on_root(comm, lambda: folder.holds(placed))
    if folder is not None:
        on_root(comm, lambda: folder.claim(overwrite=overwrite, keep_design=own))
    scored = Scorer(problem, setup.layout, setup.card, comm)(placed.infill, placed.indicator)
    summary = setup.summary(scored.figures)
    if folder is not None and own:
        summary |= on_root(comm, lambda: _optimizer_figures(folder.path, summary))

    say = Progress(progress and comm.rank == 0).say
    say("Making the lattice and its mesh")
    fitted, shape, measured, warnings = on_root(comm, lambda: _real_part(setup, placed))
    say(f"Analyzing {len(fitted.grid.cells):,} elements")
    part = analyze_part(problem, fitted, shape, outline(grid).area, comm)
    figures = part.figures | measured
    figures["limits"] = part_checks(problem, figures)
    figures["feasible"] = all(found["met"] for found in figures["limits"])
    summary["verified"] = figures
    summary["warnings"] += warnings
    summary.setdefault("seconds", {})["verify"] = time.monotonic() - begun

    def write(folder: Folder) -> None:
        folder.clear(keep_design=own)
        if not own:
            folder.write_design(setup.layout, placed, scored)
        folder.write_summary(summary)
        folder.write_part(problem, shape, part)
        write_report([folder.path], folder.path / "report.html")

    if folder is not None:
        say(f"Writing the part and its report to {folder.path}")
        on_root(comm, lambda: write(folder))
    return Result(summary, placed, folder and folder.path)


def _optimizer_figures(path: Path, fresh: Summary) -> Summary:
    """What the design's optimization reported, if that is still true of this problem."""
    earlier = read_summary(path) if (path / "summary.json").is_file() else {"problem": {}}
    sections = ("material", "support", "load", "limits", "design", "analysis")
    if any(earlier["problem"].get(name) != fresh["problem"].get(name) for name in sections):
        return {}
    return {name: earlier[name] for name in _OF_OPTIMIZER if name in earlier}


def _real_part(setup: Setup, design: Design) -> tuple[Layout, shapely.Geometry, Figures, list[str]]:
    problem, layout = setup.problem, setup.layout
    carver = Carver(problem.lattice, layout, setup.card, design)
    warnings = _warnings(layout, design, carver)
    if problem.verification.route == "pixel":
        fitted = pixelated(problem, layout, carver)
        squares = shapely.polygons(fitted.grid.points[fitted.grid.cells])
        return fitted, shapely.coverage_union_all(squares), {}, warnings
    part = carver.carve()
    measured = {
        "smallest_bar": part.smallest_bar(carver.pattern.spacing),
        "smallest_hole": part.smallest_hole(),
    }
    return body_fitted(problem, layout, part), part.shape, measured, warnings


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
