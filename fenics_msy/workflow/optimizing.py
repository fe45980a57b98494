"""The optimization step: iterate, keep checkpoints, and score the result afresh."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..design.design import Design
from ..errors import InputError, InterruptError
from ..events import IterationDone, Monitor
from ..mesh.grid import Grid
from ..optimizer.checkpoint import DEFAULTS, Record
from ..optimizer.loop import Optimization
from ..output.folder import Folder
from ..output.together import write_together
from ..output.words import input_words
from ..parallel import WORLD, Comm, on_root
from ..prediction.rounding import rounded_figures
from ..problem.problem import Problem
from ..responses.integral import FormLimit
from ..responses.judging import design_verdict
from ..responses.response import DILATED, ERODED, INTERMEDIATE
from ..results.summary import Optimized, Summary
from .claiming import claim_folder
from .monitoring import Cancel, Progress, monitor_job
from .prospects import Prospects, assess_solid_part, explain_disconnection
from .result import Result, result_of
from .resuming import resume_setup
from .setup import DesignSource, Setup
from .signals import caught_signals

_SHOWN_EVERY = 4


def optimize(
    problem: Problem,
    out: str | Path | None = None,
    *,
    start: DesignSource | None = None,
    resume: bool = False,
    overwrite: bool = False,
    iterations: int | None = None,
    forms: Sequence[FormLimit] = (),
    progress: Progress = True,
    cancel: Cancel = None,
    comm: Comm = WORLD,
) -> Result:
    """Optimize the problem, and judge the homogenized design.

    Args:
        problem: The problem, with its goal and limits.
        out: The folder for the design and its checkpoints. With none, nothing is written.
        start: A `Design`, or the path of one, to begin from. It may be of another mesh.
        resume: Whether to go on from the folder's checkpoint. With none there, the run begins.
        overwrite: Whether to replace a result that the folder holds.
        iterations: Stop early, resumably, once this many have been made in all.
        forms: Limits on responses of your own.
        progress: Whether to show progress, or a function that gets each `Event` instead.
        cancel: A function that is asked now and then. Once it says True, the job stops.
        comm: The ranks that share the work.

    Example:
        >>> msy.optimize(problem, "design", iterations=5)["finished"]
        False
    """
    if resume and out is None:
        raise InputError("resume: needs the folder of the run, as 'out'")
    with (
        claim_folder(out, problem, comm, design=start, resumable=True) as folder,
        monitor_job(progress, cancel, out, comm) as monitor,
    ):
        options = Options(resume, overwrite, iterations, forms)
        return Optimizing(problem, folder, start, options, comm).finish(monitor)


_SHOWN_EVERY = 4


class Options(NamedTuple):
    resume: bool
    overwrite: bool
    iterations: int | None
    forms: Sequence[FormLimit]
    # Given by the main job, which goes on to make the real part.
    prospects: Prospects | None = None


class Optimizing:
    """Once it is made, the input has been checked and the folder is ready."""

    def __init__(
        self,
        problem: Problem,
        folder: Folder | None,
        start: DesignSource | None,
        options: Options,
        comm: Comm,
        grid: Grid | None = None,
    ) -> None:
        resume, overwrite, iterations, forms, self._prospects = options
        if iterations is not None and iterations < 1:
            raise InputError(f"iterations: must be at least 1; it is {iterations}")
        self._begun, self._folder, self._most = time.monotonic(), folder, iterations or np.inf
        stored = on_root(comm, folder.stored_checkpoint) if folder and resume else None
        if stored is None:
            setup = Setup.of(problem, comm, forms, grid=grid)
            demands, self._notes = setup.demands, tuple[str, ...]()
        else:
            setup, demands, self._notes = resume_setup(problem, stored, comm, forms, grid)
        self._setup, first = setup, None if start is None else setup.design(start)
        self._run = run = Optimization(
            setup.problem,
            setup.layout,
            setup.card,
            demands,
            comm,
            start=first,
            defaults=stored.defaults if stored else DEFAULTS,
        )
        self._written: Result | None = None
        if folder is None:
            return
        resume = stored is not None
        on_root(comm, lambda: folder.claim(overwrite=overwrite or resume))
        if stored is not None:
            run.restore(stored, folder.checkpoint)
            done = len(run.record.history)
            written = (
                on_root(comm, folder.summary) if run.record.finished or done >= self._most else None
            )
            if (
                written
                and written.optimized
                and written.optimized.iterations == done
                and self._may_keep(written)
            ):
                self._written = on_root(comm, lambda: Result.load(folder.path))
                return
        on_root(comm, lambda: folder.clear(keep_design=resume))

    def _may_keep(self, written: Summary) -> bool:
        """Whether its verdict holds. An earlier release's may rest on another model."""
        if self._prospects and not written.reading:
            return False  # Release 0.1 left out figures that the rounds need.
        return set(self._notes) <= set(written.warnings)

    def finish(self, monitor: Monitor) -> Result:
        if self._written is not None:
            return self._written
        setup, run = self._setup, self._run
        prospects = self._prospects
        if prospects is None:
            prospects = assess_solid_part(setup, monitor)
        for note in self._notes:
            monitor.note(note)
        _iterate(run, setup, self._folder, self._most, monitor)
        outcome = _Outcome(*run.result(), run.record, run.continuation.planned, self._notes)
        del run, self._run  # Its factorizations make room for the scorer's.
        return _score(setup, outcome, prospects, self._folder, self._begun)


class _Outcome(NamedTuple):
    variables: np.ndarray
    fields: dict[str, np.ndarray]
    record: Record
    planned: int
    notes: tuple[str, ...]


def _score(
    setup: Setup, outcome: _Outcome, prospects: Prospects, folder: Folder | None, begun: float
) -> Result:
    problem, layout, comm = setup.problem, setup.layout, setup.comm
    variables, fields, record, planned, notes = outcome
    scorer = setup.scorer(fields[DILATED][:, 1])
    scores = {name: scorer(*its.T, aside=name != INTERMEDIATE) for name, its in fields.items()}
    realizations = {name: survey.figures for name, survey in scores.items()}
    infill, indicator = fields[INTERMEDIATE].T
    design = Design(layout.grid.centroids + layout.grid.origin, infill, indicator, variables)
    rounded = rounded_figures(scorer, layout, infill, indicator)
    verdict = design_verdict(setup.demands, realizations, rounded)
    predicted = setup.predict(design, scores[INTERMEDIATE])
    summary = replace(
        setup.summary(design, predicted),
        feasible=verdict.feasible,
        optimized=Optimized(len(record.history), record.finished, verdict, realizations, rounded),
        seconds={"optimize": time.monotonic() - begun},
    ).warned(*notes, *prospects.warnings)
    if record.finished:
        thickness = scorer.needed_thickness(*fields[ERODED].T) if verdict.missed else None
        if cause := explain_disconnection(problem, layout, summary):
            summary = summary.warned(f"{cause}.")
        summary = summary.warned(*prospects.advise(summary, problem, layout, thickness))
    else:
        stopped = f"Stopped after {len(record.history)} of about {planned} iterations"
        summary = summary.warned(f"{stopped}; --resume goes on from here.")

    if folder is not None:
        files = setup.kind.files
        writers = {
            **files.design_writers(design, predicted),
            **files.history_writers(record.history),
        }
        write_together(comm, folder.path, writers)
        on_root(comm, lambda: folder.write_summary(summary))
    return result_of(summary, design, folder)


def _iterate(
    run: Optimization, setup: Setup, folder: Folder | None, most: float, monitor: Monitor
) -> None:
    problem, history, demands = setup.problem, run.record.history, run.formulation.demands
    limits = {response.name: "not before buckling" for response in demands.ties}
    limits |= {r.name: f"{r.bound} {bound:.4g}" for r, bound in demands.bounds.items()}
    for sentence in input_words(*setup.reading()):
        monitor.note(sentence)
    cells, ranks = len(setup.layout.grid.cells), setup.comm.size
    monitor.begin("optimize", f"Optimizing {cells:,} cells on {ranks} rank(s)")
    # An iteration may leave a remote failure unmeasured.
    latest = {name: figure for row in history for name, figure in row.items()}
    with caught_signals() as caught:
        done = run.record.finished or len(history) >= most
        while not done:
            row = run.iterate()
            latest |= row
            figures = {
                r.name: latest[r.name] if math.isfinite(latest[r.name]) else None
                for r in demands.involved
            }
            planned = run.continuation.planned
            monitor.emit(IterationDone(len(history), planned, row["beta"], figures, limits))
            if monitor.show and len(history) % _SHOWN_EVERY == 1:
                monitor.show(run.grid, "density", run.gather_densities())
            signalled, cancelled = setup.comm.allreduce(len(caught)), monitor.is_cancelled()
            done = run.record.finished or len(history) >= most
            due = len(history) % problem.optimizer.checkpoint_every == 0
            if folder is not None and (done or due or signalled or cancelled):
                run.save(folder.checkpoint)
                on_root(setup.comm, lambda: folder.write_history(history))
            if signalled or cancelled:
                how = "interrupted" if signalled else "cancelled"
                kept = "; --resume goes on from here" if folder else ""
                raise InterruptError(f"{how} after iteration {len(history)}{kept}")
