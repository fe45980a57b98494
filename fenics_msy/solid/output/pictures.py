"""Pictures of a solid problem, its design and its real part."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgb
from matplotlib.figure import Figure

from ...design.design import Design
from ...files import printable
from ...flat.output.pictures import CASE_COLOURS, add_legend
from ...mesh.grid import Grid
from ...mesh.vectors import norm
from ...responses.stress import YIELD
from ...results.figures import Point
from ...verification.analysis import Analysis
from ..geometry.cutting import from_manifold, to_manifold
from ..geometry.surface import FREE, Surface
from ..loading.layout import SolidLayout
from .rendering import EYES, View, make_panels

PLAIN, _DRAWN, _KEPT, _RING, _CUT = "#dfe5ea", "#a9c6dd", "#8a949e", "#cc0066", "#e8a65a"
# As shares of the part's size: the longest arrow of a load, and the largest motion of a mode.
_ARROW, _MOTION = 0.14, 0.08
_TRUE_ARROWS: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.007}
_MODES_SHOWN = 2
# The triangles between the nodes of a facet, by their number.
_TRIANGLES = {4: [0, 1, 2, 0, 2, 3], 6: [0, 3, 5, 3, 1, 4, 5, 4, 2, 3, 4, 5]}


def wrap(grid: Grid) -> Surface:
    """Its boundary, on its own points."""
    triangles = grid.boundary[:, _TRIANGLES[grid.boundary.shape[1]]].reshape(-1, 3)
    return Surface(grid.points, triangles, np.zeros(len(triangles), int))


def _show_twice(
    surface: Surface, paint: Callable[[View], np.ndarray]
) -> tuple[Figure, list[tuple[View, Axes]]]:
    figure, panels = make_panels()
    views = [View(surface, eye) for eye in EYES]
    for view, axes in zip(views, panels, strict=True):
        view.draw(axes, paint(view))
    return figure, list(zip(views, panels, strict=True))


def draw_problem(layout: SolidLayout) -> Figure:
    surface, members, grid = layout.patches.surface, layout.patches.members, layout.grid
    cases = {name: CASE_COLOURS[n % len(CASE_COLOURS)] for n, name in enumerate(layout.case_names)}
    colours = [its.colour for its in layout.supports] + [cases[its.case] for its in layout.loads]
    by_tag = np.array([to_rgb(colours[row.argmax()] if row.any() else PLAIN) for row in members])

    def paint(view: View) -> np.ndarray:
        tags, painted = surface.tags[view.struck], by_tag[surface.tags[view.struck]]
        for region in layout.kept:
            is_kept = region.measure_depths(view.places + grid.origin) > -1e-6 * grid.extent
            painted[is_kept & ~members[tags].any(axis=1)] = to_rgb(_KEPT)
        return painted

    figure, panels = _show_twice(surface, paint)
    for view, axes in panels:
        for support in layout.supports:
            lone = view.flatten(layout.shell.points[support.points(layout.shell)])
            axes.plot(*lone.T, "^", color=support.colour, markersize=3)
        for load in layout.loads:
            for kind in load.kinds:
                tails, vectors = map(view.flatten, kind.arrows(layout.shell, load))
                vectors = _ARROW * grid.extent * vectors
                axes.quiver(*tails.T, *vectors.T, color=cases[load.case], **_TRUE_ARROWS)
                axes.update_datalim(tails + vectors)
        axes.autoscale()
    legend = {"solid": _KEPT} if layout.kept else {}
    legend |= {support.label: support.colour for support in layout.supports}
    add_legend(figure, legend | {f"load: {printable(name)}": its for name, its in cases.items()})
    return figure


def draw_design(layout: SolidLayout, design: Design) -> Figure:
    grid = layout.grid
    shown = design.indicator >= design.indicator.max() / 2
    cubes = Grid(grid.points, grid.cells[shown], grid.origin, cell_type=grid.cell_type)
    return _show_twice(wrap(cubes), lambda view: np.array([to_rgb(PLAIN)]))[0]


def draw_densities(layout: SolidLayout, design: Design) -> Figure:
    """Each view has the near half cut away."""
    grid, scale = layout.grid, ScalarMappable(Normalize(0, 1), "YlGnBu")
    figure, panels = make_panels()
    for (eye, away), axes in zip(_list_cuts(grid.surface), panels, strict=True):
        shown = design.material & ((grid.centroids - grid.surface.bounds.mean(axis=0)) @ away < 0)
        shown = shown if shown.any() else design.material
        cubes = Grid(grid.points, grid.cells[shown], grid.origin, cell_type=grid.cell_type)
        view = View(wrap(cubes), eye)
        view.draw(axes, scale.to_rgba(design.infill[shown][cubes.boundary_cells[view.struck // 2]]))
    figure.colorbar(scale, ax=figure.axes, label="density", location="bottom", shrink=0.6)
    return figure


def _list_cuts(surface: Surface) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each view's eye, and the normal of its cut. Both cuts run along the part's length."""
    normals = np.eye(3)[np.argsort(np.ptp(surface.points, axis=0), kind="stable")[:2]]
    return list(zip(EYES, normals * np.sign(EYES), strict=True))


def draw_lattice(surface: Surface) -> Figure:
    """Each view has the near half cut away."""
    figure, panels = make_panels()
    colours = np.array([to_rgb(PLAIN), to_rgb(_DRAWN), to_rgb(_CUT)])
    solid, middle = to_manifold(surface), surface.bounds.mean(axis=0)
    for (eye, away), axes in zip(_list_cuts(surface), panels, strict=True):
        half = from_manifold(solid.trim_by_plane(tuple(-away), -middle @ away), 0)
        view = View(half, eye)
        nearest = surface.find_nearest(view.places)
        kinds = np.minimum(surface.tags[nearest.triangles], 1)
        view.draw(axes, colours[np.where(nearest.distances > 1e-6 * surface.extent, 2, kinds)])
    add_legend(figure, {"drawn face": _DRAWN, "cut open": _CUT})
    return figure


def draw_part(surface: Surface) -> Figure:
    colours = np.where((surface.tags == FREE)[:, None], to_rgb(PLAIN), to_rgb(_DRAWN))
    figure, _ = _show_twice(surface, lambda view: colours[view.struck])
    add_legend(figure, {"drawn face": _DRAWN})
    return figure


def draw_stress(part: Analysis) -> Figure:
    grid = part.layout.grid
    scale = ScalarMappable(Normalize(0, part.decisive_stress), "turbo")
    figure, panels = _show_twice(
        wrap(grid), lambda view: scale.to_rgba(view.interpolate(part.von_mises))
    )
    for view, axes in panels:
        place = view.flatten(part.survey.figures.places[YIELD.name] - grid.origin)
        axes.plot(*place, "o", ms=14, fillstyle="none", color=_RING)
    label = "von Mises stress at the stated load"
    figure.colorbar(scale, ax=figure.axes, label=label, location="bottom", shrink=0.6)
    return figure


def draw_modes(grid: Grid, factors: np.ndarray, modes: np.ndarray, place: Point) -> Figure:
    figure, panels = make_panels(min(len(factors), _MODES_SHOWN))
    skin, scale = wrap(grid), ScalarMappable(Normalize(0, 1), "viridis")
    for number, axes in enumerate(panels):
        motions = modes[..., number] / norm(modes[..., number]).max()
        moved = Surface(grid.points + _MOTION * grid.extent * motions, skin.triangles, skin.tags)
        view = View(moved, EYES[0])
        view.draw(axes, scale.to_rgba(view.interpolate(norm(motions))))
        axes.set_title(f"factor {factors[number]:.4g}", fontsize=10)
        if not number:
            axes.plot(*view.flatten(place - grid.origin), "o", ms=14, fillstyle="none", color=_RING)
    return figure
