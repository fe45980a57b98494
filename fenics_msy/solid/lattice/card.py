"""The card of a solid lattice."""

from typing import Literal

from ...lattice.card import Card, Polynomial, Strength, read_card


class SolidStrength(Strength):
    """A solid lattice yields under pressure too, so its surface is Deshpande and Fleck's ellipse.

    `yield_factor` is its von Mises stress under no pressure.
    """

    yield_hydrostatic: Polynomial


class SolidCard(Card):
    dimension: Literal[3]
    strength: SolidStrength
    dimensions = 3


def load_card(name: str) -> SolidCard:
    return read_card(SolidCard, name)
