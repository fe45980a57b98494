"""A mesh of the real part, with the problem's supports and loads carried over to it."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..domain.grid import Grid
from ..domain.layout import Layout, PlacedLoad, PlacedSupport
from ..domain.meshing import Sizing, triangulate
from ..errors import InputError, MsyError
from ..geometry.body import Contacts
from ..geometry.part import Carver, Part
from ..geometry.pixels import pixel_grid
from ..problem.problem import Problem
from .singularities import Disc

_PIXELS_PER_SPACING = 30
_TRIANGLES_PER_SQUARE_SPACING = 150
# Solid takes this share of the triangles that as much lattice does.
_SOLID_SHARE = 0.06
# Around a singular place: the radii within which edges are short, and the edges in one radius.
_DISC_REACH, _EDGES_A_RADIUS = 1.5, 6


@dataclass(frozen=True, eq=False)
class Focus:
    """Where a mesh is finer: at points of high stress, and around singular places."""

    hot_spots: np.ndarray
    discs: list[Disc]


def likely_elements(problem: Problem, lattice_area: float) -> float:
    if problem.lattice.spacing is None:
        raise InputError("lattice.spacing: is missing; add the distance between parallel bars")
    cells = lattice_area / problem.lattice.spacing / problem.lattice.spacing
    pixels = problem.verification.route == "pixel"
    per_cell = _PIXELS_PER_SPACING**2 / 2 if pixels else _TRIANGLES_PER_SQUARE_SPACING
    return cells * per_cell * problem.verification.refinement**2


def check_size(problem: Problem, lattice_area: float, area: float = 0.0) -> None:
    """Refuse, before any work, a spacing that would exhaust the memory."""
    _check_count(problem, likely_elements(problem, max(lattice_area, _SOLID_SHARE * area)))


def _check_count(problem: Problem, count: float) -> None:
    if count > problem.verification.max_elements:
        raise InputError(
            f"lattice.spacing: the real part would need about {count:,.0f} elements, and the limit "
            f"is {problem.verification.max_elements:,}; use a larger spacing or less refinement, "
            "or raise verification.max_elements if memory allows"
        )


def _scale(part: Part) -> float:
    return min(part.spacing, np.sqrt(part.body.area) / 4)


def hot_reach(part: Part) -> float:
    """How far from a point of high stress the mesh is finer."""
    return _scale(part) / 12


def body_fitted(problem: Problem, layout: Layout, part: Part, focus: Focus | None = None) -> Layout:
    fine, scale = problem.verification.refinement, np.sqrt(part.body.area)
    spacing = _scale(part)
    sizing = Sizing(
        largest=min(spacing / 2, scale / 30) / fine,
        smallest=spacing / 100 / fine,
        turn=0.4 / fine,
        walls=1.5 / fine,
        growth=0.4 / fine,
    )
    if focus is not None:
        discs = [
            (*disc.centre, _DISC_REACH * disc.radius, disc.radius / _EDGES_A_RADIUS / fine)
            for disc in focus.discs
        ]
        sizing = replace(
            sizing,
            hot_spots=focus.hot_spots,
            hot_reach=hot_reach(part),
            discs=np.reshape(discs, (-1, 4)),
        )
    grid = triangulate(part.shape, sizing, part.contacts.ends(), lambda n: _check_count(problem, n))
    return _carry_over(layout, part.contacts, grid, 0.02 * sizing.smallest)


def pixelated(problem: Problem, layout: Layout, carver: Carver) -> Layout:
    size = carver.pattern.spacing / _PIXELS_PER_SPACING / problem.verification.refinement
    return _carry_over(layout, carver.contacts, pixel_grid(carver, size), 0.75 * size)


def _carry_over(layout: Layout, contacts: Contacts, grid: Grid, reach: float) -> Layout:
    grid = replace(grid, origin=layout.grid.origin, source=layout.grid.source)
    nodes = np.unique(grid.boundary)
    tree = shapely.STRtree(shapely.points(grid.points[nodes]))

    def touched(contact: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
        near = nodes[tree.query(shapely.get_parts(contact), "dwithin", reach)[1]]
        return np.flatnonzero(np.isin(grid.boundary, near).all(axis=1)), np.unique(near)

    supports = tuple(
        PlacedSupport(support.spec, *touched(contact))
        for support, contact in zip(layout.supports, contacts.supports, strict=True)
    )
    loads = tuple(
        PlacedLoad(load.spec, touched(contact)[0])
        for load, contact in zip(layout.loads, contacts.loads, strict=True)
    )
    none = np.zeros(len(grid.cells), bool)
    fitted = Layout(grid, supports, loads, solid=none, void=none)
    if not all(len(load.edges) for load in loads):
        raise MsyError("a load has no edge on the real part; raise verification.refinement")
    if motion := fitted.free_motion():
        raise MsyError(
            f"the real part misses a support and is free to {motion}; add a solid region"
        )
    return fitted
