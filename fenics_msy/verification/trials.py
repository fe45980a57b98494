"""Meshing and analyzing one version of the real part after another."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..domain.layout import Layout
from ..geometry.part import Part
from ..parallel import Comm, on_root
from ..problem.problem import Problem
from .analysis import Verified, analyze_part
from .fitting import body_fitted

# The plain mesh can miss a peak by 8 %, and thickening one wall shifts load to the next.
_HOT = 0.82


@dataclass(frozen=True, eq=False)
class Trial:
    part: Part
    verified: Verified
    # Where its mesh is finer, or None for the plain mesh.
    hot_spots: np.ndarray | None
    modes: int
    # Its own buckling factor or, if that was not solved for, the last one known.
    buckling: float | None

    @property
    def factors(self) -> dict[str, float | None]:
        return {"buckling": self.buckling, "yield": self.verified.figures["yield"]}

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
    yield_target: float | None
    comm: Comm
    say: Callable[[str], None]

    def first(self, part: Part, modes: int) -> Trial:
        return self._trial(part, self._meshed(part, None), None, modes, None)

    def next(self, last: Trial, part: Part, modes: int) -> Trial:
        hot = self._hot_spots(last.verified)
        return self._trial(part, self._meshed(part, hot), hot, modes, last.buckling)

    def settled(self, trial: Trial, modes: int, refinement: float = 1.0) -> Trial:
        """The same part, with figures that are fit to report."""
        hot, fitted = trial.hot_spots, trial.verified.layout
        if hot is None or refinement != 1:
            hot = self._hot_spots(trial.verified) if hot is None else hot
            fitted = self._meshed(trial.part, hot, refinement)
        elif trial.modes:
            return trial
        return self._trial(trial.part, fitted, hot, modes, None)

    def _hot_spots(self, verified: Verified) -> np.ndarray:
        """Singular places are left out, since no mesh settles their stress."""
        grid = verified.layout.grid
        nodes = np.unique(grid.boundary)
        stress = np.where(verified.regular, verified.von_mises, 0)[nodes]
        allowed = self.problem.material.yield_strength / (self.yield_target or 1e-300)
        return grid.points[nodes[stress > _HOT * min(stress.max(), allowed)]]

    def _meshed(self, part: Part, hot: np.ndarray | None, refinement: float = 1.0) -> Layout:
        problem = self._with(refinement=refinement)
        return on_root(self.comm, lambda: body_fitted(problem, self.layout, part, hot))

    def _trial(
        self, part: Part, fitted: Layout, hot: np.ndarray | None, modes: int, known: float | None
    ) -> Trial:
        problem = self._with(modes=modes)
        verified = analyze_part(problem, fitted, part.shape, self.domain_area, self.comm)
        names = ("buckling", "yield") if modes else ("yield",)
        factors = (f"{name} {verified.figures[name] or np.inf:.4g}" for name in names)
        self.say(f"Analyzed {len(fitted.grid.cells):,} elements: {', '.join(factors)}")
        return Trial(part, verified, hot, modes, verified.figures["buckling"] if modes else known)

    def _with(self, **changes: float) -> Problem:
        settings = self.problem.verification.model_copy(update=changes)
        return self.problem.model_copy(update={"verification": settings})
