"""A trade-off: the main job for each of several values of one key."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..output.folder import Folder
from ..output.tradeoff import PLOT, TABLE, Point, write_tradeoff
from ..parallel import WORLD, Comm, on_root
from ..problem.problem import Problem
from ..responses import RESPONSES
from ..responses.response import Response
from ..results.summary_file import Json, decoded
from .claiming import is_marked, lock_folder
from .monitoring import Cancel, Progress, monitor_job
from .running import run


def tradeoff(
    problem: Problem,
    key: str,
    values: Sequence[Any],
    out: str | Path,
    *,
    overwrite: bool = False,
    progress: Progress = True,
    cancel: Cancel = None,
    comm: Comm = WORLD,
) -> list[Json]:
    """Make one real part for each value of a key, and write `tradeoff.csv` and `tradeoff.png`.

    Each run begins from the design of the one before, and has a folder of its own within `out`.
    The same call goes on from where it was stopped. It returns a row for each value, with that
    `value`, whether its part is `feasible`, the real part's figures and its `folder`.

    Args:
        problem: The problem, with its goal and limits.
        key: The dotted key to vary, such as "limits.yield".
        values: Its values, in the order in which they are run.
        out: The folder for the runs, the table and the plot.
        overwrite: Whether to make every part anew.
        progress: Whether to show progress, or a function that gets each `Event` instead.
        cancel: A function that is asked now and then. Once it says True, the job stops.
        comm: The ranks that share the work.

    Example:
        >>> rows = msy.tradeoff(problem, "design.volume_fraction", [0.5, 0.4], "lighter")
        >>> rows[0]["compliance"] < rows[1]["compliance"]
        True
    """
    top, points, start = Path(out), list[Point](), None
    values = [value.tolist() if hasattr(value, "tolist") else value for value in values]
    names = _name_folders(values)
    # A mistake in the last value must not wait for hours.
    problems = [problem.changed({key: value}) for value in values]

    def is_cancelled() -> bool:
        return is_marked(top) or (cancel is not None and cancel())

    with lock_folder(top, comm), monitor_job(progress, cancel, out, comm) as monitor:
        on_root(comm, partial(_refuse_losses, top))
        for value, name, varied in zip(values, names, problems, strict=True):
            monitor.begin("point", f"Part {len(points) + 1} of {len(values)}: {key} = {value}")
            result = run(
                varied,
                top / name,
                start=start,
                resume=not overwrite,
                overwrite=overwrite,
                progress=progress,
                cancel=is_cancelled,
                comm=comm,
            )
            number, start = _look_up(varied, key), result.design
            points.append(Point(value, number, top / name, decoded(result.summary)))
            on_root(comm, partial(write_tradeoff, top, key, points, _find_goal(problem)))
    return [point.to_row() for point in points]


def _name_folders(values: Sequence[Any]) -> list[str]:
    """By value, so that a later call with more values keeps the parts that there are."""
    if len(values) < 2:
        raise InputError("a trade-off needs at least two values, as in limits.yield=1.5,2,3")
    names = ["at-" + re.sub(r"[^\w.+-]+", "_", str(value)).strip("_")[:60] for value in values]
    for number, name in enumerate(names):
        if name.casefold() in map(str.casefold, names[:number]):
            raise InputError(f"the value {values[number]} is given twice; remove one")
    return names


def _refuse_losses(top: Path) -> None:
    is_ours = any(Folder(path).checkpoint.is_file() for path in top.glob("at-*"))
    for path in (top / name for name in (TABLE, PLOT)):
        if path.exists() and not is_ours:
            raise InputError(
                f"--out {top}: would replace {path}, which msy did not write; choose another "
                "folder, or move that file"
            )


def _look_up(problem: Problem, key: str) -> float | None:
    """The key's value in the problem's units, if that is a number."""
    node: Any = problem.settings()
    for name in key.strip().lower().replace("-", "_").split("."):
        if isinstance(node, list):
            node = node[int(name) - 1] if name.isdigit() else node[0].get(name)
        elif isinstance(node, dict) and not name.isdigit():
            node = node.get(name)
    return node if type(node) in (int, float) else None


def _find_goal(problem: Problem) -> Response | None:
    goal = problem.goal
    key = goal and (goal.minimize or goal.maximize[0])
    return next((response.stand_in for response in RESPONSES if response.key == key), None)
