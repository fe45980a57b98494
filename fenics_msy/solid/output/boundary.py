"""A solid's triangles as the faces of a CAD model: its drawn planes and bores, and flat facets."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from ...mesh.grid import components
from ...mesh.vectors import norm, normalize
from ..geometry.cutting import simplify_faces
from ..geometry.faces import Bore, find_bores, find_normal
from ..geometry.surface import FREE, Surface

_MOST_FACETS = 12_000
# As shares of the size: how far the facets may leave the surface, in turn.
_TOLERANCES = 1e-5 * 1.6 ** np.arange(16)
# As a share of the size: how far a point may lie from the plane that it is in.
_FLAT = 1e-7
_SWEEPS = 40


class Edge(NamedTuple):
    """The points along a line, or along a circle of this bore. A whole circle ends as it began."""

    points: tuple[int, ...]
    bore: Bore | None

    def reverse(self) -> "Edge":
        return self._replace(points=self.points[::-1])


class Face(NamedTuple):
    """The material lies to the left of each loop, and behind the normal if it is flat."""

    loops: list[list[Edge]]
    normal: np.ndarray
    bore: Bore | None
    triangle: int


@dataclass(frozen=True, eq=False)
class Boundary:
    """The triangles of one face share a tag. `bores` has those tags that are round."""

    surface: Surface
    bores: dict[int, Bore]
    # By the tag of a bore that goes all round, the two ends of the line along which it closes.
    seams: dict[int, tuple[int, int]]

    @classmethod
    def of(cls, part: Surface, domain: Surface) -> Self:
        """The domain's tags number its faces. The part's only tell where it is free."""
        faces = np.arange(domain.tags.max() + 1)
        bores = {bore.faces[0]: bore for bore in find_bores(domain)}
        for first, bore in bores.items():
            faces[list(bore.faces)] = first
        drawn = np.flatnonzero(part.tags != FREE)
        tags = np.full(len(part), FREE)
        tags[drawn] = faces[domain.tags[domain.find_nearest(part.middles[drawn]).triangles]]
        each = {tag: domain[domain.tags == tag] for tag in np.unique(domain.tags).tolist()}
        planes = {
            tag: (face.points[0], normal)
            for tag, face in each.items()
            if (normal := find_normal(face)) is not None
        }
        part = part.retag(np.where(np.isin(tags, [*planes, *bores]), tags, FREE))

        @cache
        def coarsen(share: float) -> Surface:
            return simplify_faces(part, share * part.extent)

        def is_coarse(share: float) -> bool:
            return bool((coarsen(share).tags == FREE).sum() <= _MOST_FACETS)

        plain = coarsen(_TOLERANCES[bisect_left(_TOLERANCES[:-1], True, key=is_coarse)])
        return cls._join(_snap(plain, planes, bores), bores)

    @classmethod
    def _join(cls, surface: Surface, bores: dict[int, Bore]) -> Self:
        """Each connected piece of a true face becomes one, if it still is that."""
        labels, faces = surface.label_stretches(surface.tags), np.arange(len(surface))
        joined, seams = dict[int, Bore](), dict[int, tuple[int, int]]()
        points = surface.points.copy()
        for label in np.unique(labels[surface.tags != FREE]):
            rows = np.flatnonzero(labels == label)
            piece, bore = surface[rows], bores.get(surface.tags[rows[0]])
            normal = piece.area_vectors.sum(axis=0)
            is_flat = np.ptp(piece.points @ normal) < _FLAT * surface.extent * norm(normal)
            # Loops that touch at a point make no valid face.
            rim = piece.edges[np.equal(*piece.wings.T)]
            if (bore or is_flat) and np.bincount(rim.ravel()).max() == 2:
                faces[rows] = rows[0]
                joined |= {int(rows[0]): bore} if bore else {}
        for tag, bore in joined.items():
            if seam := _lay_seam(points, surface.triangles[faces == tag], bore):
                seams[tag] = seam
        return cls(Surface(points, surface.triangles, faces), joined, seams)

    @cached_property
    def _beside(self) -> np.ndarray:
        """For each side of each triangle, the face across it."""
        tags = self.surface.tags
        return tags[self.surface.wings].sum(axis=1)[self.surface.sides] - tags[:, None]

    def list_faces(self) -> Iterator[Face]:
        surface = self.surface
        order = np.argsort(surface.tags, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(surface.tags[order])) + 1):
            tag, corners = int(surface.tags[rows[0]]), surface.triangles[rows]
            on_rim = self._beside[rows] != tag
            ends = np.column_stack([np.roll(corners, -1, 1)[on_rim], self._beside[rows][on_rim]])
            onward = dict(zip(corners[on_rim].tolist(), ends.tolist(), strict=True))
            loops = []
            while onward:
                starts, others = [next(iter(onward))], []
                while starts[-1] in onward:
                    end, other = onward.pop(starts[-1])
                    starts.append(end)
                    others.append(other)
                loops.append(self._merge_edges(tag, starts[:-1], others))
            if seam := self.seams.get(tag):
                loops = [_close_along(seam, loops)]
            normal = normalize(surface.area_vectors[rows].sum(axis=0) + 1e-100)
            yield Face(loops, normal, self.bores.get(tag), int(rows[0]))

    def _merge_edges(self, tag: int, starts: list[int], others: list[int]) -> list[Edge]:
        """`others` are the faces across each step of a loop. Both faces find the same edges."""
        ends = {end for seam in self.seams.values() for end in seam}
        runs = [n for n, start in enumerate(starts) if others[n] != others[n - 1] or start in ends]
        runs = runs or [starts.index(min(starts))]
        first = runs[0]
        points, edges = [*starts[first:], *starts[: first + 1]], list[Edge]()
        stops = [*(run - runs[0] for run in runs), len(starts)]
        for run, start, stop in zip(runs, stops, stops[1:], strict=False):
            edges += self._split_run(tuple(points[start : stop + 1]), tag, others[run])
        return edges

    def _split_run(self, run: tuple[int, ...], *faces: int) -> list[Edge]:
        """Where two faces meet: a line, a circle of a bore, or else the edges of their facets."""
        places, slack = self.surface.points[list(run)], _FLAT * self.surface.extent
        bores = [self.bores[face] for face in faces if face in self.bores]
        if len(bores) == 1 and len(run) > 2:
            if np.ptp(places @ normalize(np.diff(bores[0].ends, axis=0)[0])) < 10 * slack:
                return [Edge(run, bores[0])]
        elif not bores and run[0] != run[-1]:
            return [Edge(run, None)]
        return [Edge(pair, None) for pair in pairwise(run)]


def _lay_seam(points: np.ndarray, triangles: np.ndarray, bore: Bore) -> tuple[int, int] | None:
    """A point of each of its two rims. The second is turned into line with the first."""
    wall = Surface(points, triangles, np.zeros(len(triangles), int))
    rims = wall.edges[np.equal(*wall.wings.T)]
    nodes = np.unique(rims)
    labels = components(rims.T, len(points))[nodes]
    if len(np.unique(labels)) != 2 or norm(wall.area_vectors.sum(axis=0)) > wall.areas.sum() / 2:
        return None
    axis = normalize(bore.ends[1] - bore.ends[0])
    arms = points[nodes] - bore.ends[0]
    arms -= np.outer(arms @ axis, axis)
    first, second = (np.flatnonzero(labels == label) for label in np.unique(labels))
    apart, nearest = KDTree(arms[first]).query(arms[second])
    start, end = first[nearest[apart.argmin()]], second[apart.argmin()]
    points[nodes[end]] += arms[start] - arms[end]
    return int(nodes[start]), int(nodes[end])


def _close_along(seam: tuple[int, int], loops: list[list[Edge]]) -> list[Edge]:
    """Round one rim, along the seam, round the other, and back."""
    edges = list[Edge]()
    for start, end in (seam, seam[::-1]):
        (rim,) = (loop for loop in loops if any(edge.points[0] == start for edge in loop))
        first = [edge.points[0] for edge in rim].index(start)
        edges += [*rim[first:], *rim[:first], Edge((start, end), None)]
    return edges


def _snap(
    surface: Surface, planes: dict[int, tuple[np.ndarray, np.ndarray]], bores: dict[int, Bore]
) -> Surface:
    """With every point back on its true faces, which coarsening has let it leave a little."""
    points, tags = surface.points.copy(), np.unique(surface.tags).tolist()
    members = {tag: np.unique(surface.triangles[surface.tags == tag]) for tag in tags}
    # One face after another, again and again, brings a point to where they meet.
    for _ in range(_SWEEPS):
        for tag in bores.keys() & members.keys():
            (start, end), radius = bores[tag].ends, bores[tag].radius
            arms, axis = points[members[tag]] - start, normalize(end - start)
            arms -= np.outer(arms @ axis, axis)
            points[members[tag]] += arms * (radius / norm(arms) - 1)[:, None]
        for tag in planes.keys() & members.keys():
            origin, normal = planes[tag]
            points[members[tag]] -= np.outer((points[members[tag]] - origin) @ normal, normal)
    return replace(surface, points=points)
