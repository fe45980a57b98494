"""Whether figures meet the stated limits, with no tolerance beyond round-off."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..problem.problem import Problem
from ..problem.schema import FAILURES
from .analysis import Figures
from .measures import FormLimit

Check = dict[str, Any]
# The check that a design stands without its grey cells.
ROUNDING = "kept_by_rounding"
_OWN_LIMITS = ("volume_fraction", "compliance", *FAILURES, ROUNDING)
# A real part that carries less than this share of a maximized prediction is no plain success.
_BORNE_OUT = 0.9


def check(name: str, on: str, value: float | None, bound: str, limit: float | None) -> Check:
    """`bound` is "at most" or "at least". None stands for a failure that cannot occur."""
    if value is None or limit is None:
        miss = 0.0 if value is None else 1.0
    else:
        miss = max(0.0, value / limit - 1 if bound == "at most" else 1 - value / limit)
    met = miss <= 1e-9
    return dict(name=name, on=on, value=value, bound=bound, limit=limit, met=met, miss=miss)


def _load_factor_checks(problem: Problem, on: str, figures: Figures) -> list[Check]:
    limits: dict[str, float | None] = dict(problem.limits.bounds)
    for name, safety in problem.limits.tied.items():
        limits[name] = figures["buckling"] and safety * figures["buckling"]
    limits.pop("compliance", None)
    return [check(name, on, figures[name], "at least", limit) for name, limit in limits.items()]


def _size_checks(
    problem: Problem, volume: tuple[str, Figures], stiff: tuple[str, Figures]
) -> list[Check]:
    checks = []
    if allowed := problem.volume_limit:
        checks.append(
            check("volume_fraction", volume[0], volume[1]["volume_fraction"], "at most", allowed)
        )
    if problem.limits.compliance:
        checks.append(
            check(
                "compliance", stiff[0], stiff[1]["compliance"], "at most", problem.limits.compliance
            )
        )
    return checks


def design_checks(
    problem: Problem, realizations: Mapping[str, Figures], forms: Sequence[FormLimit] = ()
) -> list[Check]:
    """Each limit on the realization where it is tightest."""
    checks = _size_checks(problem, *((on, realizations[on]) for on in ("intermediate", "eroded")))
    each = [_load_factor_checks(problem, on, figures) for on, figures in realizations.items()]
    checks += [min(same, key=_clearance) for same in zip(*each, strict=True)]
    for form in forms:
        value = realizations[form.realization][form.name]
        checks.append(check(form.name, form.realization, value, "at most", form.limit))
    return checks


def _clearance(found: Check) -> float:
    return float("inf") if found["value"] is None else found["value"] / (found["limit"] or 1e300)


def _part_checks(problem: Problem, figures: Figures) -> list[Check]:
    """The real part has one buckling factor, the least of both scales. It stands for both."""
    checks = _size_checks(problem, ("part", figures), ("part", figures))
    factors = _load_factor_checks(
        problem, "part", figures | {"local_buckling": figures["buckling"]}
    )
    tied = "local_buckling" in problem.limits.tied
    checks += [found for found in factors if not (tied and found["name"] == "local_buckling")]
    for name, limit in (
        ("smallest_bar", problem.lattice.min_bar),
        ("smallest_hole", problem.lattice.min_hole),
    ):
        if limit and name in figures:
            checks.append(check(name, "part", figures[name], "at least", limit))
    return checks


def with_part_verdict(problem: Problem, summary: Figures) -> Figures:
    """The summary with its real part judged. That has the last word on all that it can check."""
    part = summary["verified"]
    checks = _part_checks(problem, part)
    forms = [found for found in summary.get("limits", ()) if found["name"] not in _OWN_LIMITS]
    unchecked = [found["name"] for found in forms]
    unchecked += ["local_buckling"] * ("local_buckling" in problem.limits.tied)
    unchecked += ["smallest_bar"] * bool(problem.lattice.min_bar and "smallest_bar" not in part)
    verdict = {
        "limits": checks,
        "feasible": all(found["met"] for found in checks),
        "unchecked": unchecked,
        "share_of_prediction": (share := _share_of_prediction(problem, summary)),
        "falls_short": share is not None and share < _BORNE_OUT,
    }
    feasible = all(found["met"] for found in (*checks, *forms))
    return summary | {"verified": part | verdict, "feasible": feasible}


def least_goal_factor(problem: Problem, figures: Figures) -> float | None:
    """The least of the maximized factors. A real part's `buckling` stands for both scales."""
    names = problem.goal.maximize if problem.goal else ()
    factors = (figures.get(name, figures["buckling"]) for name in names)
    return min(filter(None, factors), default=None)


def _share_of_prediction(problem: Problem, summary: Figures) -> float | None:
    real, predicted = (least_goal_factor(problem, of) for of in (summary["verified"], summary))
    return real / predicted if real and predicted else None
