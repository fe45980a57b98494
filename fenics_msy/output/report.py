"""The report: one HTML file that needs nothing else."""

import base64
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..errors import InputError
from ..files import read_text, write_text
from . import words

SUMMARY_VERSION = 1


def read_summary(folder: Path) -> words.Summary:
    path = folder / "summary.json"
    if not path.is_file():
        raise InputError(f"{folder}: holds no summary.json; give the --out folder of a run")
    try:
        summary = json.loads(read_text(path))
        version = int(summary["version"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is not a summary that fenics-msy wrote") from None
    if version > SUMMARY_VERSION:
        raise InputError(f"{path}: was written by a newer fenics-msy; upgrade to open it")
    return summary


def _described(summary: words.Summary, folder: Path | None) -> dict[str, Any]:
    headers, rows = words.figure_rows(summary)
    images = {
        path.stem: "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()
        for path in (folder.glob("*.png") if folder else ())
    }
    drawing = None
    if folder and (folder / "part.svg").is_file():
        try:
            root = ElementTree.parse(folder / "part.svg").getroot()
            drawing = {"view": root.attrib["viewBox"], "path": root[1].attrib["d"]}
        except (ElementTree.ParseError, LookupError):
            drawing = None  # Edited since: the picture of the lattice stands in.
    return {
        "name": folder.resolve().name if folder else "",
        "title": summary["problem"]["title"] or "Lattice part",
        "summary": summary,
        "read": words.what_was_read(summary),
        "failure": words.first_failure(summary),
        "verdicts": words.verdicts(summary),
        "remarks": words.remarks(summary),
        "headers": headers,
        "rows": rows,
        "images": images,
        "drawing": drawing,
        "settings": json.dumps(summary["problem"], indent=2, ensure_ascii=False),
    }


def _render(template: str, **values: Any) -> str:
    loader = PackageLoader("fenics_msy.output", "templates")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    environment.filters["number"] = words.number
    return environment.get_template(template).render(labels=words.LABELS, **values)


def verdict_html(summary: words.Summary) -> str:
    return _render("verdict.html", run=_described(summary, None))


def write_report(folders: Sequence[Path], path: Path) -> None:
    """The report of one run, or a comparison of several."""
    runs = [_described(read_summary(folder), folder) for folder in folders]
    write_text(path, _render("report.html", runs=runs))
