"""A flat domain in the studio's view: a plate whose holes and edges can be clicked."""

import tomllib
from typing import Any

import numpy as np
import shapely

from ...errors import InputError
from ...mesh.groups import find_group
from ...output.scenes import Marked, Mesh, Pickable, Scene
from ...problem.problem import Problem
from ...problem.schema import Region, Selection
from ..domain.boxes import box_shape, spread
from ..domain.curves import polygons, rings
from .starter import Place, Starter

# As shares of the part's size: the error of a drawn curve, and the half widths of the bands that
# show a place, that a click can hit, and that a new region has.
_DEFLECTION, _SHOWN, _HIT, _REGION = 2e-4, 0.005, 0.015, 0.04


class FlatView:
    def __init__(self, problem: Problem, starter: Starter) -> None:
        self.starter, reading = starter, starter.read_back(problem)
        self._size = max(reading.size)
        self._thickness = reading.thickness or self._size / 100

    def build_scene(self) -> Scene:
        shape, size = self.starter.shape.simplify(_DEFLECTION * self._size), self._size
        places = list(enumerate(self.starter.places, 1))
        shown = [self._band(_get_lines(place), tag) for tag, place in places]
        # A click on the rest of the outline has the tag 0. Holes lie uppermost, and so win.
        hit = [self._extrude(shape.boundary.buffer(_HIT * size, 2), 0, 1)]
        for tag, place in (entry for entry in places if entry[1].kind != "group"):
            hit.append(
                self._extrude(place.shape.buffer(_HIT * size, 2), tag, 2 + (place.kind == "hole"))
            )
        loops = [np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in rings(shape)]
        edges = [np.insert(np.vstack(loops), 2, z, axis=2) for z in (0, self._thickness)]
        pickables = [self._describe(tag, place) for tag, place in places]
        proxies = {"shown": _join(shown), "hit": _join(hit)}
        return Scene(self._extrude(shape, 0, 0), np.vstack(edges), pickables, proxies)

    def _describe(self, tag: int, place: Place) -> Pickable:
        selection, width = tomllib.loads(place.selection), _REGION * self._size
        label = f"{place.kind.capitalize()} {place.number}"
        region: dict[str, Any] = {
            "box": _round(np.reshape(place.shape.buffer(width).bounds, (2, 2)))
        }
        if circle := selection.get("circle"):
            label += f", \N{DIAMETER SIGN}{2 * np.sqrt(place.shape.area / np.pi):.3g}"
            region = {"circle": [*circle[:2], _round(circle[2] + width)]}
        elif name := selection.get("group"):
            label, region = f"Group {name}", {"around": name, "width": _round(width)}
        elif place.kind == "edge":
            label += f", {place.shape.length:.4g} long"
        return Pickable(tag, label, selection, region, place.kind == "hole")

    def mark(self, selection: Selection, key: str, problem: Problem) -> Marked:
        shape, margin = self.starter.shape, 10 * _DEFLECTION * self._size / 100
        if name := selection.group or getattr(selection, "around", None):
            named = (place for place in self.starter.places if place.kind == "group")
            groups = {tomllib.loads(its.selection)["group"]: its.shape for its in named}
            held = find_group(groups, name, key).buffer(getattr(selection, "width", None) or margin)
            if isinstance(selection, Region) and selection.group:
                held = shapely.union_all([shapely.Polygon(its.exterior) for its in polygons(held)])
        else:
            held = box_shape(
                spread(selection, shape, np.zeros(2), _REGION * self._size / 2), np.zeros(2), margin
            )
        is_area = isinstance(selection, Region) or key.startswith("brace")
        if (held := held & (shape if is_area else shape.boundary)).is_empty:
            raise InputError.at(
                f"{key}.{selection.key}", "holds no piece of the part; move or widen it"
            )
        anchor, outward = np.array(held.centroid.coords[0]), np.zeros(3)
        if not is_area and shape.dwithin(held.centroid, _SHOWN * self._size):
            around = held.centroid.buffer(_HIT * self._size) & shape
            outward[:2] = anchor - around.centroid.coords[0]
        mesh = self._extrude(held, 0, 1) if is_area else self._band(held, 0)
        return Marked(mesh, np.array([[*anchor, self._thickness / 2]]), outward)

    def _band(self, lines: shapely.Geometry, tag: int) -> Mesh:
        return self._extrude(lines.buffer(_SHOWN * self._size, 3), tag, 2)

    def _extrude(self, area: shapely.Geometry, tag: int, proud: int) -> Mesh:
        """It stands this many small steps proud of both sides of the plate."""
        area = shapely.MultiPolygon(polygons(area.simplify(_DEFLECTION * self._size)))
        pieces = shapely.orient_polygons(
            shapely.get_parts(shapely.constrained_delaunay_triangles(area))
        )
        cap = shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3]
        low, high = -proud * 1e-3 * self._size, self._thickness + proud * 1e-3 * self._size
        corners = [np.insert(cap, 2, high, axis=2), np.insert(cap[:, ::-1], 2, low, axis=2)]
        for ring in rings(area):
            ends = np.stack([ring, np.roll(ring, -1, axis=0)], axis=1)[:, [0, 1, 1, 0, 1, 0]]
            corners.append(
                np.insert(ends, 2, [low, low, high, low, high, high], axis=2).reshape(-1, 3, 3)
            )
        points = np.vstack(corners).reshape(-1, 3)
        return Mesh(points, np.arange(len(points)).reshape(-1, 3), np.full(len(points) // 3, tag))


def _get_lines(place: Place) -> shapely.Geometry:
    return place.shape.boundary if place.shape.area else place.shape


def _round(values: Any) -> Any:
    return np.vectorize(lambda value: float(f"{value:.5g}"))(values).tolist()


def _join(meshes: list[Mesh]) -> Mesh:
    points = np.vstack([np.empty((0, 3)), *(mesh.points for mesh in meshes)])
    tags = np.concatenate([np.empty(0), *(mesh.tags for mesh in meshes if mesh.tags is not None)])
    return Mesh(points, np.arange(len(points)).reshape(-1, 3), tags)
