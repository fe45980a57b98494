"""The optimization step: iterate, keep checkpoints, and score the result afresh."""

import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..design.design import Design
from ..errors import InputError, InterruptError
from ..optimizer.loop import Optimization
from ..output import pictures
from ..output.advice import advice
from ..output.console import Progress
from ..output.folder import Folder
from ..output.words import input_words
from ..parallel import WORLD, Comm, on_root
from ..problem.problem import Problem
from ..responses.analysis import Scorer
from ..responses.limits import design_checks
from ..responses.measures import FormLimit
from ..responses.rounding import rounded_figures, rounding_check
from .result import Result
from .setup import DesignSource, Setup


def optimize(
    problem: Problem,
    out: str | Path | None = None,
    *,
    start: DesignSource | None = None,
    resume: bool = False,
    overwrite: bool = False,
    iterations: int | None = None,
    forms: Sequence[FormLimit] = (),
    progress: bool = True,
    comm: Comm = WORLD,
) -> Result:
    """Optimize the problem, and write the design and its checkpoints to the folder `out`.

    `resume` goes on from the folder's checkpoint, or begins if there is none. `iterations` stops
    the run early, resumably, once it has made that many in all.
    """
    if iterations is not None and iterations < 1:
        raise InputError(f"iterations: must be at least 1; it is {iterations}")
    if resume and out is None:
        raise InputError("resume: needs the folder of the run, as 'out'")
    begun = time.monotonic()
    folder = None if out is None else Folder(out)
    stored = on_root(comm, folder.stored_checkpoint) if folder and resume else None
    first_defaults = stored is not None and stored.has_first_defaults
    setup = Setup.of(problem, comm, plain=first_defaults)
    first = None if start is None else setup.design(start)
    problem, layout, card = setup.problem, setup.layout, setup.card
    run = Optimization(
        problem, layout, card, comm, start=first, forms=forms, first_defaults=first_defaults
    )
    if folder is not None:
        resume = stored is not None
        on_root(comm, lambda: folder.claim(overwrite=overwrite or resume))
        if stored is not None:
            run.restore(stored, folder.checkpoint)
            done = len(run.record.history)
            idle = run.record.finished or done >= (iterations or np.inf)
            if idle and on_root(comm, folder.summary).get("iterations") == done:
                return on_root(comm, lambda: Result.load(folder.path))
        on_root(comm, lambda: folder.clear(keep_design=resume))
    _iterate(run, setup, folder, iterations or np.inf, Progress(progress and comm.rank == 0))

    variables, fields = run.result()
    record, planned = run.record, run.continuation.planned
    del run  # Its factorizations make room for the scorer's.
    scorer = Scorer(problem, layout, card, comm, forms)
    scores = {name: scorer(values[:, 0], values[:, 1]) for name, values in fields.items()}
    realizations = {name: scored.figures for name, scored in scores.items()}
    infill, indicator = fields["intermediate"].T
    design = Design(layout.grid.centroids + layout.grid.origin, infill, indicator, variables)
    rounded = rounded_figures(scorer, layout, infill, indicator)
    checks = design_checks(problem, realizations, forms)
    checks.append(rounding_check(problem, realizations["intermediate"], rounded))
    summary = setup.summary(design, scores["intermediate"]) | {
        "feasible": all(found["met"] for found in checks),
        "iterations": len(record.history),
        "finished": record.finished,
        "limits": checks,
        "realizations": realizations,
        "rounded": rounded,
        "seconds": {"optimize": time.monotonic() - begun},
    }
    if record.finished:
        summary["warnings"] += advice(summary)
    else:
        stopped = f"Stopped after {len(record.history)} of about {planned} iterations"
        summary["warnings"].append(f"{stopped}; --resume goes on from here.")

    def write(folder: Folder) -> None:
        folder.write_design(setup.layout, design, scores["intermediate"])
        pictures.save(pictures.history_picture(record.history), folder.path / "history.png")
        folder.write_summary(summary)

    if folder is not None:
        on_root(comm, lambda: write(folder))
    return Result(summary, design, folder.path if folder else None)


def _iterate(
    run: Optimization, setup: Setup, folder: Folder | None, most: float, progress: Progress
) -> None:
    problem, history = setup.problem, run.record.history
    limits = {name: f"at least {bound:.4g}" for name, bound in problem.limits.bounds.items()}
    limits |= dict.fromkeys(problem.limits.tied, "not before buckling")
    for name, shown in (("compliance", "compliance"), ("volume", "volume_fraction")):
        if name in run.formulation.ceilings:
            limits[shown] = f"at most {run.formulation.ceilings[name]:.4g}"
    for sentence in input_words(setup.reading()):
        progress.say(sentence)
    progress.say(f"Optimizing {len(setup.layout.grid.cells):,} cells on {setup.comm.size} rank(s)")
    with _caught_signals() as caught, progress.running():
        done = run.record.finished or len(history) >= most
        while not done:
            progress.iteration(run.iterate(), run.continuation.planned, limits)
            interrupted = bool(setup.comm.allreduce(len(caught)))
            done = run.record.finished or len(history) >= most
            due = len(history) % problem.optimizer.checkpoint_every == 0
            if folder is not None and (done or due or interrupted):
                run.save(folder.checkpoint)
                on_root(setup.comm, lambda: folder.write_history(history))
            if interrupted:
                kept = "; --resume goes on from here" if folder else ""
                raise InterruptError(f"interrupted after iteration {len(history)}{kept}")


@contextmanager
def _caught_signals() -> Iterator[list[int]]:
    """Note Ctrl-C and a scheduler's SIGTERM, so that all ranks stop between two iterations."""
    caught: list[int] = []
    in_main = threading.current_thread() is threading.main_thread()
    kinds = (signal.SIGINT, signal.SIGTERM) if in_main else ()
    before = {kind: signal.signal(kind, lambda number, _: caught.append(number)) for kind in kinds}
    try:
        yield caught
    finally:
        for kind, handler in before.items():
            signal.signal(kind, handler or signal.SIG_DFL)
