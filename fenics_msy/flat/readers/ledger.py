"""The account of what a reader found in its file and did not use."""

from collections import Counter
from fnmatch import fnmatchcase

from ...mesh.source import counted

_MOST_KINDS = 8


class Ledger:
    """A reader enters all that it skips. Only the kinds that it knows to be harmless go unsaid.

    Those are patterns such as "MAT*".
    """

    def __init__(self, harmless: str = "") -> None:
        self._harmless, self._counts = harmless.split(), Counter[tuple[str, str, str]]()

    def enter(self, kind: str, noun: str, count: int = 1, *, aspect: str = "") -> None:
        """As "HATCH" and "object". An `aspect` such as "the stiffness" is all that they lose."""
        self._counts[kind[:40], noun, aspect] += count

    @property
    def notes(self) -> tuple[str, ...]:
        entries = [
            f"{aspect} of " * bool(aspect) + counted(count, f"{kind} {noun}".strip())
            for (kind, noun, aspect), count in self._counts.items()
            if count and not any(fnmatchcase(kind, pattern) for pattern in self._harmless)
        ]
        if len(entries) > _MOST_KINDS:
            entries[_MOST_KINDS - 1 :] = [", ".join(entries[_MOST_KINDS - 1 :])[:600]]
        return tuple(f"Left out: {entry}." for entry in entries)
