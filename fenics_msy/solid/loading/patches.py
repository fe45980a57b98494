"""A solid's surface, divided by the supports and loads that act on it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...errors import InputError
from ...loading.layout import Layout
from ...mesh.grid import Grid
from ...mesh.source import place_words
from ...problem.schema import Selection
from ..domain.body import Body
from ..geometry.surface import FREE, Surface
from .selections import Place

# The tag of a drawn triangle on which nothing acts. Those above it are held or loaded.
BARE = FREE + 1
# As a share of the part's size: a mesh's node this near to a face lies on it.
_ON_A_FACE = 1e-3
# The supports and then the loads, each with its key.
Entries = tuple[tuple[str, Selection], ...]


@dataclass(frozen=True, eq=False)
class Patches:
    """The surface counts from `origin`. Triangles of one tag have the same supports and loads."""

    surface: Surface
    origin: np.ndarray
    # By tag, whether each support and then each load acts there.
    members: np.ndarray
    # By its number from 0, each support that holds only lines or points: its place and its faces.
    lone: dict[int, tuple[Place, Surface]]

    @classmethod
    def of(cls, entries: Entries, body: Body, surface: Surface, origin: np.ndarray) -> Self:
        """The surface is the body's less its voids, in the problem's coordinates."""
        distinct, places = dict[str, Place](), []
        for key, spec in entries:
            # Loads of several cases often share a place, and cutting along one takes seconds.
            name = spec.model_dump_json(include={*Selection.model_fields, "point"})
            if name not in distinct and spec.key:
                distinct[name] = Place.of(spec, key, body, surface).trim(surface)
            places.append(distinct.get(name, Place(np.empty(0))))
        for place in distinct.values():
            surface = place.cut(surface)
        marks, lone = np.array([place.mark(surface) for place in places]).T, {}
        for number, (key, spec) in enumerate(entries):
            if not spec.key or marks[:, number].any():
                continue
            on_faces = surface[np.isin(surface.tags, places[number].faces)]
            touches = bool(places[number].holds(on_faces.points, surface.extent).any())
            if not (touches and key.startswith("support")):
                raise InputError.at(f"{key}.{spec.key}", _explain_miss(surface, touches=touches))
            lone[number] = places[number], on_faces
        members, tags = np.unique(np.pad(marks, ((1, 0), (0, 0))), axis=0, return_inverse=True)
        surface = surface.retag(BARE + tags.ravel()[1:]).translate(-origin)
        return cls(surface, origin, np.pad(members, ((BARE, 0), (0, 0))), lone)

    def mark_lone(self, points: np.ndarray, number: int | None = None) -> np.ndarray:
        """Whether this support, or any, holds each point apart from any face."""
        points, extent = points + self.origin, self.surface.extent
        marked = np.zeros(len(points), bool)
        for place, faces in (its for n, its in self.lone.items() if number in (None, n)):
            rows = np.flatnonzero(place.holds(points, extent))
            marked[rows[faces.find_nearest(points[rows]).distances < _ON_A_FACE * extent]] = True
        return marked

    def find_contact(self, grid: Grid, tags: np.ndarray, number: int) -> tuple[np.ndarray, ...]:
        """The facets and the nodes of one support or load, on a grid whose boundary has `tags`."""
        facets = np.flatnonzero(self.members[tags, number])
        if number not in self.lone:
            return facets, np.unique(grid.boundary[facets])
        outer = np.unique(grid.boundary)
        return facets, outer[self.mark_lone(grid.points[outer], number)]

    def move_onto(self, layout: Layout, grid: Grid, tags: np.ndarray) -> Layout:
        """The layout's supports and loads on another grid."""
        count = len(layout.supports)
        contacts = [self.find_contact(grid, tags, n) for n in range(self.members.shape[1])]
        supports = zip(layout.supports, contacts[:count], strict=True)
        loads = zip(layout.loads, contacts[count:], strict=True)
        return Layout(
            grid,
            layout.continuum,
            tuple(replace(its, facets=facets, nodes=nodes) for its, (facets, nodes) in supports),
            tuple(replace(its, facets=facets) for its, (facets, _) in loads),
            *np.zeros((2, len(grid.cells)), bool),
        )


def _explain_miss(surface: Surface, *, touches: bool) -> str:
    if touches:
        return (
            "holds only a line or a point, where a load would give an infinite stress; widen it, "
            "or state it as point = [x, y, z] to have it spread"
        )
    low, high = map(place_words, surface.bounds)
    return f"holds no piece of the surface; move or widen it (the part spans {low} to {high})"
