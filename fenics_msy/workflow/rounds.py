"""One round of the main job: an optimization, and the real part that it gives."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import MsyError
from ..output.folder import Folder
from ..output.report import write_report
from ..output.words import Summary
from ..parallel import Comm, on_root
from ..problem.problem import Problem
from ..responses.limits import design_checks, least_goal_factor, with_part_verdict
from ..responses.measures import FormLimit
from ..responses.rounding import rounding_check
from .optimizing import optimize
from .result import Result
from .setup import DesignSource
from .verifying import verify


@dataclass(frozen=True, eq=False)
class Round:
    """`result` is judged by the user's problem, whatever `aim` the optimizer had."""

    aim: Problem
    folder: Folder
    result: Result
    # Why there is no real part, if there is none.
    failure: MsyError | None = None

    @property
    def misses(self) -> list[float]:
        return [] if self.failure else [c["miss"] for c in self.result["verified"]["limits"]]

    def objective(self, problem: Problem) -> float:
        """The real part's figure for the goal. Less is better."""
        assert problem.goal is not None
        part = self.result["verified"]
        if problem.goal.maximize:
            return 1 / (least_goal_factor(problem, part) or float("inf"))
        return part["compliance" if problem.goal.minimize == "compliance" else "volume_fraction"]


@dataclass(frozen=True, eq=False)
class Job:
    """What all rounds share."""

    problem: Problem
    resume: bool
    overwrite: bool
    iterations: int | None
    forms: Sequence[FormLimit]
    progress: bool
    comm: Comm

    def round(self, aim: Problem, folder: Folder, start: DesignSource | None) -> Round:
        optimized = optimize(
            aim,
            folder.path,
            start=start,
            resume=self.resume,
            overwrite=self.overwrite,
            iterations=self.iterations,
            forms=self.forms,
            progress=self.progress,
            comm=self.comm,
        )
        problem, design = self.problem, optimized.design
        if "rounds" in optimized.summary and optimized["problem"] == problem.settings():
            return Round(aim, folder, optimized)
        try:
            verified = verify(
                problem, design, folder.path, overwrite=True, progress=self.progress, comm=self.comm
            )
        except MsyError as error:
            return Round(aim, folder, optimized, error)
        summary = self._merged(optimized.summary, verified.summary)
        found = Round(aim, folder, Result(summary, design, folder.path))
        # This entry also tells a resumed run that the round is complete.
        summary["rounds"] = [{"misses": found.misses, "kept": True}]
        on_root(self.comm, lambda: folder.write_summary(summary))
        on_root(self.comm, lambda: write_report([folder.path], folder.path / "report.html"))
        return found

    def _merged(self, optimized: Summary, verified: Summary) -> Summary:
        problem, realizations = self.problem, optimized["realizations"]
        checks = design_checks(problem, realizations, self.forms)
        if "rounded" in optimized:
            checks.append(rounding_check(problem, optimized, optimized["rounded"]))
        summary = optimized | verified | {"limits": checks}
        summary["seconds"] = optimized["seconds"] | verified["seconds"]
        if not optimized["finished"]:
            summary["warnings"] = list(dict.fromkeys(verified["warnings"] + optimized["warnings"]))
        return with_part_verdict(problem, summary)
