"""The main job, and the report of finished runs."""

from collections.abc import Sequence
from pathlib import Path

from ..errors import InputError, MsyError
from ..output.report import write_report
from ..parallel import WORLD, Comm, on_root
from ..problem.problem import Problem
from ..responses.measures import FormLimit
from ..verification.fitting import check_size
from .optimizing import optimize
from .result import Result
from .setup import DesignSource, Setup
from .verifying import verify


def run(
    problem: Problem,
    out: str | Path,
    *,
    start: DesignSource | None = None,
    resume: bool = False,
    overwrite: bool = False,
    iterations: int | None = None,
    forms: Sequence[FormLimit] = (),
    progress: bool = True,
    comm: Comm = WORLD,
) -> Result:
    """Optimize, verify and report. The arguments are those of `optimize`."""
    check_size(problem, Setup.of(problem, comm).likely_lattice_area())
    optimized = optimize(
        problem,
        out,
        start=start,
        resume=resume,
        overwrite=overwrite,
        iterations=iterations,
        forms=forms,
        progress=progress,
        comm=comm,
    )
    try:
        return verify(problem, optimized.design, out, overwrite=True, progress=progress, comm=comm)
    except MsyError as error:
        kept = Path(out) / "design.npz"
        raise MsyError(f"the verification failed: {error}. The design is safe in {kept}") from error


def report(*folders: str | Path, to: str | Path | None = None, comm: Comm = WORLD) -> Path:
    """Write the report of one run into its folder, or comparison.html for several."""
    if not folders:
        raise InputError("report: needs the folder of at least one run")
    paths = [Path(folder) for folder in folders]
    target = Path(to or (paths[0] / "report.html" if len(paths) == 1 else "comparison.html"))
    on_root(comm, lambda: write_report(paths, target))
    return target
