"""What one step of the shape optimizer takes on, when it cannot mend every miss at once."""

from collections.abc import Callable, Sequence

import numpy as np

from ..optimizer.mma import Subproblem
from ..optimizer.terms import Term
from ..parallel import Comm, join_rows, share, total

# In strides: the distance of MMA's asymptotes.
_ASYMPTOTES = 2.5
# What a step gives up of the goal for a unit of a response's worst miss.
_PRICE = 20.0
# A lesser miss counts for less: at this rate in the logarithm, and down to this share.
_FADING, _LEAST_WEIGHT = 12.0, 0.03
# All the misses of a response count for at most this many, or hundreds of peaks would outvote a
# few modes.
_MOST_VOTES = 4.0
# A step mends a miss by at most this share of what it could. The rest would take every knot, for
# next to nothing.
_MENDED = 0.35
# This share of the goal's costs may be local peaks, which count as misses of the next one.
_OUTLIERS = 0.04
# Of MMA's dual. Far below the error of a step, and reached in half the time of round-off.
_TOLERANCE = 1e-5

# From the slope and the curvature of the Lagrangian by each variable, to a change of the step.
Correction = Callable[[np.ndarray, np.ndarray], np.ndarray]


def find_best_step(
    comm: Comm,
    objectives: Sequence[Term],
    constraints: Sequence[Term],
    bounds: tuple[np.ndarray, np.ndarray],
    correct: Correction = lambda slopes, _: 0 * slopes,
) -> tuple[np.ndarray, np.ndarray]:
    """Each term's multiplier, and each variable's step. Gradients and bounds are in strides.

    The gradients have only this rank's `share` of the variables. The step is found twice, so
    that the second can make up for what `correct` does to the terms.
    """
    terms, count, own = [*objectives, *constraints], len(objectives), share(comm, len(bounds[0]))
    lower, upper = (bound[own] for bound in bounds)
    levels, rows = np.array([t.value for t in terms]), np.array([t.gradient for t in terms])
    mendable = total(comm, np.abs(rows) @ (upper - lower) - rows @ (upper + lower)) / 2
    crowd = np.sort(levels[:count])[-1 - int(_OUTLIERS * count)]
    is_objective = np.arange(len(terms)) < count
    levels = np.minimum(levels, np.where(is_objective, crowd, 0) + _MENDED * mendable)
    weights = np.append(np.ones(count), _weigh_misses(constraints))
    rows *= weights[:, None]
    levels *= weights

    def solve(shift: np.ndarray, guess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        within = np.maximum(lower, lower - shift), np.minimum(upper, upper - shift)
        shifted, asymptotes = levels + total(comm, rows @ shift), np.full(len(shift), _ASYMPTOTES)
        subproblem = Subproblem(comm, shifted, rows, asymptotes, within, count, _PRICE)
        multipliers, steps = subproblem.solve(guess, _TOLERANCE)
        return multipliers, shift + steps

    multipliers, _ = solve(np.zeros(len(lower)), is_objective.astype(float))
    slopes, curvatures = multipliers @ rows, 2 / _ASYMPTOTES * multipliers @ np.abs(rows)
    shift = correct(join_rows(comm, slopes), join_rows(comm, curvatures))
    multipliers, steps = solve(shift[own], multipliers)
    return weights * multipliers, join_rows(comm, steps)


def _weigh_misses(constraints: Sequence[Term]) -> np.ndarray:
    misses, weights = np.maximum([term.value for term in constraints], 0), np.ones(len(constraints))
    for response in {term.response for term in constraints}:
        own = np.array([term.response is response for term in constraints])
        faded = np.maximum(np.exp(_FADING * (misses[own] - misses[own].max())), _LEAST_WEIGHT)
        weights[own] = faded / max(faded[misses[own] > 0].sum() / _MOST_VOTES, 1)
    return weights
