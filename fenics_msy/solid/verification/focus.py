"""The sizes of the next mesh of a solid part, from the error of the stress on the last one.

The cells around a node give it different stresses. How far those scatter is the measure of error.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from ...mesh.grid import Grid
from ...mesh.vectors import norm
from ...verification.analysis import Analysis
from ...verification.shapes import Focus

# As shares of the decisive stress: the scatter that a plain and a fine mesh aim for, the most that
# a peak may keep once it has settled, and the stress from which a place counts.
_PLAIN, _FINE, _SETTLED, _HOT = 0.05, 0.025, 0.05, 0.85
# A node's true stress is taken to lie within this many times its scatter.
_DOUBT = 2.0
# The range of the ratio by which one mesh changes a size, and the least share of the largest size.
_CHANGES, SMALLEST = (0.45, 1.3), 1 / 20
# In radii: the size in a singular zone that counts, and the most at which that has settled. Cells
# that reach from the singular line to the zone's rim would put the stress there a tenth too high.
_IN_A_ZONE, _SETTLED_ZONE = 0.2, 0.9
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


def _list_zones(analysis: Analysis, share: float) -> tuple[np.ndarray, np.ndarray]:
    """The centres and the radii of those whose stress is above this share of the decisive one."""
    hot = np.flatnonzero(analysis.zone_stresses > share * analysis.decisive_stress)
    zones = [analysis.zones[number] for number in hot]
    return np.reshape([its.centre for its in zones], (-1, 3)), np.array(
        [its.radius for its in zones]
    )


def choose_focus(analysis: Analysis, largest: float, *, fine: bool) -> Focus:
    grid = analysis.layout.grid
    sizes = _measure_sizes(grid)
    highest = analysis.von_mises + _DOUBT * analysis.scatter
    hot = analysis.regular & (sizes > 0) & (highest > _HOT * analysis.decisive_stress)
    errors = analysis.scatter[hot] / analysis.decisive_stress + 1e-9
    # The stress of a quadratic cell errs with the square of its size.
    wanted = sizes[hot] * np.sqrt((_FINE if fine else _PLAIN) / errors).clip(*_CHANGES)
    centres, radii = _list_zones(analysis, _HOT)
    spots = np.vstack([grid.points[hot], centres])
    wanted = np.append(wanted, (_IN_A_ZONE if fine else _SETTLED_ZONE) * radii)
    return Focus(fine, spots[:0], spots, sizes=wanted.clip(SMALLEST * largest, largest))


def has_settled(analysis: Analysis, largest: float) -> bool:
    """Whether a finer mesh could hardly raise the decisive stress."""
    grid = analysis.layout.grid
    sizes = _measure_sizes(grid)
    can_shrink = sizes > 1.5 * SMALLEST * largest
    is_doubtful = analysis.scatter > _SETTLED * analysis.decisive_stress
    may_be_higher = (
        analysis.von_mises + analysis.scatter > (1 + _SETTLED) * analysis.decisive_stress
    )
    if (may_be_higher & analysis.regular & is_doubtful & can_shrink).any():
        return False
    centres, radii = _list_zones(analysis, 1 - _SETTLED)
    corners = np.flatnonzero(sizes)
    nearest = corners[KDTree(grid.points[corners]).query(centres)[1]]
    return not ((sizes[nearest] > _SETTLED_ZONE * radii) & can_shrink[nearest]).any()
