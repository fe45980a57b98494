"""The price of a boundary that turns more than it must, as a part of each step's goal.

It is the total variation of the normal. Straight sides, round members and convex holes cost the
least that they can, whatever their size. Each wart, waist and ripple turns to and fro, and stays
only if it gains the goal more than that costs.
"""

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.sparse import csr_array, diags_array, eye_array, kron

from ..mesh.vectors import norm
from .shapes import Motion

# A hundredth more turning costs this many hundredths of the goal.
_PRICE = 0.16
# In radians: less turning than this counts as a straight side.
_STRAIGHT = 0.01
# A turn costs up to this many times more where it is tighter than the radius, in spans. That makes
# eyes round and horns blunt. Fillets get less of it, since stress must shape those.
_OUTER, _OUTER_RADIUS = 6.0, 1.5
_INNER, _INNER_RADIUS = 1.5, 0.3
# As a share of the median: the least stiffness of a knot.
_LEAST_STIFFNESS = 0.05
_MOST_ITERATIONS = 150


class Fairness:
    """The turns of one shape, as linear functions of its knots' steps. Outer ones are positive."""

    def __init__(self, motion: Motion) -> None:
        points, normals = motion.lay_stencils()
        chords = np.diff(points, axis=1)
        lengths = norm(chords)
        chords /= lengths[..., None]
        rises = np.einsum("skd,sd->sk", chords, normals).clip(-0.99, 0.99)
        self._turns = -np.diff(np.arcsin(rises))[:, 0]
        self._price = _PRICE / max(np.abs(self._turns).sum(), 2 * np.pi)
        self._lengths = lengths.mean(axis=1) / motion.span
        across = normals[:, None] - rises[..., None] * chords
        before, after = (across / (norm(across) * lengths)[..., None]).swapaxes(0, 1)
        slopes = np.stack([-before, before + after, -after], axis=1)
        shifts = motion.compute_shifts(points.reshape(-1, points.shape[-1]))
        sums = kron(eye_array(len(points)), np.ones((1, 3 * points.shape[-1])))
        self._by_steps = csr_array(sums @ diags_array(slopes.ravel()) @ shifts)

    def measure(self, steps: np.ndarray) -> tuple[float, np.ndarray]:
        """The price after these steps, and its gradient."""
        turns = self._turns + self._by_steps @ steps
        sizes, is_outer = np.sqrt(turns**2 + _STRAIGHT**2), turns > 0
        extra = np.where(is_outer, _OUTER, _INNER)
        tight = self._lengths / np.where(is_outer, _OUTER_RADIUS, _INNER_RADIUS)
        bends = np.sqrt(turns**2 + tight**2)
        costs, slopes = sizes + extra * (bends - tight), turns / sizes + extra * turns / bends
        return self._price * costs.sum(), self._price * slopes @ self._by_steps

    def find_correction(
        self,
        start: np.ndarray,
        slopes: np.ndarray,
        stiffness: np.ndarray,
        bounds: tuple[np.ndarray, np.ndarray],
    ) -> np.ndarray:
        """How the best step from `start` changes, if the price is added to a quadratic goal.

        The price is too stiff to be followed along its gradient, which would leave a zigzag.
        """
        stiffness = np.maximum(stiffness, _LEAST_STIFFNESS * np.median(stiffness) + 1e-300)
        plain, scales = (-slopes / stiffness).clip(*bounds), stiffness**-0.5

        def measure_sum(scaled: np.ndarray) -> tuple[float, np.ndarray]:
            steps = scales * scaled
            price, gradient = self.measure(start + steps)
            return price + slopes @ steps + scaled @ scaled / 2, scales * (
                gradient + slopes
            ) + scaled

        found = minimize(
            measure_sum,
            plain / scales,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(bounds[0] / scales, bounds[1] / scales),
            options={"maxiter": _MOST_ITERATIONS, "ftol": 1e-8, "gtol": 0},
        )
        return scales * found.x - plain
