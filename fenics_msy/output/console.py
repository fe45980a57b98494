"""Progress and results on the terminal, or in a notebook."""

import time
from datetime import timedelta

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ..events import Event, IterationDone, JobsDone, Noted, PassDone, StageBegun, Working
from ..files import printable
from ..responses import describe_figures, named
from ..results.summary import Summary
from .mounting_words import reaction_rows
from .words import figure_rows, headline, number, remarks, verdicts, what_was_read

_LOG_SECONDS = 10
# By dimension, since a solid's reactions have more columns.
_LOG_WIDTHS = {2: 100, 3: 150}
_COLOURS = {"met": "green", "qualified": "yellow", "missed": "red"}


def table(headers: list[str], rows: list[list[str]]) -> Table:
    result = Table(box=None, header_style="bold")
    for index, header in enumerate(headers):
        result.add_column(Text(header), justify="right" if index else "left")
    for row in rows:
        result.add_row(*(Text(printable(cell), "red" if "MISSED" in cell else "") for cell in row))
    return result


def print_summary(summary: Summary) -> None:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = max(console.width, _LOG_WIDTHS[summary.dimension])
    if read := what_was_read(summary.reading):
        console.print(Text(printable(read)), soft_wrap=True)
    console.print(table(*figure_rows(summary)), "")
    headers, reactions = reaction_rows(summary)
    if reactions:
        console.print(table(headers, reactions), "")
    console.print(Text(printable(headline(summary))), soft_wrap=True)
    for kind, sentence in verdicts(summary):
        console.print(Text(printable(sentence), _COLOURS[kind]), soft_wrap=True)
    for remark in remarks(summary):
        console.print(Text("Note: " + printable(remark), "yellow"), soft_wrap=True)


class ConsoleObserver:
    """Shows events live on a terminal and in a notebook, and a line every few seconds in a log."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, highlight=False)
        self._live: Live | None = None
        # Of the present count: its first step and the time of that.
        self._first: tuple[int, float] | None = None
        self._last_line = 0.0

    def __call__(self, event: Event) -> None:
        match event:
            case IterationDone():
                self._show_iteration(event)
            case JobsDone():
                self._show_count(event.done, event.planned, event.subject)
                if event.done == event.planned:
                    self.close()
            case PassDone():
                figures = describe_figures(event.figures)
                self._say(
                    f"Pass {event.number} of at most {event.most}, "
                    f"on {event.elements:,} elements: {figures}"
                )
            case Working() if event.seconds:
                self._say(f"{event.text}, {event.seconds} s so far")
            case StageBegun() | Noted():
                self.close()
                self._say(event.text)

    def close(self) -> None:
        """End the present count."""
        if self._live is not None:
            self._live.stop()
        self._live, self._first, self._last_line = None, None, 0.0

    def _say(self, text: str) -> None:
        self._console.print(Text(printable(text)), soft_wrap=True)

    def _show_iteration(self, event: IterationDone) -> None:
        rows = [
            [named(name).label, number(figure), event.limits.get(name, "")]
            for name, figure in event.figures.items()
        ]
        rows.append(["beta", f"{event.beta:.3g}", ""])
        details = ", ".join(
            f"{label} {figure} ({limit})" if limit else f"{label} {figure}"
            for label, figure, limit in rows
        )
        self._show_count(event.number, event.planned, details, table(["", "now", "limit"], rows))

    def _show_count(self, done: int, planned: int, details: str, rows: Table | str = "") -> None:
        """The first step may have compiled forms, so it does not count for the time left."""
        now, console = time.monotonic(), self._console
        self._first = self._first or (done, now)
        steps, seconds = done - self._first[0], now - self._first[1]
        line = f"{done}/{planned}"
        if steps:
            line += f", {timedelta(seconds=round(seconds / steps * max(planned - done, 0)))} left"
        if console.is_terminal or console.is_jupyter:
            if self._live is None:
                self._live = Live(console=console, refresh_per_second=2)
                self._live.start()
            self._live.update(Group(ProgressBar(planned, done, width=50), Text("\n" + line), rows))
        elif now - self._last_line > _LOG_SECONDS or done == planned:
            self._last_line = now
            self._say(f"{line}  {details}")
