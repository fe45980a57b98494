"""The curves of a DXF drawing."""

import logging
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import ezdxf.filemanagement
import numpy as np
import shapely
from ezdxf.path import make_path
from scipy.interpolate import CubicSpline

from ...errors import InputError
from ...files import lone_copy, read_unmarked
from ...mesh.source import Source
from ...problem.problem import Problem
from ..domain.curves import Ring
from .dxf_tags import mended
from .ledger import Ledger
from .raw import NOT_PLANAR, length_scale
from .sketch import MOST_CURVES, POINTS_PER_CURVE, Curve, Sketch

# By the code in $INSUNITS.
_UNITS = (
    *(None, "inch", "ft", "mile", "mm", "cm", "m", "km", "microinch", "thou", "yard", "angstrom"),
    *("nm", "um", "dm", "dam", "hm", "Gm", "au", "light_year", "parsec", "survey_foot"),
    *("survey_inch", "survey_yard", "survey_mile"),
)
_CURVES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE"}
_BODIES = {"3DSOLID", "BODY", "MESH", "SURFACE"}
# Annotations, which nobody means as edges.
_HARMLESS = "*TEXT ATT* *DIMENSION *LEADER TOLERANCE POINT RAY XLINE VIEWPORT ACAD_TABLE LIGHT"
_DASHED_NAMES = ("CENTER", "CENTRE", "DASH", "HIDDEN", "PHANTOM", "DOT", "DIVIDE", "BORDER")
_DEEPEST_BLOCK = 30
_POINTS_PER_SPAN = 32
# As a share of its size: how near to a spline its cubic stand-in must stay.
_SPLINE_FIT = 2e-4
_SPLINE_FRAME_VERTEX = 16


def read_dxf(path: Path, problem: Problem) -> Sketch:
    """Each layer is a group. What a block has on layer 0 takes the layer that it is put on."""
    logging.getLogger("ezdxf").setLevel(logging.CRITICAL)
    content = read_unmarked(path)
    try:
        document = _document(content)
        walk = _Walk(document)
        curves = list(islice(walk.curves(document.modelspace()), MOST_CURVES + 1))
        # ezdxf makes up a header for a file that has none.
        code = int(document.header.get("$INSUNITS", 0)) if b"$INSUNITS" in content else 0
    except InputError:
        raise
    except Exception as error:  # A damaged file fails in any of a dozen ways.
        raise InputError(f"is damaged or cut short ({error}); export it again") from None
    if len(curves) > MOST_CURVES:
        raise InputError(f"holds over {MOST_CURVES:,} curves; export the part's outline alone")
    if not 0 <= code < len(_UNITS) and not problem.domain.mesh_unit:
        raise InputError(f"has the unknown unit code {code}; give its unit as domain.mesh_unit")
    unit = _UNITS[code] if 0 <= code < len(_UNITS) else None
    scale = length_scale(problem, unit)
    scaled = [curve._replace(points=scale * curve.points) for curve in curves]
    return Sketch.of(scaled, problem, Source(unit, walk.ledger.notes))


def _document(content: bytes) -> Any:
    binary = content.startswith(b"AutoCAD Binary")
    with lone_copy(content if binary else mended(content), ".dxf") as copy:
        return ezdxf.filemanagement.readfile(copy)


class _Walk:
    """Goes through the entities and their blocks, and counts what it cannot read."""

    def __init__(self, document: Any) -> None:
        self.ledger = Ledger(_HARMLESS)
        self._layers = {layer.dxf.name.casefold(): layer for layer in document.layers}
        self._patterns = {
            kind.dxf.name.upper(): any(
                tag.code == 49 and tag.value < 0 for tag in kind.pattern_tags.tags
            )
            for kind in document.linetypes
        }
        self._insertions = 0

    def curves(
        self,
        entities: Iterable[Any],
        outer: tuple[str, str, bool] = ("0", "", False),
        depth: int = 0,
    ) -> Iterator[Curve]:
        """`outer` is the layer and line type of the insertion, and whether that is hidden."""
        for entity in entities:
            kind = entity.dxftype()
            if kind not in {"INSERT", "REGION", *_CURVES, *_BODIES}:
                self.ledger.enter(kind, "object")
                continue
            layer, line_type, hidden = style = self._style(entity, *outer)
            if kind == "INSERT":
                # Switching an insertion's layer off hides only what takes that layer.
                frozen = outer[2] or entity.dxf.invisible or self._is(layer, "is_frozen")
                yield from self.curves(
                    self._contents(entity, depth), (*style[:2], frozen), depth + 1
                )
            elif kind in _CURVES and not _is_mesh(entity):
                excuse = "hidden" if hidden else "dashed" if self._is_dashed(line_type) else None
                yield from (Curve(points, (layer,), excuse) for points in _flattened(entity))
            elif hidden:
                self.ledger.enter(kind, "object")
            elif kind == "REGION":
                raise InputError("has a REGION, whose edges cannot be read; explode it into curves")
            else:
                raise InputError(NOT_PLANAR)

    def _contents(self, insertion: Any, depth: int) -> Iterator[Any]:
        def refuse(entity: Any, reason: str) -> None:
            if entity.dxftype() in {"INSERT", *_CURVES}:
                raise InputError(f"has a block that cannot be placed ({reason}); explode it")
            self.ledger.enter(entity.dxftype(), "object")

        self._insertions += insertion.mcount
        if depth > _DEEPEST_BLOCK or self._insertions > MOST_CURVES / 10:
            raise InputError("has blocks nested or repeated without end; explode them")
        if (block := insertion.block()) is None or block.block_record.is_xref:
            self.ledger.enter("external or undefined block", "object")
            return
        # Flat programs write a scale of zero along z, by which nothing can be divided.
        for placed in (insertion, *block.query("INSERT")):
            if not placed.dxf.zscale:
                placed.dxf.discard("zscale")
        for copy in insertion.multi_insert() if insertion.mcount > 1 else [insertion]:
            yield from copy.virtual_entities(skipped_entity_callback=refuse)

    def _style(
        self, entity: Any, layer: str, line_type: str, hidden: bool
    ) -> tuple[str, str, bool]:
        layer = layer if entity.dxf.layer == "0" else entity.dxf.layer
        own = entity.dxf.linetype.upper()
        if own == "BYLAYER":
            known = self._layers.get(layer.casefold())
            own = "" if known is None else known.dxf.linetype.upper()
        hidden = hidden or bool(entity.dxf.invisible) or layer.casefold() == "defpoints"
        hidden = hidden or self._is(layer, "is_frozen") or self._is(layer, "is_off")
        return layer, line_type if own == "BYBLOCK" else own, hidden

    def _is(self, layer: str, state: str) -> bool:
        known = self._layers.get(layer.casefold())
        return known is not None and getattr(known, state)()

    def _is_dashed(self, line_type: str) -> bool:
        return self._patterns.get(line_type) or line_type.startswith(_DASHED_NAMES)


def _is_mesh(entity: Any) -> bool:
    return entity.dxftype() == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh)


def _flattened(entity: Any) -> list[np.ndarray]:
    """Arcs are sampled on the true circle, where ezdxf's paths would only come near it."""
    kind, count = entity.dxftype(), POINTS_PER_CURVE + 1
    if kind == "POLYLINE":
        entity.vertices[:] = [v for v in entity.vertices if not v.dxf.flags & _SPLINE_FRAME_VERTEX]
    if kind.endswith("POLYLINE"):
        return [line for piece in entity.virtual_entities() for line in _flattened(piece)]
    if kind in ("ARC", "CIRCLE"):
        angles = entity.angles(count) if kind == "ARC" else np.linspace(0, 360, count)
        return [_array(entity.vertices(angles))]
    if kind != "SPLINE":
        return [_by_cubics(entity)]
    fit = np.array(entity.fit_points if not len(entity.control_points) else [])
    if entity.closed and len(fit) > 2 and np.ptp(fit[[0, -1]], axis=0).max() > 1e-9 * np.ptp(fit):
        return [_close_smoothly(fit)]
    exact = _by_spans(spline := entity.construction_tool())
    if spline.count < 4:
        return [exact]
    # Stored designs rest on the cubic stand-in, so it stays wherever it is right.
    cubic = _by_cubics(entity)
    lines = [shapely.linestrings(points) for points in (exact, cubic)]
    fits = shapely.hausdorff_distance(*lines) < _SPLINE_FIT * np.ptp(exact, axis=0).max()
    same_corners = len({Ring(points[:, :2]).corners.sum() for points in (exact, cubic)}) == 1
    return [cubic if fits and same_corners else exact]


def _close_smoothly(fit_points: np.ndarray) -> np.ndarray:
    """The periodic cubic through them, by chord length, as CAD programs draw it."""
    points = np.vstack([fit_points, fit_points[:1]])
    knots = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    count = max(_POINTS_PER_SPAN, POINTS_PER_CURVE // len(fit_points))
    places = np.interp(np.arange(count * len(fit_points) + 1) / count, range(len(knots)), knots)
    return CubicSpline(knots, points, bc_type="periodic")(places)


def _by_cubics(entity: Any) -> np.ndarray:
    return _array(make_path(entity, segments=16).approximate(_POINTS_PER_SPAN))


def _by_spans(spline: Any) -> np.ndarray:
    """A point at every knot, since that is where a spline can have a corner."""
    knots = np.unique(spline.knots()[spline.degree : spline.count + 1])
    count = 1 if spline.degree == 1 else max(_POINTS_PER_SPAN, POINTS_PER_CURVE // (len(knots) - 1))
    spans = [np.linspace(start, stop, count, endpoint=False) for start, stop in pairwise(knots)]
    return _array(spline.points(np.concatenate([*spans, knots[-1:]]).tolist()))


def _array(points: Iterable[Any]) -> np.ndarray:
    return np.array([point.xyz for point in points]).reshape(-1, 3)
