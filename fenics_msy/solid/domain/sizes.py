"""The size of the cubes, from the part's walls and the memory at hand."""

from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...flat.domain.sizes import two_digits
from ...memory import SOLID_CELL, describe_shortage
from ...problem.problem import Problem
from ..geometry.surface import Surface
from ..geometry.walls import sample_walls

# The cubes that a design's material should fill, and the range of the whole domain's.
_FILLED, _CUBES = 7000, (12_000, 50_000)
# The share of the domain that a design is taken to fill, unless that is stated.
_USUAL_SHARE = 0.2
# The usual and the most cubes in one layer of an extruded part, and its most layers.
_IN_A_LAYER, _MOST_IN_A_LAYER, _LAYERS = 3000, 12_000, 4
# The cubes across a wall that a design needs, and the fewest that show its stiffness at all.
_ACROSS, _FEWEST_ACROSS = 3.0, 1.0
# This share of the surface may lie on thinner walls than the one that counts.
_THINNER = 0.2
# In cubes: the radius of the filter. A cube is at least this share of the smallest bar.
SHAPE_RADIUS, _BY_BAR = 2.4, 0.5
# The cubes that the surface cuts, for each square of a cube's side on it.
_CUT = 0.6
# More cubes are solved by multigrid, unless the problem names a solver.
MOST_FACTORED = 60_000


class Sizing(NamedTuple):
    size: float
    sides: np.ndarray
    notes: tuple[str, ...]


def choose_sides(problem: Problem, surface: Surface, axis: int | None) -> Sizing:
    """`axis` is the one along which the design has one profile."""
    wall, size = _measure_wall(surface, axis), problem.domain.cell_size
    depth = 0.0 if axis is None else float(np.ptp(surface.points[:, axis]))

    def find_sides(size: float) -> np.ndarray:
        layer = depth / np.clip(round(depth / size), 2, _LAYERS)
        return np.where(np.arange(3) == axis, layer, size)

    def count_cubes(size: float) -> float:
        return (surface.volume + _CUT * size * surface.areas.sum()) / find_sides(size).prod()

    if size is None:
        share = (problem.design and problem.design.volume_fraction) or _USUAL_SHARE
        share = 1.0 if problem.design and problem.design.infill_only else share
        in_space = np.clip(_FILLED / share, *_CUBES), _CUBES[1]
        counts = in_space if axis is None else (_IN_A_LAYER, _MOST_IN_A_LAYER)
        measure, power = (surface.volume, 3) if axis is None else (surface.volume / depth, 2)
        usual, least = (measure / np.array(counts)) ** (1 / power)
        size = max(min(usual, wall / _ACROSS), least, _BY_BAR * (problem.lattice.min_bar or 0))
        while describe_shortage(estimate_bytes(problem, count_cubes(size))) and size < 2 * usual:
            size *= 1.1
        size = two_digits(size)
    _check_count(problem, count_cubes(size), surface, size)
    notes = []
    if size > wall / _FEWEST_ACROSS:
        notes.append(
            f"The part has walls of {wall:.3g}, and cubes of {size:.3g} make those too stiff. "
            f"A design needs domain.cell_size = {two_digits(wall / 2):g} for them, which gives "
            f"about {count_cubes(wall / 2):,.0f} cubes. The verdict does not rest on the cubes."
        )
    return Sizing(size, find_sides(size), tuple(notes))


def _measure_wall(surface: Surface, axis: int | None) -> float:
    """An extruded part's own thickness does not count, since it has its layers."""
    walls = sample_walls(surface)
    areas = walls.areas
    if axis is not None:
        is_cap = np.isclose(walls.widths, np.ptp(surface.points[:, axis]), rtol=1e-3)
        areas = np.where(is_cap, 1e-9 * areas, areas)
    return float(np.quantile(walls.widths, _THINNER, weights=areas, method="inverted_cdf"))


def estimate_bytes(problem: Problem, cells: float) -> float:
    iterative = problem.analysis.is_iterative(cells > MOST_FACTORED)
    return SOLID_CELL.bytes_for(cells, iterative=iterative)


def _check_count(problem: Problem, count: float, surface: Surface, size: float) -> None:
    most = problem.domain.max_cells
    if size > surface.extent:
        fault = f"is larger than the part, which is {surface.extent:.6g} across; check the units"
    elif count > most:
        fault = (
            f"the mesh would have about {count:,.0f} cubes, and the limit is {most:,}; use larger "
            "ones, or raise domain.max_cells if memory allows"
        )
    elif shortage := describe_shortage(estimate_bytes(problem, count)):
        fault = f"{count:,.0f} or so cubes would need {shortage}; use larger ones, or more memory"
    else:
        return
    raise InputError.at("domain.cell_size", fault)
