"""The steps that look at a problem or a design, and write nothing."""

from collections.abc import Sequence
from typing import Any

from ..errors import InputError
from ..parallel import WORLD, Comm
from ..problem.problem import Problem
from ..responses.analysis import Scorer
from ..responses.measures import FormLimit
from ..responses.taylor import taylor_test
from .result import Result
from .setup import DesignSource, Setup


def analyze(problem: Problem, design: DesignSource = 1.0, *, comm: Comm = WORLD) -> Result:
    """Score a design, the path of one, or a uniform density, with the homogenized laws."""
    setup, placed = Setup.with_design(problem, design, comm)
    scored = Scorer(setup.problem, setup.layout, setup.card, comm)(placed.infill, placed.indicator)
    return Result(setup.summary(placed, scored), placed)


def check_gradients(
    problem: Problem, *, forms: Sequence[FormLimit] = (), comm: Comm = WORLD
) -> list[dict[str, Any]]:
    """The Taylor remainders and rates of every response. A right gradient has rates near 2."""
    if problem.design is None:
        raise InputError("design: is missing; the gradients pass through its filters")
    setup = Setup.of(problem, comm)
    return taylor_test(setup.problem, setup.layout, setup.card, comm, forms)
