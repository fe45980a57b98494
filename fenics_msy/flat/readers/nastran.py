"""The flat shell mesh of a Nastran bulk data file.

meshio skips the cards that it does not know, so it would lose cells and coordinate systems.
"""

import re
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...problem.problem import Problem
from .decks import existing, finish, real, whole
from .ledger import Ledger
from .nastran_cards import read_cards
from .nastran_grids import GridPoints
from .raw import RawMesh, length_scale

# Each kind's dimension, and its numbers of corners and of nodes.
_ELEMENTS = {
    **dict.fromkeys(("CTRIA3", "CTRIAR", "CPLSTS3", "CPLSTN3"), (2, 3, 3)),
    **dict.fromkeys(("CQUAD4", "CQUADR", "CPLSTS4", "CPLSTN4"), (2, 4, 4)),
    **dict.fromkeys(("CTRIA6", "CPLSTS6", "CPLSTN6"), (2, 3, 6)),
    **dict.fromkeys(("CQUAD8", "CPLSTS8", "CPLSTN8"), (2, 4, 8)),
    **dict.fromkeys(("CBAR", "CBEAM", "CROD"), (1, 2, 2)),
    "CTETRA": (3, 4, 10),
    "CPYRAM": (3, 5, 13),
    "CPENTA": (3, 6, 15),
    "CHEXA": (3, 8, 20),
}
_OTHER_FACES = ("CQUAD", "CTRIA", "CTRAX", "CSHEAR", "CPLST", "CHEXA", "CPENTA", "CPYRA", "=")
# The cards that name nodes: the group's prefix, and the fields that hold them.
_NODE_CARDS = {
    "SET1": ("set", slice(2, None)),
    "SPC1": ("spc", slice(3, None)),
    "SPC": ("spc", slice(2, 6, 3)),
    "FORCE": ("force", slice(2, 3)),
}
# Materials, supports, loads, settings, and the properties of elements that get a note themselves.
_HARMLESS = """MAT* SPC* SUPORT* FORCE* MOMENT* PLOAD* LOAD* DLOAD [RT]LOAD* GRAV ACCEL* RFORCE
    TEMP* PARAM MDLPRM EIG* FREQ* NLPARM TSTEP* TAB* PSOLID PLSOLID PLPLANE PBAR* PBEAM* PROD
    PELAS PBUSH PLOTEL SOL* CEND"""


def read_nastran(path: Path, problem: Problem) -> RawMesh:
    """Groups are named like `property:1`, `set:1`, `spc:1` and `force:1`."""
    grids, ledger, node_cards = GridPoints(), Ledger(_HARMLESS), []
    blocks: dict[tuple[int, int, str], list[list[int]]] = defaultdict(list)
    thicknesses, names = dict[str, float](), set[str]()
    for line, card in read_cards(path):
        names.add(name := card[0])
        try:
            if name in _NODE_CARDS:
                node_cards.append((whole(card[1]), name, card[_NODE_CARDS[name][1]]))
            elif name in _ELEMENTS:
                element = _read_element(card, ledger)
                group = f"property:{card[2] or card[1]}"
                blocks[_ELEMENTS[name][0], len(element), group].append(element)
            elif name in ("PSHELL", "PPLANE"):
                thicknesses[f"property:{card[1]}"] = real(card[3])
            elif name.startswith(_OTHER_FACES):
                raise InputError(
                    f"has {name} cards, which are not read; use CTRIA3, CQUAD4 or their kin"
                )
            elif not grids.add(card):
                ledger.enter(name, "card")
        except (ValueError, IndexError):
            raise InputError(f"has a damaged card, '{line[:60]}'; export it again") from None
    raw = RawMesh(np.array(list(grids.given), np.int64), grids.place_all())
    for (dimension, _, group), elements in blocks.items():
        raw.add(dimension, np.array(elements), [group])
    for number, name, fields in node_cards:
        listed = np.array(_listed(fields, grids.given), int)
        raw.add(0, listed[:, None], [f"{_NODE_CARDS[name][0]}:{number}"])
    used = [thicknesses[group] for *_, group in blocks if group in thicknesses]
    strain = any(name.startswith("CPLSTN") for name in names)
    return finish(raw, length_scale(problem), ledger, used, strain=strain)


def _read_element(card: list[str], ledger: Ledger) -> list[int]:
    dimension, corners, count = _ELEMENTS[name := card[0]]
    listed = card[3 : 3 + count]
    # Any mid-side node may be left out.
    element = [whole(field) for field in (listed if all(listed) else listed[:corners])]
    if len(element) not in (corners, count):
        raise ValueError
    if dimension == 1:
        ledger.enter(name, "element", aspect="the stiffness")
    elif dimension == 2:
        angle = 15 if name == "CQUAD8" else 3 + count
        if any(field.strip("0.") for field in card[3 + count : angle] + card[angle + 1 :]):
            ledger.enter(name, "element", aspect="the own thickness or offset")
    return element


def _listed(fields: list[str], nodes: Collection[int]) -> list[int]:
    """The nodes of a list that may hold THRU. A set may list elements instead."""
    found = []
    for first, last in re.findall(
        r"(\d{1,18})(?: THRU (\d{1,18}))?", " ".join(filter(None, fields))
    ):
        found += existing(range(int(first), int(last or first) + 1), nodes)
    return found
