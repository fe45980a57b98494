"""STL and 3MF files."""

import re
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...events import report_work
from ...files import read_bytes, read_text
from ...flat.readers.raw import length_scale
from ...mesh.source import Source, place_words
from ...problem.problem import Problem
from ..domain.body import Body
from ..geometry.cutting import unite
from ..geometry.faces import number_faces
from ..geometry.mending import find_crossings, mend
from ..geometry.surface import Surface

_HEADER = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
# By 3MF's name of a unit: ours, and its length in millimetres.
_UNITS = {
    "MicroMeter": ("um", 1e-3),
    "MilliMeter": ("mm", 1.0),
    "CentiMeter": ("cm", 10.0),
    "Inch": ("inch", 25.4),
    "Foot": ("ft", 304.8),
    "Meter": ("m", 1e3),
}


@report_work("read", "Reading the solid")
def read_triangles(path: Path, problem: Problem) -> Body:
    """The objects of a 3MF file are united."""
    pieces, source = read_facets(path, problem)
    solids = list(map(mend, pieces))
    for solid in solids:
        for place in find_crossings(solid):
            raise InputError(
                f"crosses itself near {place_words(place)}; unite its bodies, and export it again"
            )
    return Body(number_faces(unite(*solids) if len(solids) > 1 else solids[0]), source)


def read_facets(path: Path, problem: Problem) -> tuple[list[Surface], Source]:
    """Each object as the file has it, in the problem's unit."""
    if path.suffix.lower() == ".stl":
        pieces, source = [_read_stl(path)], Source()
    else:
        pieces, (unit, millimetres) = _read_3mf(path)
        source = Source(unit, millimetres=None if problem.units else millimetres)
    scale = length_scale(problem, source.unit)
    return [Surface(scale * its.points, its.triangles, its.tags) for its in pieces], source


def _read_stl(path: Path) -> Surface:
    """A binary file may begin with the word `solid` too, so its length tells the two apart."""
    content = read_bytes(path)
    count = int.from_bytes(content[_HEADER - 4 : _HEADER], "little")
    is_whole = len(content) >= _HEADER + count * _FACET.itemsize and count > 0
    if is_whole:
        corners = np.frombuffer(content, _FACET, count, _HEADER)["corners"].reshape(-1, 3)
    else:
        text = read_text(path, legacy=True).lower() if len(content) % 2 == 0 else ""
        text = text or content.decode("latin-1").lower()
        listed = re.findall(r"\bvertex\s+(\S+)\s+(\S+)\s+(\S+)", text)
        if "endsolid" not in text or len(listed) % 3:
            raise InputError("is no STL file, or is cut short; export it again")
        try:
            corners = np.array(listed, float).reshape(-1, 3)
        except ValueError as error:
            raise InputError(f"is damaged ({error}); export it again") from None
    return Surface(
        corners, np.arange(len(corners)).reshape(-1, 3), np.zeros(len(corners) // 3, int)
    )


def _read_3mf(path: Path) -> tuple[list[Surface], tuple[str, float]]:
    import lib3mf

    model, pieces = lib3mf.get_wrapper().CreateModel(), []

    def collect(thing: lib3mf.Object, placement: np.ndarray) -> None:
        if thing.IsMeshObject():
            mesh = model.GetMeshObjectByID(thing.GetResourceID())
            points = np.reshape([its.Coordinates[:] for its in mesh.GetVertices()], (-1, 3))
            rows = np.reshape([its.Indices[:] for its in mesh.GetTriangleIndices()], (-1, 3))
            placed = points @ placement[:3, :3] + placement[3, :3]
            pieces.append(Surface(placed, rows, np.zeros(len(rows), int)))
            return
        group = model.GetComponentsObjectByID(thing.GetResourceID())
        for member in map(group.GetComponent, range(group.GetComponentCount())):
            collect(member.GetObjectResource(), _as_matrix(member.GetTransform()) @ placement)

    try:
        model.QueryReader("3mf").ReadFromFile(str(path))
        items = model.GetBuildItems()
        while items.MoveNext():
            item = items.GetCurrent()
            collect(item.GetObjectResource(), _as_matrix(item.GetObjectTransform()))
    except lib3mf.ELib3MFException as error:
        raise InputError(f"is no 3MF file, or is damaged ({error}); export it again") from None
    if not pieces:
        raise InputError("holds no object to build; export it again")
    return pieces, _UNITS[lib3mf.ModelUnit(model.GetUnit()).name]


def _as_matrix(transform: object) -> np.ndarray:
    """For points as rows."""
    return np.column_stack([[row[:] for row in transform.Fields], [0, 0, 0, 1]])  # type: ignore[attr-defined]
