"""A Nastran bulk data file as cards with their fields."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from .decks import deck_lines

_INCLUDE = re.compile(r"include\s+'?([^'$]+)'?\s*(?:\$.*)?", re.IGNORECASE)
_COMMENT = re.compile(r"\$.*|^\s*(#|//).*")


class _Line(NamedTuple):
    text: str
    name: str
    fields: list[str]
    # The label by which it calls for its continuation.
    calls: str

    @property
    def is_continuation(self) -> bool:
        return self.name[:1] in ("", "+", "*")


def read_cards(path: Path) -> Iterator[tuple[str, list[str]]]:
    """Each card's first line, and its fields with those of its continuations."""
    texts = [_COMMENT.sub("", line).rstrip().upper() for line in deck_lines(path, _INCLUDE)]
    starts = [n for n, text in enumerate(texts) if re.match(r"\s*BEGIN\s+BULK", text)]
    ends = [n for n, text in enumerate(texts) if text.lstrip().startswith("ENDDATA")]
    if starts and not ends:
        raise InputError("has no ENDDATA, so seems cut short; export it again")
    bulk = texts[starts[0] + 1 if starts else 0 : ends[0] if ends else None]
    lines = list(map(_split, filter(None, bulk)))
    # A continuation with a label may stand anywhere, as in a sorted deck.
    called = {line.calls for line in lines} - {""}
    apart = {
        number: line.name[1:]
        for number, line in enumerate(lines)
        if line.is_continuation and line.name[1:] in called
        if line.name[1:] != lines[number - 1].calls
    }
    by_label = {label: number for number, label in apart.items()}
    following = {number for number, line in enumerate(lines) if line.is_continuation} - set(apart)
    for number, first in enumerate(lines):
        if first.is_continuation:
            continue
        card = [first.name.rstrip("*"), *first.fields]
        while True:
            if lines[number].calls in by_label:
                number = by_label.pop(lines[number].calls)
            elif number + 1 in following:
                number += 1
            else:
                break
            card += lines[number].fields
        yield first.text, card + [""] * 4


def _split(text: str) -> _Line:
    """The eight short or four long fields, in free or fixed format."""
    fixed = text.expandtabs(8)
    if "," in fixed[:72]:
        name, *fields = (field.strip() for field in text.split(","))
        count = 4 if "*" in name else 8
        calls = fields.pop() if len(fields) == count + 1 and not fields[-1][:1].isdigit() else ""
        return _Line(text, name, [*fields, *[""] * (-len(fields) % count)], calls[1:])
    width = 16 if "*" in fixed[:8] else 8
    fields = [fixed[n : n + width].strip() for n in range(8, 72, width)]
    return _Line(text, fixed[:8].strip(), fields, fixed[73:80].strip())
