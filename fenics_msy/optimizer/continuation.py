"""How the projections, the aggregates and the limits tighten over a run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..continuum.laws import KNEE, YIELD_SHARPNESS
from ..prediction.model import Sharpness
from ..problem.schema import Optimizer
from ..responses.demands import Demands

# Bracing grows out of grey cells only while they are stiff, so the knee starts low and then rises.
_FIRST_KNEE = 10.0
# The share of the rise of beta after which the stiffness law is the final one.
_KNEE_SETTLED = 2 / 3
_ITERATIONS = 600
# A costly design has fewer. They leave no time to clear grey cells away, so its knee is the final
# one throughout, and its beta rises less.
_FEW_ITERATIONS, _LOW_BETAS = 120, (2.0, 8.0, 24.0)
# The share of the iterations at the last beta, and the share of a step that is left at their end.
_FINISHING, _LAST_STEP = 0.12, 0.15
# The first beta, that of a run from a given design, and the last.
_BETAS = 4.0, 16.0, 64.0
# The paper's beta rises by a jump after so many iterations, and then at even intervals.
_PAPER_JUMP, _PAPER_FIRST, _PAPER_EVERY, _PAPER_LAST_BETA = 1.3, 125, 75, 256.0
# Dunning's gain, and the most of itself by which beta may rise in one step.
_DUNNING_GAIN, _DUNNING_MOST = 0.5e-4, 0.2
# Each from its first value to its last.
_STRESS_EXPONENTS, _BUCKLING_EXPONENTS, _PRICES = (8, 24), (20, 60), (12, 200)
# Local buckling's is low at first, which finds better layouts. Its measure is flatter than stress.
_BAR_EXPONENTS = 8, 72
# The damping then acts only below an indicator of about 1 over this.
_DAMPING_STEEPNESS = 20.0


class _Steps(NamedTuple):
    density: float
    # Shorter steps of the outline end in weaker designs: see benchmarks/optimizer.py.
    outline: float
    # The outline's step is also at most this over beta.
    outline_pace: float
    asymptotes: tuple[float, float]


_CAREFUL, _BOLD = _Steps(0.04, 0.08, 1.4, (0.1, 3.0)), _Steps(0.1, 0.1, 1.0, (0.01, 20.0))
# A costly design's members are only a few cells thick, and a longer step would cut them.
_COSTLY_PACE = 0.5


@dataclass(frozen=True)
class Stage:
    """The settings of one iteration."""

    sharpness: Sharpness
    # From 0 to 1 while beta rises.
    progress: float
    # From 0 to 1 over the iterations at the last beta, and beyond if no design is yet feasible.
    finish: float
    # From 0 to 1 over the first half of the run, in which the layout is found.
    opening: float
    density_move: float
    indicator_move: float
    # What MMA gives up of the objective for a unit of constraint violation.
    price: float


class Continuation:
    """The paper's schedule, Dunning's automatic rule, or a quicker and smoother default.

    `skipped` counts the iterations of the plan that a settled design has left out. It is None in
    a run that began before there was such a thing, which keeps its plan.
    """

    def __init__(
        self, settings: Optimizer, demands: Demands, from_design: bool, skipped: int | None
    ) -> None:
        self._kind, involved = settings.continuation, demands.involved
        self.may_skip = skipped is not None and self._kind == "default" and not settings.iterations
        self._skipped = skipped or 0
        has_failures = any(response.is_factor for response in involved)
        self.jitters = any(response.is_peak for response in involved)
        # Damped grey cells cannot buckle, which lets bars grow out of them. Unless their
        # softness costs something, though, the whole design would turn grey.
        self._steepness = (
            0.0 if any(response.is_softness for response in involved) else _DAMPING_STEEPNESS
        )
        # Compliance and buckling are smooth and allow long steps. Peak stresses jitter, and
        # asymptotes that followed the jitter would close in and freeze the design.
        steps = _CAREFUL if self.jitters else _BOLD
        if demands.is_costly and self.jitters:
            # The density has as far to go in few iterations, or it would never turn solid.
            longer = steps.density * _ITERATIONS / _FEW_ITERATIONS
            steps = steps._replace(density=longer, outline_pace=_COSTLY_PACE)
        self._move = settings.move_limit or steps.density
        self._outline_move = settings.move_limit or steps.outline
        self._outline_pace, self.asymptotes = steps.outline_pace, steps.asymptotes
        paper = self._kind == "paper"
        # A given design would blur at a low beta, and has less far to go.
        self.from_design = from_design
        first, given, last = _LOW_BETAS if demands.is_costly else _BETAS
        self._first_knee = KNEE if demands.is_costly else _FIRST_KNEE
        usual = given if from_design else first if self._kind == "default" else 1.0
        self.first_beta = settings.beta_start or min(usual, settings.beta_end or usual)
        self.last_beta = max(
            settings.beta_end or (_PAPER_LAST_BETA if paper else last), self.first_beta
        )
        self._rise = math.log(self.last_beta / self.first_beta)
        if paper:
            planned = _PAPER_FIRST + _PAPER_EVERY * math.ceil(self._rise / math.log(_PAPER_JUMP))
        else:
            planned = _ITERATIONS if has_failures else _ITERATIONS // 2
            planned = (_FEW_ITERATIONS if demands.is_costly else planned) // (
                2 if from_design else 1
            )
        self._full_length = settings.iterations or planned
        self.planned = self._full_length - self._skipped
        self._stretch = self._full_length / planned
        self._finishing = max(
            1, round(_PAPER_EVERY * self._stretch if paper else _FINISHING * self._full_length)
        )

    def measure_opening(self, done: int) -> float:
        """From 0 to 1 over the first half of the plan."""
        return min(1.0, 2 * (done + self._skipped) / self._full_length)

    def next_beta(self, betas: Sequence[float], objectives: Sequence[float]) -> float:
        """From the betas and the objective values of all iterations so far."""
        done, rising = len(betas) + self._skipped, self._full_length - self._finishing
        if done >= rising:
            return self.last_beta
        if self._kind == "paper":
            jumps = max(0, math.floor((done / self._stretch - _PAPER_FIRST) / _PAPER_EVERY) + 1)
            return min(self.first_beta * _PAPER_JUMP**jumps, self.last_beta)
        steady = self.first_beta * math.exp(self._rise * done / rising)
        if self._kind == "default" or done == 0:
            return steady
        beta = betas[-1]
        if done > 1 and objectives[-1] < objectives[-2]:
            before, now = objectives[-2:]
            beta += min(_DUNNING_MOST * beta, _DUNNING_GAIN * (now + before) / (before - now))
        # The rule waits for progress to slow, which an oscillating run may never show.
        latest = self.last_beta * math.exp(-4 * self._rise * (1 - done / rising))
        return min(max(beta, latest), self.last_beta)

    def stage(self, betas: Sequence[float], objectives: Sequence[float]) -> Stage:
        beta = self.next_beta(betas, objectives)
        finish = 0.0
        if len(betas) >= self.planned - self._finishing or (self._rise and beta == self.last_beta):
            since = (
                betas.index(beta)
                if self._rise and beta in betas and not self.may_skip
                else len(betas)
            )
            since = min(since, self.planned - self._finishing)
            finish = (len(betas) - since + 1) / self._finishing
        if self._rise:
            progress = math.log(beta / self.first_beta) / self._rise
        else:
            progress = min(1.0, len(betas) / max(1, self.planned - self._finishing))

        # A given design has been through the first half already.
        maturity = (1 + progress) / 2 if self.from_design else progress
        # A last miss may lie at one peak, which the aggregate blurs with its neighbours.
        keener = max(finish, 1) ** 2
        sharpness = Sharpness(
            beta,
            stress_exponent=keener * _between(*_STRESS_EXPONENTS, maturity),
            buckling_exponent=_between(*_BUCKLING_EXPONENTS, maturity),
            bar_exponent=keener * _between(*_BAR_EXPONENTS, maturity),
            yield_sharpness=_between(2, YIELD_SHARPNESS, maturity),
            void_damping=min(1.0, 4 * (1 - maturity)),
            damping_steepness=self._steepness,
            knee=_between(self._first_knee, KNEE, maturity / _KNEE_SETTLED),
        )
        # Each extension of the last stage begins with long steps again.
        settling = _between(1, _LAST_STEP, finish - max(math.ceil(finish) - 1, 0))
        return Stage(
            sharpness,
            progress,
            finish,
            opening=1.0 if finish else self.measure_opening(len(betas)),
            density_move=settling * min(self._move, 1 / beta),
            indicator_move=settling * min(self._outline_move, self._outline_pace / beta),
            price=_between(*_PRICES, 2 * progress - 1),
        )


def _between(first: float, last: float, share: float) -> float:
    return first * (last / first) ** min(max(share, 0.0), 1.0)
