"""Meshing and analyzing one version of the real part after another."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..domain.layout import Layout
from ..fem.solver import release_memory
from ..geometry.part import Part
from ..parallel import Comm, on_root
from ..problem.problem import Problem
from .analysis import SolvedPart, Verified
from .fitting import Focus, body_fitted, hot_reach

# The plain mesh can miss a peak by 8 %, and thickening one wall shifts load to the next.
_HOT, _DECISIVE = 0.82, 0.92
# A singular place gets a finer mesh if the stress in its disc comes to this share of the peak.
_WARM = 0.5


@dataclass(frozen=True, eq=False)
class Trial:
    part: Part
    verified: Verified
    # Where its mesh is finer, or None for the plain mesh.
    focus: Focus | None
    # The number of modes that every case was solved for.
    modes: int
    # Each case's own buckling factor or, if that was not solved for, the last one known.
    known: list[float | None]

    @property
    def factors(self) -> dict[str, float | None]:
        buckling = min(filter(None, self.known), default=None)
        return {"buckling": buckling, "yield": self.verified.figures["yield"]}

    @property
    def values(self) -> dict[str, float]:
        """Its figures in the terms of `Aims`."""
        sizes = {name: self.verified.figures[name] for name in ("area", "compliance")}
        return sizes | {name: 1 / (factor or np.inf) for name, factor in self.factors.items()}

    def margin(self, targets: dict[str, float]) -> float:
        """The least factor over its target. With no targets, the least factor."""
        targets = targets or dict.fromkeys(self.factors, 1.0)
        return min((self.factors[name] or np.inf) / target for name, target in targets.items())


@dataclass(frozen=True, eq=False)
class Bench:
    """Each analysis shows the next one where the stress is high enough to need a finer mesh."""

    problem: Problem
    layout: Layout
    domain_area: float
    comm: Comm
    say: Callable[[str], None]

    def first(self, part: Part, modes: int) -> tuple[Trial, SolvedPart]:
        return self._trial(part, None, modes, [None] * len(self.problem.cases))

    def next(
        self, last: Trial, part: Part, modes: int, up_to: float, *, fine: bool
    ) -> tuple[Trial, SolvedPart]:
        """A case that last buckled above `up_to` is taken to do so still."""
        focus = self._focus(last.verified) if fine else None
        return self._trial(part, focus, modes, last.known, up_to=up_to)

    def settled(self, trial: Trial) -> Trial:
        """The same part, with figures that are fit to report."""
        settings, focus = self.problem.verification, trial.focus
        if focus is None or settings.refinement != 1:
            focus = self._focus(trial.verified)
        elif trial.modes >= settings.modes:
            return trial
        return self._trial(trial.part, focus, settings.modes, trial.known, settings.refinement)[0]

    def _hot(self, verified: Verified, share: float) -> np.ndarray:
        """The points of the outline whose stress comes to this share of the peak."""
        grid = verified.layout.grid
        nodes = np.unique(grid.boundary)
        peak = self.problem.material.yield_strength / verified.figures["yield"]
        return grid.points[nodes[(verified.von_mises * verified.regular)[nodes] > share * peak]]

    def _focus(self, verified: Verified) -> Focus:
        grid, von_mises = verified.layout.grid, verified.von_mises
        peak = self.problem.material.yield_strength / verified.figures["yield"]
        discs = [
            disc
            for disc in verified.discs
            if von_mises[np.hypot(*(grid.points - disc.centre).T) < disc.radius].max(initial=0)
            > _WARM * peak
        ]
        return Focus(self._hot(verified, _HOT), discs)

    def _solved(self, part: Part, focus: Focus | None, modes: int, refinement: float) -> SolvedPart:
        settings = self.problem.verification.model_copy(update={"refinement": refinement})
        problem = self.problem.model_copy(update={"verification": settings})
        fitted = on_root(self.comm, lambda: body_fitted(problem, self.layout, part, focus))
        release_memory(self.comm)
        return SolvedPart(self.problem, fitted, part.shape, self.comm, modes)

    def _trial(
        self,
        part: Part,
        focus: Focus | None,
        modes: int,
        known: list[float | None],
        refinement: float = 1.0,
        up_to: float = np.inf,
    ) -> tuple[Trial, SolvedPart]:
        solved = self._solved(part, focus, modes, refinement)
        if focus is not None:
            # A peak that has come up where the mesh is plain would be taken too low.
            static = solved.verified(self.domain_area)
            apart = KDTree(focus.hot_spots).query(self._hot(static, _DECISIVE))[0]
            if apart.max(initial=0) > hot_reach(part):
                fresh = self._focus(static)
                focus = Focus(np.vstack([focus.hot_spots, fresh.hot_spots]), fresh.discs)
                del solved
                solved = self._solved(part, focus, modes, refinement)
        solved.solve_modes(known, up_to)
        verified = solved.verified(self.domain_area)
        figures = verified.figures
        found = [next(iter(own), last) for own, last in zip(solved.factors, known, strict=True)]
        complete = all((factor or 0) <= up_to for factor in known)
        trial = Trial(part, verified, focus, modes * complete, found)
        shown = {name: figures[name] for name in ("volume_fraction", "compliance")} | trial.factors
        listed = ", ".join(
            f"{n.replace('_', ' ')} {value:.4g}" for n, value in shown.items() if value
        )
        self.say(f"Analyzed {len(solved.fitted.grid.cells):,} elements: {listed}")
        return trial, solved
