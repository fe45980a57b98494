"""A first problem file for a drawing or a mesh, and a picture that numbers its places."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ...files import printable
from ...mesh.source import Source
from ...mesh.vectors import fit_circle
from ...output.labels import Label, add_labels
from ...problem.problem import Problem
from ...problem.schema import Selection
from ...results.summary import Reading
from ..domain.curves import holes, rings
from ..domain.outline import edge_lines, outline
from ..domain.selections import selected_shape
from ..domain.shapes import built_in_shape
from ..readers import contents_of
from ..readers.choosing import part_of
from ..readers.pieces import take_piece
from ..readers.sketch import Sketch
from .pictures import BLUE, ORANGE, fill, panels

# As shares of the part's size: the shortest straight edge that is listed, and round-off.
_SHORTEST, _ROUND_OFF = 0.03, 1e-6
# A hole's selection is this much wider than the hole, which the digits of the file may blur.
_WIDER = 1.01
_COLOURS = {"hole": BLUE, "edge": ORANGE, "group": "#007a58"}

_TEXT = """\
# Uncomment one place under [[support]] and one under [[load]], and copy those sections for more.
# {picture} numbers the places.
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
fix = "xy"                # a clamp; "pin" for a pin in a hole, "rest" for a wall that only pushes

[[load]]
{places}
force = [0, -100]         # the total; bearing = [0, -100] for a pin in a hole
# within = 5              # degrees by which its direction may be off

[goal]
minimize = "mass"

[limits]
yield = 2                 # multiples of the load
buckling = 3
local_buckling = 3
# displacement = 0.5

[lattice]
min_bar = "0.6 mm"        # what the printer can make
"""


@dataclass(frozen=True, eq=False)
class Place:
    kind: str
    number: int
    # Its line in a problem file.
    selection: str
    shape: shapely.Geometry


@dataclass(frozen=True, eq=False)
class Starter:
    """All is in the problem's coordinates."""

    shape: shapely.Geometry
    source: Source
    places: list[Place]

    @classmethod
    def of(cls, problem: Problem) -> "Starter":
        """From a problem that has only its domain. This is serial work."""
        edges = np.empty(0, object)
        if problem.domain.mesh is None:
            shape, origin, source, groups = (
                built_in_shape(problem.domain),
                np.zeros(2),
                Source(),
                {},
            )
        elif isinstance(found := contents_of(problem), Sketch):
            drawing = part_of(found, problem)
            shape, origin, source = drawing.shape, drawing.origin, drawing.source
            groups = {
                name: lines
                for name, lines in drawing.layers.items()
                if lines.dwithin(shape, drawing.slack)
            }
        else:
            grid = take_piece(found, problem.domain.part)
            shape, origin, source = outline(grid), grid.origin, grid.source
            rim = shapely.union_all(edges := edge_lines(grid))
            groups = {name: selected_shape(grid, Selection(group=name), "") for name in grid.groups}
            groups = {name: its for name, its in groups.items() if its.intersects(rim)}

        def placed(geometry: shapely.Geometry) -> shapely.Geometry:
            return shapely.transform(geometry, lambda points: points + origin)

        shape, curved = placed(shape), edges[shapely.get_num_points(edges) > 2]
        listed = {
            "hole": [
                _hole(hole)
                for hole in sorted(holes(shape), key=lambda h: tuple(np.round(h.bounds, 6)))
            ],
            "edge": _straight_edges(shape, placed(shapely.GeometryCollection(curved))),
            "group": [(f"group = {quote(name)}", placed(its)) for name, its in groups.items()],
        }
        places = [
            Place(kind, number, *entry)
            for kind, entries in listed.items()
            for number, entry in enumerate(entries, 1)
        ]
        return cls(shape, source, places)

    def read_back(self, problem: Problem) -> Reading:
        domain, source = problem.domain, self.source
        stated = domain.thickness if "thickness" in domain.model_fields_set else None
        thickness = stated or source.thickness or min(source.sections, default=None)
        size = tuple(np.ptp(np.reshape(self.shape.bounds, (2, 2)), axis=0).tolist())
        unit = problem.units.length if problem.units else None
        return Reading(self.shape.area, size, thickness, len(holes(self.shape)), unit, source.unit)

    def text(self, problem: Problem, path: Path, picture: Path) -> str:
        assert problem.units is not None
        stated = problem.domain.model_dump(mode="json", exclude_unset=True)
        stated["mesh"] = Path(os.path.relpath(problem.domain.mesh, path.parent)).as_posix()
        domain = [f"{key} = {quote(value)}" for key, value in stated.items()]
        if "thickness" not in stated and (sections := self.source.sections):
            which = "the deck's" if len(sections) == 1 else "the deck's thinnest"
            domain.append(f"thickness = {sections[0]:<13.9g} # {which}")
        elif "thickness" not in stated and not self.source.thickness:
            domain.append('thickness = "5 mm"        # state your own')
        places = (f"# {p.selection:<44}  # {p.kind} {p.number}" for p in self.places)
        return _TEXT.format(
            picture=printable(picture.name),
            unit=quote(problem.units.length),
            domain="\n".join(domain),
            places="\n".join(places),
        )

    def picture(self) -> Figure:
        figure, (axes,) = panels(shapely.get_coordinates(self.shape))
        fill(axes, self.shape, "#dfe5ea")
        labels = []
        for place in self.places:
            colour = _COLOURS[place.kind]
            lines = shapely.get_parts(place.shape.boundary if place.shape.area else place.shape)
            width = 1 if place.kind == "group" else 2
            axes.add_collection(
                LineCollection([*map(shapely.get_coordinates, lines)], colors=colour, lw=width)
            )
            # A group's label points at its line, away from that of a hole or an edge.
            at = place.shape.centroid
            if place.kind == "group" and lines[0].length:
                at = lines[0].interpolate(0.23, normalized=True)
            labels.append(Label(f"{place.kind} {place.number}", np.array(at.coords[0]), colour))
        spared = [place.shape.bounds for place in self.places if place.kind == "hole"]
        # Holes may come in thousands, so they are the last to get room.
        labels.sort(key=lambda label: label.colour == _COLOURS["hole"])
        add_labels(axes, labels, np.reshape(spared, (-1, 2, 2)), size=7)
        return figure


def quote(value: object) -> str:
    """JSON's strings, numbers and lists are TOML's too."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def format_numbers(values: np.ndarray, size: float) -> str:
    return (
        quote((np.round(values, -int(np.floor(np.log10(size * _ROUND_OFF / 10)))) + 0).tolist())
        .replace(".0,", ",")
        .replace(".0]", "]")
    )


def _hole(hole: shapely.Polygon) -> tuple[str, shapely.Geometry]:
    if circle := fit_circle(shapely.get_coordinates(hole)):
        rough = format_numbers(
            np.array([*circle.centre, _WIDER * circle.radius]), 1e3 * circle.radius
        )
        return f"circle = {rough}", hole
    size = np.sqrt(hole.area)
    corners = np.reshape(hole.buffer((_WIDER - 1) * size).bounds, (2, 2))
    return f"box = {format_numbers(corners, 1e3 * size)}", hole


def _straight_edges(
    shape: shapely.Geometry, curved: shapely.Geometry
) -> list[tuple[str, shapely.Geometry]]:
    """A piece of a mesh's `curved` edges is none, however long it is."""
    size, edges = np.ptp(np.reshape(shape.bounds, (2, 2)), axis=0).max(), []
    for ring in rings(shape.simplify(_ROUND_OFF * size)):
        for ends in np.stack([ring, np.roll(ring, -1, axis=0)], axis=1):
            line = shapely.LineString(ends)
            if line.length > _SHORTEST * size and not curved.dwithin(
                line.centroid, _ROUND_OFF * size
            ):
                key = "box" if np.ptp(ends, axis=0).min() < _ROUND_OFF * size / 100 else "line"
                edges.append((f"{key} = {format_numbers(ends, size)}", line))
    return edges
