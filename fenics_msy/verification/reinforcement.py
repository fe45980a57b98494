"""Moving the real part's edges until it carries what the problem asks for.

The design's cells see neither single bars, nor bending within a member, nor fillets. Each pass
here analyzes the real part on a new mesh, and moves all its edges by one step of MMA.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from mpi4py import MPI

import numpy as np
from scipy.spatial import KDTree

from ..errors import MsyError
from ..geometry.motion import Leeway, Motion
from ..geometry.part import Part
from ..optimizer.mma import Subproblem
from ..parallel import Comm, on_root
from .aims import Aims
from .analysis import SolvedPart
from .sensitivities import Sensitivities, Slope, on_outline
from .trials import Bench, Trial

# Weak bars come in numbers, and each has a mode of its own.
MODES_TO_REINFORCE = 10
# A response below this share of the value at which it matters is left out of a step.
_NEAR = {"yield": 0.6, "buckling": 0.6}
# Buckling below this share is solved for only every so many passes.
_REMOTE, _REMOTE_EVERY = 0.5, 4
# The share of the passes that use the plain mesh. The steps shrink over the others.
_ROUGH, _LAST_PACE = 0.6, 0.3
# The passes have stalled if this many gain less than this share.
_PATIENCE, _PROGRESS = 6, 0.005
# How a knot's stride changes if it kept or reversed its direction, and the range of its share.
_FASTER, _SLOWER, _PACES = 1.2, 0.6, (0.1, 2.0)
# In spacings: thinner walls may buckle by themselves. They may always lose this share in a step.
_BAR, _LEAST_THINNING = 0.25, 0.005
# In strides: the distance of MMA's asymptotes.
_ASYMPTOTES = 2.5
_PRICE = 20.0
# In spacings. A smaller hole that concentrates the stress is filled, since shrinking cannot help.
_SMALL_HOLE = 0.12
_DECISIVE = 0.9
# Passes in a row that may fail to give a shape or a mesh.
_RETRIES = 3


@dataclass(frozen=True, eq=False)
class _Memory:
    """Knots are laid anew in each pass, and take over from the nearest on the same edge."""

    places: np.ndarray
    steps: np.ndarray
    paces: np.ndarray


class _Stepper:
    """The serial half of a pass: from gradients by node to the next shape."""

    def __init__(self, aims: Aims, leeway: Leeway) -> None:
        self._aims, self._leeway = aims, leeway
        self._memory: _Memory | None = None

    def plan(self, trial: Trial, slopes: list[Slope], pace: float, late: bool) -> None:
        aims, part, values = self._aims, trial.part, trial.values
        self._part, grid = part, trial.verified.layout.grid
        self._motion = motion = Motion(part.shape, self._leeway, part.sampling)
        gradients = motion.by_knots(*on_outline(grid, np.array([s.gradient for s in slopes])))
        slopes = [s._replace(gradient=g) for s, g in zip(slopes, gradients, strict=True)]
        objectives, constraints = aims.functions(slopes, values, late=late)
        levels, rows = map(np.array, zip(*objectives, *constraints, strict=True))
        levels[: len(objectives)] -= levels[: len(objectives)].max()

        places = np.hstack([motion.knots, self._leeway.span * motion.outward])
        before, paces = np.zeros(len(places)), np.ones(len(places))
        if self._memory is not None:
            nearest = KDTree(self._memory.places).query(places)[1]
            before, paces = self._memory.steps[nearest], self._memory.paces[nearest]
        stride = motion.stride * paces * pace
        forced = np.maximum(motion.lower, 0)
        inward = np.minimum(stride, self._thinning(values) * motion.walls)
        bounds = (
            np.maximum(motion.lower - forced, -inward),
            np.minimum(motion.upper - forced, stride),
        )
        subproblem = Subproblem(
            MPI.COMM_SELF,
            levels + rows @ forced,
            rows * stride,
            np.full(len(stride), _ASYMPTOTES),
            (bounds[0] / stride, bounds[1] / stride),
            len(objectives),
            _PRICE,
        )
        steps = subproblem.solve(np.zeros(0))[1] * stride
        trend = np.select([steps * before > 0, steps * before < 0], [_FASTER, _SLOWER], 1.0)
        self._memory = _Memory(places, steps, (paces * trend).clip(*_PACES))
        self._steps, self._blunt = steps + forced, not late

        self._filled = set[int]()
        if aims.involve("yield"):
            nodes = np.unique(grid.boundary)
            stresses = trial.verified.von_mises[nodes] * trial.verified.regular[nodes]
            usage = stresses / stresses.max() * values["yield"]
            hot = nodes[usage > _DECISIVE * max(aims.level("yield", values), 0)]
            radius = _SMALL_HOLE * self._leeway.spacing
            self._filled = motion.small_holes_at(grid.points[hot], radius)

    def _thinning(self, values: dict[str, float]) -> np.ndarray:
        """The share of each wall that a step may take from one side.

        Only the first modes are known, and a bar's buckling load goes with its width cubed.
        """
        shares = np.ones(len(self._motion.walls))
        if self._aims.involve("buckling") and values["buckling"]:
            room = math.log(self._aims.level("buckling", values) / values["buckling"])
            shares[self._motion.walls < _BAR * self._leeway.spacing] = max(
                room / 12, _LEAST_THINNING
            )
        return shares

    def moved(self, share: float) -> Part:
        shape = self._motion.moved(share * self._steps, self._filled, blunt=self._blunt, fair=True)
        return replace(self._part, shape=shape)


class _Record:
    """The best trial on one kind of mesh, and how the passes on that mesh are going."""

    def __init__(self, aims: Aims, comm: Comm) -> None:
        self._aims, self._comm = aims, comm
        self.best: tuple[Trial, int] | None = None
        self._ranks: list[tuple[float, ...]] = []
        self._merits: list[float] = []

    def add(self, trial: Trial, number: int) -> None:
        aims, values = self._aims, trial.values
        thin = on_root(self._comm, lambda: trial.part.is_too_thin)
        miss, short = (thin + aims.miss(values, reserve=reserve) for reserve in (False, True))
        rank = miss, short, aims.objective(values)
        if all(rank < other for other in self._ranks):
            self.best = trial, number
        self._ranks.append(rank)
        self._merits.append(math.log(rank[2]) * aims.is_open_ended + short)

    @property
    def meets_limits(self) -> bool:
        return not any(min(self._ranks)[:2])

    @property
    def suffices(self) -> bool:
        return self.meets_limits and not self._aims.is_open_ended

    @property
    def has_stalled(self) -> bool:
        before, lately = self._merits[:-_PATIENCE], self._merits[-_PATIENCE:]
        return bool(before) and min(lately) > min(before) - _PROGRESS


def reinforced(
    bench: Bench, leeway: Leeway, trial: Trial, solved: SolvedPart, aims: Aims, warnings: list[str]
) -> tuple[Trial, int]:
    """The best of the passes, and its number. Those on the plain mesh come first."""
    passes, comm = bench.problem.verification.reinforcements, bench.comm
    stepper, rough = _Stepper(aims, leeway), int(_ROUGH * passes)
    plain, fine = _Record(aims, comm), _Record(aims, comm)
    modes = MODES_TO_REINFORCE * aims.involve("buckling")

    def following(part: Part, number: int) -> tuple[Trial, SolvedPart]:
        remote = 1 / (_REMOTE * aims.level("buckling", trial.values))
        up_to = remote if number % _REMOTE_EVERY and number < passes else math.inf
        return bench.next(trial, part, modes, up_to, fine=number > rough)

    def stepped(number: int) -> tuple[Trial, SolvedPart]:
        for retry in range(_RETRIES - 1):
            with suppress(MsyError):
                return following(on_root(comm, partial(stepper.moved, 0.5**retry)), number)
        return following(on_root(comm, partial(stepper.moved, 0.5**_RETRIES)), number)

    for done in range(passes + 1):
        if trial.focus is None:
            plain.add(trial, done)
            if plain.suffices or plain.has_stalled:
                rough = done - 1
                trial, solved = following(trial.part, done)
        if trial.focus is not None:
            fine.add(trial, done)
            if fine.suffices or (fine.meets_limits and fine.has_stalled):
                break
        if done == passes:
            break
        late = max(done - rough, 0) / ((1 - _ROUGH) * passes)
        slopes = _slopes(solved, aims, trial.values, leeway.span)
        on_root(comm, partial(stepper.plan, trial, slopes, _LAST_PACE ** min(late, 1), late > 0))
        try:
            trial, solved = stepped(done + 1)
        except MsyError as error:
            warnings.append(f"The reinforcement stopped after {done} passes: {error}.")
            break
    best = fine.best or plain.best
    assert best is not None
    return best


def _slopes(solved: SolvedPart, aims: Aims, values: dict[str, float], reach: float) -> list[Slope]:
    sensitivities = Sensitivities(solved)
    slopes = [sensitivities.area()]
    if aims.involve("compliance"):
        slopes += sensitivities.compliances()
    if aims.involve("yield"):
        least = _NEAR["yield"] * aims.level("yield", values)
        slopes += sensitivities.stresses(least * solved.problem.material.yield_strength, reach)
    if aims.involve("buckling") and solved.modes.shape[1]:
        slopes += sensitivities.modes(1 / (_NEAR["buckling"] * aims.level("buckling", values)))
    return slopes
