"""The outlines of an SVG picture. Its y runs upward from the page's lower edge here."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import shapely

from ...errors import InputError
from ...files import read_text
from ...mesh.source import Source, counted, place_words
from ...problem.problem import Problem
from ..domain.curves import polygons, rings
from .joining import SAME_CURVE
from .ledger import Ledger
from .raw import length_scale
from .sketch import Curve, Sketch
from .svg_painting import Context, Painted, Painter
from .svg_shapes import Subpath, Viewport, fit_view_box, read_view_box
from .svg_styles import LENGTH, NUMBER, PER_INCH, Cascade, Style, name_of

_UNIT_NAMES = {"in": "inch", "pt": "point", "pc": "pica", "q": "mm"}
_VERSION = "{http://www.inkscape.org/namespaces/inkscape}version"
# These draw nothing by themselves. The shapes in them count as unused unless something uses them.
_HARMLESS = """{* title desc metadata style defs symbol marker mask clipPath pattern *Gradient
    filter font* view color-profile @font-face @charset @namespace"""
# Programs disagree on the number of pixels to the inch.
_RESOLUTIONS = 72, 90, 96, 300
# As a share of its size: a clipping path that cuts less off a shape is only meant to frame it.
_FRAMED = 1e-3


class _Page(NamedTuple):
    """Its sides are in its unit, which is None for pixels."""

    width: float
    height: float
    unit: str | None
    context: Context


def read_svg(path: Path, problem: Problem) -> Sketch:
    """The `id` or Inkscape label of each shape, and of each group around it, is a group."""
    text, ledger = read_text(path, legacy=True).lstrip(), Ledger(_HARMLESS)
    try:
        root = ElementTree.fromstring(text)
        if name_of(root) != "svg":
            raise InputError("is no SVG picture; export it again")
        cascade = Cascade(root, ledger)
        page = _lay_out_page(cascade.compute(root, {}))
        with np.errstate(all="raise", under="ignore"):
            shapes = Painter(root, cascade, ledger).paint_page(page.context)
            curves, unseen = _list_curves(shapes, page), _find_unseen(shapes)
    except InputError:
        raise
    except Exception as error:  # svgelements raises whatever its arithmetic does.
        raise InputError(f"is damaged or cut short ({error!r:.200}); export it again") from None
    scale = length_scale(problem, page.unit)

    def place(points: np.ndarray) -> np.ndarray:
        return scale * (np.pad(points, ((0, 0), (0, 1))) * [1, -1, 0] + [0, page.height, 0])

    notes = list(ledger.notes)
    if len(unseen):
        notes.append(
            f"A viewer does not show {counted(len(unseen), 'loop')} with one colour on both sides, "
            f"as at {place_words(place(unseen)[0, :2])}. Such a loop is taken as an edge."
        )
    if page.unit and page.context.viewport.inch == 90 and "viewBox" not in root.attrib:
        notes.append("The picture is from Inkscape before 0.92, so 90 pixels are taken as an inch.")
    upright = [curve._replace(points=place(curve.points)) for curve in curves]
    sketch = Sketch.of(upright, problem, Source(page.unit, tuple(notes)))
    if page.unit or problem.domain.mesh_unit:
        return sketch
    doubt = _doubt_pixels(np.ptp(np.vstack(sketch.edges), axis=0), problem)
    return replace(sketch, source=replace(sketch.source, notes=(doubt, *sketch.source.notes)))


def _lay_out_page(style: Style) -> _Page:
    """In the unit of its width, which converts exactly."""
    version = [int(number) for number in re.findall(r"\d{1,9}", style.get(_VERSION, ""))[:2]]
    inch = 90 if version and version < [0, 92] else 96
    found = [LENGTH.fullmatch(style.get(name, "")) for name in ("width", "height")]
    sides = [(float(its[1]), its[2].lower()) if its and its[2] != "%" else (0, "") for its in found]
    unit = next((name for _, name in sides if name in PER_INCH), None)
    unit = "mm" if unit == "q" else unit
    pixels = inch / PER_INCH[unit] if unit else 1.0
    sizes = [size * (inch / PER_INCH.get(name, inch) / pixels) for size, name in sides]
    view = read_view_box(style) or [0, 0, *(pixels * (size or 1) for size in sizes)]
    scale = next((size / span for size, span in zip(sizes, view[2:], strict=True) if size), 1.0)
    width, height = (size or scale * span for size, span in zip(sizes, view[2:], strict=True))
    transform = fit_view_box((0, 0, width, height), view, style)
    context = Context(Viewport(view[2], view[3], inch), transform, {})
    return _Page(width, height, unit and _UNIT_NAMES.get(unit, unit), context)


def _doubt_pixels(sides: np.ndarray, problem: Problem) -> str:
    def describe(factor: float) -> str:
        return " x ".join(f"{factor * side:.4g}" for side in sides)

    taken = f"one {problem.units.length}" if problem.units else "one length of the problem"
    likely = "; ".join(
        f'{describe(25.4 / count)} mm at {count} ("{25.4 / count:.6g} mm")'
        for count in _RESOLUTIONS
    )
    return (
        f"The picture's size is in pixels, and one pixel is taken as {taken}. By the pixels to the "
        f"inch, the drawing would be {likely}. For one of those, give the pixel's size in brackets "
        "as domain.mesh_unit."
    )


def _excuse(shape: Painted, page: _Page) -> str | None:
    if shape.is_hidden:
        return "hidden"
    dashes = re.findall(NUMBER, shape.context.style.get("stroke-dasharray", ""))
    if any(map(float, (dashes * 2)[1::2])):
        return "dashed"
    if shape.stroke:
        return None
    if not shape.fill:
        return "unpainted"
    if shape.fill.is_white and shape.area.area > (1 - _FRAMED) * page.width * page.height:
        return "background"
    return None


def _list_curves(shapes: list[Painted], page: _Page) -> list[Curve]:
    curves, chords = list[Curve](), list[Curve]()
    for shape in shapes:
        excuse, layers = _excuse(shape, page), shape.context.layers
        clipped = None if excuse else _clip(shape)
        if clipped is not None:
            curves += [Curve(points, layers) for points in clipped]
            if clipped:
                continue
            excuse = "clipped"
        for subpath in shape.subpaths:
            curves += [Curve(points, layers, excuse) for points in subpath]
            if shape.fill and not excuse and _has_area(subpath):
                chords.append(Curve(np.array([subpath[-1][-1], subpath[0][0]]), layers))
    return curves + list(_keep_needed(chords, curves))


def _clip(shape: Painted) -> list[np.ndarray] | None:
    """What is left of its outline, or None if all is."""
    if (clip := shape.context.clip) is None:
        return None
    lines = shapely.MultiLineString([np.vstack(subpath) for subpath in shape.subpaths])
    size = np.ptp(np.reshape(lines.bounds, (2, 2)), axis=0).max()
    is_framed = clip.buffer(_FRAMED * size).covers(lines)
    if shape.fill and not shape.stroke:
        holes = [hole for its in polygons(clip) for hole in its.interiors]
        if is_framed and not shapely.intersects(shape.area, holes).any():
            return None
        return [np.vstack([ring, ring[:1]]) for ring in rings(shape.area)]
    if is_framed:
        return None
    left = shapely.get_parts(shapely.line_merge(lines & clip))
    return [shapely.get_coordinates(line) for line in left if line.length]


def _has_area(subpath: Subpath) -> bool:
    points = np.vstack(subpath)
    return (
        len(points) > 3
        and shapely.MultiPoint(points).convex_hull.area > 1e-9 * np.ptp(points - points[0]) ** 2
    )


def _keep_needed(chords: list[Curve], curves: list[Curve]) -> Iterator[Curve]:
    """A fill closes its path, unless other paths go on from both ends, as CAD programs draw."""
    drawn = [curve.points for curve in curves if curve.excuse is None]
    if not chords or not drawn:
        return
    reach = 10 * SAME_CURVE * np.ptp(np.vstack(drawn), axis=0).max()
    ends = shapely.STRtree(shapely.points(np.vstack([points[[0, -1]] for points in drawn])))
    for chord in (its for its in chords if np.ptp(its.points, axis=0).max() > reach / 1e3):
        meetings = np.bincount(ends.query(shapely.points(chord.points), "dwithin", reach)[0])
        if meetings.min() < 2 or np.ptp(chord.points, axis=0).max() < reach:
            yield chord


def _find_unseen(shapes: list[Painted]) -> np.ndarray:
    """A point of each loop that has no stroke, and the same fill on both sides."""
    filled = [shape for shape in shapes if shape.fill and not shape.is_hidden]
    loops = [
        np.vstack(sub) for its in filled if not its.stroke for sub in its.subpaths if _has_area(sub)
    ]
    if not loops:
        return np.empty((0, 2))
    chords = np.array([loop[np.hypot(*np.diff(loop, axis=0).T).argmax() :][:2] for loop in loops])
    middles, aside = chords.mean(axis=1), 0.05 * (chords[:, 1] - chords[:, 0])[:, ::-1] * [1, -1]
    probes = shapely.points(np.vstack([middles + SAME_CURVE * aside, middles - SAME_CURVE * aside]))
    tops = np.full(len(probes), -1)
    covering, covered = shapely.STRtree(probes).query([its.area for its in filled], "intersects")
    np.maximum.at(tops, covered, covering)
    first, second = np.split(tops, 2)
    alike = [
        min(a, b) >= 0 and filled[a].fill == filled[b].fill
        for a, b in zip(first, second, strict=True)
    ]
    return middles[alike]
