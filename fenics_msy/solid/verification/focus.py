"""The sizes of the next mesh of a solid part, from the error of the stress on the last one.

The cells around a node give it different stresses. How far those scatter is the measure of error.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from ...mesh.grid import Grid
from ...mesh.vectors import norm
from ...verification.analysis import Analysis
from ...verification.shapes import Focus
from ..geometry.cutting import subdivide
from ..geometry.faces import SHARP
from ..geometry.sampling import thin_out
from ..geometry.surface import Surface

# As shares of the decisive stress: the scatter that a plain and a fine mesh aim for, the most that
# a peak may keep once it has settled, and the stress from which a place counts.
_PLAIN, _FINE, _SETTLED, _HOT = 0.05, 0.025, 0.05, 0.85
# In radians: the most that an edge turns in a hollow, from this share of the decisive stress on.
_TURN, _WARM = 0.2, 0.65
# A node's true stress is taken to lie within this many times its scatter.
_DOUBT = 2.0
# The range of the ratio by which one mesh changes a size, and the least share of the largest size.
_CHANGES, SMALLEST = (0.45, 1.3), 1 / 20
# In radii: the size in a singular zone that counts, and the most at which that has settled. Cells
# that reach from the singular line to the zone's rim would put the stress there a tenth too high.
_IN_A_ZONE, _SETTLED_ZONE = 0.2, 0.9
# A mesh has the size that it was given to within this ratio.
_ROUGHLY = 1.5
# How fast the size grows with the distance from a hot spot, and the spots that are asked.
_GROWTH, _NEAREST = 0.4, 6


def build_sizes(focus: Focus, largest: float) -> Callable[[np.ndarray], np.ndarray]:
    if not len(focus.sizes):
        return lambda points: np.full(len(points), largest)
    tree, sizes = KDTree(focus.hot_spots), np.append(focus.sizes, largest)

    def find_sizes(points: np.ndarray) -> np.ndarray:
        distances, spots = tree.query(points, _NEAREST, distance_upper_bound=largest / _GROWTH)
        return np.minimum((sizes[spots] + _GROWTH * distances).min(axis=1), largest)

    return find_sizes


def _measure_sizes(grid: Grid) -> np.ndarray:
    """The mean length of the surface's edges at each of its corners, and 0 at other nodes."""
    starts, ends = grid.boundary[:, :3].ravel(), grid.boundary[:, [1, 2, 0]].ravel()
    lengths, count = norm(grid.points[ends] - grid.points[starts]), len(grid.points)
    return np.bincount(starts, lengths, count) / np.bincount(starts, None, count).clip(min=1)


def _size_hollows(surface: Surface, largest: float) -> tuple[np.ndarray, np.ndarray]:
    """Points in its hollows, and the size of the cells that can follow each.

    A mesh passes over a small notch, and then shows neither its stress nor any scatter there.
    """
    # A drawn fillet has long facets, with no points but those on its sharp ends.
    surface = subdivide(surface, largest)
    normals = np.zeros_like(surface.points)
    np.add.at(normals, surface.triangles, surface.area_vectors[:, None])
    normals /= norm(normals).clip(min=1e-100)[:, None]
    is_sharp = np.zeros(len(normals), bool)
    is_sharp[surface.edges[np.abs(surface.folds) > SHARP]] = True
    is_sound = ~is_sharp[surface.edges].any(axis=1) & (
        surface.edge_lengths > SMALLEST * largest / 2
    )
    first, second = surface.edges[is_sound].T
    along = surface.points[second] - surface.points[first]
    curvatures = ((normals[first] - normals[second]) * along).sum(axis=1) / norm(along) ** 2
    is_tight = curvatures > _TURN / largest
    points, sizes = surface.edge_middles[is_sound][is_tight], _TURN / curvatures[is_tight]
    kept = thin_out(points, sizes.clip(min=SMALLEST * largest) / 2)
    return points[kept], sizes[kept]


class _Zones(NamedTuple):
    centres: np.ndarray
    radii: np.ndarray
    # The mesh's size there. As shares of the decisive stress, the mean and the most it may be.
    sizes: np.ndarray
    means: np.ndarray
    bounds: np.ndarray

    @classmethod
    def of(cls, analysis: Analysis, sizes: np.ndarray) -> Self:
        """Cells wider than a zone may take its mean too low, but hardly that of its line."""
        points, corners = analysis.layout.grid.points, np.flatnonzero(sizes)
        centres = np.reshape([its.centre for its in analysis.zones], (-1, 3))
        radii = np.array([its.radius for its in analysis.zones])
        nearest = corners[KDTree(points[corners]).query(centres)[1]]
        means = analysis.zone_stresses / analysis.decisive_stress
        on_line = (analysis.von_mises + analysis.scatter)[nearest] / analysis.decisive_stress
        # A blind zone has no mean.
        bounds = np.where(means > 0, np.maximum(means, on_line), 0)
        return cls(centres, radii, sizes[nearest], means, bounds)


def choose_focus(analysis: Analysis, surface: Surface, largest: float, *, fine: bool) -> Focus:
    """For a mesh of this surface, which is much like the one that was analyzed."""
    grid = analysis.layout.grid
    sizes = _measure_sizes(grid)
    highest = (analysis.von_mises + _DOUBT * analysis.scatter) / analysis.decisive_stress
    hot = analysis.regular & (sizes > 0) & (highest > _HOT)
    errors = analysis.scatter[hot] / analysis.decisive_stress + 1e-9
    # The stress of a quadratic cell errs with the square of its size.
    at_peaks = sizes[hot] * np.sqrt((_FINE if fine else _PLAIN) / errors).clip(*_CHANGES)
    zones = _Zones.of(analysis, sizes)
    counts = (zones.bounds if fine else zones.means) > _HOT
    in_zones = np.where(fine & (zones.means > _HOT), _IN_A_ZONE, _SETTLED_ZONE) * zones.radii
    places = [(grid.points[hot], at_peaks), (zones.centres[counts], in_zones[counts])]
    if fine:
        hollows, in_hollows = _size_hollows(surface, largest)
        nodes = KDTree(grid.points).query(hollows)[1]
        is_warm = analysis.regular[nodes] & (highest[nodes] > _WARM)
        places.append((hollows[is_warm], in_hollows[is_warm]))
    spots, wanted = map(np.concatenate, zip(*places, strict=True))
    return Focus(fine, spots[:0], spots, sizes=wanted.clip(SMALLEST * largest, largest))


def has_settled(analysis: Analysis, largest: float) -> bool:
    """Whether a finer mesh could hardly raise the decisive stress."""
    grid = analysis.layout.grid
    sizes = _measure_sizes(grid)
    can_shrink = sizes > _ROUGHLY * SMALLEST * largest
    is_doubtful = analysis.scatter > _SETTLED * analysis.decisive_stress
    may_be_higher = (
        analysis.von_mises + analysis.scatter > (1 + _SETTLED) * analysis.decisive_stress
    )
    if (may_be_higher & analysis.regular & is_doubtful & can_shrink).any():
        return False
    zones = _Zones.of(analysis, sizes)
    is_coarse = (zones.means > 1 - _SETTLED) & (zones.sizes > _SETTLED_ZONE * zones.radii)
    is_unseen = (zones.bounds > 1) & (zones.sizes > _ROUGHLY * zones.radii)
    return not ((is_coarse | is_unseen) & (zones.sizes > _ROUGHLY * SMALLEST * largest)).any()
