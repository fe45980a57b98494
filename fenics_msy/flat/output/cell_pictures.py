"""Pictures from the unit-cell laboratory."""

from itertools import pairwise

import numpy as np
import ufl
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ...continuum import laws
from ...lattice.card import Card, polynomial
from ..cell.bloch import Bloch, Instability, zone_corners
from ..cell.homogenization import UnitCell, turned

_ANGLES = np.linspace(0, 2 * np.pi, 145)


def _von_mises_ellipse(strength: float) -> np.ndarray:
    first, second = np.cos(_ANGLES), np.sin(_ANGLES)
    return strength * np.array([first, second]) / np.sqrt(1 - first * second)


def cell_picture(cell: UnitCell) -> Figure:
    """The mesh, and the yield surface at several orientations."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    mesh, surface = figure.subplots(1, 2, width_ratios=[3, 2])
    mesh.triplot(*cell.grid.points.T, cell.grid.corners, lw=0.3, color="#1c2630")
    for degrees in (0, 10, 20, 30):
        directions = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
        loads = [cell.yield_load(turned(first, second, degrees)) for first, second in directions.T]
        surface.plot(*(directions * loads), lw=1, label=f"{degrees}\N{DEGREE SIGN}")
    surface.plot(*_von_mises_ellipse(cell.properties().yield_factor), "k--", label="von Mises")
    surface.set(xlabel="first principal stress / base strength", ylabel="second", aspect=1)
    surface.legend(frameon=False, fontsize=8)
    mesh.set_aspect(1)
    return figure


def buckling_picture(cell: UnitCell, bloch: Bloch, found: dict[str, Instability]) -> Figure:
    """For each state at its worst orientation: the first band, and the critical mode."""
    figure = Figure(figsize=(3.6 * len(found), 6), layout="constrained")
    corners, grid = zone_corners(cell.family), cell.grid
    stops = [0.01 * corners[0], *corners, 0.01 * corners[-1]]
    path = np.vstack(
        [*(np.linspace(a, b, 4, endpoint=False) for a, b in pairwise(stops)), stops[-1]]
    )
    panels = figure.subplots(2, len(found), squeeze=False).T
    for (band, picture), (state, first) in zip(panels, found.items(), strict=True):
        band.plot([bloch.load(first.stress, wave) for wave in path], ".-")
        band.axhline(first.load, color="#d55e00", lw=1)
        band.set_xticks(
            4 * np.arange(len(stops)), ["long", *["corner"] * len(corners), "long"], fontsize=8
        )
        band.set(title=f"{state}: least wave {first.load:.4g}", ylabel="buckling stress / E")
        peak = first.mode.flat[np.abs(first.mode).argmax()]
        for shift in np.array(list(np.ndindex(3, 3))) @ cell.family.periods:
            motion = 0.12 * (first.mode / peak * np.exp(1j * shift @ first.wave)).real
            size = np.hypot(*motion.T)[grid.corners].mean(axis=1)
            moved = (grid.points + shift + motion)[grid.corners]
            picture.add_collection(
                PolyCollection(moved, array=size, clim=(0, 0.13), edgecolors="face", lw=0.2)
            )
        picture.autoscale_view()
        picture.set(aspect=1)
        picture.set_axis_off()
    return figure


def surfaces_picture(card: Card, strength: float, densities: tuple[float, ...]) -> Figure:
    """The local buckling and yield surfaces, for a base strength of `strength` times E."""
    figure = Figure(figsize=(6, 5.5), layout="constrained")
    axes = figure.subplots()
    directions = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
    for density in densities:
        stresses = (ufl.as_matrix([[a, 0], [0, b]]) for a, b in directions.T.tolist())
        usages = np.array(
            [laws.willam_warnke(card, ufl.as_ufl(density), laws.embed(s))(()) for s in stresses]
        )
        (line,) = axes.plot(
            *(directions / np.where(usages > 0, usages, np.nan)), label=f"buckling, {density}"
        )
        radius = strength * polynomial(card.strength.yield_factor, density)
        axes.plot(
            *_von_mises_ellipse(radius), "--", color=line.get_color(), label=f"yield, {density}"
        )
    axes.set(xlim=(-2 * radius, 2 * radius), ylim=(-2 * radius, 2 * radius), aspect=1)
    axes.set(xlabel="first principal stress / E", ylabel="second principal stress / E")
    axes.legend(frameon=False, fontsize=8)
    return figure
