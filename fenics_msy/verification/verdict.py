"""Measuring a finished real part, and judging it by the problem's limits."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..parallel import on_root, share_jobs
from ..responses.judging import check, nonlinear_check, part_verdict
from ..responses.measurements import (
    LARGEST_DISPLACEMENT,
    NONLINEAR,
    SEATS,
    SMALLEST_BAR,
    SMALLEST_HOLE,
)
from ..responses.out_of_plane import OUT_OF_PLANE, needed_thickness
from ..responses.response import Response
from ..results.figures import Figures, Verdict
from ..results.part import PartResult
from .analyzer import Analyzer
from .line import RealizedPart
from .mounting import examine_mounting
from .shapes import FittedMesh


def judge(
    part: RealizedPart, analyzer: Analyzer, predicted: Figures, design: Verdict
) -> PartResult:
    """`predicted` and `design` are the design's own figures and verdict."""
    analysis, shape, demands = part.analysis, part.shape, analyzer.demands
    jobs = [shape.measure_smallest_bar, shape.measure_smallest_hole]
    bar, hole = share_jobs(analyzer.comm, jobs)
    measured: dict[Response, float | None] = {} if bar is None else {SMALLEST_BAR: bar}
    measured[SMALLEST_HOLE] = hole
    measured[LARGEST_DISPLACEMENT] = float(
        np.linalg.norm(analysis.survey.displacements, axis=1).max()
    )
    making = None
    if analyzer.process:
        rules, making = on_root(analyzer.comm, partial(shape.examine_making, analyzer.process))
        measured |= rules
    nonlinear, checks = part.imperfect.result if part.imperfect else None, []
    if nonlinear:
        measured[NONLINEAR] = nonlinear.factor
        checks.append(nonlinear_check(demands, nonlinear))
    if (seats := shape.measure_seats()) < 1:
        measured[SEATS] = seats
        checks.append(check(SEATS, "part", seats, 1.0))
    figures = analysis.survey.figures
    figures = replace(
        figures, values={**figures.values, **{r.name: v for r, v in measured.items()}}
    )
    verdict = part_verdict(demands, figures, predicted, design)
    verdict = replace(verdict, checks=(*verdict.checks, *filter(None, checks)))
    factor, limit, thickness = (
        figures.number(OUT_OF_PLANE),
        demands.bounds.get(OUT_OF_PLANE, 0),
        None,
    )
    if factor < limit:
        thickness = needed_thickness(
            analyzer.solve_part(FittedMesh(analysis.layout, [])), factor, limit
        )
    return PartResult(
        figures,
        analysis.measure,
        len(analysis.layout.grid.cells),
        analysis.peak,
        verdict,
        part.reinforcement,
        part.placements,
        thickness,
        nonlinear,
        shape.find_dropped_holes(),
        examine_mounting(analyzer, analysis, shape.locate_supports(), part.stand_in),
        making,
        part.infilling,
    )
