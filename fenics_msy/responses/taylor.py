"""The Taylor test: with a right gradient, the remainder falls with the square of the step."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..design.space import density_range
from ..domain.layout import Layout
from ..lattice.card import Card
from ..parallel import Comm, share, total
from ..problem.problem import Problem
from ..problem.schema import FAILURES
from .measures import FormLimit
from .model import Effort, Sharpness
from .teams import Teams

STEPS = (4e-3, 2e-3, 1e-3, 5e-4)
_LEAST_RATE = 1.9
_ROUND_OFF = 1e-10


def graded_variables(layout: Layout, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """A design that is nowhere uniform or at a bound, and a direction in which to change it."""
    x, y = (layout.grid.centroids / layout.grid.extent).T
    waves = np.column_stack([np.sin(7 * x + 1) * np.cos(5 * y), np.cos(4 * x) * np.sin(6 * y + 2)])
    variables = np.array([(low + high) / 2, 0.7])
    spread = np.array([0.42 * (high - low), 0.22])
    noise = np.random.default_rng(0).uniform(-1, 1, waves.shape)
    direction = (0.4 + 0.5 * noise + 0.5 * np.sin(9 * x - 8 * y)[:, None]) * (high - low, 1)
    return variables + spread * waves, direction


def taylor_test(
    problem: Problem, layout: Layout, card: Card, comm: Comm, forms: Sequence[FormLimit] = ()
) -> list[dict[str, Any]]:
    """A row for each response and load case, differentiated through filters and projections."""
    names = ["volume", "coverage", "compliance", *FAILURES, *(form.name for form in forms)]
    teams = Teams(problem, layout, card, comm, {"eroded": names}, forms)
    densities = density_range(problem, card)
    rows = share(comm, len(layout.grid.cells))
    variables, direction = (
        a[rows] for a in graded_variables(layout, densities.low, densities.high)
    )
    sharpness = Sharpness(beta=6.0, yield_sharpness=10.0, void_damping=0.9)
    base = teams.evaluate(variables, sharpness, Effort())
    values_only = Effort(cutoffs=dict.fromkeys(names, math.inf))
    moved = [teams.evaluate(variables + step * direction, sharpness, values_only) for step in STEPS]
    table = []
    for key, response in base.items():
        if response.gradient is None:
            continue  # A failure that cannot occur.
        slope = total(comm, np.vdot(response.gradient, direction)).item()
        changes = np.log([found[key].smooth / response.smooth for found in moved])
        remainders = np.abs(changes - slope * np.array(STEPS))
        rates = -np.diff(np.log2(np.maximum(remainders, 1e-300)))
        table.append(
            {
                "response": "indicator_penalty" if key.name == "coverage" else key.name,
                "case": problem.cases[key.case],
                "slope": slope,
                "remainders": remainders.tolist(),
                "rates": rates.tolist(),
                "passed": bool(rates[-1] >= _LEAST_RATE or remainders[-1] < _ROUND_OFF),
            }
        )
    return table
