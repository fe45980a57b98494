"""Curves as a drawing gives them, before anything is made of them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError, suggest
from ...mesh.source import Frame, Source, counted
from ...mesh.vectors import fit_circle
from ...problem.problem import Problem
from .raw import NOT_PLANAR

POINTS_PER_CURVE = 256
MOST_CURVES = 500_000
# As a share of its radius: how far the points of a drawn arc may lie from it.
_EXACT = 1e-7


class UnclearError(InputError):
    """A drawing that can be read in several ways or in none, with the places at fault."""

    places = np.empty((0, 2))

    @classmethod
    def marking(cls, places: np.ndarray, message: str) -> "UnclearError":
        error = cls(message)
        error.places = np.reshape(places, (-1, 2))
        return error


class Curve(NamedTuple):
    points: np.ndarray
    layers: tuple[str, ...] = ()
    # Why a person would not take it for an edge, such as "hidden".
    excuse: str | None = None


@dataclass(frozen=True, eq=False)
class Sketch:
    """Polylines in the problem's plane and unit. `layers` holds the ignored ones too."""

    edges: list[np.ndarray]
    ignored: list[np.ndarray]
    layers: dict[str, list[np.ndarray]]
    source: Source

    @classmethod
    def of(cls, curves: list[Curve], problem: Problem, source: Source) -> "Sketch":
        """From curves in space. The problem says which layers are edges, or regions."""
        curves = [curve for curve in curves if len(curve.points) > 1]
        if not curves:
            raise InputError("holds no curves; export the part's outline")
        if not all((np.abs(curve.points) < 1e100).all() for curve in curves):
            raise InputError("has a point that is NaN or infinite; export it again")
        excuses = _excuses(curves, problem)
        if None not in excuses:
            if reasons := sorted({curve.excuse for curve in curves if curve.excuse}):
                note = f"It has no other edges, so its {' and '.join(reasons)} curves are taken."
                source = replace(source, notes=(*source.notes, note))
            excuses = _excuses([curve._replace(excuse=None) for curve in curves], problem)
        taken = [curve.points for curve, why in zip(curves, excuses, strict=True) if why is None]
        if not taken:
            raise InputError("holds only regions; name the outline's layers in domain.layers")
        if (frame := Frame.through(np.vstack(taken))) is None:
            raise InputError(NOT_PLANAR)
        edges, ignored, layers = list[np.ndarray](), list[np.ndarray](), defaultdict(list)
        left_out: dict[str, list[Curve]] = defaultdict(list)
        for curve, why in zip(curves, excuses, strict=True):
            flat = frame.flattened(curve.points)
            (edges if why is None else ignored).append(flat)
            for name in curve.layers:
                layers[name].append(flat)
            if why:
                left_out[why].append(curve)
        notes = (*source.notes, *frame.notes, *(_note(*entry) for entry in left_out.items()))
        source = replace(source, notes=notes, frame=frame, circles=_find_circles(edges))
        return cls(edges, ignored, dict(layers), source)

    def layer(self, name: str | None) -> list[np.ndarray]:
        """The curves of a layer in any letter case, or none."""
        named = (lines for known, lines in self.layers.items() if _among(known, [name]))
        return self.layers.get(name or "") or next(named, [])


def _find_circles(edges: list[np.ndarray]) -> tuple[tuple[float, float, float], ...]:
    found = (fit_circle(points, _EXACT) for points in edges if len(points) > 2)
    return tuple((its.centre[0], its.centre[1], its.radius) for its in found if its)


def _among(name: str, names: Iterable[str | None]) -> bool:
    return any(other is not None and name.casefold() == other.casefold() for other in names)


def _excuses(curves: list[Curve], problem: Problem) -> list[str | None]:
    """None for an edge. A curve that the problem uses otherwise has an empty excuse."""
    known = dict.fromkeys(name for curve in curves for name in curve.layers)
    chosen = problem.domain.layers
    for name in chosen if known else ():
        if not _among(name, known):
            raise InputError(f"has no curve on the layer '{name}'; {suggest(name, known)}")
    acting = [selection.group for selection in (*problem.support, *problem.load, *problem.brace)]
    acting += [selection.around for selection in (*problem.solid, *problem.void)]
    regions = [selection.group for selection in (*problem.solid, *problem.void)]
    # A layer that the problem names counts as edges, unless only some of its curves are excused.
    visible = {name for curve in curves if not curve.excuse for name in curve.layers}
    wanted = {name for name in known if _among(name, [*chosen, *acting])}
    unwanted = {name for name in known if _among(name, regions)} - wanted
    listed = {name for name in known if _among(name, chosen)}
    restored = wanted - visible

    def excuse(curve: Curve) -> str | None:
        if unwanted.intersection(curve.layers):
            return ""
        if listed and listed.isdisjoint(curve.layers):
            return "unlisted" if wanted.isdisjoint(curve.layers) else ""
        return None if restored.intersection(curve.layers) else curve.excuse

    return [excuse(curve) for curve in curves]


def _note(why: str, curves: list[Curve]) -> str:
    layers = sorted({f"'{curve.layers[0]}'" for curve in curves if curve.layers})
    where = (
        f", on {', '.join(layers[:5])}{' and more' if len(layers) > 5 else ''}" if layers else ""
    )
    return f"Left out: {counted(len(curves), f'{why} curve')}{where}."
