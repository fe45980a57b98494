"""How the projections, the aggregates and the limits tighten over a run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..mechanics.laws import YIELD_SHARPNESS
from ..problem.schema import Optimizer
from ..responses.model import Sharpness

import os, json
TUNE = json.loads(os.environ.get("TUNE", "{}"))


@dataclass(frozen=True)
class Stage:
    """The settings of one iteration."""

    sharpness: Sharpness
    # From 0 to 1 while beta rises.
    progress: float
    # From 0 to 1 over the iterations at the last beta, and beyond if no design is yet feasible.
    finish: float
    density_move: float
    indicator_move: float


class Continuation:
    """The paper's schedule, Dunning's automatic rule, or a quicker and smoother default."""

    def __init__(self, settings: Optimizer, strength_matters: bool) -> None:
        self._kind, self._move = settings.continuation, settings.move_limit
        paper = self._kind == "paper"
        self.first_beta = settings.beta_start or (4.0 if self._kind == "default" else 1.0)
        self.last_beta = max(settings.beta_end or (256.0 if paper else 64.0), self.first_beta)
        self._rise = math.log(self.last_beta / self.first_beta)
        if paper:
            planned = 125 + 75 * math.ceil(self._rise / math.log(1.3))
        else:
            planned = 700 if strength_matters else 300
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
        steady = self.first_beta * math.exp(self._rise * (done / rising) ** TUNE.get("pw", 1))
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

        def between(first: float, last: float, share: float = progress) -> float:
            return first * (last / first) ** min(share, 1.0)

        sharpness = Sharpness(
            beta,
            stress_exponent=between(*TUNE.get("p", (12, 40))),
            buckling_exponent=between(*TUNE.get("pb", (20, 60))),
            yield_sharpness=between(2, YIELD_SHARPNESS, progress * TUNE.get("ys", 1)),
            grey_damping=min(1.0, TUNE.get("gd", 4) * (1 - progress)),
            grey_penalty=TUNE.get("gp", 0) * min(1.0, 6 * (1 - progress), progress / TUNE.get("gp0", 1e-9)),
            spread=between(TUNE.get("sp", 0.01), 0.01, progress ** TUNE.get("spw", 1)),
        )
        settling = between(1, 0.15, finish)
        return Stage(
            sharpness,
            progress,
            finish,
            settling * min(TUNE.get("mxl", self._move), TUNE.get("mx", 1) / beta),
            settling * min(self._move, TUNE.get("ms", 1) / beta),
        )
