"""The helper's answers about a result: its words, its fields on the real part, and sections."""

import csv
import re
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import meshio
import numpy as np

from ..errors import InputError
from ..files import check_confined, read_text
from ..mesh import cells
from ..mesh.grid import Grid
from ..mesh.vectors import norm
from ..output.report import compare_runs, describe_run, name_runs
from ..output.scenes import Mesh, lift, triangulate
from ..output.words import unit_of
from ..problem.units import FORCE, LENGTH, STRESS
from ..results.summary import Summary
from ..results.summary_file import encoded, read_summary
from .workspace import SUMMARY, TRADEOFF

Json = dict[str, Any]
_WORDS = "title", "read", "headline", "verdicts", "remarks", "headers", "rows", "reactions"
_CELL_TYPES = {its.name: its for its in vars(cells).values() if isinstance(its, cells.CellType)}
# By the number of a tetrahedron's corners that lie behind a plane, which come first: the edges
# that it cuts, as triangles.
_CUTS = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}


class _Part(NamedTuple):
    grid: Grid
    fields: dict[str, np.ndarray]


def describe_result(name: str) -> Json:
    folder = Path(name)
    files = sorted(path.name for path in folder.iterdir() if path.is_file() and path.name[0] != ".")
    if TRADEOFF in files and SUMMARY not in files:
        table = list(csv.reader(read_text(check_confined(folder / TRADEOFF)).splitlines()))
        return {"files": files, "tradeoff": table}
    summary = _read_summary(folder)
    words, data = describe_run(summary, None), encoded(summary)
    real = data.get("verified") or {}
    return {
        **{key: words[key] for key in _WORDS},
        "files": files,
        "dimension": summary.dimension,
        "size": summary.reading and summary.reading.size,
        "unit": unit_of(summary, LENGTH).strip(),
        "force": unit_of(summary, FORCE).strip(),
        "fields": _list_fields(folder, summary, real) if "part.vtu" in files else [],
        "supports": {case: its.get("reactions", []) for case, its in real.get("cases", {}).items()},
        "weakest": real.get("places", {}).get("yield"),
    }


def compare_results(names: list[str]) -> Json:
    folders = list(map(Path, names))
    return {
        "headers": ["", *name_runs(folders)],
        "rows": compare_runs(list(map(_read_summary, folders))),
    }


def _read_summary(folder: Path) -> Summary:
    return read_summary(check_confined(folder / SUMMARY).parent)


def _list_fields(folder: Path, summary: Summary, real: Json) -> list[Json]:
    """Each with the figure at which its colours end, if that is not its highest."""
    listed, cases = [], list(real.get("cases", ()))
    for name in _load(folder).fields:
        if name == "von_mises":
            strength = summary.provenance.problem["material"]["yield_strength"]  # type: ignore[index,call-overload]
            unit, highest = unit_of(summary, STRESS), real.get("yield") and strength / real["yield"]
            listed.append(
                {"name": name, "label": "Stress, von Mises", "unit": unit, "highest": highest}
            )
        elif found := re.fullmatch(r"(\w+)_(\d+)", name):
            kind, number = found[1], int(found[2])
            if kind != "displacement":
                label = f"Buckling mode {number}" + ", out of the plane" * (kind != "mode")
                listed.append({"name": name, "label": label, "unit": None})
            elif number <= max(len(cases), 1):
                label = (
                    "Deflection" + f", {cases[number - 1]}" * (len(cases) > 1)
                    if cases
                    else "Deflection"
                )
                listed.append({"name": name, "label": label, "unit": unit_of(summary, LENGTH)})
    return listed


def show_field(name: str, field: str, plane: list[float] | None) -> Json:
    """On the part's surface, or else on its section by a plane: an axis and a height along it."""
    grid, fields = _load(Path(name))
    if field not in fields:
        raise InputError(f"the result has no field '{field}'")
    values, motion = fields[field], np.zeros((len(grid.points), 3))
    if values.ndim > 1:
        values, motion = norm(values), values
    columns = np.column_stack([lift(grid.points), motion, values])
    if plane is None:
        triangles = triangulate(grid)
    else:
        columns = _cut(grid.corners, columns, grid.points[:, int(plane[0])] - plane[1])
        triangles = np.arange(len(columns)).reshape(-1, 3)
        sides = np.diff(columns[triangles, :3], axis=1)
        is_turned = np.cross(sides[:, 0], sides[:, 1])[:, int(plane[0])] < 0
        triangles[is_turned] = triangles[is_turned, ::-1]
    mesh = Mesh(columns[:, :3], triangles).encode(motion=columns[:, 3:6], values=columns[:, 6])
    return mesh | {"highest": float(values.max())}


def _cut(tetrahedra: np.ndarray, columns: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """The columns at the corners of the section's triangles."""
    ordered = np.take_along_axis(tetrahedra, heights[tetrahedra].argsort(axis=1), axis=1)
    behind = (heights[ordered] < 0).sum(axis=1)
    edges = [ordered[behind == count][:, cuts].reshape(-1, 2) for count, cuts in _CUTS.items()]
    first, second = np.vstack(edges).T
    shares = (heights[first] / (heights[first] - heights[second]))[:, None]
    return (1 - shares) * columns[first] + shares * columns[second]


def _load(folder: Path) -> _Part:
    path = check_confined(folder / "part.vtu")
    if not path.is_file():
        raise InputError(f"{folder.name}: holds no real part")
    return _read_part(path, path.stat().st_mtime_ns)


@lru_cache(3)
def _read_part(path: Path, stamp: int) -> _Part:
    try:
        mesh = meshio.vtu.read(str(path))
        kind = _CELL_TYPES[(block := mesh.cells[0]).type]
    except (OSError, LookupError, ValueError, SyntaxError, meshio.ReadError):
        raise InputError(f"{path}: is damaged; verify the design again") from None
    points = mesh.points[:, : kind.dimension]
    grid = Grid(points, block.data[:, kind.vtk_order], np.zeros(kind.dimension), cell_type=kind)
    return _Part(grid, dict(mesh.point_data))
