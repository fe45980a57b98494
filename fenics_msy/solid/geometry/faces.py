"""The faces of a surface that has none of its own, and which faces are flat or are bores."""

from typing import NamedTuple

import numpy as np

from ...mesh.vectors import fit_circle, norm
from .surface import Surface

# A surface that turns by more than this at an edge has a corner there.
SHARP = np.radians(30)
# In radians: round-off in a flat face, and how far a bore's facets may lean along its axis.
_FLAT, _LEANING = 2e-3, 0.05
# Beside a fillet, a flat face is at least this many times as wide as the fillet's facets.
_WIDER = 5.0
# A bore goes most of the way round its axis, as a printed one with a pointed roof still does.
# Its normals then add up to less than this share.
_ROUND = 0.4
# As a share of its radius: how far two faces of one bore may differ.
_SAME_BORE = 0.01


class Bore(NamedTuple):
    faces: tuple[int, ...]
    # Those of its axis.
    ends: np.ndarray
    radius: float


def number_faces(surface: Surface) -> Surface:
    """Tag its faces from 1, the largest first. Triangles of unlike tags never share a face."""
    alike, folds = np.equal(*surface.tags[surface.wings.T]), np.abs(surface.folds)
    planes = surface.label_pieces(alike & (folds < _FLAT))
    widths = surface.measure_widths(planes)[planes[surface.wings]]
    is_smooth = alike & (folds < SHARP) & (widths.max(axis=1) < _WIDER * widths.min(axis=1))
    faces = surface.label_pieces(is_smooth)
    areas = np.bincount(faces, surface.areas)
    centres = [np.bincount(faces, surface.areas * along) / areas for along in surface.middles.T]
    keys = [*(np.round(its / surface.extent, 5) for its in centres[::-1]), -np.log(areas).round(4)]
    return surface.retag(np.argsort(np.lexsort(keys))[faces] + 1)


def find_normal(face: Surface) -> np.ndarray | None:
    """That of a flat face, and None for any other."""
    total = face.area_vectors.sum(axis=0)
    return total / norm(total) if norm(total) > (1 - _FLAT**2) * face.areas.sum() else None


def fit_cylinder(face: Surface) -> Bore | None:
    """The hollow cylinder that it lies on, if it does."""
    spreads, axes = np.linalg.eigh(face.normals.T @ face.area_vectors)
    axis, across = axes.T[0], axes.T[1:]
    if spreads[0] > _LEANING**2 * spreads.sum() or spreads[1] < _LEANING * spreads.sum():
        return None
    if (circle := fit_circle(face.points @ across.T)) is None:
        return None
    if np.vdot(face.middles @ across.T - circle.centre, face.area_vectors @ across.T) > 0:
        return None
    axis *= np.sign(axis[np.abs(axis).argmax()])
    heights = face.points @ axis
    ends = circle.centre @ across + np.outer([heights.min(), heights.max()], axis)
    radius = float(norm(face.points @ across.T - circle.centre).max())
    return Bore(tuple(np.unique(face.tags).tolist()), ends, radius)


def is_bore(face: Surface) -> bool:
    """Whether it is round and hollow, all about its axis."""
    is_closed = norm(face.area_vectors.sum(axis=0)) < _ROUND * face.areas.sum()
    return bool(is_closed) and fit_cylinder(face) is not None


def find_bores(surface: Surface) -> list[Bore]:
    """A CAD program often makes two faces of one bore."""
    fits = {tag: fit_cylinder(surface[surface.tags == tag]) for tag in np.unique(surface.tags)}
    radii = np.zeros(surface.tags.max() + 1)
    radii[list(fits)] = [fit.radius if fit else 0 for fit in fits.values()]
    first, second = radii[surface.tags[surface.wings.T]]
    joined = (np.abs(first - second) < _SAME_BORE * first) & (np.abs(surface.folds) < 2 * SHARP)
    labels = surface.label_pieces(joined)
    walls = (surface[labels == label] for label in np.unique(labels[radii[surface.tags] > 0]))
    bores = filter(None, (fit_cylinder(wall) for wall in walls if is_bore(wall)))
    return sorted(bores, key=lambda bore: bore.faces)


def find_thinnest_axis(surface: Surface) -> int:
    return 2 - int(np.ptp(surface.points, axis=0)[::-1].round(9).argmin())


def find_plate_axis(surface: Surface) -> int | None:
    """The axis across it, if it is one profile drawn straight along its thinnest direction."""
    (low, high), axis = surface.bounds, find_thinnest_axis(surface)
    heights, slack = surface.corners[..., axis], _FLAT * (high - low)[axis]
    is_cap = (heights.max(axis=1) < low[axis] + slack) | (heights.min(axis=1) > high[axis] - slack)
    leaning = np.abs(surface.area_vectors[~is_cap, axis]).sum()
    return axis if leaning < _FLAT * surface.areas[is_cap].sum() else None
