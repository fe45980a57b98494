"""The verification step: de-homogenize, mesh, analyze and export."""

import math
import time
from pathlib import Path

from ..output.advice import advice
from ..output.console import Progress
from ..output.folder import Folder
from ..output.report import write_report
from ..output.words import Summary
from ..parallel import WORLD, Comm, on_root
from ..problem.problem import Problem
from ..problem.schema import FAILURES
from ..responses.analysis import Scorer
from ..responses.limits import with_part_verdict
from ..verification.fitting import check_size
from ..verification.real_part import real_part
from .result import Result
from .setup import DesignSource, Setup

_OF_OPTIMIZER = ("iterations", "finished", "limits", "realizations", "rounded", "seconds")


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
    begun = time.monotonic()
    setup, placed = Setup.with_design(problem, design, comm)
    problem, grid = setup.problem, setup.layout.grid
    porous = (placed.indicator > 0.5) & (placed.infill < 0.97)
    check_size(problem, float(grid.areas @ porous), float(grid.areas @ placed.indicator))
    folder = None if out is None else Folder(out)
    own = folder is not None and on_root(comm, lambda: folder.holds(placed))
    if folder is not None:
        on_root(comm, lambda: folder.claim(overwrite=overwrite, keep_design=own))
    scored = Scorer(problem, setup.layout, setup.card, comm)(placed.infill, placed.indicator)
    summary = setup.summary(placed, scored)
    if folder is not None and own:
        summary |= _optimizer_figures(on_root(comm, folder.summary), summary)

    say = Progress(progress and comm.rank == 0).say
    uniform = isinstance(design, int | float)
    shape, part, warnings = real_part(
        problem, setup.layout, setup.card, placed, None if uniform else scored, comm, say
    )
    summary = with_part_verdict(problem, summary | {"verified": part.figures})
    summary["warnings"] += warnings + advice(summary)
    summary.setdefault("seconds", {})["verify"] = time.monotonic() - begun

    def write(folder: Folder) -> None:
        folder.clear(keep_design=own)
        if not own:
            folder.write_design(setup.layout, placed, scored)
        folder.write_summary(summary)
        try:
            folder.write_part(problem, shape, part)
        finally:
            write_report([folder.path], folder.path / "report.html")

    if folder is not None:
        say(f"Writing the part and its report to {folder.path}")
        on_root(comm, lambda: write(folder))
    return Result(summary, placed, folder.path if folder else None)


def _optimizer_figures(earlier: Summary, fresh: Summary) -> Summary:
    """What the design's optimization reported, if that is still true of this problem."""
    sections = ("material", "support", "load", "limits", "design", "goal", "analysis")
    if any(earlier.get("problem", {}).get(name) != fresh["problem"].get(name) for name in sections):
        return {}
    # Whatever else changed, in the problem or in the files that it names, shows in the figures.
    for name in ("volume_fraction", "compliance", *FAILURES):
        if not math.isclose(earlier[name] or 0, fresh[name] or 0, rel_tol=1e-4):
            return {}
    return {name: earlier[name] for name in _OF_OPTIMIZER if name in earlier}
