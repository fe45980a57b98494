"""Pictures of the problem, the design and the real part."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline

from ..design.design import Design
from ..domain.curves import rings
from ..domain.grid import Grid
from ..domain.layout import Layout
from ..files import atomic, printable
from ..responses.analysis import Figures, Scored, all_factors
from ..verification.analysis import Verified
from .words import LABELS, number

_BLUE, _ORANGE, _GREEN, _INK = "#0072b2", "#d55e00", "#009e73", "#1c2630"
_CASE_COLOURS = (_ORANGE, "#cc79a7", _GREEN, "#e69f00")


def save(figure: Figure, path: Path) -> None:
    with atomic(path) as scratch:
        figure.savefig(scratch, format="png", dpi=150)


def panels(points: np.ndarray, count: int = 1) -> tuple[Figure, list[Axes]]:
    """Axes in the proportions of these points."""
    width, height = np.maximum(np.ptp(points, axis=0), 1e-100)
    columns = min(count, 4 if height > 2 * width else 1 if width > 3 * height else 2)
    rows = -(-count // columns)
    tall = float(np.clip(rows * 6 / columns * height / width + 0.5 * rows, 2.5, 8))
    figure = Figure(figsize=(7, tall), layout="constrained")
    every_axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for axes in every_axes:
        axes.set_aspect("equal")
        axes.margins(0.03)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, every_axes


def _cells(axes: Axes, corners: np.ndarray, **style: Any) -> PolyCollection:
    cells = PolyCollection(corners, **{"linewidths": 0, "antialiased": False, **style})  # type: ignore[arg-type]
    axes.add_collection(cells)
    axes.autoscale_view()
    return cells


def _edges(axes: Axes, grid: Grid, edges: np.ndarray, **style: Any) -> None:
    axes.add_collection(LineCollection(list(grid.points[edges[:, :2]] + grid.origin), **style))


def _corners(grid: Grid) -> np.ndarray:
    return grid.points[grid.corners] + grid.origin


def problem_picture(layout: Layout) -> Figure:
    grid = layout.grid
    figure, (axes,) = panels(grid.points)
    colours = np.select([layout.solid, layout.void], ["#55606b", "#ffffff"], "#dfe5ea")
    mesh = {"edgecolors": "#c3ccd4", "linewidths": 0.2, "antialiased": True}
    _cells(axes, _corners(grid), facecolors=colours, **(mesh if len(colours) < 2e4 else {}))
    _edges(axes, grid, grid.boundary, colors=_INK, linewidths=0.7)
    legend = {"solid": "#55606b"} if layout.solid.any() else {}
    for support in layout.supports:
        colour = _BLUE if support.spec.fix == "xy" else "#56b4e9"
        _edges(axes, grid, grid.boundary[support.edges], colors=colour, linewidths=3.5)
        pins = np.setdiff1d(support.nodes, grid.boundary[support.edges])
        axes.plot(*(grid.points[pins] + grid.origin).T, "^", color=colour)
        legend["clamp" if support.spec.fix == "xy" else "roller"] = colour
    cases = list(dict.fromkeys(load.spec.case for load in layout.loads))
    for load in layout.loads:
        colour = _CASE_COLOURS[cases.index(load.spec.case) % len(_CASE_COLOURS)]
        legend[f"load: {printable(load.spec.case)}"] = colour
        _edges(axes, grid, grid.boundary[load.edges], colors=colour, linewidths=3)
        shown = load.edges[np.linspace(0, len(load.edges) - 1, 5).round().astype(int)]
        ends = (grid.points[grid.boundary[shown, :2]] + grid.origin) @ [1, 1j]
        inward = 1j * (ends[:, 1] - ends[:, 0])
        push = complex(*load.spec.force) if load.spec.force else inward * (load.spec.pressure or 0)
        arrows = 0.08 * grid.extent * push / np.abs(push) * np.ones(len(ends))
        tails = ends.mean(axis=1) - arrows * ((arrows / inward).real > 0)
        axes.quiver(
            tails.real,
            tails.imag,
            arrows.real,
            arrows.imag,
            angles="xy",
            scale_units="xy",
            scale=1,
            width=0.004,
            color=colour,
        )
        axes.update_datalim([(tip.real, tip.imag) for tip in (*tails, *(tails + arrows))])
    axes.autoscale_view()
    add_legend(figure, legend)
    return figure


def add_legend(figure: Figure, colours: dict[str, str]) -> None:
    patches = [Patch(color=colour, label=label) for label, colour in colours.items()]
    legend = figure.legend(handles=patches, loc="outside lower center", ncols=4, frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)


def design_picture(grid: Grid, design: Design) -> Figure:
    figure, (axes,) = panels(grid.points)
    density = design.infill * design.indicator
    cells = _cells(axes, _corners(grid), array=density, cmap="gray_r", clim=(0, 1))
    _edges(axes, grid, grid.boundary, colors="#9aa5af", linewidths=0.6)
    figure.colorbar(cells, label="density", shrink=0.7)
    return figure


def failure_picture(grid: Grid, design: Design, scored: Scored) -> Figure:
    """Which local failure comes first in each cell, in full colour where it comes soonest."""
    figure, (axes,) = panels(grid.points)
    colours = {"local_buckling": _BLUE, "yield": _ORANGE}
    usages = np.array([scored.usages[name] for name in colours])
    tints = np.array([to_rgb(colour) for colour in colours.values()])[usages.argmax(axis=0)]
    strength = (0.12 + 0.88 * usages.max(axis=0) / usages.max()) * (design.indicator > 0.5)
    _cells(axes, _corners(grid), facecolors=1 - strength[:, None] * (1 - tints))
    add_legend(figure, {f"{LABELS[name]} first": colour for name, colour in colours.items()})
    return figure


def modes_picture(grid: Grid, modes: np.ndarray, figures: Figures, shown: np.ndarray) -> Figure:
    """The first modes of the marked cells, coloured by how far they move."""
    factors = all_factors(figures)[:4]
    figure, every_axes = panels(grid.points, len(factors))
    corners = grid.corners[shown]
    for index, axes in enumerate(every_axes):
        mode = modes[corners, :, index]
        motion = np.linalg.norm(mode, axis=2)
        # A mode of a few bars is drawn small, or it would cover its neighbours.
        moving = np.sqrt(grid.areas[shown] @ (motion.max(axis=1) > 0.3 * motion.max()))
        moved = grid.points[corners] + mode * min(0.03 * grid.extent, moving / 2) / motion.max()
        style = {"cmap": "viridis", "edgecolors": "face", "linewidths": 0.15, "antialiased": True}
        _cells(axes, moved, array=motion.mean(axis=1), **style)
        peak = moved.reshape(-1, 2)[motion.argmax()]
        axes.plot(*peak, "o", markersize=16, fillstyle="none", color=_ORANGE)
        axes.set_title(f"mode {index + 1}: factor {number(factors[index])}", fontsize=10)
        axes.set_axis_off()
    return figure


def fill(axes: Axes, shape: shapely.Geometry, colour: str) -> None:
    loops = [Outline(np.vstack([ring, ring[:1]]), closed=True) for ring in rings(shape)]
    axes.add_artist(PathPatch(Outline.make_compound_path(*loops), facecolor=colour, linewidth=0))
    axes.update_datalim(np.reshape(shape.bounds, (2, 2)))
    axes.autoscale_view()


def lattice_picture(grid: Grid, shape: shapely.Geometry) -> Figure:
    figure, (axes,) = panels(grid.points)
    fill(axes, shapely.transform(shape, lambda points: points + grid.origin), _INK)
    return figure


def stress_picture(part: Verified) -> Figure:
    grid = part.layout.grid
    figure, (axes,) = panels(grid.points)
    stress = part.von_mises[grid.cells].mean(axis=1)
    style = {"cmap": "turbo", "edgecolors": "face", "linewidths": 0.15, "antialiased": True}
    # A singular peak would leave all the rest pale.
    highest = part.von_mises[part.regular].max(initial=stress.mean())
    cells = _cells(axes, _corners(grid), array=stress, clim=(0, highest), **style)
    axes.plot(*part.figures["places"]["yield"], "o", ms=14, fillstyle="none", color="#cc0066")
    figure.colorbar(cells, label="von Mises stress at the stated load", shrink=0.7)
    return figure


def history_picture(history: list[dict[str, float]]) -> Figure:
    kinds = [["buckling", "local_buckling", "yield"], ["compliance"], ["volume_fraction"]]
    groups = [group for kind in kinds if (group := [name for name in kind if name in history[0]])]
    figure = Figure(figsize=(7, 2 * len(groups) + 0.5), layout="constrained")
    charts = figure.subplots(len(groups), sharex=True, squeeze=False)[:, 0]
    for axes, group in zip(charts, groups, strict=True):
        for name, colour in zip(group, (_GREEN, _BLUE, _ORANGE), strict=False):
            values = [row[name] for row in history]
            axes.plot(range(1, len(values) + 1), values, color=colour, lw=1, label=LABELS[name])
        axes.set_yscale("log" if group == ["compliance"] else "linear")
        axes.legend(frameon=False, ncols=3)
        axes.spines[["top", "right"]].set_visible(False)
    charts[-1].set_xlabel("iteration")
    return figure
