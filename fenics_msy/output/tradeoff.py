"""The table and the plot of a trade-off."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imread

from ..files import printable, write_text
from ..responses import RESPONSES
from ..responses.mass import MASS
from ..responses.response import Response
from ..responses.volume import VOLUME
from ..results.summary import Summary
from .figures import save
from .words import row_label, unit_of

TABLE, PLOT = "tradeoff.csv", "tradeoff.png"
_MET, _MISSED = "#1f5f9e", "#c0392b"
_PICTURES_A_ROW = 5


class Point(NamedTuple):
    """`value` is as it was given, and `number` is that in the problem's units if it is one."""

    value: Any
    number: float | None
    folder: Path
    summary: Summary

    @property
    def figures(self) -> dict[str, float | None]:
        """The real part's."""
        assert self.summary.part
        figures = self.summary.part.figures
        return {
            r.name: figures[r]
            for r in RESPONSES
            if r in figures and r.name not in self.summary.left_out
        }

    def to_row(self) -> dict[str, Any]:
        return {
            "value": self.value,
            "feasible": self.summary.feasible,
            **self.figures,
            "folder": str(self.folder),
        }


def write_tradeoff(folder: Path, key: str, points: Sequence[Point], goal: Response | None) -> None:
    rows = [
        {key: point.value if point.number is None else point.number}
        | {"feasible": str(point.summary.feasible).lower(), **point.figures}
        | {"folder": point.folder.name}
        for point in points
    ]
    names, text = list(dict.fromkeys(name for row in rows for name in row)), io.StringIO()
    lines: list[list[Any]] = [names, *([row.get(name) for name in names] for row in rows)]
    csv.writer(text, lineterminator="\n").writerows([map(_as_cell, line) for line in lines])
    write_text(folder / TABLE, text.getvalue())
    save(_plot(key, points, goal), folder / PLOT)


def _as_cell(value: Any) -> Any:
    """A spreadsheet would run a text that looks like a formula."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def _plot(key: str, points: Sequence[Point], goal: Response | None) -> Figure:
    """The weight, the goal if that is something else, and beneath them the parts."""
    weight = MASS if all(point.figures.get(MASS.name) for point in points) else VOLUME
    shown = [weight, goal] if goal and goal is not VOLUME else [weight]
    columns = min(len(points), _PICTURES_A_ROW)
    rows = -(-len(points) // columns)
    figure = Figure(figsize=(11, 4 + 2 * rows), layout="constrained")
    curves, pictures = figure.subfigures(2, height_ratios=[4, 2 * rows], squeeze=False)[:, 0]
    labels = [printable(str(point.value)) for point in points]
    numbers = [point.number for point in points]
    places = np.arange(len(points)) if None in numbers else np.array(numbers)
    is_met, order = np.array([point.summary.feasible for point in points]), np.argsort(places)
    for axes, response in zip(curves.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
        values = np.array([point.figures.get(response.name) for point in points], float)
        axes.plot(places[order], values[order], color="0.7")
        axes.plot(places[is_met], values[is_met], "o", color=_MET, label="meets its limits")
        if not is_met.all():
            axes.plot(places[~is_met], values[~is_met], "x", color=_MISSED, label="misses a limit")
            axes.legend()
        unit = unit_of(points[0].summary, response.dimension).strip()
        axes.set_ylabel(row_label(response) + (f" ({unit})" if unit else ""))
        axes.set_xticks(places, labels, parse_math=False)
        axes.set_xlabel(printable(key), parse_math=False)
        axes.grid(color="0.92")
    for slot, number in enumerate(order, 1):
        point, label = points[number], labels[number]
        axes = pictures.add_subplot(rows, columns, slot)
        if (path := point.folder / "lattice.png").is_file():
            axes.imshow(imread(path))
        axes.set_title(label, color=_MET if point.summary.feasible else _MISSED, parse_math=False)
        axes.axis("off")
    return figure
