"""Where a part's edges may go, whatever its present shape."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ...verification.shapes import MOST_STRIDES
from ..domain.curves import Ring, notches, rings
from ..domain.mirror import FlatMirror

# In spacings: the detail that a moved outline keeps, and the distance that counts as none.
FIDELITY = 2e-5
TOUCH = 10 * FIDELITY
# The longest step, as a share of the knots' distance.
STEP_BY_KNOTS = 0.14


class Surroundings:
    """Measures distances from a geometry, up to `most`."""

    def __init__(self, geometry: shapely.Geometry, most: float) -> None:
        self._geometry, self._most = geometry, most
        # A generous buffer spares making an object of every point.
        self._around = geometry.simplify(most / 2).buffer(2 * most, quad_segs=2)

    def distances(self, points: np.ndarray) -> np.ndarray:
        shapely.prepare([self._geometry, self._around])
        found, near = np.full(len(points), self._most), shapely.contains_xy(self._around, *points.T)
        lines = shapely.shortest_line(self._geometry, shapely.points(points[near]))
        found[near] = np.minimum(shapely.length(lines), self._most)
        return found


@dataclass(frozen=True, eq=False)
class ShapeBounds:
    """The part stays inside `domain`, covers `kept`, and leaves its edges on `frozen` alone.

    The ends of its feet may slide along `rails`, where those are straight.
    """

    domain: shapely.Geometry
    kept: shapely.Geometry
    frozen: shapely.Geometry
    rails: shapely.Geometry
    mirror: FlatMirror
    spacing: float
    # The greatest distance between knots.
    span: float
    # Walls grow to `min_wall`, and are not thinned below `least_wall`.
    min_wall: float
    least_wall: float
    least_radius: float
    # Where the lattice may not turn solid, no hole shrinks below this.
    least_area: float
    # No free inner corner is tighter, and no gap too narrow for it.
    tool_radius: float = 0.0

    @property
    def farthest(self) -> float:
        """How far a knot may go on one shape."""
        return MOST_STRIDES * STEP_BY_KNOTS * self.span

    @cached_property
    def near_kept(self) -> Surroundings:
        return Surroundings(self.kept, self.farthest)

    @cached_property
    def near_edges(self) -> Surroundings:
        return Surroundings(self.domain.boundary, self.farthest)

    @cached_property
    def near_edges_but_rails(self) -> Surroundings:
        rails = self.rails.buffer(TOUCH * self.spacing, cap_style="flat")
        return Surroundings(self.domain.boundary - rails, self.farthest)

    @cached_property
    def on_frozen(self) -> Surroundings:
        return Surroundings(self.frozen, 2 * TOUCH * self.spacing)

    @cached_property
    def on_rails(self) -> Surroundings:
        return Surroundings(self.rails, 2 * TOUCH * self.spacing)

    @cached_property
    def corners(self) -> np.ndarray:
        """The domain's inner ones."""
        return notches(self.domain)

    @cached_property
    def stated_corners(self) -> np.ndarray:
        """All those of the domain and of the regions that are kept."""
        loops = map(Ring, (*rings(self.domain), *rings(self.kept)))
        return np.vstack([np.empty((0, 2)), *(ring.points[ring.corners] for ring in loops)])
