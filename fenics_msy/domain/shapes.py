"""The built-in domains."""

import numpy as np

from ..errors import InputError
from ..problem.schema import Domain
from .grid import Grid, tensor_grid


def check_cell_count(count: float, domain: Domain) -> None:
    if count > domain.max_cells:
        raise InputError(
            f"domain.cell_size: the mesh would have about {count:,.0f} cells, and the limit is "
            f"{domain.max_cells:,}; use larger cells, or raise domain.max_cells if memory allows"
        )


def built_in_grid(domain: Domain) -> Grid:
    """Quadrilaterals as near the asked size as the sides allow."""
    assert domain.cell_size is not None
    width, height = domain.size
    leg = (domain.leg or 0.4 * min(width, height)) if domain.shape == "l-beam" else np.inf
    area = width * height - max(width - leg, 0) * max(height - leg, 0)
    check_cell_count(area / domain.cell_size / domain.cell_size, domain)
    x, y = (_lines(side, leg, domain.cell_size) for side in domain.size)
    keep = (x[None, :-1] < leg) | (y[:-1, None] < leg)
    return tensor_grid(x, y, keep, np.zeros(2))


def _lines(side: float, leg: float, cell_size: float) -> np.ndarray:
    lines = [np.zeros(1)]
    for start, stop in [(0, leg), (leg, side)] if leg < side else [(0, side)]:
        # The nudge keeps a ratio of exactly n + 1/2 from rounding differently in other units.
        count = max(1, round((stop - start) / cell_size + 1e-9))
        lines.append(np.linspace(start, stop, count + 1)[1:])
    return np.concatenate(lines)
