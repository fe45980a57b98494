"""Where the next mesh of the real part is finer, by the stress on the last one."""

from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..mechanics.singularities import Disc
from .analysis import Analysis

# The plain mesh can miss a peak by 8 %, and thickening one wall shifts load to the next.
_HOT, _DECISIVE = 0.82, 0.92
# From this share of the peak, a fillet or the disc of a singular place gets a finer mesh.
_WARM = 0.5
# As a share of the part's size.
_ON_AN_EDGE = 1e-4


@dataclass(frozen=True, eq=False)
class Focus:
    """Fillets get more edges at the warm spots, and all edges are short at the hot ones."""

    is_fine: bool = False
    warm_spots: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    hot_spots: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    discs: list[Disc] = field(default_factory=list)

    @classmethod
    def plain(cls, analysis: Analysis, domain: shapely.Geometry) -> "Focus":
        """Only the domain's own edges can be hot.

        They cannot be thickened, so a peak there that is found late costs much to mend.
        """
        peak, reach = analysis.decisive_stress, _ON_AN_EDGE * analysis.layout.grid.extent
        hot, edges = analysis.hot_points(_HOT * peak), domain.boundary
        shapely.prepare(edges)
        on_edges = shapely.dwithin(edges, shapely.points(hot), reach)
        return cls(False, analysis.hot_points(_WARM * peak), hot[on_edges])

    @classmethod
    def fine(cls, analysis: Analysis) -> "Focus":
        points, peak = analysis.layout.grid.points, analysis.decisive_stress
        discs = [
            disc
            for disc in analysis.discs
            if analysis.von_mises[np.hypot(*(points - disc.centre).T) < disc.radius].max(initial=0)
            > _WARM * peak
        ]
        return cls(True, analysis.hot_points(_WARM * peak), analysis.hot_points(_HOT * peak), discs)

    def widened_for(self, analysis: Analysis, reach: float) -> "Focus | None":
        """A wider one, if a peak on its own fine mesh lies out of `reach` of the hot spots."""
        peaks = analysis.hot_points(_DECISIVE * analysis.decisive_stress)
        if KDTree(self.hot_spots).query(peaks)[0].max(initial=0) <= reach:
            return None
        fresh = Focus.fine(analysis)
        return replace(fresh, hot_spots=np.vstack([self.hot_spots, fresh.hot_spots]))
