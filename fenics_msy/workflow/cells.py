"""What a kind of unit cell gives to the laboratory, and the choice of that kind."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from matplotlib.figure import Figure

from ..cell.rows import CellRow
from ..flat.cell import laboratory as flat_cells
from ..flat.lattice.family import TRIANGLE, Family
from ..lattice.card import Card, Geometry, is_solid_card
from ..lattice.family import PeriodicField, run_family


class Cells(Protocol):
    """Each `family` is one of this kind. All of it is serial work."""

    def list_components(self) -> Sequence[str]:
        """Those of a stress, in order."""

    def load_card(self, name: str, /) -> Card: ...

    def study_cell(
        self,
        family: Any,
        alpha: float,
        eta: float,
        poissons_ratio: float,
        refinement: float,
        *,
        buckling: bool,
        stress: Sequence[float] | None,
        draws: bool,
    ) -> tuple[dict[str, Any], dict[str, Figure]]:
        """Its properties, and its pictures by file name if it `draws`."""

    def cell_row(self, family: Any, alpha: float, eta: float) -> CellRow:
        """Its stiffness and its yield strength, or why it has none."""

    def law_row(self, family: Any, density: float, alpha: float, eta: float) -> CellRow:
        """All that a card's laws are fitted to."""

    def check_symmetry(self, rows: list[CellRow]) -> None:
        """Refuse cells that a card cannot describe."""

    def fit_laws(self, geometry: Geometry, rows: list[CellRow], conservative: bool) -> Card: ...

    def promised(self, card: Card, density: np.ndarray) -> dict[str, np.ndarray]:
        """What a card's laws give, under the names of a cell's properties."""

    def draw_card(
        self, card: Card, best: list[CellRow], rows: list[CellRow], objective: str
    ) -> dict[str, Figure]:
        """By subject."""


def _load_solid_cells() -> Cells:
    # Its libraries are slow to load, and a flat cell needs none of them.
    from ..solid.cell import laboratory

    return laboratory


def load_any_card(name: str) -> Card:
    return (_load_solid_cells() if is_solid_card(name) else flat_cells).load_card(name)


def load_any_family(name: str) -> PeriodicField:
    if name == "gyroid":
        from ..solid.lattice.family import GYROID

        return GYROID
    return TRIANGLE if name == "triangle" else run_family(name)


def choose_cells(family: PeriodicField) -> Cells:
    return flat_cells if isinstance(family, Family) else _load_solid_cells()
