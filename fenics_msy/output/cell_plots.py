"""The plots of a sweep and of a card's fit."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from ..cell.fits import column, compare_laws
from ..cell.rows import BestCells, CellRow
from ..lattice.card import Card

_MARKS = {"yield": ("o", "#0072b2"), "stiffness": ("s", "#d55e00")}


def sweep_picture(cells: list[CellRow], lines: list[BestCells]) -> Figure:
    """Maps over alpha and eta. Cells that fall apart are left white."""
    figure = Figure(figsize=(13, 4), layout="constrained")
    alphas, etas = np.unique(column(cells, "alpha")), np.unique(column(cells, "eta"))

    def mapped(name: str) -> np.ndarray:
        return np.reshape(
            [getattr(row, name) or np.nan for row in cells], (len(alphas), len(etas))
        ).T

    names = ("volume_fraction", "youngs_modulus", "yield_factor")
    for axes, name in zip(figure.subplots(1, 3), names, strict=True):
        top = 0.35 if name == "yield_factor" else 1
        figure.colorbar(
            axes.pcolormesh(alphas, etas, mapped(name), vmin=0, vmax=top, cmap="cividis")
        )
        if len(alphas) > 1:
            axes.contour(
                alphas,
                etas,
                mapped("volume_fraction"),
                np.arange(1, 10) / 10,
                colors="w",
                linewidths=0.5,
            )
        for objective, (marker, colour) in _MARKS.items():
            best = [row for line in lines if (row := line.of(objective))]
            axes.plot(
                column(best, "alpha"),
                column(best, "eta"),
                marker,
                color=colour,
                ms=4,
                mec="w",
                mew=0.4,
                label=f"best {objective}",
            )
        axes.set(title=name.replace("_", " "), xlabel="alpha", ylabel="eta")
    axes.legend(loc="lower left")
    return figure


def fits_picture(
    cards: dict[str, Card],
    promised: Callable[[Card, np.ndarray], dict[str, np.ndarray]],
    best: list[CellRow],
    rows: list[CellRow],
) -> Figure:
    """Each law with the cells it stands for, and below it its error."""
    density = column(rows, "density")
    laws = list(promised(next(iter(cards.values())), density))
    columns = (len(laws) + 3) // 2
    figure = Figure(figsize=(2.8 * columns, 8), layout="constrained")
    panels = figure.subplots(4, columns, height_ratios=[3, 1, 3, 1], sharex=True)
    curves, errors = panels[::2].ravel(), panels[1::2].ravel()
    for spare in (*curves[len(laws) + 2 :], *errors[len(laws) + 2 :]):
        spare.set_axis_off()
    smooth = np.linspace(density[0], density[-1], 80)
    for label, card in cards.items():
        values = promised(card, smooth) | dict(
            zip(("alpha", "eta"), card.shape_parameters(smooth), strict=True)
        )
        at_best = card.shape_parameters(column(best, "volume_fraction"))
        misses = {
            name: 100 * error for name, error in compare_laws(promised(card, density), rows).items()
        }
        for name, curve, error in zip(("alpha", "eta", *laws), curves, errors, strict=False):
            curve.plot(smooth, values[name], lw=1.2, label=label)
            if name in misses:
                error.plot(density, misses[name], lw=1)
            else:
                error.plot(
                    column(best, "volume_fraction"),
                    at_best[name == "eta"] - column(best, name),
                    lw=1,
                )
            error.set_ylabel("error, %" if name in misses else "error", fontsize=8)
    for name, curve, error in zip(("alpha", "eta", *laws), curves, errors, strict=False):
        shown, x = (rows, density) if name in laws else (best, column(best, "volume_fraction"))
        curve.plot(x, column(shown, name), "k.", ms=4, label="cells")
        curve.set(title=name.replace("_", " "), yscale="log" if "buckling" in name else "linear")
        error.axhline(0, color="k", lw=0.5)
    curves[0].legend(frameon=False)
    figure.supxlabel("density")
    return figure
