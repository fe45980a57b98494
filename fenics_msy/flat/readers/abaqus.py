"""The mesh and the sets of an Abaqus or CalculiX deck.

meshio knows few of the plane element types, and no surfaces, parts or coordinate systems.
"""

import re
from collections import ChainMap, Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count, pairwise
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from ...errors import InputError
from ...problem.problem import Problem
from .abaqus_cards import GENERATORS, KEYWORDS, Card, cards_of
from .decks import existing, finish, real, whole
from .ledger import Ledger
from .raw import NOT_PLANAR, RawMesh, length_scale

_FACE = re.compile(r"(?:CPS|CPE|CPEG|M3D|S|STRI|DC2D|DS)([34689])")
_SOLID = re.compile(r"D?C3D(4|5|6|8|10|15|20)(?!\d)")
# By the number of a solid element's nodes, the corners of its sides S1, S2 and so on.
_SIDES = {
    **dict.fromkeys((4, 10), ("012", "031", "132", "230")),
    **dict.fromkeys((6, 15), ("012", "354", "0341", "1452", "2530")),
    **dict.fromkeys((8, 20), ("0123", "4765", "0451", "1562", "2673", "3740")),
    5: ("0123", "041", "142", "243", "340"),
}
_LINE = re.compile(r"T[23]D([23])|B[23]([12])")
# Elements that are no material of the part.
_FITTINGS = re.compile(r"SPRING|DASHPOT|MASS|ROTARYI|CONN|GAP|DCOUP|R[23]D|RB[23]D|JOINT|B[23]3")
# Titles, materials, supports, loads and requests for output. All within a step is of those kinds.
_HARMLESS = """[*]HEAD* [*]PREPRINT [*]*ASSEMBLY [*]END* [*]MAT* [*]ELAS* [*]DENS* [*]PLAS*
    [*]EXPAN* [*]CONDUC* [*]SPECIFIC* [*]DAMPING [*]HYPER* [*]BOUN* [*]AMPL* [*]ORIEN*
    [*]TRANSFORM [*]INITIAL* [*]PHYSICAL* [*]SECTIONCONTROLS [*]RESTART [*]TIMEPOINTS"""
_MOST_INSTANCES = 100


def read_inp(path: Path, problem: Problem) -> RawMesh:
    """A part's sets are named like `Plate-1.Set-1`, and plainly too where that is clear."""
    deck = _Deck()
    deck.read(iter(cards_of(path)), deck.assembly)
    raw, scale = deck.mesh(), length_scale(problem)
    return finish(raw, scale, deck.ledger, deck.thicknesses, strain=deck.has_plane_strain)


@dataclass(eq=False)
class _Scope:
    """The assembly or one instance. Its own numbers and sets lead to the deck's rows."""

    name: str = ""
    numbers: dict[str, dict[int, int]] = field(default_factory=lambda: defaultdict(dict))
    # By kind and folded name. An "edges" set holds pairs of nodes.
    sets: dict[str, dict[str, list]] = field(default_factory=lambda: defaultdict(dict))
    spellings: dict[str, str] = field(default_factory=dict)
    # The origin and the axes in which its nodes are given.
    system: tuple[np.ndarray, np.ndarray] = field(default_factory=lambda: (np.zeros(3), np.eye(3)))

    def extend(self, kind: str, name: str, members: list) -> None:
        self.spellings.setdefault(name.casefold(), name)
        known = self.sets[kind].get(name.casefold(), [])
        self.sets[kind][name.casefold()] = list(dict.fromkeys([*known, *members]))


class _Deck:
    def __init__(self) -> None:
        self.assembly, self.ledger = _Scope(), Ledger(_HARMLESS)
        self.thicknesses, self.has_plane_strain = set[float](), False
        # The surfaces that name no side: each one's scope, name and elements.
        self._skins: list[tuple[_Scope, str, list[int]]] = []
        self._parts: dict[str, list[Card]] = {}
        self._instances: dict[str, _Scope] = {}
        self._points: list[np.ndarray] = []
        # Each one's dimension and nodes. A fitting has none.
        self._elements: list[tuple[int, list[int]]] = []
        self._unplaced: list[tuple[_Scope, int]] = []

    def read(self, cards: Iterator[Card], scope: _Scope) -> None:
        is_in_step = False
        for card in cards:
            keyword = card.keyword
            if keyword in GENERATORS:
                raise InputError(f"uses *{keyword.upper()}; export every node and element")
            is_in_step = keyword == "step" or (is_in_step and keyword != "endstep")
            if known := KEYWORDS.get(keyword):
                for name in sorted(card.options.keys() - known.split()):
                    self.ledger.enter(f"*{keyword.upper()}", "keyword", aspect=name.upper()[:40])
            try:
                if keyword in ("part", "instance") and scope is self.assembly:
                    self._nested(card, _until(cards, f"end{keyword}"))
                elif keyword in ("node", "element", "nset", "elset", "surface", "system"):
                    getattr(self, f"_{keyword.replace('nset', 'elset')}")(card, scope)
                elif known and keyword.endswith("section"):
                    self._section(card)
                elif not is_in_step:
                    self.ledger.enter(f"*{keyword.upper()}", "keyword")
            except (ValueError, IndexError, KeyError) as error:
                raise InputError(
                    f"is damaged or cut short under '{card.line[:60]}' ({error!s:.80}); "
                    "export it again"
                ) from None

    def _nested(self, card: Card, body: list[Card]) -> None:
        name = card.options["name"]
        if card.keyword == "part":
            self._parts[name.casefold()] = body
            return
        if len(self._instances) >= _MOST_INSTANCES or name.casefold() in self._instances:
            raise InputError("has too many instances, or two of one name; export one part")
        self._instances[name.casefold()] = scope = _Scope(name)
        self.read(iter([*self._parts[card.options["part"].casefold()], *body]), scope)
        shift, turn = _two_rows(card)
        start, end, angle = np.split(_padded(turn, 7), [3, 6])
        axis = _unit(end - start) if angle.any() else np.zeros(3)
        rotation = Rotation.from_rotvec(axis * angle, degrees=True).as_matrix().round(15)
        for row in scope.numbers["nset"].values() if card.rows else ():
            self._points[row] = rotation @ (self._points[row] + _padded(shift, 3) - start) + start

    def _section(self, card: Card) -> None:
        """Each row of a composite is a layer."""
        rows = card.rows if "composite" in card.options else card.rows[:1]
        with suppress(ValueError):  # It may name a distribution.
            self.thicknesses.add(sum(real(row[0]) for row in rows))

    def _system(self, card: Card, scope: _Scope) -> None:
        first, second = _two_rows(card)
        origin, ahead = np.split(_padded(first, 6), 2)
        x = _unit(ahead - origin) if len(first) > 3 else np.eye(3)[0]
        if second:
            z = _unit(np.cross(x, _padded(second, 3) - origin))
        else:
            x, z = _unit(x * [1, 1, 0]), np.eye(3)[2]
        scope.system = origin, np.array([x, np.cross(z, x), z])

    def _node(self, card: Card, scope: _Scope) -> None:
        kind, (origin, axes) = card.options.get("system", "R").upper(), scope.system
        if kind not in ("R", "C"):
            raise InputError(f"gives nodes with SYSTEM={kind}; export them as x, y and z")
        points = np.reshape([([*map(real, row[1:4]), 0, 0, 0])[:3] for row in card.rows], (-1, 3))
        if not np.isfinite(points).all():
            raise InputError("has a node whose position is NaN or infinite; mesh it again")
        if kind == "C":
            around = points[:, 0] * np.exp(1j * np.radians(points[:, 1]))
            points[:, :2] = np.column_stack([around.real, around.imag])
        numbers = [whole(row[0]) for row in card.rows]
        self._number(card, scope, "nset", numbers, len(self._points))
        self._points.extend(origin + points @ axes)

    def _element(self, card: Card, scope: _Scope) -> None:
        dimension, size = _element_type(kind := card.options["type"].upper())
        self.has_plane_strain |= kind.startswith("CPE")
        if dimension:
            table = np.reshape([whole(entry) for entry in card.entries], (-1, size + 1)).tolist()
        else:
            table = [[whole(row[0])] for row in card.rows]
        if dimension < 2:
            self.ledger.enter(kind, "element", len(table), aspect="the stiffness" * dimension)
        self._number(card, scope, "elset", [row[0] for row in table], len(self._elements))
        self._unplaced += zip([scope] * len(table), count(len(self._elements)), strict=False)
        self._elements += [(dimension, row[1:]) for row in table]

    def _number(self, card: Card, scope: _Scope, kind: str, numbers: list[int], first: int) -> None:
        known, before = scope.numbers[kind], len(scope.numbers[kind])
        known.update(zip(numbers, count(first), strict=False))
        if len(known) != before + len(numbers):
            raise InputError(f"numbers a {card.keyword} twice; export one part")
        if kind in card.options:
            scope.extend(kind, card.options[kind], list(range(first, first + len(numbers))))

    def _nodes_of(self, element: int) -> list[int]:
        """An element may come before its nodes, so it gets their rows only when they are needed."""
        for scope, row in self._unplaced:
            dimension, numbers = self._elements[row]
            if missing := set(numbers) - scope.numbers["nset"].keys():
                raise InputError(f"uses node {min(missing)} without defining it; is it cut short?")
            self._elements[row] = dimension, [scope.numbers["nset"][n] for n in numbers]
        self._unplaced = []
        return self._elements[element][1]

    def _members(self, scope: _Scope, kind: str, entry: str) -> list[int]:
        name = entry.casefold()
        if name not in scope.sets[kind] and name.split(".")[0] in self._instances:
            instance, name = name.split(".", 1)
            scope = self._instances[instance]
        sets = ChainMap(*(known.sets[kind] for known in self._within_reach(scope)))
        if name in sets:
            return sets[name]
        numbers = ChainMap(*(known.numbers[kind] for known in self._within_reach(scope)))
        return [numbers[whole(name)]] if whole(name) in numbers else []

    def _within_reach(self, scope: _Scope) -> list[_Scope]:
        """The assembly need not name its only instance."""
        return (
            [scope, *self._instances.values()]
            if scope is self.assembly and len(self._instances) == 1
            else [scope]
        )

    def _elset(self, card: Card, scope: _Scope) -> None:
        """A set of elements or of nodes."""
        kind, options = card.keyword, card.options
        owner = self._instances[options["instance"].casefold()] if "instance" in options else scope
        if "generate" in options:
            spans = [[whole(entry) for entry in row if entry] for row in card.rows]
            listed = [range(first, last + 1, *step[:1]) for first, last, *step in spans]
            known = dict(ChainMap(*(s.numbers[kind] for s in self._within_reach(owner))))
            members = [known[number] for span in listed for number in existing(span, known)]
        elif kind == "nset" and "elset" in options:
            elements = self._members(owner, "elset", options["elset"])
            members = [node for element in elements for node in self._nodes_of(element)]
        else:
            members = [row for entry in card.entries for row in self._members(owner, kind, entry)]
        scope.extend(kind, options[kind], members)

    def _surface(self, card: Card, scope: _Scope) -> None:
        kind, name = card.options.get("type", "element").lower(), card.options["name"]
        for entry, side, *_ in ([*row, ""] for row in card.rows):
            if kind == "node":
                scope.extend("nset", name, self._members(scope, "nset", entry))
            elif kind == "element" and side.upper() in ("", "EDGE"):
                self._skins.append((scope, name, self._members(scope, "elset", entry)))
            elif kind == "element" and side[1:].isdigit():
                each = map(self._list_sides, self._members(scope, "elset", entry))
                number = whole(side[1:]) - 1
                self._add_sides(scope, name, [sides[number] for sides in each if sides])
            else:
                self.ledger.enter(f"{kind} {side}".upper()[:30].strip(), "surface")

    def _list_sides(self, element: int) -> list[tuple[int, ...]]:
        nodes, dimension = self._nodes_of(element), self._elements[element][0]
        if dimension == 3:
            return [tuple(nodes[int(n)] for n in side) for side in _SIDES[len(nodes)]]
        loop = nodes[: 3 if len(nodes) in (3, 6) else 4] if dimension == 2 else []
        return list(pairwise([*loop, *loop[:1]]))

    def _add_sides(self, scope: _Scope, name: str, sides: list[tuple[int, ...]]) -> None:
        if edges := [side for side in sides if len(side) == 2]:
            scope.extend("edges", name, edges)
        if facets := [side for side in sides if len(side) > 2]:
            scope.extend("facets", name, facets)

    def _add_skins(self) -> None:
        """A surface that names no side has those which no other element shares."""
        every = range(len(self._elements) if self._skins else 0)
        uses = Counter(frozenset(side) for row in every for side in self._list_sides(row))
        for scope, name, members in self._skins:
            sides = [side for row in members for side in self._list_sides(row)]
            self._add_sides(scope, name, [side for side in sides if uses[frozenset(side)] == 1])

    def mesh(self) -> RawMesh:
        if self._parts and not self._instances and not self._elements:
            for name in self._parts:
                self.read(iter(self._parts[name]), self._instances.setdefault(name, _Scope(name)))
        self._add_skins()
        raw = RawMesh(np.arange(len(self._points)), np.reshape(self._points, (-1, 3)))
        self._add_elements(raw, list(range(len(self._elements))), [])
        instances = self._instances.values()
        uses = Counter(name for scope in (self.assembly, *instances) for name in scope.spellings)
        for scope in (self.assembly, *instances):
            for kind, sets in scope.sets.items():
                for name, members in sets.items():
                    is_plain = uses[name] == 1 or scope is self.assembly
                    names = [scope.spellings[name]] if is_plain else []
                    names += [f"{scope.name}.{scope.spellings[name]}"] if scope.name else []
                    if kind == "elset":
                        self._add_elements(raw, members, names)
                    elif kind == "facets":
                        for size in {len(facet) for facet in members}:
                            raw.add(2, np.array([it for it in members if len(it) == size]), names)
                    elif members:
                        nodes = np.reshape(members, (len(members), -1))
                        raw.add(1 if kind == "edges" else 0, nodes, names)
        return raw

    def _add_elements(self, raw: RawMesh, rows: list[int], names: list[str]) -> None:
        by_type = defaultdict(list)
        for row in rows:
            nodes, dimension = self._nodes_of(row), self._elements[row][0]
            if dimension:
                ends = nodes if dimension > 1 else [nodes[0], nodes[-1]]
                by_type[dimension, len(ends)].append(ends)
        for (dimension, _), block in by_type.items():
            raw.add(dimension, np.array(block), names)


def _until(cards: Iterator[Card], keyword: str) -> list[Card]:
    body = list[Card]()
    for card in cards:
        if card.keyword == keyword:
            return body
        body.append(card)
    raise ValueError("it has no end")


def _two_rows(card: Card) -> list[list[float]]:
    """Its first two rows as numbers. One that is missing is empty."""
    return [*([real(entry) for entry in row] for row in card.rows), [], []][:2]


def _padded(values: list[float], length: int) -> np.ndarray:
    if not (np.abs(values) < 1e100).all():
        raise ValueError("a number is not finite")
    return np.array([*values, *[0.0] * length][:length])


def _unit(vector: np.ndarray) -> np.ndarray:
    if not (length := np.linalg.norm(vector)) > 1e-100:
        raise ValueError("an axis has no direction")
    return vector / length


def _element_type(name: str) -> tuple[int, int]:
    """The dimension and the number of nodes. Springs, masses and the like have none here."""
    if solid := _SOLID.match(name):
        return 3, int(solid[1])
    if "C3D" in name or name.startswith(("SC", "CAX", "CSS")):
        raise InputError(NOT_PLANAR)
    if face := _FACE.match(name):
        return 2, int(face[1])
    if line := _LINE.match(name):
        return 1, int(line[1]) if line[1] else int(line[2]) + 1
    if _FITTINGS.match(name):
        return 0, 0
    raise InputError(f"has elements of the type {name[:20]}, which is not read; use CPS or S types")
