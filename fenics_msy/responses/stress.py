"""The failures that a stress decides: yield, and buckling of the lattice's bars."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..continuum import laws
from ..parallel import largest
from .aggregation import p_norm
from .buckling import BUCKLING
from .peaks import StressPeaks
from .response import Finding, Gauge, LoadFactor, Measured, Partials, Request

if TYPE_CHECKING:
    from ..fem.forms import VectorForm
    from ..mechanics.homogenized import HomogenizedPart
    from ..mechanics.real import RealPart
# A stress below this share of its limit is round-off.
_UNSTRESSED = 1e-15
# The t of `_BarUsage`, in usages as if compressed.
_TURNING = 2.5


class LocalBuckling(LoadFactor):
    name, is_peak, stand_in = "local_buckling", True, BUCKLING

    def on_design(self, part: HomogenizedPart) -> Gauge:
        return _BarUsage(part)


class Yield(LoadFactor):
    name, is_peak, better_material = "yield", True, "strong"

    def on_design(self, part: HomogenizedPart) -> Gauge:
        strength = part.space.constant(part.material.yield_strength) / part.modulus
        strength *= laws.yield_factor(part.card, part.lattice, part.yield_sharpness)
        stress = part.lattice_stress / part.modulus
        equivalent = laws.add_pressure(
            part.card, part.lattice, part.yield_sharpness, stress, part.compare_stress(stress)
        )
        return _Usage(part, part.relaxed * equivalent / strength)

    def on_part(self, part: RealPart) -> Gauge:
        return StressPeaks(part)


class _Usage(Gauge["HomogenizedPart"]):
    """The largest stress over its limit, in any cell."""

    def __init__(self, part: HomogenizedPart, usage: laws.Expr) -> None:
        super().__init__(part)
        self._aggregated, self._sample = usage, part.points.sampler(usage)

    @cached_property
    def _derivatives(self) -> tuple[VectorForm, VectorForm]:
        form = self.part.points.weighted_sum(self._aggregated)
        return self.part.by_state(form), self.part.by_parameters(form)

    def measure(self, request: Request) -> Measured:
        return self._measured(self._sample(), request.stress_exponent)

    def _measured(self, usages: np.ndarray, exponent: float, power: float = 1) -> Measured:
        """The partials are those of this power of the aggregate."""
        part = self.part
        peak, norm, weights = p_norm(part.space.comm, usages, exponent)

        def partials() -> Partials:
            part.points.set_weights(power * weights)
            return Partials(*(derivative() for derivative in self._derivatives))

        return Measured(peak, norm, partials)

    def find(self) -> Finding:
        grid, usage = (
            self.part.layout.grid,
            self.part.space.gather_cells(self._sample().max(axis=1)),
        )
        factor = float(1 / usage.max()) if usage.max() > _UNSTRESSED else None
        return Finding(factor, grid.place(grid.centroids[usage.argmax()]), usage)


class _BarUsage(_Usage):
    """Thin lattice carries many times the tension that it can take as compression.

    A slight turn of the stress then takes a cell's usage u from nothing to far beyond the level,
    with no warning from the aggregate. So that holds (u + t) / (1 + t / level), where t grows
    with the usage as if compressed. It passes the level just where u does, and is never steep.
    """

    def __init__(self, part: HomogenizedPart) -> None:
        state = part.card, part.lattice, part.lattice_stress / part.modulus
        super().__init__(part, part.relaxed * laws.willam_warnke(*state))
        self._turning, self._level = part.space.constant(0.0), part.space.constant(1.0)
        turned = self._turning * laws.as_if_compressed(*state)
        self._aggregated = part.relaxed * laws.willam_warnke(*state, turned)
        self._aggregated /= 1 + part.relaxed * turned / self._level

    @cached_property
    def _sample_steady(self) -> Callable[[], np.ndarray]:
        return self.part.points.sampler(self._aggregated)

    def measure(self, request: Request) -> Measured:
        level, turning = (request.level, _TURNING) if request.level else (1.0, 0.0)
        self._level.value, self._turning.value = level, turning
        # This power restores the slope of a cell in plain compression, and so the limit's price.
        power = 1 + turning
        found = self._measured(self._sample_steady(), request.bar_exponent, power)
        steady, smooth = (level * (it / level) ** power for it in (found.value, found.smooth))
        peak = largest(self.part.space.comm, self._sample())
        return found._replace(value=peak, smooth=smooth, steady=steady)


LOCAL_BUCKLING, YIELD = LocalBuckling(), Yield()
