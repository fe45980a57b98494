"""Watching a job from outside, and cancelling it without a signal."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ..events import OBSERVER, Monitor, Observer
from ..output.console import ConsoleObserver
from ..parallel import Comm, agree
from .claiming import is_marked

# True shows the events on the console, and a function gets them instead.
Progress = bool | Observer
Cancel = Callable[[], bool] | None


@contextmanager
def monitor_job(
    progress: Progress, cancel: Cancel, out: str | Path | None, comm: Comm
) -> Iterator[Monitor]:
    """Only the first rank observes the job, and decides whether it is cancelled."""

    def is_wanted() -> bool:
        return (cancel is not None and cancel()) or (out is not None and is_marked(Path(out)))

    def is_cancelled() -> bool:
        return agree(comm, comm.rank == 0 and bool(is_wanted()))

    viewer = getattr(progress, "show", None) if comm.rank == 0 else None
    show = (viewer or (lambda *_: None)) if agree(comm, viewer is not None) else None
    with ExitStack() as stack:
        if comm.rank > 0 or not progress:
            yield Monitor(is_cancelled=is_cancelled, show=show)
            return
        emit = progress if callable(progress) else stack.enter_context(closing(ConsoleObserver()))
        stack.callback(OBSERVER.reset, OBSERVER.set(emit))
        yield Monitor(emit, is_cancelled, show)
