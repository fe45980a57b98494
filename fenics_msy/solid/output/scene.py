"""A solid domain in the studio's view, with faces that can be clicked."""

import re
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...mesh.grid import components
from ...mesh.vectors import norm
from ...output.scenes import Marked, Mesh, Pickable, Scene
from ...problem import schema
from ...problem.problem import Problem
from ..geometry.surface import Surface
from ..loading.regions import build_region, remove_voids
from ..loading.selections import Place
from ..readers.triangles import read_facets
from .starter import Starter

# As a share of the part's size: the width of a new region.
_REGION = 0.03
# A face looks one way if its normals add up to this share of its area.
_ONE_WAY = 0.5


class SolidView:
    def __init__(self, problem: Problem, starter: Starter) -> None:
        self.starter = starter

    def build_scene(self) -> Scene:
        surface, width = (
            self.starter.body.surface,
            float(f"{_REGION * self.starter.body.surface.extent:.2g}"),
        )
        # The faces of one bore are one place.
        leaders, places = np.arange(surface.tags.max() + 1), {}
        for face in np.unique(surface.tags).tolist():
            places[face] = Pickable(face, f"Face {face}", {"face": [face]}, {})
        for bore in self.starter.bores:
            leaders[list(bore.faces)] = first = bore.faces[0]
            label = f"Bore {first}, \N{DIAMETER SIGN}{2 * bore.radius:.3g}"
            places[first] = Pickable(first, label, {"face": list(bore.faces)}, {}, is_hole=True)
        tags = leaders[surface.tags]
        pickables = [
            place._replace(region=place.selection | {"width": width})
            for face, place in places.items()
            if leaders[face] == face
        ]
        pickables.sort(key=lambda place: not place.is_hole)
        edges = surface.edges[np.not_equal(*tags[surface.wings.T])]
        # Each face has its own points, so that it is shaded smoothly and its edges stay sharp.
        keys, corners = np.unique(
            surface.triangles + len(surface.points) * surface.tags[:, None], return_inverse=True
        )
        body = Mesh(surface.points[keys % len(surface.points)], corners.reshape(-1, 3), tags)
        return Scene(body, surface.points[edges], pickables)

    def mark(self, selection: schema.Selection, key: str, problem: Problem) -> Marked:
        body = self.starter.body
        if isinstance(selection, schema.Region) and not selection.width:
            held = build_region(selection, key, problem, body).surface
            assert held is not None
            return Marked(
                Mesh(held.points, held.triangles), held.bounds.mean(axis=0)[None], np.zeros(3)
            )
        if name := getattr(selection, "around", None):
            selection = schema.Selection(group=name)
        if not len(held := self._select(selection, key, body.surface)) and problem.void:
            voids = [
                build_region(its, f"void.{n}", problem, body)
                for n, its in enumerate(problem.void, 1)
            ]
            held = self._select(selection, key, remove_voids(body, voids))
        if not len(held):
            raise InputError.at(
                f"{key}.{selection.key}", "holds no piece of the surface; move or widen it"
            )
        total = held.area_vectors.sum(axis=0)
        outward = total * (norm(total) > _ONE_WAY * held.areas.sum())
        pieces = components(held.triangles[:, [0, 1, 1, 2]].reshape(-1, 2).T, len(held.points))
        rows = pieces[held.triangles[:, 0]] == np.unique(pieces[held.triangles])[:, None]
        anchors = rows @ (held.areas[:, None] * held.middles) / (rows @ held.areas)[:, None]
        return Marked(Mesh(held.points, held.triangles), anchors, outward)

    def _select(self, selection: schema.Selection, key: str, surface: Surface) -> Surface:
        place = Place.of(selection, key, self.starter.body, surface)
        cut = place.cut(surface)
        return cut[place.mark(cut)]


def show_trouble(path: Path, problem: Problem, message: str) -> tuple[Scene, list[float]] | None:
    """A refused surface as its file has it, and the place that its refusal names."""
    if not (place := re.search(r"\(([-+.\de]+), ([-+.\de]+), ([-+.\de]+)\)", message)):
        return None
    surface = Surface.join(read_facets(path, problem)[0])
    corners = surface.corners.reshape(-1, 3)
    scene = Scene(Mesh(corners, np.arange(len(corners)).reshape(-1, 3)), np.empty((0, 2, 3)), [])
    return scene, [float(word) for word in place.groups()]
