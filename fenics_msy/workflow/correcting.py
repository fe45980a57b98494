"""The limits of the next round, from where the real part disagreed with its design."""

import numpy as np

from ..output.words import Summary
from ..problem.problem import Problem
from ..responses.limits import ROUNDING

# Aim a little beyond each limit, since the next part disagrees in its own way.
_MARGINS = {"volume_fraction": 0.997, "compliance": 0.99}
_FACTOR_MARGIN = 1.03
_HOPELESS = 0.1


def corrected(aim: Problem, summary: Summary) -> Problem | None:
    """Each limit that the part missed is tightened by as much, from what the design reached.

    None if there is nothing to tighten, or if even the design misses a limit by far.
    """
    if any(found["miss"] > _HOPELESS for found in summary["limits"] if found["name"] != ROUNDING):
        return None
    limits, changes = aim.limits, dict[str, float]()
    # A limit that the design clears with room to spare would change nothing.
    reached = {found["name"]: found["value"] for found in summary["limits"]}
    for found in (found for found in summary["verified"]["limits"] if not found["met"]):
        name = found["name"]
        ratio = float(np.clip(found["limit"] / found["value"], 0.7, 1.4)) if found["limit"] else 1
        ratio *= _MARGINS.get(name, _FACTOR_MARGIN)
        if name == "volume_fraction" and aim.volume_limit:
            changes["design.volume_fraction"] = ratio * min(aim.volume_limit, reached[name])
        elif name == "compliance":
            changes["limits.compliance"] = ratio * min(limits.bounds[name], reached[name])
        elif name in limits.tied:
            changes[f"limits.{name}_safety"] = ratio * limits.tied[name]
        elif name == "buckling" and _bars_are_unguarded(aim, summary, found["limit"]):
            changes["limits.local_buckling"] = _FACTOR_MARGIN * found["limit"]
        elif name in limits.bounds:
            changes[f"limits.{name}"] = ratio * max(limits.bounds[name], reached[name] or 0)
    return aim.changed(changes) if changes else None


def _bars_are_unguarded(aim: Problem, summary: Summary, limit: float) -> bool:
    """The real part buckles on either scale, so a limit on global buckling alone cannot hold it."""
    return aim.limits.local_buckling is None and (summary["local_buckling"] or np.inf) < limit
