"""Resolving a problem's selections on its solid, and the checks that they make sense."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...errors import InputError
from ...loading.layout import Layout
from ...loading.placing import build_load, finish_load, place_support
from ...loading.soundness import check_mounting
from ...mesh.mirror import Mirror, reflect
from ...mesh.source import place_words
from ...problem import schema
from ...problem.dimensions import list_selections
from ...problem.making import asks_for_lattice
from ...problem.problem import Problem
from ..continuum import Solid
from ..domain.body import Body
from ..domain.cubes import CubeGrid
from ..geometry.faces import find_bores, find_thinnest_axis, fit_cylinder, is_bore
from ..geometry.surface import Surface
from .layout import Shell, SolidLayout, build_shell
from .patches import Entries, Patches
from .regions import Region, build_region, surround

# A ring or a pad is at least this many cubes wide, and a ring this share of its bore's radius.
_BY_CUBES, _BY_RADIUS = 1.0, 0.35
# It is also this many smallest bars wide, since its rounded shoulder still counts as a wall.
_BY_BAR = 1.15
# As a share of the cube root of the volume. A support with a smaller root of its area is a screw's
# seat or the like, and a larger one is a wall, which a part may use as it needs.
_SHORT = 0.3
# In cubes: how far a mirrored domain may lie from its image.
_ASYMMETRY = 0.05


@lru_cache(maxsize=1)
def _divide_surface(grid: CubeGrid, entries: Entries) -> tuple[Patches, Shell]:
    """It takes seconds, and a job places one problem several times."""
    patches = Patches.of(entries, grid.body, grid.surface.translate(grid.origin), grid.origin)
    return patches, build_shell(patches, grid.sides)


def place(problem: Problem, grid: CubeGrid, *, rings: bool) -> SolidLayout:
    """With `rings`, held and loaded faces get their rings and pads."""
    entries = tuple(list_selections(problem))[: len(problem.support) + len(problem.load)]
    (patches, shell), continuum = _divide_surface(grid, entries), Solid.of(problem)
    supports, loads, notes = [], [], list[str]()
    for number, spec in enumerate(problem.support):
        facets, nodes = patches.find_contact(shell, shell.surface.tags, number)
        key = f"support.{number + 1}"
        supports.append(place_support(_hold_sideways(spec), shell, facets, nodes, key))
    for number, stated in enumerate(problem.load):
        facets, _ = patches.find_contact(shell, shell.surface.tags, len(supports) + number)
        key = f"load.{number + 1}"
        load = replace(build_load(stated, shell, key), facets=facets)
        loads.append(finish_load(load, stated, continuum, shell, key, notes))
        if stated.point:
            notes.append(
                f"A force on one point would give an infinite stress, so {key} is spread over an "
                f"area of {load.measures(shell).sum():.3g} around "
                f"{shell.describe(load.centre(shell))}."
            )
    mounting = continuum, tuple(supports), tuple(loads)
    no_cones, no_cubes = np.zeros(len(shell.cells), bool), np.zeros(len(grid.cells), bool)
    check_mounting(Layout(shell, *mounting, no_cones, no_cones))
    kept = [
        _check_inside(build_region(spec, f"solid.{n}", problem, grid.body), f"solid.{n}", grid)
        for n, spec in enumerate(problem.solid, 1)
    ]
    layout = SolidLayout(
        grid,
        *mounting,
        no_cubes,
        no_cubes,
        mirror=_find_mirror(problem, grid),
        notes=tuple(notes),
        shell=shell,
        patches=patches,
        kept=tuple(kept),
        extruded=find_extruded_axis(problem, grid.body),
    )
    if rings and problem.design:
        layout = replace(layout, kept=(*kept, *_list_pads(problem, problem.design, layout)))
    return layout.move_to(grid)


def find_extruded_axis(problem: Problem, body: Body) -> int | None:
    if problem.design and problem.design.extrude:
        return "xyz".index(problem.design.extrude)
    if problem.process and problem.process.kind == "cut":
        return find_thinnest_axis(body.surface) if body.plate_axis is None else body.plate_axis
    return None if problem.domain.solid or asks_for_lattice(problem) else body.plate_axis


def _hold_sideways(spec: schema.Support) -> schema.Support:
    """On a plate's outline, a support also holds across the plate, unless it is free there."""
    if spec.dimension == 2 and spec.fix in ("x", "y", "xy") and spec.sideways == "clamped":
        return spec.model_copy(update={"fix": f"{spec.fix}z"})
    return spec


def _check_inside(region: Region, key: str, grid: CubeGrid) -> Region:
    if region.measure_depths(grid.centroids + grid.origin).max() < -grid.cell_size:
        low, high = map(grid.describe, grid.surface.bounds)
        raise InputError.at(key, f"lies outside the part, which spans {low} to {high}; move it")
    return region


def _find_mirror(problem: Problem, grid: CubeGrid) -> Mirror:
    mirror, surface = Mirror.of(problem, grid.origin), grid.surface
    for axis, height in mirror.planes:
        images = reflect(np.vstack([surface.points, surface.middles]), axis, height)
        if surface.find_nearest(images).distances.max() > _ASYMMETRY * grid.cell_size:
            middle = place_words(surface.bounds.mean(axis=0) + grid.origin, 9)
            raise InputError.at(
                "design.mirror",
                f"the domain is not its own mirror image about that plane; its middle is {middle}",
            )
    return mirror


def list_seats(layout: SolidLayout) -> Iterator[Surface]:
    """The stretches that a part must keep whole: loaded ones, held bores and short supports."""
    surface, members = layout.patches.surface, layout.patches.members
    largest = (_SHORT * surface.volume ** (1 / 3)) ** 2
    # Loads of several cases often share a place.
    for marks in np.unique(members.T, axis=0):
        numbers = np.flatnonzero((marks == members.T).all(axis=1))
        is_loaded = numbers.max() >= len(layout.supports)
        can_pull = is_loaded or not all(layout.supports[number].one_sided for number in numbers)
        marked = marks[surface.tags]
        stretches = surface.label_stretches(marked)
        for seat in (surface[stretches == label] for label in np.unique(stretches[marked])):
            if is_loaded or is_bore(seat) or (can_pull and seat.areas.sum() < largest):
                yield seat


def _list_pads(
    problem: Problem, design: schema.DesignSpace, layout: SolidLayout
) -> Iterator[Region]:
    grid = layout.grid
    seats = [seat.translate(grid.origin) for seat in list_seats(layout)]
    if design.rings == "all":
        whole = grid.body.surface
        seats += [whole[np.isin(whole.tags, bore.faces)] for bore in find_bores(whole)]
    least = max(_BY_CUBES * float(grid.sides.min()), _BY_BAR * (problem.lattice.min_bar or 0))
    for seat in seats:
        bore = fit_cylinder(seat) if design.rings != "none" else None
        usual = max(least, _BY_RADIUS * bore.radius) if bore else least
        yield surround(seat, design.ring_width or usual)
    points = layout.shell.points[layout.patches.mark_lone(layout.shell.points)] + grid.origin
    if len(points):
        specks = np.arange(len(points)).repeat(3).reshape(-1, 3)
        yield surround(Surface(points, specks, np.zeros(len(points), int)), 2 * least)
