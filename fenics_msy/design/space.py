"""The range that the densities may take, and whether the problem leaves room for a design."""

from dataclasses import dataclass

from ..domain.layout import Layout
from ..errors import InputError
from ..lattice.card import Card
from ..lattice.widths import widths_of
from ..problem.problem import Problem

# The paper's eta_max: denser infill is pushed to solid.
SOLID_ABOVE = 0.9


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
    if low < card.density_range[0]:
        raise InputError(
            f"design.min_density: the lattice's laws hold from {card.density_range[0]}; raise it"
        )
    top = min(SOLID_ABOVE if high == 1 else high, card.density_range[1])
    if lattice.spacing and lattice.min_bar:
        low = max(low, widths_of(card).density_with_bar(lattice.min_bar / lattice.spacing))
    if lattice.spacing and lattice.min_hole:
        top = min(top, widths_of(card).density_with_hole(lattice.min_hole / lattice.spacing))
    if low >= top and (lattice.min_bar or lattice.min_hole):
        raise InputError(
            f"lattice.spacing: the smallest bar needs a density above {low:.2f} and the smallest "
            f"hole one below {top:.2f}; use a larger spacing"
        )
    return DensityRange(low, top, high if high == 1 else top)


def check_volume(problem: Problem, layout: Layout, densities: DensityRange) -> None:
    assert problem.design is not None
    areas = layout.grid.areas / layout.grid.areas.sum()
    free = ~(layout.solid | layout.void)
    if not free.any():
        raise InputError("solid: the solid and void regions leave no cell to design; shrink them")
    least, cause = areas[layout.solid].sum(), "the solid regions need"
    if problem.design.infill_only:
        least += densities.low * areas[free].sum()
        cause = f"the solid regions and the least density of {densities.low:.3g} need"
    allowed = problem.design.volume_fraction
    if allowed is not None and allowed <= least:
        raise InputError(f"design.volume_fraction: {cause} {least:.4g}; raise it above that")
