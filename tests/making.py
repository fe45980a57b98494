"""The rules of each process, read from an exported STL alone."""

import igl
import numpy as np
import trimesh


def read_free_surface(folder, domain):
    """The part, and which of its triangles do not lie on the domain's own mesh."""
    part = trimesh.load_mesh(folder / "part.stl")
    squares, *_ = igl.point_mesh_squared_distance(
        part.triangles_center, domain.vertices, domain.faces
    )
    assert part.is_watertight
    return part, squares > (1e-3 * domain.extents.max()) ** 2


def measure_overhang(part, is_free, up, degrees=45):
    leans = -part.face_normals @ up / np.linalg.norm(up) > np.sin(np.radians(degrees))
    return part.area_faces[leans & is_free].sum() / part.area_faces[is_free].sum()


def count_closed_voids(part):
    return sum(shell.volume < 0 for shell in part.split())


def measure_undercut(part, is_free, sides, depth):
    """The share of the free surface from this far above which no side can be seen."""
    starts = (part.triangles_center + depth * part.face_normals)[is_free]
    is_hidden = mark_hidden(part, starts, sides)
    return part.area_faces[is_free] @ is_hidden / part.area_faces[is_free].sum()


def count_buried_facets(part, is_free, sides, depth):
    """The free ones that are further than this from any point that can be seen from a side."""
    ways = trimesh.creation.icosphere(1).vertices
    facets, chosen = np.nonzero(is_free[:, None] & (part.face_normals @ ways.T > 0))
    is_hidden = mark_hidden(part, part.triangles_center[facets] + depth * ways[chosen], sides)
    return is_free.sum() - len(np.unique(facets[~is_hidden]))


def mark_hidden(part, points, sides):
    mesh, tree = (np.array(part.vertices), np.array(part.faces)), igl.AABB()
    tree.init(*mesh)
    is_hidden = np.ones(len(points), bool)
    for side in sides:
        rays = np.tile(1e3 * np.array(side, float), (len(points), 1))
        is_hidden &= tree.intersect_ray_first(*mesh, points, rays)[0] >= 0
    return is_hidden
