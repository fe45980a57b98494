"""What a job tells its observer as it goes on, and how it learns that it is cancelled."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

from .errors import InterruptError


@dataclass(frozen=True)
class Event:
    """Something that a job reports. Its `kind` says which other fields it has.

    Example:
        >>> events = []
        >>> result = msy.optimize(problem, iterations=2, progress=events.append)
        >>> [event.number for event in events if event.kind == "iteration"]
        [1, 2]
    """

    kind: ClassVar[str]

    def to_dict(self) -> dict[str, Any]:
        """Its fields, with its kind under "event"."""
        return {"event": self.kind, **asdict(self)}


@dataclass(frozen=True)
class StageBegun(Event):
    """`stage` is "point", "optimize", "round", "realize", "nonlinear" or "write"."""

    kind = "stage"
    stage: str
    text: str


@dataclass(frozen=True)
class Working(Event):
    """At the start of a step that has nothing to count, and then from a thread every few seconds.

    `stage` is "read", "mesh" or "analyze".
    """

    kind = "working"
    stage: str
    text: str
    seconds: int


@dataclass(frozen=True)
class Noted(Event):
    kind = "note"
    text: str


@dataclass(frozen=True)
class IterationDone(Event):
    """Of the design. `figures` and `limits` are by the names of the responses."""

    kind = "iteration"
    number: int
    planned: int
    beta: float
    figures: Mapping[str, float | None]
    limits: Mapping[str, str]


@dataclass(frozen=True)
class PassDone(Event):
    """Of the shape optimizer, with the real part's figures."""

    kind = "pass"
    number: int
    most: int
    phase: str
    elements: int
    figures: Mapping[str, float]


@dataclass(frozen=True)
class JobsDone(Event):
    """Of a sweep or a fit: how many of the jobs of one `subject` have their results."""

    kind = "jobs"
    subject: str
    done: int
    planned: int


Observer = Callable[[Event], None]
# That of the present job. The readers lie too deep for a monitor to be handed down to them.
OBSERVER = ContextVar[Observer | None]("observer", default=None)
_BEAT_SECONDS = 5
# The steps under way, of which only the innermost speaks.
_steps: list[object] = []


@contextmanager
def report_work(stage: str, text: str) -> Iterator[None]:
    """Show that the job lives, while one call of a library may take minutes."""
    if (emit := OBSERVER.get()) is None:
        yield
        return
    start, ended = time.monotonic(), threading.Event()

    def beat() -> None:
        while not ended.wait(_BEAT_SECONDS):
            if _steps[-1:] == [ended]:
                emit(Working(stage, text, round(time.monotonic() - start)))

    emit(Working(stage, text, 0))
    _steps.append(ended)
    (thread := threading.Thread(target=beat, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
        _steps.remove(ended)


@dataclass(frozen=True)
class Monitor:
    """Each rank has one. `is_cancelled` must be called by all ranks, and gives all one answer."""

    emit: Observer = lambda event: None
    is_cancelled: Callable[[], bool] = lambda: False
    # Takes a grid, and a design's densities by cell or a part's stresses by node. All ranks have
    # one or none does, since they gather the design together.
    show: Callable[[Any, str, Any], None] | None = None

    def note(self, text: str) -> None:
        self.emit(Noted(text))

    def begin(self, stage: str, text: str) -> None:
        self.stop_if_cancelled()
        self.emit(StageBegun(stage, text))

    def stop_if_cancelled(self) -> None:
        if self.is_cancelled():
            raise InterruptError("cancelled; the work can go on from its last save")
