"""Outlines from CAD programs: DXF drawings and planar STEP faces."""

import logging
import re
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ...errors import InputError, suggest
from ...files import read_bytes, read_text
from ...problem.problem import Problem
from ..gmsh_session import gmsh_model
from .drawing import Drawing
from .gmsh_files import merge
from .raw import NOT_PLANAR, length_scale

_DXF_UNITS = {1: "inch", 2: "ft", 4: "mm", 5: "cm", 6: "m", 9: "thou", 13: "um", 14: "dm"}
_DXF_CURVES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE"}
_DXF_BODIES = {"3DSOLID", "BODY", "MESH", "SURFACE"}
_STEP_PREFIXES = {b"MILLI": "mm", b"CENTI": "cm", b"MICRO": "um", b"": "m"}
_MILLIMETRES = {"mm": 1.0, "cm": 10.0, "um": 1e-3, "m": 1e3, "inch": 25.4, "ft": 304.8}
_POINTS_PER_CURVE = 256
Curves = dict[str, list[np.ndarray]]


def read_dxf(path: Path, problem: Problem) -> Drawing:
    """Closed loops bound the part and its holes. Each layer is a group of edges."""
    import ezdxf
    from ezdxf import disassemble

    logging.getLogger("ezdxf").setLevel(logging.ERROR)
    content = read_bytes(path)
    if not content.startswith(b"AutoCAD Binary"):
        # As a text editor may have saved it. An unmarked file names its own code page.
        content = read_text(path).encode() if content[:1] >= b"\xef" else content
        content = re.sub(rb"[ \t]+(?=\r?$)", b"", content, flags=re.MULTILINE)
    try:
        with tempfile.TemporaryDirectory() as folder:
            (copy := Path(folder) / path.name).write_bytes(content)
            drawing = ezdxf.readfile(copy)  # type: ignore[attr-defined]
        # Dimensions and leaders would decompose into lines too.
        drawn = drawing.modelspace().query(" ".join({"INSERT", *_DXF_CURVES, *_DXF_BODIES}))
        entities = list(disassemble.recursive_decompose(drawn))
    except Exception as error:  # A damaged file fails in any of a dozen ways.
        raise InputError(f"is damaged or cut short ({error}); export it again") from None
    curves: Curves = defaultdict(list)
    scale = length_scale(problem, _DXF_UNITS.get(drawing.units))
    for entity in entities:
        if entity.dxftype() in _DXF_BODIES or getattr(entity, "is_poly_face_mesh", False):
            raise InputError(NOT_PLANAR)
        if entity.dxftype() in _DXF_CURVES:
            curves[entity.dxf.layer] += [scale * line for line in _flattened(entity)]
    layers = {name.casefold(): name for name in curves}
    for name in problem.domain.layers:
        if name.casefold() not in layers:
            raise InputError(f"has no curve on the layer '{name}'; {suggest(name, curves)}")
    chosen = [layers[name.casefold()] for name in problem.domain.layers] or list(curves)
    return _drawing([line for name in chosen for line in curves[name]], curves, problem)


def _flattened(entity: Any) -> list[np.ndarray]:
    """Arcs are sampled on the true circle, where ezdxf's paths would only come near it."""
    from ezdxf.path import make_path

    kind, count = entity.dxftype(), _POINTS_PER_CURVE + 1
    if kind.endswith("POLYLINE"):
        return [line for piece in entity.virtual_entities() for line in _flattened(piece)]
    if kind in ("ARC", "CIRCLE"):
        points = entity.vertices(
            entity.angles(count) if kind == "ARC" else np.linspace(0, 360, count)
        )
    else:
        points = make_path(entity, segments=16).flattening(np.inf, segments=32)
    return [np.array([point.xyz for point in points])]


def read_step(path: Path, problem: Problem) -> Drawing:
    content = read_bytes(path)
    if b"END-ISO-10303-21" not in content:
        raise InputError("is no STEP file, or is cut short; export it again")
    unit = _step_unit(content)
    # The kernel converts to millimetres. With no [units], go back to the file's own numbers.
    scale = length_scale(problem, unit) / _MILLIMETRES[unit]
    lines = []
    with gmsh_model() as gmsh:
        merge(gmsh, path)
        if gmsh.model.getEntities(3):
            raise InputError(NOT_PLANAR)
        faces = gmsh.model.getEntities(2)
        edges = (
            gmsh.model.getBoundary(faces, oriented=False) if faces else gmsh.model.getEntities(1)
        )
        for _, tag in edges:
            (start,), (stop,) = gmsh.model.getParametrizationBounds(1, tag)
            places = np.linspace(start, stop, _POINTS_PER_CURVE + 1)
            lines.append(scale * gmsh.model.getValue(1, tag, places).reshape(-1, 3))
    return _drawing(lines, {}, problem)


def _step_unit(content: bytes) -> str:
    if converted := re.search(
        rb"CONVERSION_BASED_UNIT\s*\(\s*'(INCH|FOOT)", content, re.IGNORECASE
    ):
        return "inch" if converted[1].upper() == b"INCH" else "ft"
    metric = re.search(rb"SI_UNIT\s*\(\s*(?:\$|\.(\w+)\.)\s*,\s*\.METRE\.", content)
    return _STEP_PREFIXES.get(metric[1] or b"", "mm") if metric else "mm"


def _closed_area(lines: list[np.ndarray], origin: np.ndarray, gap: float) -> shapely.Geometry:
    """What the loops enclose, once ends that nearly meet are joined."""
    ends = np.array([line[[0, -1]] for line in lines]).reshape(-1, 2)
    tree = KDTree(ends)
    near = tree.sparse_distance_matrix(tree, gap, output_type="coo_matrix")
    near.data[:] = 1
    labels = connected_components(near, directed=False)[1]
    joined = ends[np.unique(labels, return_index=True)[1][labels]].reshape(-1, 2, 2)
    strings = [
        shapely.linestrings(np.vstack([start, line[1:-1], stop])).simplify(1e-6 * gap)
        for line, (start, stop) in zip(lines, joined, strict=True)
    ]
    noded = shapely.union_all([string for string in strings if string.length > gap])
    _, cuts, dangles, _ = shapely.polygonize_full(shapely.get_parts(noded))
    if not (loose := shapely.union(dangles, cuts)).is_empty:
        x, y = shapely.get_coordinates(shapely.line_merge(loose))[0] + origin
        raise InputError(
            f"has an open outline at ({x:.6g}, {y:.6g}); close it, or leave construction lines "
            "out by naming the outline's layers in domain.layers"
        )
    return shapely.build_area(noded)


def _drawing(lines: list[np.ndarray], named: Curves, problem: Problem) -> Drawing:
    lines = [line for line in lines if len(line) > 1]
    if not lines:
        raise InputError("holds no curves; export the part's outline")
    spans = np.ptp(np.vstack(lines), axis=0)
    if not np.isfinite(spans).all():
        raise InputError("has a point that is NaN or infinite; export it again")
    if spans[2] > 1e-6 * spans.max():
        raise InputError(NOT_PLANAR)
    if problem.domain.cell_size is None:
        raise InputError(f"needs domain.cell_size to be meshed; try {spans.max() / 80:.2g}")
    origin, gap = np.vstack(lines).min(axis=0)[:2], 1e-5 * spans.max()
    shape = _closed_area([line[:, :2] - origin for line in lines], origin, gap)
    if shape.is_empty:
        raise InputError("encloses no area; close the outline")
    layers = {
        name: shapely.line_merge(
            shapely.union_all(
                [shapely.linestrings(c[:, :2] - origin) for c in curves if len(c) > 1]
            )
        )
        for name, curves in named.items()
    }
    return Drawing(shape, origin, layers)
