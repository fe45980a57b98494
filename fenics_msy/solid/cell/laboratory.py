"""Solid cells, as the laboratory's steps use them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...cell.rows import CellRow
from ...errors import InputError, MsyError
from ...lattice.card import Card
from ...output.cell_plots import fits_picture
from ..lattice.card import load_card as load_card
from ..lattice.family import SolidFamily
from ..output.cell_pictures import draw_fields
from .bloch import STATES, Bloch, Instability, turn_every_way, turn_with_cube
from .fits import check_symmetry as check_symmetry
from .fits import fit_laws as fit_laws
from .fits import promised as promised
from .homogenization import COMPONENTS, SCALES, UnitCell, build_cell

_NEVER_ABOVE = 10.0
# The mesh that ranks the waves, and the most ratio by which it overstates a load.
_RANKING_REFINEMENT, _RANKING_ERROR = 0.6, 1.6


def list_components() -> Sequence[str]:
    return ["xyz"[i] + "xyz"[j] for i, j in COMPONENTS]


def _find_limits(
    cell: UnitCell, coarse: UnitCell | None, states: Mapping[str, np.ndarray]
) -> tuple[dict[str, float | None], dict[str, Instability]]:
    """By state, the least of the Bloch waves and the walls' wrinkling. And those waves."""
    wrinkles = {state: min(map(cell.wrinkling_load, its)) for state, its in states.items()}
    suspects = [
        suspect
        for suspect in Bloch(coarse or cell).list_suspects(states)
        if _RANKING_ERROR * suspect.inverse_load * wrinkles[suspect.state] > 1
    ]
    waves, limits = Bloch(cell).find_least(suspects), dict[str, float | None]()
    for state, limit in wrinkles.items():
        limit = min(limit, waves[state].load) if state in waves else limit
        limits[f"buckling_{state}"] = limit if limit < _NEVER_ABOVE else None
    return limits, waves


def _turn_states() -> dict[str, np.ndarray]:
    return {state: turn_every_way(principal) for state, principal in STATES.items()}


def study_cell(
    family: SolidFamily,
    alpha: float,
    eta: float,
    poissons_ratio: float,
    refinement: float,
    *,
    buckling: bool,
    stress: Sequence[float] | None,
    draws: bool,
) -> tuple[dict[str, Any], dict[str, Figure]]:
    if poissons_ratio > 0.49:
        raise InputError("cell: a solid cell's Poisson's ratio must be at most 0.49")
    cell = build_cell(family, alpha, eta, poissons_ratio, refinement)
    if cell is None:
        raise InputError(f"cell: the material falls apart at alpha {alpha:.4g}; raise eta")
    properties, figures = cell.properties(), {}
    row, states = properties.plain(), _turn_states() if buckling else {}
    if draws:
        loads = {"a pull along x": np.eye(6)[0], "shear in x and y": np.eye(6)[5]}
        fields = {f"Stress under {name}": cell.map_von_mises(its) for name, its in loads.items()}
        figures["cell.png"] = draw_fields(cell.grid, fields)
    if stress is not None:
        size = float(np.linalg.norm(stress))
        row["yield_at_stress"] = cell.yield_load(SCALES * stress / size) / size
        states["at_stress"] = turn_with_cube(SCALES * stress / size)
    if not states:
        return row, figures
    check_symmetry([properties])
    coarse = build_cell(family, alpha, eta, poissons_ratio, _RANKING_REFINEMENT * refinement)
    limits, waves = _find_limits(cell, coarse, states)
    first = {s: its for s, its in waves.items() if its.load == limits[f"buckling_{s}"]}
    row["critical_waves"] = {
        state: first[state].wave.tolist() if state in first else "wrinkles"
        for state in states
        if limits[f"buckling_{state}"]
    }
    if limit := limits.get("buckling_at_stress"):
        limits["buckling_at_stress"] = limit / size
    if draws and waves:
        modes = {state: np.linalg.norm(its.mode, axis=1) for state, its in waves.items()}
        titled = {f"Mode: {state.replace('_', ' ')}": mode for state, mode in modes.items()}
        figures["buckling.png"] = draw_fields(cell.grid, titled)
    return row | limits, figures


def cell_row(family: SolidFamily, alpha: float, eta: float) -> CellRow:
    try:
        cell = build_cell(family, alpha, eta)
    except MsyError:
        return CellRow(alpha=alpha, eta=eta, state="unresolved")
    if cell is None:
        return CellRow(alpha=alpha, eta=eta, state="apart")
    state = "solid" if cell.volume_fraction == 1 else "lattice"
    return cell.properties().having(alpha=alpha, eta=eta, state=state)


def law_row(family: SolidFamily, density: float, alpha: float, eta: float) -> CellRow:
    cell = build_cell(family, alpha, eta)
    if cell is None or cell.volume_fraction == 1:
        return CellRow(density=density, state="solid" if cell else "apart")
    coarse = build_cell(family, alpha, eta, refinement=_RANKING_REFINEMENT)
    limits, _ = _find_limits(cell, coarse, _turn_states())
    return cell.properties().having(
        density=density, state="lattice", alpha=alpha, eta=eta, **limits
    )


def draw_card(
    card: Card, best: list[CellRow], rows: list[CellRow], objective: str
) -> dict[str, Figure]:
    return {"fits": fits_picture({"this fit": card}, promised, best, rows)}
