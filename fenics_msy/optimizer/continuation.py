"""How the projections, the aggregates and the limits tighten over a run."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ..mechanics.laws import KNEE, YIELD_SHARPNESS
from ..problem.schema import FAILURES, Optimizer
from ..responses.model import Sharpness

# Bracing grows out of grey cells only while they are stiff, so the knee starts low and then rises.
_FIRST_KNEE = 10.0
# The share of the rise of beta after which the stiffness law is the final one.
_KNEE_SETTLED = 2 / 3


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

    `names` are the responses that the goal and the limits use.
    """

    def __init__(self, settings: Optimizer, names: Collection[str], from_design: bool) -> None:
        self._kind = settings.continuation
        failures = set(names) & set(FAILURES)
        self.jitters = bool(failures - {"buckling"})
        # Damped grey cells cannot buckle, which lets bars grow out of them. Unless their
        # softness costs something, though, the whole design would turn grey.
        self._steepness = 0.0 if "compliance" in names else 20.0
        # Compliance and buckling are smooth and allow long steps. Peak stresses jitter, and
        # asymptotes that followed the jitter would close in and freeze the design.
        self._move = settings.move_limit or (0.04 if self.jitters else 0.1)
        # Shorter steps of the outline end in weaker designs: see benchmarks/optimizer.py.
        self._outline_move = settings.move_limit or (0.08 if self.jitters else 0.1)
        self._outline_pace = 1.4 if self.jitters else 1.0
        self.asymptotes = (0.1, 3.0) if self.jitters else (0.01, 20.0)
        paper = self._kind == "paper"
        # A given design would blur at a low beta, and has less far to go.
        self.from_design = from_design
        usual = 16.0 if from_design else 4.0 if self._kind == "default" else 1.0
        self.first_beta = settings.beta_start or min(usual, settings.beta_end or usual)
        self.last_beta = max(settings.beta_end or (256.0 if paper else 64.0), self.first_beta)
        self._rise = math.log(self.last_beta / self.first_beta)
        if paper:
            planned = 125 + 75 * math.ceil(self._rise / math.log(1.3))
        else:
            planned = (600 if failures else 300) // (2 if from_design else 1)
        self.planned = settings.iterations or planned
        self._stretch = self.planned / planned
        self._finishing = max(1, round(75 * self._stretch if paper else 0.12 * self.planned))

    def next_beta(self, betas: Sequence[float], objectives: Sequence[float]) -> float:
        """From the betas and the objective values of all iterations so far."""
        done, rising = len(betas), self.planned - self._finishing
        if done >= rising:
            return self.last_beta
        if self._kind == "paper":
            jumps = max(0, math.floor((done / self._stretch - 50) / 75))
            return min(self.first_beta * 1.3**jumps, self.last_beta)
        steady = self.first_beta * math.exp(self._rise * done / rising)
        if self._kind == "default" or done == 0:
            return steady
        beta = betas[-1]
        if done > 1 and objectives[-1] < objectives[-2]:
            before, now = objectives[-2:]
            beta += min(0.2 * beta, 0.5e-4 * (now + before) / (before - now))
        # The rule waits for progress to slow, which an oscillating run may never show.
        latest = self.last_beta * math.exp(-4 * self._rise * (1 - done / rising))
        return min(max(beta, latest), self.last_beta)

    def stage(self, betas: Sequence[float], objectives: Sequence[float]) -> Stage:
        beta = self.next_beta(betas, objectives)
        finish = 0.0
        if len(betas) >= self.planned - self._finishing or (self._rise and beta == self.last_beta):
            since = betas.index(beta) if self._rise and beta in betas else len(betas)
            since = min(since, self.planned - self._finishing)
            finish = (len(betas) - since + 1) / self._finishing
        if self._rise:
            progress = math.log(beta / self.first_beta) / self._rise
        else:
            progress = min(1.0, len(betas) / max(1, self.planned - self._finishing))

        # A given design has been through the first half already.
        maturity = (1 + progress) / 2 if self.from_design else progress
        sharpness = Sharpness(
            beta,
            stress_exponent=_between(8, 24, maturity),
            buckling_exponent=_between(20, 60, maturity),
            yield_sharpness=_between(2, YIELD_SHARPNESS, maturity),
            void_damping=min(1.0, 4 * (1 - maturity)),
            damping_steepness=self._steepness,
            knee=_between(_FIRST_KNEE, KNEE, maturity / _KNEE_SETTLED),
        )
        # Each extension of the last stage begins with long steps again.
        settling = _between(1, 0.15, finish - max(math.ceil(finish) - 1, 0))
        return Stage(
            sharpness,
            progress,
            finish,
            opening=1.0 if finish else min(1.0, 2 * len(betas) / self.planned),
            density_move=settling * min(self._move, 1 / beta),
            indicator_move=settling * min(self._outline_move, self._outline_pace / beta),
            price=_between(12, 200, 2 * progress - 1),
        )


def _between(first: float, last: float, share: float) -> float:
    return first * (last / first) ** min(max(share, 0.0), 1.0)
