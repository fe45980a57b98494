"""The spacing of a solid's lattice where the problem leaves it open, and the room that it needs."""

import numpy as np

from ...errors import InputError
from ...flat.domain.sizes import two_digits
from ...memory import describe_shortage
from ...problem.schema import Lattice
from ..geometry.surface import Surface
from .card import SolidCard

# The cells in a domain of the usual spacing.
_CELLS = 250
# The smallest bar should allow the first density, and it and the smallest hole must the second.
_LIGHT, _DENSE = 0.25, 0.5
# The steps of a level set along one cell.
STEPS = 14
# For each cell of the lattice: the triangles of its walls, and their bytes while they are made.
_TRIANGLES, _TRIANGLE_BYTES = 3500, 1200
# More than these make an STL file of 500 MB, which slicers hardly open.
_MOST_TRIANGLES = 10_000_000
_NODE_BYTES = 120


def choose_spacing(surface: Surface, lattice: Lattice, card: SolidCard) -> float:
    widths = card.widths
    wanted, least = (lattice.min_bar or 0) / widths.bar(np.array([_LIGHT, _DENSE]))
    # A cell is no larger than the part is thick, if that can be helped.
    by_bar = min(wanted, max(least, 4 * surface.volume / surface.areas.sum()))
    by_hole = (lattice.min_hole or 0) / float(np.interp(_DENSE, widths.densities, widths.holes))
    return two_digits(max((surface.volume / _CELLS) ** (1 / 3), by_bar, by_hole))


def check_room(spacing: float, filled: float, spanned: float) -> None:
    """Refuse a lattice that fills this volume within a box of that one, if it cannot be made."""
    cells = filled / spacing**3
    needed = _TRIANGLE_BYTES * _TRIANGLES * cells + _NODE_BYTES * spanned * (STEPS / spacing) ** 3
    if _TRIANGLES * cells > _MOST_TRIANGLES:
        fault = f"about {_TRIANGLES * cells / 1e6:,.0f} million triangles, too many to slice"
    elif not (fault := describe_shortage(needed) or ""):
        return
    raise InputError.at(
        "lattice.spacing",
        f"the lattice's {cells:,.0f} or so cells would need {fault}; use a larger spacing",
    )
