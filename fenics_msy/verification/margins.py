"""By how much the real part is made to clear each of its limits."""

from typing import NamedTuple

from ..responses.response import Response
from ..responses.stress import YIELD


class Margin(NamedTuple):
    """Both are shares of the limit."""

    # The finished part keeps this much, which is more than a finer mesh takes away.
    reserve: float
    # The steps aim further still, since each lands a little beside its aim.
    overshoot: float

    def at(self, pace: float) -> float:
        """What a step aims for. A shorter one lands nearer."""
        return self.reserve + self.overshoot * pace


_USUAL, _OF_MATERIAL, _OF_FACTORS = Margin(0.002, 0.003), Margin(1e-4, 1e-3), Margin(0.01, 0.015)
# A peak of stress converges more slowly than a mode does.
_OF_YIELD = _OF_FACTORS._replace(reserve=0.02)
# A solid's mesh cannot afford to follow a peak as closely.
_OF_SOLID_YIELD = _OF_FACTORS._replace(reserve=0.08)


def choose_margin(response: Response, *, is_solid: bool = False) -> Margin:
    if not response.needs_state:
        return _OF_MATERIAL
    if response is YIELD:
        return _OF_SOLID_YIELD if is_solid else _OF_YIELD
    return _OF_FACTORS if response.is_factor else _USUAL
