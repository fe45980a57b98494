"""The solids, faces and edges that the CAD kernel has read."""

from typing import Any

import numpy as np

from ...files import silenced_output
from .sketch import POINTS_PER_CURVE

# A curve bends if it encloses this share of its squared length.
_BENT = 0.03


class Model:
    """Lengths are in millimetres."""

    def __init__(self, gmsh: Any) -> None:
        self._model, self._options = gmsh.model, gmsh.option

    def tags(self, dimension: int) -> list[int]:
        return [tag for _, tag in self._model.getEntities(dimension)]

    def _bounding(self, dimension: int, tags: list[int]) -> list[int]:
        found = self._model.getBoundary([(dimension, tag) for tag in tags], oriented=False)
        return [abs(tag) for _, tag in found]

    def faces(self, solids: list[int]) -> list[int]:
        return [face for solid in solids for face in self._bounding(3, [solid])]

    def edges(self, faces: list[int]) -> list[int]:
        """Those that only one of the faces has."""
        return self._bounding(2, faces)

    def points(self, edge: int, count: int = POINTS_PER_CURVE) -> np.ndarray:
        """A polyline is often stored as a spline, and its corners lie between any samples."""
        (start,), (stop,) = self._model.getParametrizationBounds(1, edge)
        places = np.linspace(start, stop, count + 1)
        points = self._model.getValue(1, edge, places).reshape(-1, 3)
        if count < POINTS_PER_CURVE or "Spline" not in self._model.getType(1, edge):
            return points
        for _ in range(20):
            middles = (places[:-1] + places[1:]) / 2
            between = self._model.getValue(1, edge, middles).reshape(-1, 3)
            chords = points[1:] - points[:-1]
            areas = np.linalg.norm(np.cross(chords, between - points[:-1]), axis=1)
            lengths = np.linalg.norm(chords, axis=1)
            bent = (areas > _BENT * lengths**2) & (lengths > 1e-6 * lengths.sum())
            if not bent.any():
                break
            places = np.union1d(places, middles[bent])
            points = self._model.getValue(1, edge, places).reshape(-1, 3)
        return points

    def sample(self, face: int) -> np.ndarray:
        """Points of its edges, and of its surface if that might bulge between them."""
        points = [self.points(edge, 12) for edge in self.edges([face])]
        if self.get_kind(face) != "Plane":
            points.append(self._model.getValue(2, face, self._spread(face)).reshape(-1, 3))
        return np.vstack(points)

    def _spread(self, face: int) -> np.ndarray:
        low, high = np.array(self._model.getParametrizationBounds(2, face))
        shares = np.dstack(np.meshgrid(*[np.linspace(0.1, 0.9, 4)] * 2)).reshape(-1, 2)
        return (low + shares * (high - low)).ravel()

    def sample_normals(self, face: int) -> np.ndarray:
        return self._model.getNormal(face, self._spread(face)).reshape(-1, 3)

    def get_kind(self, face: int) -> str:
        return self._model.getType(2, face)

    def measure_area(self, face: int) -> float:
        return abs(self._model.occ.getMass(2, face))

    def measure_distance(self, solid: int, point: np.ndarray) -> float:
        probe = self._model.occ.addPoint(*point)
        distance = self._model.occ.getDistance(0, probe, 3, solid)[0]
        self._model.occ.remove([(0, probe)])
        return distance

    def keep(self, solid: int) -> None:
        others = [(3, other) for other in self.tags(3) if other != solid]
        self._model.occ.remove(others, recursive=True)
        self._model.occ.synchronize()

    def fuse(self) -> None:
        """Solids that touch become one."""
        if len(solids := self._model.getEntities(3)) > 1:
            with silenced_output():
                self._model.occ.fuse(solids[:1], solids[1:])
                self._model.occ.synchronize()

    def tessellate(self, faces: list[int], deflection: float) -> np.ndarray:
        """The corners of triangles that stay this near to the faces."""
        self._options.setNumber("Mesh.StlLinearDeflection", deflection)
        self._options.setNumber("Mesh.StlLinearDeflectionRelative", 0)
        with silenced_output():
            self._model.mesh.importStl()
        numbers, places, _ = self._model.mesh.getNodes()
        points = np.zeros((int(numbers.max(initial=0)) + 1, 3))
        points[numbers] = places.reshape(-1, 3)
        nodes = [self._model.mesh.getElementsByType(2, face)[1] for face in faces]
        return points[np.concatenate(nodes).reshape(-1, 3)]
