"""Flat cells, as the laboratory's steps use them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...cell.rows import CellRow
from ...errors import InputError, MsyError
from ...lattice.card import Card
from ...output.cell_plots import fits_picture
from ..lattice.card import load_card as load_card
from ..lattice.family import Family
from ..output import cell_pictures
from .bloch import BLOCH_REFINEMENT, STATES, Bloch, buckling_limit, stresses_of
from .fits import check_symmetry as check_symmetry
from .fits import fit_laws as fit_laws
from .fits import promised as promised
from .homogenization import build_cell


def list_components() -> Sequence[str]:
    return "xx", "yy", "xy"


def study_cell(
    family: Family,
    alpha: float,
    eta: float,
    poissons_ratio: float,
    refinement: float,
    *,
    buckling: bool,
    stress: Sequence[float] | None,
    draws: bool,
) -> tuple[dict[str, Any], dict[str, Figure]]:
    cell = build_cell(family, alpha, eta, poissons_ratio, refinement)
    if cell is None:
        raise InputError(f"cell: the material falls apart at alpha {alpha:.4g}; raise eta")
    row = cell.properties().plain()
    figures = {} if not draws else {"cell.png": cell_pictures.cell_picture(cell)}
    if buckling or stress is not None:
        coarse = (
            build_cell(family, alpha, eta, poissons_ratio, BLOCH_REFINEMENT * refinement) or cell
        )
        bloch = Bloch(coarse)
        states = {state: stresses_of(family, state) for state in STATES if buckling}
        found = {state: bloch.least(stresses) for state, stresses in states.items()}
        for state, stresses in states.items():
            row[f"buckling_{state}"] = buckling_limit(cell, found[state], stresses)
        if stress is not None:
            size = float(np.linalg.norm(stress))
            row["yield_at_stress"] = cell.yield_load(np.array(stress))
            unit = [np.array(stress) / size]
            limit = buckling_limit(cell, bloch.least(unit), unit)
            row["buckling_at_stress"] = limit and limit / size
        unstable = {state: first for state, first in found.items() if first}
        row["critical_waves"] = {
            state: first.wave.tolist() if first.load == row[f"buckling_{state}"] else "wrinkles"
            for state, first in unstable.items()
        }
        if draws and unstable:
            figures["buckling.png"] = cell_pictures.buckling_picture(coarse, bloch, unstable)
    return row, figures


def cell_row(family: Family, alpha: float, eta: float) -> CellRow:
    try:
        cell = build_cell(family, alpha, eta)
    except MsyError:
        return CellRow(alpha=alpha, eta=eta, state="unresolved")
    if cell is None:
        return CellRow(alpha=alpha, eta=eta, state="apart")
    state = "solid" if cell.volume_fraction == 1 else "lattice"
    return cell.properties().having(alpha=alpha, eta=eta, state=state)


def law_row(family: Family, density: float, alpha: float, eta: float) -> CellRow:
    """All that a card's laws are fitted to."""
    fine, coarse = (build_cell(family, alpha, eta, refinement=r) for r in (1, BLOCH_REFINEMENT))
    if fine is None or coarse is None or fine.volume_fraction == 1:
        return CellRow(density=density, state="solid" if fine else "apart")
    bloch, limits = Bloch(coarse), {}
    for state in STATES:
        stresses = stresses_of(family, state)
        limits[f"buckling_{state}"] = buckling_limit(fine, bloch.least(stresses), stresses)
    return fine.properties().having(
        density=density, state="lattice", alpha=alpha, eta=eta, **limits
    )


def draw_card(
    card: Card, best: list[CellRow], rows: list[CellRow], objective: str
) -> dict[str, Figure]:
    cards = {"this fit": card}
    if card.geometry.family == "triangle":
        cards["the paper's"] = load_card(f"{objective}-optimal")
    return {
        "fits": fits_picture(cards, promised, best, rows),
        "surfaces": cell_pictures.surfaces_picture(card, strength=0.1, densities=(0.4, 0.5, 0.6)),
    }
