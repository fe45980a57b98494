"""The errors that the package raises on every rank at once."""

from collections.abc import Iterable
from copy import copy
from difflib import get_close_matches
from typing import Self

PREVIEW_HINT = ". `msy preview` marks the place"


class MsyError(Exception):
    """A failure with a message for the user. Every rank raises it together."""

    def reword(self, message: str) -> Self:
        """The same error with another message."""
        other = copy(self)
        other.args = (message,)
        return other


class InputError(MsyError):
    """The input is wrong. The message names the cause and the remedy.

    `key` is the dotted key of the problem that is at fault, such as "load.2.force", or None.
    """

    key: str | None = None

    @classmethod
    def at(cls, key: str, text: str) -> Self:
        """The error of one key, whose message begins with that key.

        Args:
            key: The dotted key.
            text: What is wrong with it.
        """
        error = cls(f"{key}: {text}")
        error.key = key
        return error


class ConfinedError(InputError):
    """A path leads out of the studio's folder."""


class GeometryError(MsyError):
    """One shape could not be drawn, meshed or solved. Another may do, so it can be retried."""


class WriteError(MsyError):
    """A file could not be written, as on a full disk. Nothing that was written before is lost."""


class InterruptError(MsyError):
    """The work was cancelled, or stopped by a signal, at a point from which it can go on."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Name the nearest of the known words, or all of them if none is near."""
    by_lower_case = {word.lower(): word for word in known}
    nearest = get_close_matches(name.lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean '{by_lower_case[nearest[0]]}'?"
    if not by_lower_case:
        return "there is none to choose from"
    return "choose from " + ", ".join(f"'{word}'" for word in sorted(by_lower_case.values()))
