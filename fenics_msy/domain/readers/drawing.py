"""An outline from a CAD program, and the mesh that we give it."""

from dataclasses import dataclass

import numpy as np
import shapely

from ...errors import MsyError
from ...problem.problem import Problem
from ..boxes import box_shape, boxed, stretch_ends
from ..grid import Grid, edge_keys
from ..meshing import Sizing, triangulate
from ..paving import pave
from ..shapes import check_cell_count
from .raw import RawMesh


@dataclass(frozen=True, eq=False)
class Drawing:
    """The part and each layer's lines, counted from `origin`."""

    shape: shapely.Geometry
    origin: np.ndarray
    layers: dict[str, shapely.Geometry]

    def meshed(self, problem: Problem, *, plain: bool) -> RawMesh:
        """Quadrilaterals that follow the regions, or else plain triangles that do not."""
        size = problem.domain.cell_size
        assert size is not None
        sizing = Sizing(largest=size, smallest=size / 4, turn=0.5, walls=1.0, growth=0.3)
        grid = None if plain else self._quadrilaterals(problem, sizing)
        grid = grid or self._triangles(problem, sizing)
        raw = RawMesh(np.arange(len(grid.points)), grid.points + self.origin)
        raw.add(2, grid.cells)
        edges = grid.points[grid.boundary]
        if grid.edge_middles:
            middles = np.array([grid.edge_middles[k] for k in edge_keys(grid.boundary).tolist()])
            edges = np.concatenate([edges, middles[:, None]], axis=1)
            raw.curves = grid.boundary, middles + self.origin
        for name, layer in self.layers.items():
            on_layer = shapely.dwithin(layer, shapely.points(edges), 1e-2 * size)
            raw.add(1, grid.boundary[on_layer.all(axis=1)], [name])
        return raw

    def _quadrilaterals(self, problem: Problem, sizing: Sizing) -> Grid | None:
        check_cell_count(self.shape.area / sizing.largest**2, problem.domain)
        contacts = boxed(*problem.support, *problem.load)
        ends = stretch_ends(self.shape, contacts, self.origin, sizing.largest)
        pinned = np.vstack([_ends_of(list(self.layers.values())), ends])
        regions = [
            box_shape(region, self.origin) for region in boxed(*problem.void, *problem.solid)
        ]
        try:
            return pave(self.shape, sizing, pinned, regions)
        except MsyError:
            return None

    def _triangles(self, problem: Problem, sizing: Sizing) -> Grid:
        """Stored checkpoints rest on this very mesh."""
        lines = list(self.layers.values())
        for contact in boxed(*problem.support, *problem.load):
            box = box_shape(contact, self.origin, 1e-5 * sizing.largest)
            lines.append(shapely.line_merge(self.shape.boundary & box))
        return triangulate(
            self.shape, sizing, _ends_of(lines), lambda n: check_cell_count(n, problem.domain)
        )


def _ends_of(lines: list[shapely.Geometry]) -> np.ndarray:
    return shapely.get_coordinates(shapely.boundary(shapely.get_parts(lines)))
