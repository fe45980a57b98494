"""A problem's goal and limits, in terms of the responses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from ..errors import InputError
from ..loading.layout import Layout
from ..problem.problem import Problem
from ..problem.schema import FAILURES
from ..results.figures import Values
from . import RESPONSES
from .buckling import Buckling
from .compliance import COMPLIANCE
from .integral import FormLimit
from .measurements import OVERHANG, SMALLEST_BAR, SMALLEST_HOLE, list_process_limits
from .out_of_plane import OUT_OF_PLANE, lacks_thickness
from .response import ERODED, REALIZATIONS, Response
from .volume import COVERAGE, VOLUME


@dataclass(frozen=True)
class Demands:
    # All that is reported, the user's forms too.
    responses: tuple[Response, ...]
    # The worst of these is improved.
    goals: tuple[Response, ...]
    bounds: Mapping[Response, float]
    # The safety factor of each failure that must not come before global buckling.
    ties: Mapping[Response, float]
    # The bounds that only the real part can check.
    sizes: Mapping[Response, float]
    # The responses that this problem does not have, each with the reason.
    left_out: Mapping[Response, str]
    # What the goal, a limit or the process covers, and the problem leaves no way to check.
    unchecked: tuple[Response, ...]
    # Whether an analysis costs so much that a job must do with few of them.
    is_costly: bool = False

    @classmethod
    def of(cls, problem: Problem, layout: Layout, forms: Sequence[FormLimit] = ()) -> Self:
        by_key, goal = {response.key: response for response in RESPONSES}, problem.goal
        asked = [by_key[key] for key in (goal.maximize or (str(goal.minimize),))] if goal else []
        stated = {by_key[key]: bound for key, bound in problem.limits.bounds.items()}
        left_out = {r: reason for r in RESPONSES if (reason := r.left_out(problem, layout))}
        for response in (r for r in (*asked, *stated) if r in left_out):
            section = "goal" if response in asked else f"limits.{response.key}"
            raise InputError.at(
                section, f"there is no {response.label}, since {left_out[response]}"
            )
        responses = [response for response in RESPONSES if response not in left_out]
        asked += [response for response in responses if response.follows in asked]
        stated = {r: stated[r.follows] for r in responses if r.follows in stated} | stated
        bounds = {response: stated[response] for response in responses if response in stated}
        if problem.volume_limit:
            bounds[VOLUME] = problem.volume_limit

        # A form may have had its name before a response of ours did, and then keeps it.
        taken = {r.key for r in (*asked, *bounds, VOLUME, COVERAGE, COMPLIANCE)} | {*FAILURES}
        for form in forms:
            if form.name in taken:
                raise InputError(f"the name '{form.name}' is taken; choose another for your form")
            if form.realization not in REALIZATIONS or not form.limit > 0:
                raise InputError(f"'{form.name}' needs a positive limit and one of {REALIZATIONS}")
            taken.add(form.name)
            bounds[form] = form.limit
        theirs = {form.name for form in forms}
        sizes = {SMALLEST_BAR: problem.lattice.min_bar, SMALLEST_HOLE: problem.lattice.min_hole}
        left_out = {
            response: why for response, why in left_out.items() if response.name not in theirs
        }
        process, unchecked = problem.process, list[Response]()
        rules = list_process_limits(process, problem.dimension)
        if lacks_thickness(left_out.get(OUT_OF_PLANE), problem.settings()):
            unchecked.append(OUT_OF_PLANE)
        if process and process.most_lean and OVERHANG not in rules:
            unchecked.append(OVERHANG)
        return cls(
            (*(response for response in responses if response.name not in theirs), *forms),
            tuple(dict.fromkeys(asked)),
            bounds,
            {by_key[key]: safety for key, safety in problem.limits.tied.items()},
            {response: size for response, size in sizes.items() if size} | rules,
            left_out,
            tuple(unchecked),
            layout.continuum.is_costly,
        )

    def list_realizations(self, response: Response) -> tuple[str, ...]:
        """Those on which a design holds it. A costly one holds its failures on the weakest."""
        return (ERODED,) if self.is_costly and response.is_factor else response.realizations

    @property
    def modes(self) -> tuple[Response, ...]:
        """The kinds of global buckling. A tie refers to the first that occurs."""
        return tuple(response for response in self.responses if isinstance(response, Buckling))

    @property
    def involved(self) -> tuple[Response, ...]:
        """The responses that the goal, the limits and the ties use."""
        used = {*self.goals, *self.bounds, *self.ties, *(self.modes if self.ties else ())}
        return tuple(response for response in self.responses if response in used)

    @property
    def limit_volume(self) -> bool:
        return VOLUME in self.bounds

    def first_buckling(self, figures: Values) -> float | None:
        return min(filter(None, (figures[response] for response in self.modes)), default=None)

    def goal_factor(self, figures: Values) -> float | None:
        """The least of the maximized factors."""
        factors = (figures[g if g in figures else g.stand_in] for g in self.goals if g.is_factor)
        return min(filter(None, factors), default=None)
