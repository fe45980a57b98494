"""What the process asks of the user, in plain words."""

from collections.abc import Sequence

import numpy as np

from ..mesh.source import counted, place_words
from ..responses.measurements import CLOSED_VOIDS, OVERHANG, SMALLEST_RADIUS, UNDERCUT
from ..results.figures import Point
from ..results.part import Breach, Making

_FAULTS = {
    OVERHANG.name: "leans further than process.overhang allows, and needs support",
    UNDERCUT.name: "is out of the tool's reach",
    SMALLEST_RADIUS.name: "is tighter than the tool",
    CLOSED_VOIDS.name: "encloses a void",
}
_MOST_NAMED = 12


def describe_making(making: Making) -> list[str]:
    notes = list(map(_describe_breach, making.breaches))
    if making.ways_up:
        ranked = ", ".join(f"{way.build} {100 * way.overhang:.1f} %" for way in making.ways_up)
        notes.append(
            f"By the side that is up, these shares of the surface need support: {ranked}. "
            "State process.build, to have the part designed for one of them."
        )
    if starts := making.midair_starts:
        notes.append(
            f"The part begins in mid-air at {counted(len(starts), 'place')}, each of which needs "
            f"a small support: {list_places(starts)}."
        )
    return notes


def _describe_breach(breach: Breach) -> str:
    faces = f", on {counted(len(breach.faces), 'face')}: {_list(list(map(str, breach.faces)))}"
    return (
        f"Some of what you drew {_FAULTS[breach.rule]}, as near {_describe_place(breach.place)}"
        f"{faces if breach.faces else ''}. That does not count in the verdict."
    )


def list_places(places: Sequence[Point]) -> str:
    return _list(list(map(_describe_place, places)))


def _describe_place(place: Point) -> str:
    return place_words(np.array(place), digits=4)


def _list(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (" and more" if len(names) > _MOST_NAMED else "")
