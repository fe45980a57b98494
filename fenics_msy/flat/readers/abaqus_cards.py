"""An Abaqus deck as keywords with their options and rows."""

import csv
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from ...errors import InputError
from ...files import read_text
from .decks import deck_lines, find_file

_INCLUDE = re.compile(r"\*\s*incl(?:u(?:de?)?)?\s*,\s*in?p?u?t?\s*=([^,]*).*", re.IGNORECASE)
_OPTION = re.compile(r',\s*([^,=]+)(?:=\s*("[^"]*"|[^,]*))?')
_MORE_OPTIONS = re.compile(r"[a-z ]+=|(gen|int|uns)[a-z]*\s*(,|$)", re.IGNORECASE)
# The keywords that are read, with the parameters that they may have.
KEYWORDS = {
    "node": "nset system input",
    "element": "type elset input",
    "nset": "nset elset generate instance internal unsorted input",
    "elset": "elset generate instance internal unsorted input",
    "surface": "name type internal trim input",
    "system": "",
    "part": "name",
    "endpart": "",
    "instance": "name part",
    "endinstance": "",
    "step": "",
    "endstep": "",
    **dict.fromkeys(
        ("solidsection", "shellsection", "membranesection", "shellgeneralsection"),
        "elset material orientation controls poisson density sectionintegration thicknessmodulus",
    ),
}
GENERATORS = ("ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "parameter", "import")
_WITH_MESH_DATA = ("node", "element", "nset", "elset", "surface")


@dataclass(eq=False)
class Card:
    line: str
    # Both are spelled out, if they are among those that are read.
    keyword: str
    options: dict[str, str]
    # A blank field stays, since it stands for zero.
    rows: list[list[str]] = field(default_factory=list)

    @property
    def entries(self) -> list[str]:
        return [entry for row in self.rows for entry in row if entry]


def cards_of(path: Path) -> list[Card]:
    cards: list[Card] = []
    for line in _meaningful(deck_lines(path, _INCLUDE)):
        last = cards[-1] if cards else None
        if last and not last.rows and last.line.endswith(",") and _MORE_OPTIONS.match(line):
            cards[-1] = _card(last.line + line)
        elif line.startswith("*"):
            cards.append(_card(line))
        elif last:
            last.rows.append(_fields(line))
    for card in cards:
        if card.keyword in _WITH_MESH_DATA and "input" in card.options:
            text = read_text(find_file(card.options["input"], path), legacy=True)
            card.rows += map(_fields, _meaningful(text.split("\n")))
    return cards


def _meaningful(lines: list[str]) -> list[str]:
    return [line for line in map(str.strip, lines) if line.strip(",") and not line.startswith("**")]


def _card(line: str) -> Card:
    keyword = _spell_out(line[1:].split(",")[0], [*KEYWORDS, *GENERATORS], line)
    known = KEYWORDS.get(keyword, "").split()
    options = {
        _spell_out(key, known, line): value.strip().strip('"')
        for key, value in _OPTION.findall(line)
        if key.strip()
    }
    return Card(line, keyword, options)


def _spell_out(word: str, known: Collection[str], line: str) -> str:
    """Abaqus ignores spaces, and takes as much of a word as tells it from the others."""
    word = "".join(word.lower().split())
    meant = [word] if word in known else [its for its in known if word and its.startswith(word)]
    if len(meant) > 1:
        raise InputError(f"has '{line[:60]}', in which {word.upper()} is ambiguous; spell it out")
    return meant[0] if meant else word


def _fields(line: str) -> list[str]:
    quoted = '"' in line and len(line) < csv.field_size_limit()
    fields = next(csv.reader([line], skipinitialspace=True)) if quoted else line.split(",")
    fields = [entry.strip() for entry in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields
