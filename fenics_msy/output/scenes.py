"""Shapes as triangles, for a viewer in a browser."""

import base64
import json
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..files import write_text
from ..mesh.grid import Grid

# By the number of a facet's nodes, its triangles.
_TRIANGLES = {3: [0, 1, 2], 4: [0, 1, 2, 0, 2, 3], 6: [0, 3, 5, 3, 1, 4, 5, 4, 2, 3, 4, 5]}
_SNAPSHOT_SECONDS = 1.5
# The density from which a design's cell is drawn, by dimension. A flat one shows its lattice.
_SHOWN_FROM = {2: 0.05, 3: 0.5}


class Mesh(NamedTuple):
    points: np.ndarray
    triangles: np.ndarray
    # By triangle, the place that it belongs to.
    tags: np.ndarray | None = None

    def encode(self, **by_point: np.ndarray) -> dict[str, Any]:
        """Its points count from `origin`, since they have only seven digits."""
        used, triangles = np.unique(self.triangles, return_inverse=True)
        points = lift(self.points[used])
        origin = points.min(axis=0) if len(points) else np.zeros(3)
        arrays = {"points": pack(points - origin, "<f4"), "triangles": pack(triangles, "<u4")}
        arrays |= {name: pack(values[used], "<f4") for name, values in by_point.items()}
        if self.tags is not None:
            arrays["tags"] = pack(self.tags, "<u4")
        return {"origin": origin.tolist(), **arrays}


class Pickable(NamedTuple):
    """A place that a click chooses: its keys as a support or a load, and as a region."""

    tag: int
    label: str
    selection: dict[str, Any]
    region: dict[str, Any]
    is_hole: bool = False


class Marked(NamedTuple):
    """What a selection holds, with the middle of each piece and its outward direction, if any."""

    mesh: Mesh
    anchors: np.ndarray
    outward: np.ndarray


@dataclass(frozen=True, eq=False)
class Scene:
    """A domain. `edges` holds the two ends of each line that is drawn on it."""

    body: Mesh
    edges: np.ndarray
    places: list[Pickable]
    # Where the body's own triangles are too thin: what lights up, and what a click can hit.
    proxies: dict[str, Mesh] = field(default_factory=dict)

    def encode(self) -> dict[str, Any]:
        ends = self.edges.reshape(-1, 3)
        return {
            "body": self.body.encode(),
            "edges": Mesh(ends, np.arange(len(ends))).encode(),
            "places": [place._asdict() for place in self.places],
            **{name: mesh.encode() for name, mesh in self.proxies.items()},
        }


def pack(values: np.ndarray, kind: str) -> str:
    return base64.b64encode(np.ascontiguousarray(values, kind).tobytes()).decode()


def lift(vectors: np.ndarray) -> np.ndarray:
    """With three components."""
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))


def triangulate(grid: Grid, *, curved: bool = True) -> np.ndarray:
    """Its cells if it is flat, and its boundary if it is solid."""
    facets, kind = (
        (grid.cells, grid.cell_type) if grid.dimension == 2 else (grid.boundary, grid.facet_type)
    )
    return facets[:, _TRIANGLES[facets.shape[1] if curved else kind.corner_count]].reshape(-1, 3)


class SnapshotWriter:
    """Keeps the shape that a job has come to in one file, no oftener than anyone would look."""

    def __init__(self, path: Path) -> None:
        self._path, self._last = path, -np.inf

    def __call__(self, grid: Grid, name: str, values: np.ndarray) -> None:
        if time.monotonic() - self._last < _SNAPSHOT_SECONDS:
            return
        if name == "density":
            cells = grid.cells[
                is_shown := values > min(_SHOWN_FROM[grid.dimension], values.max() / 2)
            ]
            sums = np.bincount(
                cells.ravel(), values[is_shown].repeat(cells.shape[1]), len(grid.points)
            )
            values = sums / np.bincount(cells.ravel(), minlength=len(sums)).clip(1)
            grid = Grid(grid.points, cells, grid.origin, cell_type=grid.cell_type)
        mesh = Mesh(grid.points + grid.origin, triangulate(grid, curved=False))
        highest = 1.0 if name == "density" else float(np.quantile(values, 0.999))
        write_text(
            self._path, json.dumps({"name": name, "highest": highest, **mesh.encode(values=values)})
        )
        self._last = time.monotonic()
