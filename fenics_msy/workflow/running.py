"""The main job, and the report of finished runs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, MsyError
from ..output.folder import Folder
from ..output.report import write_report
from ..parallel import WORLD, Comm, on_root
from ..problem.problem import Problem
from ..responses.limits import design_checks
from ..responses.measures import FormLimit
from ..verification.fitting import check_size
from .correcting import corrected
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
    """Optimize, verify and report. The arguments are those of `optimize`.

    With `verification.rounds` above 1, the real part has the last word on `feasible`.
    """
    check_size(problem, Setup.of(problem, comm).likely_lattice_area())

    def one_round(aim: Problem, folder: Path, start: DesignSource | None) -> Result:
        optimized = optimize(
            aim,
            folder,
            start=start,
            resume=resume,
            overwrite=overwrite,
            iterations=iterations,
            forms=forms,
            progress=progress,
            comm=comm,
        )
        try:
            design = optimized.design
            verified = verify(problem, design, folder, overwrite=True, progress=progress, comm=comm)
        except MsyError as error:
            kept = f"The design is safe in {folder / 'design.npz'}"
            raise MsyError(f"the verification failed: {error}. {kept}") from error
        return replace(verified, summary=optimized.summary | verified.summary)

    if problem.verification.rounds == 1:
        return one_round(problem, Path(out), start)
    folder = Folder(out)
    on_root(comm, lambda: folder.claim(overwrite=overwrite or resume))
    if overwrite and not resume:
        on_root(comm, folder.clear)
    rounds, aim = list[Result](), problem
    for number in range(1, problem.verification.rounds + 1):
        rounds.append(one_round(aim, folder.path / f"round-{number}", start))
        start, last, aim = rounds[-1].design, aim, corrected(aim, rounds[-1].summary)
        if aim is last or not rounds[-1]["finished"]:
            break
    best = min(rounds, key=lambda found: max(_misses(found), default=0))
    checks = design_checks(problem, best["realizations"], forms)
    met = all(found["met"] for found in checks if found["name"] in {form.name for form in forms})
    summary = best.summary | {"limits": checks, "feasible": met and best["verified"]["feasible"]}
    summary["rounds"] = [{"misses": _misses(found), "kept": found is best} for found in rounds]
    on_root(comm, lambda: folder.adopt(Folder(str(best.folder)), summary))
    report(folder.path, comm=comm)
    return Result(summary, best.design, folder.path)


def _misses(result: Result) -> list[float]:
    return [found["miss"] for found in result["verified"]["limits"]]


def report(*folders: str | Path, to: str | Path | None = None, comm: Comm = WORLD) -> Path:
    """Write the report of one run into its folder, or comparison.html for several."""
    if not folders:
        raise InputError("report: needs the folder of at least one run")
    paths = [Path(folder) for folder in folders]
    target = Path(to or (paths[0] / "report.html" if len(paths) == 1 else "comparison.html"))
    on_root(comm, lambda: write_report(paths, target))
    return target
