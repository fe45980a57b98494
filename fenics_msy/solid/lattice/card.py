"""The card of a solid lattice."""

from functools import cache
from typing import Literal

import numpy as np

from ...errors import InputError
from ...lattice.card import Card, Polynomial, Strength, read_card
from ...lattice.widths import Widths
from .family import SolidFamily, load_family

# Denser cells have channels too narrow to trace.
DENSEST = 0.8
# In spacings: what flat facets may take from a curved wall or channel.
_FACETING = 0.006


class SolidStrength(Strength):
    """A solid lattice yields under pressure too, so its surface is Deshpande and Fleck's ellipse.

    `yield_factor` is its von Mises stress under no pressure.
    """

    yield_hydrostatic: Polynomial


class SolidCard(Card):
    dimension: Literal[3]
    strength: SolidStrength
    dimensions = 3
    solid_above = 0.7

    @property
    def family(self) -> SolidFamily:
        return load_family(self.geometry.family)

    @property
    def widths(self) -> Widths:
        return _measure_widths(self)

    @property
    def yield_pressure(self) -> tuple[float, ...]:
        return self.strength.yield_hydrostatic


def load_card(name: str) -> SolidCard:
    return read_card(SolidCard, name)


@cache
def _measure_widths(card: SolidCard) -> Widths:
    densities = np.linspace(card.density_range[0], min(card.density_range[1], DENSEST), 8)
    found = [card.family.measure_widths(*card.shape_parameters(its)) for its in densities]
    bars, holes = np.transpose(found) - _FACETING
    if not np.isfinite(found).all():
        density = densities[~np.isfinite(found).all(axis=1)][0]
        raise InputError.at("lattice.card", f"its geometry is no lattice at density {density:.2f}")
    holes = np.minimum.accumulate(holes)
    return Widths(densities, np.maximum.accumulate(bars), holes, np.pi / 4 * holes**2)
