"""The lines of a solid part where linear elasticity has no finite stress, as chains of balls."""

import numpy as np
from scipy.spatial import KDTree

from ...loading.layout import Layout
from ...mechanics.probes import SingularZone
from ...mesh.vectors import norm, normalize
from ..geometry.sampling import thin_out
from ..geometry.surface import FREE, Surface
from ..geometry.walls import Walls

# A ball's radius is at most these shares of the cube root of the part's volume, of any wall that
# it reaches, and of the width of the contact that it ends.
_BY_SIZE, _BY_WALL, _BY_CONTACT = 1 / 20, 1 / 2, 1 / 4
# The radii that a corner may have, as shares of the widest.
_RADII = np.geomspace(1 / 8, 1, 7)
# In radii: the distance between two balls of a chain.
_APART = 0.5
# An inner corner turns by at least this. Its faces keep their angle while they stay within this
# slope of their planes.
_CORNER, _STRAIGHT = np.radians(20), 0.3
# A roller that ends at an outer corner of this angle is a plane of symmetry.
_SQUARE = np.radians(75)
# A load whose traction leans from the normal by less than this sine has regular ends.
_LEANING = 0.1
_WALLS_ASKED = 24


def find_zones(surface: Surface, walls: Walls, fitted: Layout) -> list[SingularZone]:
    """A ball never spans a wall or a narrow contact, and is no larger than its corner."""
    widest = _BY_SIZE * surface.volume ** (1 / 3)
    is_wall = walls.widths < widest / _BY_WALL
    tree, widths = KDTree(walls.points[is_wall]), np.append(walls.widths[is_wall], np.inf)
    lines = [("sharp corner", *_sample_corners(surface, widest)), *_sample_contacts(fitted, widest)]
    zones = []
    for kind, centres, most in lines:
        distances, near = tree.query(centres, _WALLS_ASKED)
        clear = np.maximum(distances, _BY_WALL * widths[near]).min(axis=1)
        radii = np.minimum(most, clear).clip(_RADII[0] * widest, widest)
        kept = thin_out(centres, _APART * radii)
        kept = kept[~_mark_nested(centres[kept], radii[kept])]
        zones += [SingularZone(kind, centres[number], float(radii[number])) for number in kept]
    return zones


def _mark_nested(centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """The balls that lie within another.

    Where a corner runs out, its last balls are tiny. Their means would be the singular peak again.
    """
    is_nested = np.zeros(len(radii), bool)
    for number, near in enumerate(KDTree(centres).query_ball_point(centres, radii)):
        reaches = norm(centres[near] - centres[number]) + radii[near]
        is_nested[near] |= reaches < radii[number]
    return is_nested


def _sample_edges(ends: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Points along these edges, and the edge of each."""
    counts = np.ceil(norm(ends[:, 1] - ends[:, 0]) / step).astype(int)
    owners = np.arange(len(ends)).repeat(counts)
    shares = (np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners] + 0.5) / counts[owners]
    return ends[owners, 0] + shares[:, None] * (ends[owners, 1] - ends[owners, 0]), owners


def _sample_corners(surface: Surface, widest: float) -> tuple[np.ndarray, np.ndarray]:
    """Points of the drawn inner corners, and how far from each both faces keep their angle."""
    is_drawn = (surface.tags[surface.wings] != FREE).all(axis=1)
    edges = np.flatnonzero(is_drawn & (surface.folds < -_CORNER))
    ends = surface.points[surface.edges[edges]]
    points, owners = _sample_edges(ends, _APART * _RADII[0] * widest)
    holds = np.ones((len(points), len(_RADII)), bool)
    for wing in surface.wings[edges].T:
        away = np.cross(surface.normals[wing], normalize(ends[:, 1] - ends[:, 0]))
        away *= np.sign(((surface.middles[wing] - ends[:, 0]) * away).sum(axis=1))[:, None]
        probes = points[:, None] + widest * _RADII[:, None] * away[owners, None]
        distances = surface.find_nearest(probes.reshape(-1, 3)).distances.reshape(holds.shape)
        holds &= distances < _STRAIGHT * widest * _RADII
    steps = np.logical_and.accumulate(holds, axis=1).sum(axis=1)
    return points[steps > 0], widest * _RADII[steps[steps > 0] - 1]


def _sample_contacts(fitted: Layout, widest: float) -> list[tuple[str, np.ndarray, np.ndarray]]:
    """Each kind of singularity of the supports and loads, with its points and their most radii."""
    grid, lines = fitted.grid, []
    skin = Surface(grid.points, grid.boundary[:, :3], np.zeros(len(grid.boundary), int))

    def sample_rim(kind: str, facets: np.ndarray, counts: np.ndarray) -> None:
        """`counts` marks the edges that are singular if they lie on the rim."""
        marked = np.isin(np.arange(len(skin)), facets)
        edges = np.flatnonzero(np.not_equal(*marked[skin.wings.T]) & counts)
        stretches = skin.label_stretches(marked)
        own = np.where(marked[skin.wings[edges, 0]], *skin.wings[edges].T)
        points, owners = _sample_edges(skin.points[skin.edges[edges]], _APART * _RADII[0] * widest)
        widths = skin.measure_widths(stretches)[stretches[own]]
        lines.append((kind, points, _BY_CONTACT * widths[owners]))

    for support in fitted.supports:
        sample_rim("clamped end", support.facets, support.grips | (skin.folds < _SQUARE))
        lone = grid.points[support.points(grid)]
        lines.append(("point support", lone, np.full(len(lone), widest)))
    for load in fitted.surface_loads:
        pushes, leans = load.tractions(grid), np.zeros(len(skin), bool)
        across = norm(np.cross(pushes, grid.normals(load.facets)))
        leans[load.facets] = across > _LEANING * norm(pushes)
        sample_rim("load's end", load.facets, leans[skin.wings].any(axis=1))

    def gather(kind: str, column: int) -> np.ndarray:
        return np.concatenate([line[column] for line in lines if line[0] == kind])

    kinds = dict.fromkeys(kind for kind, *_ in lines)
    return [(kind, gather(kind, 1), gather(kind, 2)) for kind in kinds]
