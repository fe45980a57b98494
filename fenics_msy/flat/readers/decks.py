"""What the text decks of Abaqus and Nastran have in common."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from ...errors import InputError
from ...files import check_confined, read_text
from .ledger import Ledger
from .raw import RawMesh

_MOST_INCLUDES = 1000
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[-+]\d+$)")


def deck_lines(path: Path, include: re.Pattern[str]) -> list[str]:
    """The lines, with each file that `include` captures put in its place."""
    count = 0

    def lines(file: Path, inside: tuple[Path, ...]) -> Iterator[str]:
        nonlocal count
        if (count := count + 1) > _MOST_INCLUDES or file in inside or len(inside) > 20:
            raise InputError("includes itself, or too many files; export it as one file")
        for line in read_text(file, legacy=True).split("\n"):
            if named := include.fullmatch(line.strip()):
                yield from lines(find_file(named[1], path, file), (*inside, file))
            else:
                yield line

    return list(lines(path, ()))


def find_file(name: str, *decks: Path) -> Path:
    """The file that a deck names. It counts from the job's folder, or else from that deck's."""
    for deck in decks:
        named = deck.parent / name.strip().strip('"').replace("\\", "/")
        with suppress(OSError, ValueError):
            if named.is_file():
                return check_confined(named)
    raise InputError(f"needs the file '{name.strip()[:200]}'; put it beside the deck")


def finish(
    raw: RawMesh, scale: float, ledger: Ledger, thicknesses: Collection[float], *, strain: bool
) -> RawMesh:
    """In the problem's unit, with notes on all that the deck's model has and ours has not.

    `strain` says that it has elements in plane strain.
    """
    raw.points = raw.points * scale
    raw.check_whole()
    raw.notes += ledger.notes
    if raw.is_solid:
        return raw
    raw.sections = tuple(sorted({scale * its for its in thicknesses if 0 < its < 1e100}))
    if len(raw.sections) > 1:
        listed = ", ".join(f"{its:.6g}" for its in raw.sections[:10])
        raw.notes.append(
            f"The deck has several thicknesses ({listed}), but the part has domain.thickness "
            "throughout."
        )
    if strain:
        raw.notes.append("The deck is in plane strain, but the part is a plate in plane stress.")
    return raw


def real(field: str) -> float:
    """As Fortran writes it: 5.D0, 1.5-3, or nothing for zero."""
    try:
        return float(field or 0)
    except ValueError:
        return float(_BARE_EXPONENT.sub("e", field.lower().replace("d", "e")))


def whole(field: str) -> int:
    if abs(number := int(field)) > 2**62:
        raise ValueError(f"{field} is too large")
    return number


def existing(span: range, known: Collection[int]) -> list[int]:
    """The known numbers in a range, however long that is."""
    return (
        [n for n in known if n in span] if span[len(known) :] else [n for n in span if n in known]
    )
