"""What the report needs to show a solid part in a view that turns."""

from pathlib import Path
from typing import Any

import meshio
import numpy as np

from ..mesh.cells import TETRAHEDRON10
from ..mesh.grid import Grid
from ..mesh.vectors import norm
from .scenes import pack, triangulate

_MODES_SHOWN = 3


def read_view(path: Path, allowed: float) -> dict[str, Any] | None:
    """From part.vtu, unless that is gone or was edited. Colours end at the `allowed` stress."""
    try:
        mesh = meshio.vtu.read(str(path))
        cells, stress = mesh.cells_dict[TETRAHEDRON10.name], mesh.point_data["von_mises"]
    except (OSError, KeyError, ValueError, meshio.ReadError):
        return None
    grid = Grid(
        mesh.points, cells[:, TETRAHEDRON10.vtk_order], np.zeros(3), cell_type=TETRAHEDRON10
    )
    nodes, triangles = np.unique(triangulate(grid), return_inverse=True)
    points = grid.points[nodes] - (grid.points.min(axis=0) + grid.points.max(axis=0)) / 2
    modes = [mesh.point_data.get(f"mode_{n}") for n in range(1, _MODES_SHOWN + 1)]
    return {
        "points": pack(points / norm(points).max(), "<f4"),
        "triangles": pack(triangles, "<u4"),
        "stress": pack(255 * np.minimum(stress[nodes] / allowed, 1), "u1"),
        "modes": [pack(127 * it[nodes] / norm(it).max(), "i1") for it in modes if it is not None],
    }
