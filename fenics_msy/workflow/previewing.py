"""Seeing a problem, and what it will cost, before a long run."""

import io
import timeit
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.figure import Figure
from scipy.sparse.linalg import LaplacianNd, splu

from ..optimizer.loop import Optimization
from ..output import pictures
from ..parallel import WORLD, Comm, on_root
from ..problem.problem import Problem
from ..problem.units import LENGTH, unit_words
from ..responses.out_of_plane import OUT_OF_PLANE
from ..results.summary_file import Json, encoded_input
from ..verification.fitting import likely_elements
from .running import solid_rival
from .setup import Setup

# Rules of thumb from the benchmarks, in bytes.
_PER_RANK, _PER_CELL, _PER_ELEMENT = 0.3e9, 12e3, 60e3
_TIMED_ITERATIONS, _TIMED_YARDSTICKS = 5, 50
# From the field trial: a run's mean iteration over the fastest of those that are timed.
_MEAN_BY_FASTEST = 1.2
# From the field trial: the seconds that a pass takes for each element on one core, how much faster
# more ranks make it, and the passes that the carving, the last analysis and the files amount to.
_PASS_SECONDS, _GAIN_OF_RANKS, _OTHER_PASSES = 6.3e-5, 1.5, 5
# A part that stress alone shapes has thinner members and more peaks than one that stiffness shapes.
_SHAPED_BY_STRESS, _SHAPED_BY_STIFFNESS = 1.3, 0.8
# The seconds that `_slowness` measures on that core.
_YARDSTICK_SECONDS = 0.019
# A round with no lattice adds an optimization, and as a rule spares many of the other's passes.
_WITH_RIVAL_OPTIMIZE, _WITH_RIVAL_VERIFY = 2.0, 0.7


@dataclass(frozen=True, eq=False)
class Preview:
    """A picture of the domain with its supports, loads and regions, and estimates of the cost."""

    picture: Figure
    estimates: dict[str, float]
    # The domain's `area`, what was `read`, and the `warnings`, as in a result's summary.
    reading: Json = field(default_factory=dict)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.picture.savefig(buffer, format="png", dpi=90)
        return buffer.getvalue()


def preview(
    problem: Problem, to: str | Path | None = None, *, timing: bool = True, comm: Comm = WORLD
) -> Preview:
    """Draw the problem, and estimate what it will cost. Gives a `picture` and `estimates`.

    Args:
        problem: The problem.
        to: The PNG file to write, if any.
        timing: Whether to run a few iterations, for an estimate of the time.
        comm: The ranks that the estimates are for.

    Example:
        >>> msy.preview(problem, "beam.png", timing=False).estimates["cells"]
        200
    """
    setup = Setup.of(problem, comm, real=problem.goal is not None)
    problem, picture = setup.problem, pictures.problem_picture(setup.layout)
    if to is not None:
        on_root(comm, lambda: pictures.save(picture, Path(to)))
    cells, too_thin = len(setup.layout.grid.cells), _too_thin(setup)
    estimates: dict[str, float] = {"cells": cells, "load_cases": len(problem.cases)}
    estimates["optimize_gigabytes"] = comm.size * (_PER_RANK + _PER_CELL * cells) / 1e9
    if timing and problem.design is not None and problem.goal is not None:
        # Most iterations are late ones, which solve more than the eroded design.
        late = problem.changed({"optimizer.beta_start": 32})
        run = Optimization(late, setup.layout, setup.card, setup.demands, comm)
        run.iterate()  # Compiles the forms and starts cold.
        each = _MEAN_BY_FASTEST * _seconds(run.iterate, _TIMED_ITERATIONS, comm)
        estimates["iterations"] = run.continuation.planned
        estimates["optimize_minutes"] = each * run.continuation.likely / 60
    if problem.lattice.spacing is not None:
        elements = likely_elements(
            problem.lattice, problem.verification, setup.likely_lattice_area()
        )
        estimates["verify_elements"] = round(elements, -3)
        estimates["verify_gigabytes"] = (comm.size * _PER_RANK + _PER_ELEMENT * elements) / 1e9
        passes: float = problem.verification.reinforcements + _OTHER_PASSES
        # About half of a pass is done again for each load case.
        passes *= (1 + len(problem.cases)) / 2
        is_stocky = too_thin or any(response.is_softness for response in setup.demands.involved)
        passes *= _SHAPED_BY_STIFFNESS if is_stocky else _SHAPED_BY_STRESS
        seconds = _PASS_SECONDS * elements * passes / (_GAIN_OF_RANKS if comm.size > 1 else 1)
        estimates["verify_minutes"] = seconds / 60 * (_slowness(comm) if timing else 1)
        if "optimize_minutes" in estimates:
            shares = (_WITH_RIVAL_OPTIMIZE, _WITH_RIVAL_VERIFY) if solid_rival(problem) else (1, 1)
            estimates["run_minutes"] = (
                shares[0] * estimates["optimize_minutes"] + shares[1] * estimates["verify_minutes"]
            )
    reading, warnings = setup.reading()
    return Preview(picture, estimates, encoded_input(reading, (*warnings, *too_thin)))


def _seconds(work: Callable[[], object], tries: int, comm: Comm) -> float:
    """Of the fastest try, since a moment's other load says nothing about a long run."""
    return max(comm.allgather(min(timeit.repeat(work, number=1, repeat=tries))))


def _slowness(comm: Comm) -> float:
    """How much longer this machine takes to factor a plane mesh than the field trial's did."""
    matrix = (
        LaplacianNd((100, 100), boundary_conditions="dirichlet", dtype=float).tosparse().tocsc()
    )
    return _seconds(lambda: splu(matrix), _TIMED_YARDSTICKS, comm) / _YARDSTICK_SECONDS


def _too_thin(setup: Setup) -> list[str]:
    if OUT_OF_PLANE not in setup.demands.bounds:
        return []
    solid, units = setup.design(1.0), setup.problem.units
    if (thickness := setup.scorer().needed_thickness(solid.infill, solid.indicator)) is None:
        return []
    size = f"{thickness:g} {unit_words(LENGTH, units)}".strip()
    return [
        "Even the solid part buckles out of its plane below the limit. It would need a thickness "
        f"of {size}, and a lighter part more. Thicken it, or add a [[brace]]."
    ]
