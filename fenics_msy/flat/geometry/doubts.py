"""Warnings about a design whose real part will differ from its prediction."""

import numpy as np
import shapely

from ...design.design import Design
from ...lattice.card import Card
from ..domain.grid import FlatGrid
from ..domain.sizes import choose_spacing
from ..loading.layout import FlatLayout
from .carving import Carver

# The share of a design that may be too narrow for its lattice, or grey, with no warning.
_WORTH_SAYING = 0.15
# An indicator this close to a half is grey.
_GREY = 0.4


def find_doubts(layout: FlatLayout, design: Design, carver: Carver) -> list[str]:
    """Sizes that we chose get none: the real part is judged anyway, and a miss gets its advice."""
    grid, spacing, warnings = layout.grid, carver.pattern.spacing, []
    porous = design.material & (design.infill < Card.solid_above)
    mass = grid.measures * design.infill * design.indicator

    def narrow_share(cells: np.ndarray, half_width: float, margin: float) -> float:
        """Of the mass: these cells, where they lie over `margin` half widths from a wide member."""
        wide = carver.body.buffer(-half_width).buffer((1 + margin) * half_width)
        return mass[cells & ~shapely.contains_xy(wide, *grid.centroids.T)].sum() / mass.sum()

    usual = choose_spacing(grid.source.cell_size or grid.cell_size, carver.pattern.lattice)
    if spacing != usual and (share := narrow_share(porous, spacing, margin=0.5)) > _WORTH_SAYING:
        warnings.append(
            f"The spacing is too coarse for the members: {100 * share:.0f} % of the material is "
            "lattice in members under two cells wide, where the predictions are poor. "
            "Lower lattice.spacing."
        )
    # A design that fills its domain has the members that were drawn, whatever the cells.
    cells_matter = grid.source.cell_size is None and not design.material[~layout.void].all()
    if (
        cells_matter
        and (share := narrow_share(design.material, grid.cell_size, margin=1)) > _WORTH_SAYING
    ):
        warnings.append(
            f"The mesh is too coarse for the members: {100 * share:.0f} % of the material is in "
            "members under two cells wide, where the predictions are poor. Smaller cells may give "
            "a better part."
        )
    grey = _blurred(grid, design.indicator) @ grid.measures / (design.indicator @ grid.measures)
    if grey > _WORTH_SAYING:
        warnings.append(
            f"The outline is not sharp in {100 * min(grey, 1):.0f} % of the design, so the real "
            "part differs from it. It gets sharper as beta rises, up to optimizer.beta_end."
        )
    return warnings


def _blurred(grid: FlatGrid, indicator: np.ndarray) -> np.ndarray:
    """The grey cells, but for those between solid and void, which a sharp edge has too."""

    def touches(cells: np.ndarray) -> np.ndarray:
        return np.isin(grid.corners, grid.corners[cells]).any(axis=1)

    solid, void = indicator >= 0.5 + _GREY, indicator <= 0.5 - _GREY
    return ~(solid | void) & ~(touches(solid) & touches(void))
