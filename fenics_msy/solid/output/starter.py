"""A first problem file for a solid, and pictures that number its faces."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from scipy import ndimage

from ...files import printable
from ...flat.output.pictures import BLUE, ORANGE
from ...flat.output.starter import format_numbers, quote
from ...mesh.source import Source, place_words
from ...output.labels import Label, add_labels
from ...problem.problem import Problem
from ...results.summary import Reading
from ..domain.body import Body
from ..geometry.faces import Bore, find_bores, find_normal
from ..geometry.mending import label_solids
from ..readers import read_body
from .pictures import PLAIN
from .rendering import View, make_panels

# A face is listed if it has this share of the surface. At most this many are.
_LEAST_SHARE, _MOST_FACES = 0.004, 30
_EYES = np.array([[1, -1.35, 1], [-1, 1.35, 1], [-1.35, -1, -0.8], [1.35, 1, -0.8]])
_TEXT = """\
# Uncomment one place under [[support]] and one under [[load]], and copy those sections for more.
# {picture} numbers the faces. A box = [[x, y, z], [x, y, z]] takes all the surface within it.
version = 1

[units]
length = {unit}
force = "N"

[domain]
{domain}

[material]
name = "PLA"              # or PETG, ABS, PA12, aluminium 6061, AlSi10Mg, Ti-6Al-4V, 316L, S355

[[support]]
{places}
fix = "xyz"               # a clamp; "pin" for a pin in a bore, "rest" for a wall that only pushes

[[load]]
{places}
force = [0, 0, -100]      # the total; bearing = [0, 0, -100] for a pin in a bore
# within = 5              # degrees by which its direction may be off

[goal]
minimize = "mass"

[limits]
yield = 2                 # multiples of the load
buckling = 3
# displacement = 0.5
"""


@dataclass(frozen=True, eq=False)
class Starter:
    body: Body
    bores: list[Bore]
    # The largest of the other faces.
    faces: list[int]

    @classmethod
    def of(cls, problem: Problem) -> "Starter":
        """From a problem that has only its domain. This is serial work."""
        body = read_body(problem)
        surface, bores = body.surface, find_bores(body.surface)
        if count := label_solids(surface).max():
            note = (
                f"The file holds {count + 1} separate solids. The one that is loaded counts, or "
                "the one at domain.part."
            )
            body = body.add_note(note)
        areas = np.bincount(surface.tags, surface.areas) / surface.areas.sum()
        areas[[face for bore in bores for face in bore.faces]] = 0
        largest = np.argsort(-areas, kind="stable")[:_MOST_FACES]
        return cls(body, bores, sorted(largest[areas[largest] > _LEAST_SHARE].tolist()))

    @property
    def source(self) -> Source:
        return self.body.source

    def read_back(self, problem: Problem) -> Reading:
        surface, unit = self.body.surface, problem.units.length if problem.units else None
        size = tuple(np.ptp(surface.points, axis=0).tolist())
        return Reading(surface.volume, size, None, len(self.bores), unit, self.source.unit)

    def text(self, problem: Problem, path: Path, picture: Path) -> str:
        assert problem.units is not None
        stated = problem.domain.model_dump(mode="json", exclude_unset=True)
        stated["mesh"] = Path(os.path.relpath(problem.domain.mesh, path.parent)).as_posix()
        if self.body.plate_axis is None:
            stated.pop("solid", None)
        places = [
            (
                f"face = {list(bore.faces)}",
                f"bore of diameter {2 * bore.radius:.4g}, from {self._describe(bore.ends[0])} "
                f"to {self._describe(bore.ends[1])}",
            )
            for bore in self.bores
        ]
        places += [(f"face = [{face}]", self._describe_face(face)) for face in self.faces]
        places += [(f"group = {quote(name)}", "named by the file") for name in self.body.groups]
        return _TEXT.format(
            picture=printable(picture.name),
            unit=quote(problem.units.length),
            domain="\n".join(f"{key} = {quote(value)}" for key, value in stated.items()),
            places="\n".join(f"# {selection:<22}  # {words}" for selection, words in places),
        )

    def _describe(self, point: np.ndarray) -> str:
        return f"({format_numbers(point, 1e3 * self.body.surface.extent)[1:-1]})"

    def _describe_face(self, number: int) -> str:
        face = self.body.surface[self.body.surface.tags == number]
        middle = self._describe(np.average(face.middles, axis=0, weights=face.areas))
        normal = find_normal(face)
        kind = "curved" if normal is None else f"flat, facing {place_words(normal.round(3) + 0, 3)}"
        return f"{kind}, with an area of {face.areas.sum():.4g} around {middle}"

    def picture(self) -> Figure:
        surface, (figure, panels) = self.body.surface, make_panels(len(_EYES), height=3.5)
        # The faces of one bore share a number, and so an outline.
        numbers, names = np.arange(surface.tags.max() + 1), {face: str(face) for face in self.faces}
        colours = np.tile(to_rgb(PLAIN), (len(numbers), 1))
        for bore in self.bores:
            numbers[list(bore.faces)], colours[bore.faces[0]] = bore.faces[0], to_rgb("#8cc4e8")
            names[bore.faces[0]] = ", ".join(map(str, bore.faces))
        surface = replace(surface, tags=numbers[surface.tags])
        for eye, axes in zip(_EYES, panels, strict=True):
            view = View(surface, eye)
            view.draw(axes, colours[surface.tags[view.struck]], outlined=True)
            labels, spared = [], []
            for face, name in names.items():
                if len(pixels := np.flatnonzero(surface.tags[view.struck] == face)) < 12:
                    continue
                marked = np.zeros(view.is_struck.shape, bool)
                marked.flat[np.flatnonzero(view.is_struck)[pixels]] = True
                deepest = ndimage.distance_transform_edt(marked)[view.is_struck].argmax()
                colour = ORANGE if face in self.faces else BLUE
                if face not in self.faces:
                    seen = view.flatten(view.places[pixels])
                    spared.append([seen.min(axis=0), seen.max(axis=0)])
                labels.append(Label(name, np.array(view.flatten(view.places[deepest])), colour))
            add_labels(axes, labels, np.array(spared).reshape(-1, 2, 2), size=5.5)
        return figure
