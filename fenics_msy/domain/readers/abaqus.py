"""The mesh and the sets of an Abaqus or CalculiX deck.

meshio knows few of the plane element types, and no surfaces.
"""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...files import read_text
from ...problem.problem import Problem
from .raw import NOT_PLANAR, RawMesh, length_scale

_FACE = re.compile(r"(?:CPS|CPE|CPEG|M3D|S|STRI)([34689])")
_LINE = re.compile(r"T[23]D([23])|B[23]([12])")
Card = tuple[str, dict[str, str], list[list[str]]]


def _fields(line: str) -> list[str]:
    return [
        item.strip() for item in next(csv.reader([line], skipinitialspace=True)) if item.strip()
    ]


def _lines(path: Path, depth: int = 0) -> Iterator[str]:
    for line in map(str.strip, read_text(path).splitlines()):
        if included := re.match(r"\*include\s*,\s*input\s*=(.*)", line, re.IGNORECASE):
            if depth > 10:
                raise InputError("includes itself; remove the *INCLUDE")
            yield from _lines(path.parent / included[1].strip().strip('"'), depth + 1)
        elif line and not line.startswith("**"):
            yield line


def _cards(path: Path) -> list[Card]:
    cards: list[Card] = []
    for line in _lines(path):
        if line.startswith("*"):
            pairs = re.findall(r',\s*([^,=]+)(?:=\s*("[^"]*"|[^,]*))?', line)
            options = {key.strip().lower(): value.strip().strip('"') for key, value in pairs}
            cards.append((line[1:].split(",")[0].strip().lower(), options, []))
        elif cards:
            cards[-1][2].append(_fields(line))
    return cards


def read_inp(path: Path, problem: Problem) -> RawMesh:
    try:
        raw = _read(_cards(path))
    except (ValueError, IndexError, KeyError) as error:
        raise InputError(
            f"has a line that is damaged or cut short ({error}); export it again"
        ) from None
    raw.points = raw.points * length_scale(problem)
    return raw


def _read(cards: list[Card]) -> RawMesh:
    nodes: dict[int, list[float]] = {}
    elements: dict[int, tuple[int, list[int]]] = {}
    sets: dict[str, dict[str, list[int]]] = {"nset": defaultdict(list), "elset": defaultdict(list)}
    spelling: dict[str, str] = {}
    surfaces: dict[str, list[list[int]]] = defaultdict(list)

    def members(kind: str, entry: str) -> list[int]:
        name = (
            entry.casefold() if entry.casefold() in sets[kind] else entry.split(".")[-1].casefold()
        )
        return sets[kind][name] if name in sets[kind] else [int(name)]

    for keyword, options, rows in cards:
        numbers: list[int] = []
        kind = "nset" if keyword in ("node", "nset") else "elset"
        if keyword == "node":
            numbers = [int(row[0]) for row in rows]
            if not nodes.keys().isdisjoint(numbers):
                raise InputError("numbers a node twice; export one part, or a flat input file")
            for number, row in zip(numbers, rows, strict=True):
                nodes[number] = [float(row[1]), float(row[2]), float(row[3]) if row[3:] else 0.0]
        elif keyword == "element":
            dimension, size = _element_type(options["type"].upper())
            flat = np.array([int(item) for row in rows for item in row], int)
            table = flat.reshape(-1, size + 1).tolist() if size else []
            numbers = [row[0] for row in table]
            elements |= {row[0]: (dimension, row[1:]) for row in table}
        elif keyword in sets and "generate" in options:
            for first, last, *step in ([int(item) for item in row] for row in rows):
                numbers += range(first, last + 1, *step)
        elif keyword in sets:
            numbers = [n for row in rows for entry in row for n in members(keyword, entry)]
        elif keyword == "surface" and options.get("type", "element").lower() == "element":
            for entry, side in (row for row in rows if len(row) == 2 and row[1][1:].isdigit()):
                for _, element in (elements[number] for number in members("elset", entry)):
                    corners = element[: 3 if len(element) in (3, 6) else 4]
                    edge = np.roll(corners, 1 - int(side[1:]))[:2]
                    surfaces[options["name"]].append(edge.tolist())
        elif keyword == "instance" and any(float(item) for row in rows for item in row):
            raise InputError("moves its instance; export a flat input file, with no parts")
        if numbers and kind in options:
            spelling.setdefault(options[kind].casefold(), options[kind])
            sets[kind][options[kind].casefold()] += numbers

    unused = len(nodes.keys() - {node for _, element in elements.values() for node in element})
    if elements and unused > max(20, 0.05 * len(nodes)):
        raise InputError(f"has {unused} nodes in no element, so seems cut short; export it again")
    raw = RawMesh(np.array(list(nodes), np.int64), np.array(list(nodes.values())).reshape(-1, 3))
    for name, numbers in [("", list(elements)), *sets["elset"].items()]:
        by_type = defaultdict(list)
        for dimension, element in (elements[number] for number in numbers if number in elements):
            ends = element if dimension == 2 else [element[0], element[-1]]
            by_type[dimension, len(ends)].append(ends)
        for (dimension, _), block in by_type.items():
            raw.add(dimension, np.array(block), [spelling[name]] if name else [])
    for name, numbers in sets["nset"].items():
        raw.add(0, np.array(numbers)[:, None], [spelling[name]])
    for name, edges in surfaces.items():
        raw.add(1, np.array(edges), [name])
    return raw


def _element_type(name: str) -> tuple[int, int]:
    """The dimension and the number of nodes. Springs, masses and the like have none here."""
    if "C3D" in name:
        raise InputError(NOT_PLANAR)
    if face := _FACE.match(name):
        return 2, int(face[1])
    if line := _LINE.match(name):
        return 1, int(line[1]) if line[1] else int(line[2]) + 1
    return 0, 0
