"""The body-fitted mesh of a solid part."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...errors import GeometryError, InputError
from ...loading.layout import Layout
from ...memory import SOLID_ELEMENT, describe_shortage
from ...verification.shapes import Focus
from ..geometry.cutting import Field
from ..geometry.mending import find_crossings
from ..geometry.remeshing import remesh, remove_slivers
from ..geometry.surface import Surface
from ..geometry.tetrahedra import add_middles, curve, fill, project
from ..loading.layout import SolidLayout
from ..loading.patches import BARE
from .focus import SMALLEST, build_sizes

# The largest edge, as a share of the cube root of the volume.
_BY_VOLUME = 1 / 8
# As shares of that edge: how far a flat facet may lie from the surface, and the shortest edge that
# a curve alone calls for.
_SAG, _SHORTEST = 1 / 11, 1 / 8
# As a share of the least size: a narrower triangle is removed.
_SLIVER = 0.25
# A mesh that fails is tried again with its sizes times each of these.
_RETRIES = 1.0, 0.93, 0.8, 0.62
# Where its surface crosses itself, it then gets this share of the largest size.
_AT_A_CROSSING = 1 / 8
# The tetrahedra for each cube of the largest edge, and for each square of it on the surface.
_INSIDE, _ALONG = 4.0, 14.0


class Detail(NamedTuple):
    """The fine walls of a lattice: the tag of their triangles, and what their mesh must keep to."""

    tag: int
    sizes: Field
    smallest: float
    tolerance: float


def find_largest_edge(volume: float) -> float:
    return _BY_VOLUME * volume ** (1 / 3)


def estimate_count(volume: float, area: float, refinement: float) -> float:
    size = find_largest_edge(volume) / refinement
    return _INSIDE * volume / size**3 + _ALONG * area / size**2


def check_count(count: float, most: float, *, iterative: bool) -> None:
    """Refuse more tetrahedra than are allowed, or than there is room for. Call it on one rank."""
    if count > most:
        fault = f"and the limit is {most:,}; lower it, or raise verification.max_elements"
    elif shortage := describe_shortage(SOLID_ELEMENT.bytes_for(count, iterative=iterative)):
        fault = f'and so {shortage}; lower it, or set analysis.solver = "iterative"'
    else:
        return
    raise InputError.at(
        "verification.refinement", f"the real part would need about {count:,.0f} elements, {fault}"
    )


def fit_mesh(
    layout: SolidLayout,
    surface: Surface,
    focus: Focus,
    refinement: float,
    largest: float,
    detail: Detail | None = None,
) -> Layout:
    """Quadratic tetrahedra in a surface that has the layout's patches."""
    # A border between a drawn face and a free one is no edge unless it is sharp.
    surface = surface.retag(np.maximum(surface.tags, BARE))
    for scale in _RETRIES:
        try:
            skin = _mesh_surface(layout, surface, focus, largest, scale / refinement, detail)
            if len(crossings := find_crossings(skin)):
                sizes = np.append(focus.sizes, np.full(len(crossings), _AT_A_CROSSING * largest))
                focus = replace(
                    focus, hot_spots=np.vstack([focus.hot_spots, crossings]), sizes=sizes
                )
                where = layout.grid.describe(crossings[0])
                raise GeometryError(f"the mesh of the surface crosses itself near {where}")
            straight = add_middles(*fill(skin, 1.5 * largest / refinement), layout.grid.origin)
            break
        except GeometryError:
            if scale == _RETRIES[-1]:
                raise
    middles = straight.middles(np.arange(len(straight.boundary)))
    tags = skin.tags[KDTree(skin.middles).query(middles)[1]]
    if detail:
        tags[tags == detail.tag] = BARE
    fitted = layout.patches.move_onto(layout, curve(straight, surface), tags)
    if motion := fitted.describe_free_motion():
        raise GeometryError(f"the real part has lost a support, and is free to {motion}")
    return fitted


def _mesh_surface(
    layout: SolidLayout,
    surface: Surface,
    focus: Focus,
    largest: float,
    scale: float,
    detail: Detail | None,
) -> Surface:
    sizes = build_sizes(focus, largest)
    smallest = focus.sizes.min(initial=_SHORTEST * largest).clip(min=SMALLEST * largest)
    skin, smooth = surface, None
    if detail:
        smallest = min(smallest, detail.smallest)
        smooth = detail.tag, scale**2 * detail.tolerance

    def find_sizes(points: np.ndarray) -> np.ndarray:
        return scale * np.minimum(sizes(points), detail.sizes(points) if detail else largest)

    # Mmg takes the creases between fine facets for curves, and only forgets them in a second run.
    for _ in range(2):
        skin = remesh(
            skin,
            find_sizes,
            smallest=scale * smallest,
            tolerance=scale**2 * _SAG * largest,
            is_kept=layout.patches.mark_lone,
            smooth=smooth,
        )
        skin = remove_slivers(skin, _SLIVER * scale * smallest)
    skin = skin.move_upright(project(skin.points, skin.triangles, skin.triangles, surface))
    # That can put all three corners of a triangle on one edge of the part.
    return remove_slivers(skin, _SLIVER / 2 * scale * smallest)
