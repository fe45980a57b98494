"""Splitting a surface's triangles, and taking one solid from another."""

from collections.abc import Callable

import manifold3d
import numpy as np

from ...errors import GeometryError
from ...mesh.vectors import norm
from .surface import Surface

# A value at each point.
Field = Callable[[np.ndarray], np.ndarray]
_ROOT_STEPS = 4
# As a share of the size: a shell that is thinner encloses nothing.
_CRUMB = 1e-5


def split_edges(surface: Surface, edges: np.ndarray, places: np.ndarray) -> Surface:
    """With a new point on each of these edges. The pieces keep their triangle's tag."""
    numbers = np.full(len(surface.edges), -1)
    numbers[edges] = len(surface.points) + np.arange(len(edges))
    points, added = np.vstack([surface.points, places]), numbers[surface.sides]
    triangles, tags = surface.triangles, surface.tags
    while (is_split := (added >= 0).any(axis=1)).any():
        # The longest side goes first, which keeps the pieces stout.
        corners = points[triangles[is_split]]
        lengths = np.where(added[is_split] >= 0, norm(corners - np.roll(corners, -1, 1)), -1)
        turned = (lengths.argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(triangles[is_split], turned, 1).T
        ab, bc, ca = np.take_along_axis(added[is_split], turned, 1).T
        none = np.full(len(a), -1)
        triangles = np.vstack([triangles[~is_split], np.c_[a, ab, c], np.c_[ab, b, c]])
        added = np.vstack([added[~is_split], np.c_[none, none, ca], np.c_[none, bc, none]])
        tags = np.concatenate([tags[~is_split], tags[is_split], tags[is_split]])
    return Surface(points, triangles, tags)


def subdivide(surface: Surface, length: float) -> Surface:
    """A closed one, with edges of about this length. Halving would shatter its long slivers."""
    return from_manifold(to_manifold(surface).refine_to_length(length), surface.tags)


def shorten_edges(surface: Surface, is_long: Callable[[Surface], np.ndarray]) -> Surface:
    """Halve its edges, the longest first, until `is_long` marks none.

    A triangle that is split has its longest side halved too, as in Rivara's bisection. Else a side
    that is not marked could gather slivers without end.
    """
    while (marked := is_long(surface)).any():
        lengths, sides = surface.edge_lengths, surface.sides
        is_split = marked & (lengths > lengths[marked].max() / 2)
        longest = sides[np.arange(len(sides)), lengths[sides].argmax(axis=1)]
        while len(more := longest[is_split[sides].any(axis=1) & ~is_split[longest]]):
            is_split[more] = True
        edges = np.flatnonzero(is_split)
        surface = split_edges(surface, edges, surface.edge_middles[edges])
    return surface


def cut_along(surface: Surface, level: Field, chosen: np.ndarray, tolerance: float) -> Surface:
    """Split the chosen triangles where `level` is 0, unless that is this near to a point."""
    edges = np.unique(surface.sides[chosen])
    values = level(surface.points)[surface.edges[edges]]
    crosses = (values.min(axis=1) < -tolerance) & (values.max(axis=1) > tolerance)
    edges, values = edges[crosses], values[crosses]
    ends, rows = surface.points[surface.edges[edges]], np.arange(len(edges))
    for _ in range(_ROOT_STEPS):
        share = values[:, :1] / (values[:, :1] - values[:, 1:])
        roots = ends[:, 0] + share * (ends[:, 1] - ends[:, 0])
        found = level(roots)
        replaced = np.where(found * values[:, 0] > 0, 0, 1)
        ends[rows, replaced], values[rows, replaced] = roots, found
    return split_edges(surface, edges, roots)


def to_manifold(surface: Surface, first: int = 0) -> manifold3d.Manifold:
    """Its triangles are numbered from `first`, and an operation keeps those numbers."""
    mesh = manifold3d.Mesh64(
        surface.points,
        surface.triangles.astype(np.uint64),
        face_id=np.arange(first, first + len(surface), dtype=np.uint64),
    )
    try:
        return manifold3d.Manifold(mesh)
    except manifold3d.ManifoldError as error:
        raise GeometryError(f"a surface is not that of a solid ({error})") from None


def from_manifold(solid: manifold3d.Manifold, tags: np.ndarray | int) -> Surface:
    """`tags` has one for each number that a triangle may have, or is that of all."""
    mesh = solid.to_mesh64()
    points, triangles = np.array(mesh.vert_properties)[:, :3], np.array(mesh.tri_verts)
    if isinstance(tags, int):
        return Surface(points, triangles, np.full(len(triangles), tags))
    return Surface(points, triangles, tags[np.array(mesh.face_id, int)])


def _combine(operation: manifold3d.OpType, *surfaces: Surface) -> Surface:
    firsts = np.cumsum([0, *map(len, surfaces)]).tolist()
    solids = [to_manifold(its, first) for its, first in zip(surfaces, firsts, strict=False)]
    tags = np.concatenate([its.tags for its in surfaces])
    return from_manifold(manifold3d.Manifold.batch_boolean(solids, operation), tags)


def unite(*surfaces: Surface) -> Surface:
    return _combine(manifold3d.OpType.Add, *surfaces)


def intersect(first: Surface, second: Surface) -> Surface:
    return _combine(manifold3d.OpType.Intersect, first, second)


def subtract(first: Surface, *others: Surface) -> Surface:
    return _combine(manifold3d.OpType.Subtract, first, *others)


def drop_crumbs(surface: Surface) -> Surface:
    """Without the flat shells that simplifying may pinch off. In an STL they would stick to it."""
    shells = surface.label_pieces()
    volumes, areas = (np.bincount(shells, its) for its in (surface.cone_volumes, surface.areas))
    is_body = np.abs(volumes) >= np.minimum(_CRUMB * surface.extent * areas, volumes.max())
    return surface if is_body.all() else surface[is_body[shells]]


def simplify(surface: Surface, tolerance: float) -> Surface:
    """With fewer triangles, within this distance. Tags follow only roughly."""
    plain = drop_crumbs(from_manifold(to_manifold(surface).as_original().simplify(tolerance), 0))
    return plain.retag(surface.tags[surface.find_nearest(plain.middles).triangles])


def simplify_faces(surface: Surface, tolerance: float) -> Surface:
    """The same, with the borders between its tags kept."""
    tags, faces = np.unique(surface.tags, return_inverse=True)
    order = np.argsort(faces, kind="stable")
    first = manifold3d.Manifold.reserve_ids(len(tags))
    mesh = manifold3d.Mesh64(
        surface.points,
        surface.triangles[order].astype(np.uint64),
        run_index=3 * np.searchsorted(faces[order], np.arange(len(tags) + 1)).astype(np.uint64),
        run_original_id=np.arange(first, first + len(tags), dtype=np.uint32),
    )
    plain = manifold3d.Manifold(mesh).simplify(tolerance).to_mesh64()
    runs = np.repeat(
        np.array(plain.run_original_id) - first, np.diff(plain.run_index).astype(int) // 3
    )
    points, triangles = np.array(plain.vert_properties)[:, :3], np.array(plain.tri_verts)
    return drop_crumbs(Surface(points, triangles, tags[runs]))
