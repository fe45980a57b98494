"""The range that the densities may take, and whether the problem leaves room for a design."""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..lattice.card import Card
from ..loading.layout import Layout
from ..mechanics.skin import Skin
from ..problem.problem import Problem

# Beyond this spread of the thresholds, little of a design survives erosion.
_WIDEST_SPREAD = 0.25


@dataclass(frozen=True)
class DensityRange:
    """Infill runs from `low` to `lattice_top`. If `high` is 1 it may also be solid."""

    low: float
    lattice_top: float
    high: float


def density_range(problem: Problem, card: Card) -> DensityRange:
    """The range that the design section and the manufacturing limits leave."""
    design, lattice = problem.design, problem.lattice
    assert design is not None
    low, high = design.min_density, design.max_density
    if low == 1:
        return DensityRange(1.0, card.solid_above, 1.0)
    if low < card.density_range[0]:
        raise InputError.at(
            "design.min_density", f"the lattice's laws hold from {card.density_range[0]}; raise it"
        )
    top = min(card.solid_above if high == 1 else high, card.density_range[1])
    if lattice.spacing and lattice.min_bar:
        low = max(low, card.widths.density_with_bar(lattice.min_bar / lattice.spacing))
    if lattice.spacing and lattice.min_hole:
        top = min(top, card.widths.density_with_hole(lattice.min_hole / lattice.spacing))
    if low >= top and (lattice.min_bar or lattice.min_hole):
        raise InputError.at(
            "lattice.spacing",
            f"the smallest bar needs a density above {low:.2f} and the smallest "
            f"hole one below {top:.2f}; use a larger spacing",
        )
    return DensityRange(low, top, high if high == 1 else top)


def filter_length(radius: float) -> float:
    """The Helmholtz filter's length that matches a cone of this radius."""
    return radius / (2 * math.sqrt(3))


def threshold_spread(problem: Problem) -> float:
    """As stated, or wide enough that erosion removes any member thinner than `min_bar`.

    Across a straight member the filtered field is 1 - c cosh(x / r). One whose ridge just reaches
    the eroded threshold is as wide as `min_bar` at the intermediate one.
    """
    assert problem.design is not None
    if problem.design.infill_only:
        return problem.optimizer.threshold_spread
    half_width = (problem.lattice.min_bar or 0) / 2 / filter_length(problem.design.radii[1])
    needed = (1 - 1 / math.cosh(min(half_width, 10))) / 2
    return max(problem.optimizer.threshold_spread, min(needed, _WIDEST_SPREAD))


def check_volume(problem: Problem, layout: Layout, densities: DensityRange, skin: Skin) -> None:
    assert problem.design is not None
    shares = layout.cell_shares
    free = ~(layout.solid | layout.void)
    if not free.any():
        raise InputError.at(
            "solid", "the solid and void regions leave no cell to design; shrink them"
        )
    least, cause, remedy = shares[layout.solid].sum(), "the solid regions need", ""
    if problem.design.infill_only:
        least += shares[free] @ skin.filled(np.full(len(shares), densities.low))[free]
        cause = f"the solid regions, the skin and the least density of {densities.low:.3g} need"
        if densities.low > problem.design.min_density:
            remedy = ", or allow a lower density by a smaller lattice.min_bar or a larger spacing"
    allowed = problem.design.volume_fraction
    if allowed is not None and allowed <= least:
        raise InputError.at(
            "design.volume_fraction", f"{cause} {least:.4g}; raise it above that{remedy}"
        )
