"""The verdict on a design and on its real part, with no tolerance beyond round-off."""

import math
from collections.abc import Mapping

from ..mechanics import nonlinear
from ..results.figures import Check, Figures, Values, Verdict
from ..results.part import Nonlinear
from .buckling import BUCKLING
from .demands import Demands
from .integral import FormLimit
from .measurements import NONLINEAR, ROUNDING
from .response import INTERMEDIATE, Response
from .stress import YIELD
from .volume import VOLUME

_ROUND_OFF = 1e-9
# The steps of a rounded outline concentrate stress that the real part's smooth one does not.
# A design that keeps less than this share of a figure leans on its grey cells.
_LEAST_KEPT = 0.7


def check(response: Response, on: str, value: float | None, limit: float | None) -> Check:
    """None stands for a failure that cannot occur."""
    if value is None or limit is None:
        miss = 0.0 if value is None else 1.0
    elif limit == 0:
        miss = float(value > 0)
    else:
        miss = max(0.0, 1 - value / limit if response.more_is_better else value / limit - 1)
    return Check(response.name, on, value, response.bound, limit, miss <= _ROUND_OFF, miss)


def _limits(demands: Demands, figures: Values) -> dict[Response, float | None]:
    """The volume comes first. A tie's limit follows from these figures."""
    first = demands.first_buckling(figures)
    bounds = dict(sorted(demands.bounds.items(), key=lambda bound: bound[0] is not VOLUME))
    return {**bounds, **{tied: first and safety * first for tied, safety in demands.ties.items()}}


def design_verdict(
    demands: Demands, realizations: Mapping[str, Figures], rounded: Figures | None
) -> Verdict:
    """Each limit on the realization where it is tightest."""
    limits = {on: _limits(demands, figures) for on, figures in realizations.items()}
    checks = []
    for response in limits[INTERMEDIATE]:
        held_on = demands.list_realizations(response)[: None if response.is_factor else 1]
        each = [
            check(response, on, realizations[on][response], limits[on][response]) for on in held_on
        ]
        checks.append(min(each, key=_clearance))
    kept = _kept_by_rounding(demands, realizations[INTERMEDIATE], rounded) if rounded else 0.0
    return Verdict((*checks, check(ROUNDING, "rounded", kept, _LEAST_KEPT)))


def _clearance(found: Check) -> float:
    return math.inf if found.value is None else found.value / (found.limit or math.inf)


def _kept_by_rounding(demands: Demands, design: Figures, rounded: Figures) -> float:
    """The least share that rounding leaves of what the goal and the limits ask for."""
    needs = {**dict.fromkeys(demands.ties, demands.first_buckling(design)), **demands.bounds}
    needs |= {goal: demands.goal_factor(design) for goal in demands.goals if goal.is_factor}
    kept = [1.0]
    for response in (r for r in demands.involved if r.is_factor or r.is_softness):
        need, own, left = needs.get(response), design[response], rounded[response]
        # A limit that the design itself misses is another check's to report.
        if left and response.is_softness:
            kept.append(max(need or 0, own or 0) / left)
        elif left and need:
            kept.append(left / min(need, own or need))
    return min(kept)


def part_verdict(demands: Demands, real: Figures, predicted: Figures, design: Verdict) -> Verdict:
    """The real part has the last word on all that it can check."""
    checks, unchecked = [], [found.name for found in forms_of(demands, design)]
    for response, limit in {**_limits(demands, real), **demands.sizes}.items():
        # A stand-in cannot show that one of two failures comes before the other.
        judge = response if response in demands.ties else response.stand_in
        if judge in real:
            checks.append(check(response, "part", real[judge], limit))
        else:
            unchecked.append(response.name)
    unchecked += [response.name for response in demands.unchecked]
    reached, promised = demands.goal_factor(real), demands.goal_factor(predicted)
    share = reached / promised if reached and promised else None
    return Verdict(tuple(checks), tuple(dict.fromkeys(unchecked)), share)


def nonlinear_check(demands: Demands, found: Nonlinear) -> Check | None:
    """First yield is held to the limit on yield, and any other end to that on buckling too.

    A solve that ended early has shown no more than its factor. None if neither has a limit.
    """
    limits = [demands.bounds.get(response, 0) for response in (YIELD, BUCKLING)]
    limit = (limits[0] if found.cause == nonlinear.YIELD else 0) or max(limits)
    return check(NONLINEAR, "part", found.factor, limit) if limit else None


def forms_of(demands: Demands, design: Verdict) -> list[Check]:
    """The design's checks of users' forms, for which it alone can speak."""
    ours = {r.name for r in (*demands.involved, ROUNDING) if not isinstance(r, FormLimit)}
    return [found for found in design.checks if found.name not in ours]
