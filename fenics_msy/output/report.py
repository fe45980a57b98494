"""The report: one HTML file that needs nothing else."""

import base64
import json
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..files import write_text
from ..responses.response import Response
from ..responses.stress import YIELD
from ..results.summary import Summary
from ..results.summary_file import read_summary
from . import words
from .mounting_words import reaction_rows
from .view import read_view


def describe_run(summary: Summary, folder: Path | None, name: str = "") -> dict[str, Any]:
    headers, rows = words.figure_rows(summary)
    images = {
        path.stem: "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()
        for path in (folder.glob("*.png") if folder else ())
    }
    drawing = None
    view, part = None, summary.part
    if folder and part and summary.dimension == 3:
        strength = summary.provenance.problem["material"]["yield_strength"]  # type: ignore[index,call-overload]
        view = read_view(folder / "part.vtu", strength / part.figures.number(YIELD))  # type: ignore[operator]
    elif folder and (folder / "part.svg").is_file():
        try:
            root = ElementTree.parse(folder / "part.svg").getroot()
            drawing = {"view": root.attrib["viewBox"], "path": root[1].attrib["d"]}
        except (ElementTree.ParseError, LookupError):
            drawing = None  # Edited since: the picture of the lattice stands in.
    return {
        "name": name,
        "title": summary.provenance.title or "Part",
        "summary": summary,
        "has_lattice": words.has_lattice(summary),
        "read": words.what_was_read(summary.reading),
        "sideways": words.assumed_out_of_plane(summary),
        "headline": words.headline(summary),
        "verdicts": words.verdicts(summary),
        "remarks": words.remarks(summary),
        "headers": headers,
        "rows": rows,
        "reactions": reaction_rows(summary),
        "images": images,
        "drawing": drawing,
        "view": view,
        "is_flat": summary.dimension == 2,
        "thickness": summary.reading.thickness if summary.reading else None,
        "settings": json.dumps(summary.provenance.problem, indent=2, ensure_ascii=False),
    }


def _render(template: str, **values: Any) -> str:
    loader = PackageLoader("fenics_msy.output", "templates")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    return environment.get_template(template).render(**values)


def name_runs(folders: Sequence[Path]) -> list[str]:
    """The shortest ends of their paths that tell them apart."""
    paths = [folder.resolve().parts for folder in folders]
    length = next(n for n in count(1) if len({path[-n:] for path in paths}) == len(set(paths)))
    return [str(Path(*path[-length:])) for path in paths]


def compare_runs(summaries: Sequence[Summary]) -> list[list[str]]:
    """The verdicts, and a row for each figure that any of them has."""
    rows = [["verdict", *map(_verdict_cell, summaries)]]
    for response in words.listed_responses():
        for kind in ("predicted", "verified"):
            cells = (_figure_cell(summary, response, kind) for summary in summaries)
            rows.append([f"{words.row_label(response)}, {kind}", *cells])
    return [row for row in rows if set(row[1:]) != {words.ABSENT}]


def _verdict_cell(summary: Summary) -> str:
    kinds = {kind for kind, _ in words.verdicts(summary)}
    worst = next((kind for kind in ("missed", "qualified", "met") if kind in kinds), None)
    if worst is None:
        return "no limits"
    subject = "real part" if summary.part else "design only"
    return f"{subject}: {'MISSED' if worst == 'missed' else worst}"


def _figure_cell(summary: Summary, response: Response, kind: str) -> str:
    """With its unit, since each run has its own."""
    real = summary.part.figures if summary.part else None
    figures = summary.figures if kind == "predicted" else real
    if figures is None or response.name in words.hidden_names(summary):
        return words.ABSENT
    unit = "" if figures[response] is None else words.unit_of(summary, response.dimension)
    return words.figure_words(figures, response) + unit


def verdict_html(summary: Summary) -> str:
    return _render("verdict.html", run=describe_run(summary, None))


def write_report(folders: Sequence[Path], path: Path) -> None:
    """The report of one run, or a comparison of several."""
    named = zip(folders, name_runs(folders), strict=True)
    runs = [describe_run(read_summary(folder), folder, name) for folder, name in named]
    compared = compare_runs([run["summary"] for run in runs])
    write_text(path, _render("report.html", runs=runs, compared=compared))
