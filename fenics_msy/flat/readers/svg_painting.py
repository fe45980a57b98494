"""The shapes of an SVG in the order and the places in which a viewer paints them.

svgelements resolves a whole document too, but not its symbols, viewports or selectors. It gives
the paths here, and cssselect2 the styles.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from svgelements import Matrix

from ...errors import InputError
from .ledger import Ledger
from .sketch import MOST_CURVES
from .svg_shapes import (
    SHAPES,
    Subpath,
    Viewport,
    enclose,
    fit_view_box,
    move,
    read_transform,
    read_view_box,
    trace_shape,
)
from .svg_styles import Cascade, Colour, Style, find_colour, is_nothing, name_of

_LABEL = "{http://www.inkscape.org/namespaces/inkscape}label"
_LINKS = ("href", "{http://www.w3.org/1999/xlink}href")
_GROUPS = ("g", "a", "switch", "svg", "use")
_DEEPEST = 150


@dataclass(frozen=True)
class Context:
    """What an element takes from those around it. `clip` is on the page."""

    viewport: Viewport
    transform: str
    style: Style
    layers: tuple[str, ...] = ()
    is_hidden: bool = False
    clip: shapely.Geometry | None = None
    depth: int = 0

    def within(self, region: shapely.Geometry) -> "Context":
        return replace(self, clip=region if self.clip is None else self.clip & region)

    def moved(self, transform: str) -> "Context":
        return replace(self, transform=f"{self.transform} {transform}")


@dataclass(frozen=True, eq=False)
class Painted:
    subpaths: list[Subpath]
    context: Context
    fill: Colour | None
    stroke: Colour | None

    @property
    def is_hidden(self) -> bool:
        visibility = self.context.style.get("visibility", "").lower()
        return self.context.is_hidden or visibility in ("hidden", "collapse")

    @cached_property
    def area(self) -> shapely.Geometry:
        """What its fill would cover."""
        return self.cover("fill-rule")

    def cover(self, rule: str) -> shapely.Geometry:
        area, clip = enclose(self.subpaths, self.context.style.get(rule)), self.context.clip
        return area if clip is None else area & clip


class Painter:
    def __init__(self, root: Element, cascade: Cascade, ledger: Ledger) -> None:
        self._root, self._cascade, self._ledger = root, cascade, ledger
        self._by_id = {node.get("id"): node for node in reversed(list(root.iter()))}
        self._parents = {child: node for node in root.iter() for child in node}
        self._unused = {node for node in root.iter() if name_of(node) in SHAPES}
        self._visits = 0

    def paint_page(self, context: Context) -> list[Painted]:
        """The page itself cuts nothing off, as in an editor."""
        painted = list(self._paint(self._root, context))
        self._ledger.enter("unused", "shape", len(self._unused))
        return painted

    def _paint(self, node: Element, outer: Context, user: Style | None = None) -> Iterator[Painted]:
        """`user` is the style of the `use` element that copies it."""
        # A few `use` elements that copy each other can stand for any number of shapes.
        self._visits += 1
        if self._visits > MOST_CURVES / 5 or outer.depth > _DEEPEST:
            raise InputError("holds or copies too many shapes; export the part's outline alone")
        name = name_of(node)
        if name not in (*SHAPES, *_GROUPS) and (name != "symbol" or user is None):
            self._ledger.enter(name, "element")
            return
        style = self._cascade.compute(node, outer.style)
        is_hidden = style.get("display", "").lower() == "none" or not _applies(node)
        context = replace(
            outer,
            style=style,
            layers=(*filter(None, (node.get(_LABEL), node.get("id"))), *outer.layers),
            is_hidden=outer.is_hidden or is_hidden or is_nothing(style.get("opacity", "1")),
            depth=outer.depth + 1,
        )
        box: tuple[float, ...] = (0, 0, *outer.viewport[:2])
        if style.get("transform-box", "view-box") != "view-box" and "transform" in style:
            box = self._bound(node, context, user)
        if node is not self._root:
            context = context.moved(read_transform(style, box, outer.viewport.inch))
        elif "transform" in style:
            raise InputError("has a transform on the page itself; put it on a group inside")
        if name == "use":
            x, y = (outer.viewport.measure(style, axis) for axis in "xy")
            context = context.moved(f"translate({x!r},{y!r})" if x or y else "")
        for effect in ("clip-path", "mask"):
            if style.get(effect, "none") != "none" and not context.is_hidden:
                context = self._confine(node, context, effect, user)
        yield from self._paint_inside(node, context, user)

    def _paint_inside(
        self, node: Element, context: Context, user: Style | None
    ) -> Iterator[Painted]:
        name, style = name_of(node), context.style
        if name in SHAPES:
            self._unused.discard(node)
            if any(key.startswith("marker") and its != "none" for key, its in style.items()):
                self._ledger.enter("", "shape", aspect="the markers")
            for child in node:
                self._ledger.enter(name_of(child), "element")
            if subpaths := trace_shape(name, style, context.viewport, context.transform):
                fill = None if name == "line" else find_colour(style, "fill")
                yield Painted(subpaths, context, fill, find_colour(style, "stroke"))
        elif name == "use":
            link = next(filter(None, map(node.get, _LINKS)), "").strip()
            if link.startswith("#") and link[1:] in self._by_id:
                yield from self._paint(self._by_id[link[1:]], context, style)
            else:
                self._ledger.enter("external or undefined", "copy")
        else:
            if name in ("svg", "symbol") and node is not self._root:
                context = _open_viewport(context, user or {})
            children = list(node)
            if name == "switch":
                drawn = (
                    its for its in children if name_of(its) not in ("title", "desc", "metadata")
                )
                children = list(filter(_applies, drawn))[:1]
            for child in children:
                yield from self._paint(child, context)

    def _bound(self, node: Element, context: Context, user: Style | None) -> tuple[float, ...]:
        """The x, y, width and height of all that it draws, in its own coordinates."""
        plain = replace(context, transform="", clip=None, is_hidden=False)
        shown = (its for its in self._paint_inside(node, plain, user) if not its.is_hidden)
        points = [line for its in shown for subpath in its.subpaths for line in subpath]
        every = np.vstack(points or [np.zeros((1, 2))])
        return (*every.min(axis=0).tolist(), *np.ptp(every, axis=0).tolist())

    def _confine(self, node: Element, context: Context, effect: str, user: Style | None) -> Context:
        """To its clipping path, or to where its mask is nearer to white than to black."""
        link = re.fullmatch(r"""url\(\s*["']?#(.*?)["']?\s*\)""", context.style[effect])
        if not link:
            raise InputError(f"has a {effect} that is not read; turn its effect into a path")
        if (source := self._by_id.get(link[1])) is None:
            return context
        style = self._compute_in_place(source)
        inner = Context(context.viewport, context.transform, style, depth=context.depth + 1)
        if effect == "clip-path":
            box = (0, 0, *context.viewport[:2])
            inner = inner.moved(read_transform(style, box, context.viewport.inch))
        if "objectBoundingBox" in (style.get("clipPathUnits"), style.get("maskContentUnits")):
            x, y, width, height = self._bound(node, context, user)
            inner = inner.moved(f"translate({x!r},{y!r}) scale({width!r},{height!r})")
        if style.get("clip-path", "none") != "none":
            nested = replace(context, style=style, depth=inner.depth)
            context = replace(context, clip=self._confine(node, nested, "clip-path", user).clip)
        region = shapely.Polygon()
        for shape in (its for child in source for its in self._paint(child, inner)):
            if shape.is_hidden:
                continue
            if effect == "clip-path":
                region |= shape.cover("clip-rule")
            elif shape.stroke:
                raise InputError("has a mask with strokes; turn its effect into a path")
            elif shape.fill:
                shows = style.get("mask-type") == "alpha" or sum(shape.fill) > 1.5
                region = region | shape.area if shows else region - shape.area
        return context.within(region)

    def _compute_in_place(self, node: Element) -> Style:
        parent = self._parents.get(node)
        return self._cascade.compute(node, {} if parent is None else self._compute_in_place(parent))


def _applies(node: Element) -> bool:
    """As for a viewer in English with no extensions."""
    languages = re.findall(r"(?:^|,)\s*([a-z]+)", node.get("systemLanguage", "en").lower())
    return "requiredExtensions" not in node.attrib and "en" in languages


def _open_viewport(context: Context, user: Style) -> Context:
    """That of a symbol or a nested picture, which cuts off what is outside it."""
    outer, style = context.viewport, context.style
    sized = style | {
        key: user[key] for key in ("width", "height") if user.get(key, "auto") != "auto"
    }
    x, y = (outer.measure(style, axis) for axis in "xy")
    width, height = (outer.measure(sized, side, "100%") for side in ("width", "height"))
    if min(width, height) <= 0:
        return replace(context, is_hidden=True)
    if style.get("overflow") not in ("visible", "auto"):
        matrix, box = Matrix(context.transform), shapely.box(x, y, x + width, y + height)
        context = context.within(shapely.transform(box, lambda points: move(points, matrix)))
    view = read_view_box(style) or [0, 0, width, height]
    context = context.moved(fit_view_box((x, y, width, height), view, style))
    return replace(context, viewport=Viewport(view[2], view[3], outer.inch))
