"""XDMF as DOLFINx and meshio write it. meshio cannot read DOLFINx's files with several grids."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np

from ...errors import InputError
from ...files import check_confined, read_text
from ...problem.problem import Problem
from .decks import whole as whole_number
from .raw import RawMesh, length_scale

# Each topology's code in a mixed list, its dimension and its number of nodes.
_TOPOLOGIES = {
    "polyvertex": (1, 0, 1),
    "polyline": (2, 1, 2),
    "edge_3": (34, 1, 3),
    "triangle": (4, 2, 3),
    "triangle_6": (36, 2, 6),
    "quadrilateral": (5, 2, 4),
    "quadrilateral_8": (37, 2, 8),
    "quadrilateral_9": (35, 2, 9),
    "tetrahedron": (6, 3, 4),
    "pyramid": (7, 3, 5),
    "wedge": (8, 3, 6),
    "hexahedron": (9, 3, 8),
    "tetrahedron_10": (38, 3, 10),
    "hexahedron_20": (48, 3, 20),
    "hexahedron_27": (50, 3, 27),
}
_SHORT_NAMES = {"tri_6": "triangle_6", "quad_8": "quadrilateral_8", "quad_9": "quadrilateral_9"}
_SHORT_NAMES |= {"tet_10": "tetrahedron_10", "hex_20": "hexahedron_20", "hex_27": "hexahedron_27"}
_KNOWN = "triangles or quadrilaterals, or tetrahedra or hexahedra"


def read_xdmf(path: Path, problem: Problem) -> RawMesh:
    """A whole-numbered attribute `tags` gives the groups `tags:1`, `tags:2` and so on."""
    try:
        root = ElementTree.fromstring(read_text(path, legacy=True).lstrip())
        points = _points(next(root.iter("Geometry")), path) * length_scale(problem)
        raw = RawMesh(np.arange(len(points)), points)
        for grid in root.iter("Grid"):
            if (topology := grid.find("Topology")) is not None:
                _add(raw, grid, topology, path)
    except (
        ElementTree.ParseError,
        OSError,
        StopIteration,
        LookupError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(
            f"is damaged, cut short or without its .h5 file ({error}); save it again"
        ) from None
    return raw


def _points(geometry: ElementTree.Element, path: Path) -> np.ndarray:
    kind = (geometry.get("GeometryType") or geometry.get("Type") or "").upper()
    if kind in ("X_Y", "X_Y_Z"):
        points = np.column_stack(
            [_data(item, path).ravel() for item in geometry.findall("DataItem")]
        )
    else:
        points = _data(geometry, path)
        points = points.reshape(-1, 2 if kind == "XY" else 3) if points.ndim == 1 else points
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise ValueError("its points have neither two coordinates nor three")
    return points.astype(float)


def _whole(values: np.ndarray) -> bool:
    return bool((np.abs(values) < 2**62).all() and (values == values.round()).all())


def _data(parent: ElementTree.Element, path: Path) -> np.ndarray:
    item = next(parent.iter("DataItem"))
    text = (item.text or "").strip()
    shape = [int(size) for size in item.attrib["Dimensions"].split()]
    if item.get("Format", "XML") == "XML":
        return np.array(text.split(), float).reshape(shape)
    name, dataset = text.rsplit(":", 1)
    with h5py.File(check_confined(path.parent / name), "r") as file:
        return file[dataset][()].reshape(shape)


def _add(
    raw: RawMesh, grid: ElementTree.Element, topology: ElementTree.Element, path: Path
) -> None:
    tags = {}
    for attribute in grid.findall("Attribute"):
        values = _data(attribute, path).squeeze()
        whole = values.ndim <= 1 and _whole(values)
        if attribute.get("Center") == "Cell" and whole and len(np.unique(values)) <= 1000:
            tags[attribute.attrib["Name"]] = values.astype(int).ravel()
    kind = (topology.get("TopologyType") or topology.attrib["Type"]).lower()
    if not _whole(nodes := _data(topology, path)):
        raise ValueError("a node's number is not whole")
    first = whole_number(topology.get("BaseOffset", "0"))
    for dimension, rows, listed in _blocks(_SHORT_NAMES.get(kind, kind), nodes.astype(np.int64)):
        elements = listed - first
        raw.add(dimension, elements)
        for name, values in tags.items():
            for value in np.unique(values[rows]):
                raw.add(dimension, elements[values[rows] == value], [f"{name}:{value}"])


def _blocks(kind: str, data: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """The dimension, the places in the list and the nodes of each type of element."""
    if kind != "mixed":
        if kind not in _TOPOLOGIES:
            raise InputError(f"has cells of the kind '{kind}'; save {_KNOWN}")
        _, dimension, size = _TOPOLOGIES[kind]
        yield dimension, np.arange(data.size // size), data.reshape(-1, size)
        return
    by_code = {code: (dimension, size) for code, dimension, size in _TOPOLOGIES.values()}
    flat, position, codes, starts = data.ravel(), 0, [], []
    while position < len(flat):
        code = int(flat[position])
        if code not in by_code:
            raise InputError(f"has cells of the kind {code}; save {_KNOWN}")
        codes.append(code)
        starts.append(position + (2 if code <= 2 else 1))  # Points and lines state their size.
        position = starts[-1] + by_code[code][1]
    for code in sorted(set(codes)):
        dimension, size = by_code[code]
        rows = np.flatnonzero(np.array(codes) == code)
        yield dimension, rows, flat[np.array(starts)[rows, None] + np.arange(size)]
