"""A mesh of tetrahedra or hexahedra as the surface around it."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from ...errors import InputError
from ...flat.readers.pieces import COINCIDENT, describe_welding
from ...flat.readers.raw import RawMesh
from ...mesh.cells import HEXAHEDRON, TETRAHEDRON, TETRAHEDRON10
from ...mesh.grid import components
from ...mesh.source import Source
from ...mesh.vectors import norm
from ..domain.body import Body, Group
from ..geometry.faces import number_faces
from ..geometry.mending import mend
from ..geometry.surface import Surface

# By the number of a cell's nodes, the corners of each of its facets.
_WEDGE = (0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)
_PYRAMID = (0, 3, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)
_FACETS = {
    **dict.fromkeys((4, 10), TETRAHEDRON.facets),
    **dict.fromkeys((8, 20, 27), HEXAHEDRON.facets),
    **dict.fromkeys((6, 15, 18), _WEDGE),
    **dict.fromkeys((5, 13, 14), _PYRAMID),
}
# The triangles between the six nodes of a curved one.
_QUARTERS = [0, 3, 5, 3, 1, 4, 5, 4, 2, 3, 4, 5]


def wrap_mesh(raw: RawMesh) -> Body:
    """Its groups of facets, and those of nodes that span some, become faces."""
    blocks = [(dimension, raw.find_rows(nodes), names) for dimension, nodes, names in raw.blocks]
    points, notes = np.asarray(raw.points, float), list(raw.notes)
    rows = _find_first_twins(points, [nodes for dimension, nodes, _ in blocks if dimension == 3])
    if (is_twin := rows != np.arange(len(rows))).any():
        notes.append(describe_welding(points[is_twin]))
        blocks = [(dimension, rows[nodes], names) for dimension, nodes, names in blocks]
    cells = [nodes for dimension, nodes, _ in blocks if dimension == 3]
    if any(nodes.shape[1] not in _FACETS for nodes in cells):
        raise InputError("has cells above second order; save it with first or second order")
    triangles = _list_outer_triangles(cells)
    members: dict[str, list[tuple[int, np.ndarray]]] = defaultdict(list)
    for dimension, nodes, names in blocks:
        for name in names:
            members[name].append((dimension, nodes))
    nodes_of = {
        name: np.unique(np.concatenate([nodes.ravel() for _, nodes in its]))
        for name, its in members.items()
    }
    marks = [np.isin(triangles, nodes).all(axis=1) for nodes in nodes_of.values()]
    for row, its in enumerate(members.values()):
        # A face that lies among a group's nodes need not be one of its facets.
        if facets := [nodes for dimension, nodes in its if dimension == 2]:
            marks[row] &= _is_among(triangles, facets)
    kinds, tags = np.unique([np.zeros(len(triangles), bool), *marks], axis=1, return_inverse=True)
    tagged = mend(_curve(Surface(points, triangles, tags.ravel()), cells))
    surface, groups = number_faces(tagged), {}
    for row, (name, its) in enumerate(members.items(), 1):
        faces = tuple(np.unique(surface.tags[kinds[row, tagged.tags]]).tolist())
        inner = _list_outer_triangles([nodes for dimension, nodes in its if dimension == 3])
        solid = Surface(points, inner, np.zeros(len(inner), int)) if len(inner) else None
        groups[name] = Group(faces, points[nodes_of[name]], solid=solid)
    return Body(surface, Source(notes=tuple(notes)), groups)


def _find_first_twins(points: np.ndarray, blocks: Sequence[np.ndarray]) -> np.ndarray:
    """For each node, the first one in its place. Only those that the cells use count."""
    used = np.unique(np.concatenate([nodes.ravel() for nodes in blocks]))
    if not (np.abs(points[used]) < 1e100).all():
        raise InputError("has a node whose position is NaN or infinite; mesh it again")
    sides = np.concatenate([norm(points[nodes[:, 1]] - points[nodes[:, 0]]) for nodes in blocks])
    pairs = KDTree(points[used]).query_pairs(COINCIDENT * sides.min(), output_type="ndarray")
    labels = components(used[pairs].T, len(points))
    return np.unique(labels, return_index=True)[1][labels]


def _split(facets: np.ndarray) -> np.ndarray:
    """A quadrilateral is split from its least node, so that its twin is split alike."""
    if facets.shape[1] == 3:
        return facets
    turned = np.take_along_axis(facets, (facets.argmin(axis=1)[:, None] + np.arange(4)) % 4, 1)
    return turned[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def _list_outer_triangles(blocks: Sequence[np.ndarray]) -> np.ndarray:
    """A file may list a cell once for each of its groups."""
    triangles = [np.empty((0, 3), int)]
    for width in {block.shape[1] for block in blocks}:
        cells = np.vstack([block for block in blocks if block.shape[1] == width])
        cells = cells[np.unique(np.sort(cells), axis=0, return_index=True)[1]]
        triangles += [_split(cells[:, facet]) for facet in _FACETS[width]]
    every = np.vstack(triangles)
    _, first, counts = np.unique(np.sort(every), axis=0, return_index=True, return_counts=True)
    return every[first[counts == 1]]


def _is_among(triangles: np.ndarray, blocks: Sequence[np.ndarray]) -> np.ndarray:
    listed = (_split(nodes[:, : 3 if nodes.shape[1] in (3, 6) else 4]) for nodes in blocks)
    known = {tuple(row) for rows in listed for row in np.sort(rows).tolist()}
    return np.array([tuple(row) in known for row in np.sort(triangles).tolist()])


def _curve(surface: Surface, blocks: Sequence[np.ndarray]) -> Surface:
    """Through the middle nodes too, if all cells are quadratic tetrahedra."""
    if any(block.shape[1] != 10 for block in blocks):
        return surface
    cells, points = np.vstack(blocks), surface.points
    ends = np.sort(cells[:, np.array(TETRAHEDRON10.edges)[:, :2]])
    # Programs list the middle nodes in different orders, so each edge takes its nearest.
    offsets = points[ends].mean(axis=2)[:, :, None] - points[cells[:, None, 4:]]
    middles = np.take_along_axis(cells[:, 4:], (offsets**2).sum(axis=3).argmin(axis=2), 1)
    keys, first = np.unique(ends @ [len(points), 1], return_index=True)
    own = middles.ravel()[first][np.searchsorted(keys, surface.edges @ [len(points), 1])]
    nodes = np.hstack([surface.triangles, own[surface.sides]])
    return Surface(points, nodes[:, _QUARTERS].reshape(-1, 3), surface.tags.repeat(4))
