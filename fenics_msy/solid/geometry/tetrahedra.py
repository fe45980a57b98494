"""Curved, quadratic tetrahedra inside a surface."""

import numpy as np

from ...errors import GeometryError
from ...mesh.cells import TETRAHEDRON10
from ...mesh.gmsh_session import gmsh_model
from ...mesh.grid import Grid
from ...mesh.vectors import norm
from .surface import Surface

# How far towards the middle of each of its facets a node looks for the surface, in turn.
_NUDGES = 0.25, 0.02
# Planes that meet at less than about the root of this, in radians, count as one.
_DAMPING = 0.02
# A curved cell keeps this share of its straight Jacobian everywhere.
_LEAST_JACOBIAN = 0.3
_STRAIGHTENINGS = 12
# The share by which the cells may differ from the volume that their surface encloses.
_SAME_VOLUME = 1e-6
# Over the cube of its longest edge, the volume below which a cell's stress is noise.
_FLAT = 1e-5


def fill(surface: Surface, largest: float) -> tuple[np.ndarray, np.ndarray]:
    """The points and the straight tetrahedra, whose outer facets are the surface's triangles."""
    scale = 1 / surface.extent
    with gmsh_model({"Mesh.MeshSizeMax": largest * scale, "Mesh.OptimizeThreshold": 0.4}) as gmsh:
        mesh, geo, shells = gmsh.model.mesh, gmsh.model.geo, surface.label_pieces()
        loops = []
        # The outer shell comes first, and the others are cavities.
        for shell in np.argsort(-np.bincount(shells, surface.cone_volumes)):
            face, triangles = gmsh.model.addDiscreteEntity(2), surface.triangles[shells == shell]
            nodes = np.unique(triangles)
            mesh.addNodes(2, face, nodes + 1, (surface.points[nodes] * scale).ravel())
            mesh.addElementsByType(face, 2, [], triangles.ravel() + 1)
            loops.append(geo.addSurfaceLoop([face]))
        geo.addVolume(loops)
        geo.synchronize()
        gmsh.option.setNumber("Mesh.Renumber", 0)
        mesh.generate(3)
        numbers, places, _ = mesh.getNodes()
        cells = mesh.getElementsByType(4)[1].astype(int).reshape(-1, 4)
    points = np.zeros((int(numbers.max()) + 1, 3))
    points[numbers] = places.reshape(-1, 3) / scale
    if not len(cells):
        raise GeometryError("gmsh could not fill the surface")
    used, cells = np.unique(cells, return_inverse=True)
    points, cells = points[used], cells.reshape(-1, 4)
    volumes = np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]) / 6
    if abs(np.abs(volumes).sum() / surface.volume - 1) > _SAME_VOLUME:
        raise GeometryError("gmsh's tetrahedra do not fill the surface")
    longest = norm(points[cells][:, :, None] - points[cells][:, None]).max(axis=(1, 2))
    if (np.abs(volumes) < _FLAT * longest**3).any():
        raise GeometryError("gmsh left a flat tetrahedron")
    return points, np.where(volumes[:, None] < 0, cells[:, [1, 0, 2, 3]], cells)


def add_middles(points: np.ndarray, cells: np.ndarray, origin: np.ndarray) -> Grid:
    """Quadratic tetrahedra with straight edges."""
    edges = np.array(TETRAHEDRON10.edges)
    ends = np.sort(cells[:, edges[:, :2]]).reshape(-1, 2)
    _, first, numbers = np.unique(
        ends[:, 0] * len(points) + ends[:, 1], return_index=True, return_inverse=True
    )
    nodes = np.hstack([cells, len(points) + numbers.reshape(-1, 6)])
    points = np.vstack([points, points[ends[first]].mean(axis=1)])
    return Grid(points, nodes, origin, cell_type=TETRAHEDRON10)


def project(points: np.ndarray, facets: np.ndarray, moved: np.ndarray, onto: Surface) -> np.ndarray:
    """The points, with the nodes `moved` of each facet on the surface.

    Each facet gives its nodes the plane that lies behind it. So a node on a corner gets several,
    and stays on the corner.
    """
    points, nodes = points.copy(), moved.ravel()
    middles = points[facets].mean(axis=1).repeat(moved.shape[1], axis=0)
    for nudge in _NUDGES:
        found = onto.find_nearest(points[nodes] + nudge * (middles - points[nodes]))
        normals = onto.normals[found.triangles]
        gaps = ((found.points - points[nodes]) * normals).sum(axis=1)
        weights, pulls = np.zeros((len(points), 3, 3)), np.zeros_like(points)
        np.add.at(weights, nodes, normals[:, :, None] * normals[:, None])
        np.add.at(pulls, nodes, gaps[:, None] * normals)
        used = np.unique(nodes)
        damped = weights[used] + _DAMPING * np.eye(3)
        points[used] += np.linalg.solve(damped, pulls[used, :, None])[..., 0]
    return points


def curve(grid: Grid, onto: Surface) -> Grid:
    """With the middles of its outer edges on the surface, as far as its cells allow."""
    boundary = grid.boundary
    return bend(grid, project(grid.points, boundary[:, :3], boundary[:, 3:], onto) - grid.points)


def bend(grid: Grid, offsets: np.ndarray, twins: np.ndarray | None = None) -> Grid:
    """With its middles moved by as much of these as its cells allow.

    Nodes that have the same number in `twins` give up the same share.
    """
    kind, offsets = grid.cell_type, offsets.copy()
    twins = np.arange(len(offsets)) if twins is None else twins
    cells = grid.cells[(norm(offsets)[grid.cells] > 0).any(axis=1)]
    straight = np.linalg.det(grid.points[cells[:, 1:4]] - grid.points[cells[:, :1]])
    for attempt in range(_STRAIGHTENINGS + 1):
        tangents = kind.compute_tangents((grid.points + offsets)[cells], kind.reference_nodes)
        is_bent = np.linalg.det(tangents).min(axis=1) < _LEAST_JACOBIAN * straight
        if not is_bent.any():
            break
        offsets[np.isin(twins, twins[cells[is_bent]])] *= (
            0.6 if attempt < _STRAIGHTENINGS - 3 else 0
        )
    return Grid(grid.points + offsets, grid.cells, grid.origin, cell_type=kind)
