"""The card of a flat lattice, whose cells can be drawn and measured."""

from functools import cache

import numpy as np
import shapely

from ...errors import InputError
from ...lattice.card import Card, read_card
from ...lattice.widths import Widths
from .family import Family, load_family

# Denser cells have holes too small to trace.
_DENSEST = 0.96


class FlatCard(Card):
    @property
    def family(self) -> Family:
        return load_family(self.geometry.family)

    @property
    def widths(self) -> Widths:
        return _measure_widths(self)


def load_card(name: str) -> FlatCard:
    """A card of the package by its name, or any card by the path of its .toml file."""
    return read_card(FlatCard, name)


@cache
def _measure_widths(card: FlatCard) -> Widths:
    low, high = card.density_range
    densities, bars, diameters, areas = np.linspace(low, min(high, _DENSEST), 16), [], [], []
    for density in densities:
        holes = card.family.holes(*card.shape_parameters(density), step=min(1 / 60, density / 10))
        if not holes:
            raise InputError.at(
                "lattice.card", f"its geometry is no lattice at density {density:.2f}"
            )
        tiled = np.array(card.family.tiled([hole.simplify(1e-4) for hole in holes]))
        gaps = shapely.distance(tiled[: len(holes), None].copy(), tiled)
        bars.append(gaps[gaps > 0].min())
        circles = shapely.maximum_inscribed_circle(tiled[: len(holes)], 1e-3)
        diameters.append(2 * shapely.length(circles).min())
        areas.append(shapely.area(holes).min())
    return Widths(
        densities, np.maximum.accumulate(bars), np.minimum.accumulate(diameters), np.array(areas)
    )
