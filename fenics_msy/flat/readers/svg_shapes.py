"""The geometry of an SVG's elements: their transforms, their viewports and their outlines."""

import re
from typing import Any, NamedTuple

import numpy as np
import shapely
import svgelements
from svgelements import Matrix

from ...errors import InputError
from .sketch import POINTS_PER_CURVE
from .svg_styles import LENGTH, NUMBER, Style, measure_length

# Each with the lengths that it takes.
SHAPES = {
    "rect": (svgelements.Rect, "x y width height rx ry"),
    "circle": (svgelements.Circle, "cx cy r"),
    "ellipse": (svgelements.Ellipse, "cx cy rx ry"),
    "line": (svgelements.SimpleLine, "x1 y1 x2 y2"),
    "polyline": (svgelements.Polyline, ""),
    "polygon": (svgelements.Polygon, ""),
    "path": (svgelements.Path, ""),
}
_FUNCTION = re.compile(r"\s*([a-zA-Z0-9]+)\s*\(([^()]*)\)[\s,]*")
_FUNCTIONS = re.compile(r"matrix|rotate|(translate|scale|skew)[xy]?")
_SIDES = {"left": "0%", "top": "0%", "center": "50%", "right": "100%", "bottom": "100%"}
_POINTS_PER_BEZIER = 64

# The segments from one move of the pen to the next, each as points.
Subpath = list[np.ndarray]


class Viewport(NamedTuple):
    """What lengths count against: a percentage, and a unit such as the millimetre."""

    width: float
    height: float
    inch: float

    def measure(self, style: Style, name: str, default: str = "0") -> float:
        whole = self.height if "y" in name or name == "height" else self.width
        if name == "r":
            whole = float(np.hypot(self.width, self.height) / np.sqrt(2))
        text = style.get(name, default)
        return measure_length(default if text == "auto" else text, whole, self.inch)


def read_view_box(style: Style) -> list[float]:
    view = [float(word) for word in re.findall(NUMBER, style.get("viewBox", ""))]
    return view if len(view) == 4 and min(view[2:]) > 0 else []


def fit_view_box(box: tuple[float, ...], view: list[float], style: Style) -> str:
    """The transform from a view box into a box of x, y, width and height."""
    aspect = " ".join(style.get("preserveAspectRatio", "xMidYMid").replace("defer", "").split())
    return svgelements.Viewbox.viewbox_transform(*box, *view, aspect)


def read_transform(style: Style, box: tuple[float, ...], inch: float) -> str:
    """An element's transform with its origin, in plain numbers. Both count from this box."""
    if any(style.get(name, "none") != "none" for name in ("translate", "rotate", "scale")):
        raise InputError("moves a shape by a style that is not read; use the attribute 'transform'")
    if (text := style.get("transform", "none")) == "none":
        return ""
    functions = [(name.lower(), listed) for name, listed in _FUNCTION.findall(text)]
    if _FUNCTION.sub("", text) or not all(_FUNCTIONS.fullmatch(name) for name, _ in functions):
        raise InputError(f"has the transform '{text[:60]}', which is not read; use a matrix")
    words = style.get("transform-origin", "0 0").lower().split()[:2]
    words += ["center"] * (2 - len(words))
    if words[0] in ("top", "bottom") or words[1] in ("left", "right"):
        words.reverse()
    x, y = (
        start + measure_length(_SIDES.get(word, word), span, inch)
        for word, start, span in zip(words, box[:2], box[2:], strict=True)
    )
    text = " ".join(_write_plainly(*function, box[2:], inch) for function in functions)
    return f"translate({x!r},{y!r}) {text} translate({-x!r},{-y!r})" if x or y else text


def _write_plainly(name: str, listed: str, spans: tuple[float, ...], inch: float) -> str:
    found = LENGTH.findall(listed)
    words = [number + unit for number, unit in found]
    if name.startswith("translate"):
        sized = zip(words, spans[name == "translatey" :], strict=False)
        words = [repr(measure_length(word, span, inch)) for word, span in sized]
    elif name.startswith("scale"):
        words = [repr(measure_length(word, 1, inch)) for word in words]
    return f"{'skewx' if name == 'skew' and len(words) == 1 else name}({','.join(words)})"


def trace_shape(name: str, style: Style, viewport: Viewport, transform: str) -> list[Subpath]:
    """None at all if it has no size."""
    kind, lengths = SHAPES[name]
    values: dict[str, Any] = {
        key: viewport.measure(style, key)
        for key in lengths.split()
        if style.get(key, "auto") != "auto"
    }
    if name == "ellipse":
        values = dict.fromkeys(("rx", "ry"), values.get("rx", values.get("ry", 0))) | values
    needed = {"rect": ("width", "height"), "circle": ("r",), "ellipse": ("rx", "ry")}
    if any(values.get(key, 0) <= 0 for key in needed.get(name, ())):
        return []
    if name == "path":
        shape = kind()
        shape.parse(re.sub(r"""^none$|^path\(\s*["']|["']\s*\)$""", "", style.get("d", "")))
    else:
        shape = kind(values | {"points": style.get("points", "")})
    shape.transform = matrix = Matrix(transform)
    # A sheared arc is no arc of the same kind, so it is sampled first and then moved. Where either
    # order is right, stored designs rest on the other one.
    if matrix.a == matrix.d > 0 and matrix.b == matrix.c == 0:
        matrix = shape.reify().transform
    subpaths: list[Subpath] = [[]]
    for segment in shape.segments(transformed=False):
        if not isinstance(segment, svgelements.Move):
            points = segment.npoint(np.linspace(0, 1, 1 + _count_steps(segment)))
            subpaths[-1].append(move(np.asarray(points, float), matrix))
        if isinstance(segment, svgelements.Move | svgelements.Close):
            subpaths.append([])
    return [subpath for subpath in subpaths if subpath]


def move(points: np.ndarray, matrix: Matrix) -> np.ndarray:
    return points @ np.array([[matrix.a, matrix.b], [matrix.c, matrix.d]]) + [matrix.e, matrix.f]


def _count_steps(segment: Any) -> int:
    if isinstance(segment, svgelements.Arc):
        return max(_POINTS_PER_BEZIER, round(POINTS_PER_CURVE * abs(segment.sweep) / (2 * np.pi)))
    return 1 if isinstance(segment, svgelements.Linear) else _POINTS_PER_BEZIER


def enclose(subpaths: list[Subpath], rule: str | None) -> shapely.Geometry:
    """What a fill covers, by the rule "evenodd" or else by "nonzero"."""
    rings = [np.vstack([*subpath, subpath[0][:1]]) for subpath in subpaths]
    rings = [ring for ring in rings if len(ring) > 3]
    lines = shapely.union_all([shapely.LineString(), *map(shapely.LineString, rings)])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    probes = shapely.get_coordinates(shapely.point_on_surface(faces)) @ [1, 1j]
    windings = np.zeros(len(faces))
    for ring in (ring @ [1, 1j] for ring in rings):
        near = np.abs(probes - ring[0]) <= np.abs(ring - ring[0]).max()
        rays = ring - probes[near, None]
        windings[near] += np.angle(rays[:, 1:] * rays[:, :-1].conj()).sum(axis=1) / (2 * np.pi)
    turns = windings.round().astype(int)
    return shapely.union_all(
        [shapely.Polygon(), *faces[(turns % 2 if rule == "evenodd" else turns) != 0]]
    )
