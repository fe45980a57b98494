"""The properties of an SVG's elements after the cascade, and the meaning of their values."""

import re
from collections.abc import Iterable
from typing import NamedTuple
from xml.etree.ElementTree import Element

import cssselect2
import tinycss2
import tinycss2.color4

from ...errors import InputError
from .ledger import Ledger

Style = dict[str, str]

# Each unit, as a number of them to the inch. The pixel is the file's own length.
PER_INCH = {"mm": 25.4, "cm": 2.54, "in": 1.0, "pt": 72.0, "pc": 6.0, "q": 101.6}
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
LENGTH = re.compile(rf"\s*({NUMBER})([a-zA-Z]*|%)\s*")
_INHERITED = (
    *("fill", "fill-opacity", "fill-rule", "clip-rule", "color", "visibility"),
    *("stroke", "stroke-opacity", "stroke-width", "stroke-dasharray"),
    *("marker", "marker-start", "marker-mid", "marker-end"),
)
# Attributes that no style can set.
_NO_PROPERTIES = {"id", "href", "points", "viewBox", "x1", "y1", "x2", "y2"}


class Colour(NamedTuple):
    red: float
    green: float
    blue: float

    @property
    def is_white(self) -> bool:
        return min(self) > 0.98


class Cascade:
    """Attributes yield to style sheets, those to `style`, and all to what is `!important`."""

    def __init__(self, root: Element, ledger: Ledger) -> None:
        self._matcher = cssselect2.Matcher()
        for sheet in (node for node in root.iter() if name_of(node) == "style"):
            for rule in tinycss2.parse_stylesheet("".join(sheet.itertext()), True, True):
                self._add(rule, ledger)
        wrappers = cssselect2.ElementWrapper.from_xml_root(root).iter_subtree()
        self._own = {its.etree_element: self._resolve(its) for its in wrappers}

    def _add(self, rule: tinycss2.ast.Node, ledger: Ledger) -> None:
        if rule.type != "qualified-rule":
            ledger.enter(f"@{getattr(rule, 'lower_at_keyword', 'damaged')}", "style rule")
            return
        try:
            for selector in cssselect2.compile_selector_list(rule.prelude):
                self._matcher.add_selector(selector, _declare(rule.content))
        except cssselect2.SelectorError:
            ledger.enter("damaged", "style rule")

    def _resolve(self, wrapper: cssselect2.ElementWrapper) -> Style:
        node = wrapper.etree_element
        declared = [
            entry
            for *_, pseudo, entries in self._matcher.match(wrapper)
            for entry in (() if pseudo else entries)
        ]
        declared += _declare(node.get("style", ""))
        style = {name: value.strip() for name, value in node.items()}
        return style | {name: value for _, name, value in sorted(declared, key=lambda its: its[0])}

    def compute(self, node: Element, parent: Style) -> Style:
        style = {name: parent[name] for name in _INHERITED if name in parent}
        for name, value in self._own[node].items():
            if value in ("inherit", "unset"):
                style |= {name: parent[name]} if value == "inherit" and name in parent else {}
            elif value == "initial":
                style.pop(name, None)
            elif value:
                style[name] = value
        return style


def _declare(source: str | Iterable[tinycss2.ast.Node]) -> list[tuple[bool, str, str]]:
    return [
        (its.important, its.lower_name, tinycss2.serialize(its.value).strip())
        for its in tinycss2.parse_blocks_contents(source, True, True)
        if its.type == "declaration" and its.lower_name not in _NO_PROPERTIES
    ]


def name_of(node: Element) -> str:
    """An element of another namespace keeps that in its name."""
    return node.tag.removeprefix("{http://www.w3.org/2000/svg}")


def measure_length(text: str, whole: float, inch: float) -> float:
    """In the file's own lengths. `whole` is 100 %."""
    found = LENGTH.fullmatch(text)
    if not found or (unit := found[2].lower()) not in ("", "px", "%", *PER_INCH):
        raise InputError(f"has the length '{text[:40]}', which is not read; use plain numbers")
    if unit in PER_INCH:
        return float(found[1]) * inch / PER_INCH[unit]
    return float(found[1]) * (whole / 100 if unit == "%" else 1)


def is_nothing(text: str) -> bool:
    """Whether an opacity or a width is zero. A viewer ignores a value that it cannot read."""
    return bool(found := LENGTH.fullmatch(text)) and float(found[1] if found else 1) <= 0


def find_colour(style: Style, paint: str) -> Colour | None:
    """That of the "fill" or the "stroke", if it shows. A gradient or a pattern counts as grey."""
    value = style.get(paint, "black" if paint == "fill" else "none").lower()
    value = style.get("color", "black").lower() if value == "currentcolor" else value
    sizes = (style.get(f"{paint}-{size}", "1") for size in ("opacity", "width"))
    if value == "none" or any(map(is_nothing, sizes)):
        return None
    if not isinstance(colour := tinycss2.color4.parse_color(value), tinycss2.color4.Color):
        return Colour(0.6, 0.6, 0.6)
    parts = colour.to("srgb").coordinates if colour.space in ("srgb", "hsl", "hwb") else [0.6] * 3
    return Colour(*(part or 0.0 for part in parts)) if colour.alpha else None
