"""The contour route: a design as smooth, coated and filleted polygons."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import Any, NamedTuple

from mpi4py import MPI

import numpy as np
import shapely
from scipy.spatial import KDTree

from ...design.design import Design
from ...errors import GeometryError
from ...mechanics.skin import SKIN_DENSITIES, WALL_MARGIN, skin_thicknesses
from ...parallel import Comm, on_root, share_jobs
from ...problem.schema import Lattice
from ..domain import curves
from ..domain.curves import polygons, rings_by_piece
from ..domain.walls import sampled_walls, thinnest_wall
from ..lattice.card import FlatCard
from ..loading.layout import FlatLayout
from .body import Body, Contacts, carrying_pieces
from .bounds import FIDELITY, ShapeBounds
from .motion import EdgeMotion
from .pattern import Pattern
from .raster import indicator_raster, infill_raster
from .smoothing import inradius, offset_shape, rounded, simplified, smooth_shape
from .tooling import round_inner_corners

# In spacings: the least radius of a hole that is worth making, and the fillet of a cut hole.
_LEAST_RADIUS, _FILLET = 0.06, 0.09
# A little below the predicted volume, which is often a limit.
_VOLUME_AIM = 0.9985
# Lattice members lose their strength if they step back further than this many skins' worth.
_LATTICE_SHARE = 1.5
_THICKENINGS = 8
# In a tool's radii: that of the smallest hole and of a fillet as carved.
_ROOMY_TOOL = 1.15
# The most distance between the knots that move the edges, in cells. However small those are, it is
# this share of the mesh's longest edge, or the steps would leave ripples that no analysis sees.
_KNOT_SPAN, _SPAN_BY_EDGE = 1.25, 0.65
# In spacings: with no `min_bar`, walls are not thinned below this.
_LEAST_WALL = 0.03
# Smoothing moves an edge by less than this share of the spacing, or of a radius that is a limit.
_DRIFT = 0.01
# In spacings: the width over which a hole is smoothed.
_HOLE_SMOOTHING = 0.02
# A fillet is at most this share of the largest circle in its hole, or the hole would vanish.
_WIDEST_FILLET = 0.85
# A change of density by more than this across a hole cuts it much as the coating does.
_STEEP = 0.15
# In spacings: how far solid edges step back for each share, and the most shares.
_TRACE, _MOST_SHARES = 0.01, 8
# The search for the predicted volume: its first share, its most steps, and its tolerance.
_FIRST_SHARE, _VOLUME_STEPS, _VOLUME_TOLERANCE = 0.5, 7, 1e-3


@dataclass(frozen=True, eq=False)
class Carving:
    """The real part's shape, in the grid's coordinates. `body` is `shape` with no lattice."""

    shape: shapely.Geometry
    body: shapely.Geometry
    contacts: Contacts
    spacing: float
    min_bar: float

    @property
    def sampling(self) -> float:
        """The distance between the points at which its walls are measured."""
        return min(self.spacing, np.sqrt(self.body.area)) / 60

    @cached_property
    def smallest_bar(self) -> float:
        """The thinnest wall or neck."""
        loops = list(chain.from_iterable(rings_by_piece(self.shape)))
        return thinnest_wall(loops, self.sampling, self.spacing)

    @property
    def is_too_thin(self) -> bool:
        return self.min_bar > 0 and not self.allows(self.smallest_bar)

    def allows(self, wall: float) -> bool:
        return wall >= min(self.min_bar, self.spacing)


def longest_edge(body: shapely.Geometry, spacing: float) -> float:
    """Of the real part's mesh, before any refinement."""
    return min(spacing / 2, np.sqrt(body.area) / 30)


def smallest_hole(shape: shapely.Geometry) -> float | None:
    """The diameter of the largest circle in the tightest hole."""
    least = np.inf
    for hole in sorted(curves.holes(shape), key=shapely.area):
        least = min(least, inradius(hole, least))
    return 2 * least if least < np.inf else None


class _Hole(NamedTuple):
    traced: shapely.Geometry
    # The thickness of the coating beside it, and its finished pieces if that leaves it whole.
    skin: float
    whole: list[shapely.Polygon]


class Carver:
    """Cuts a design's lattice into its body. A mask of `stressed` cells flares the feet."""

    def __init__(
        self,
        lattice: Lattice,
        layout: FlatLayout,
        card: FlatCard,
        design: Design,
        stressed: np.ndarray | None = None,
        *,
        fixed_outline: bool = False,
        max_density: float = 1.0,
        tool_radius: float = 0.0,
        comm: Comm = MPI.COMM_SELF,
    ) -> None:
        assert lattice.spacing is not None
        self._lattice, self._cell_size, self._mirror = lattice, layout.grid.cell_size, layout.mirror
        self.contacts = Contacts.of(layout)
        self._least_wall = WALL_MARGIN * (lattice.min_bar or 0)

        def outlined() -> tuple[Body, shapely.Geometry]:
            indicator = indicator_raster(layout, design)
            radius = _ROOMY_TOOL * tool_radius
            body = Body(
                layout, indicator, self.contacts, self._least_wall, stressed, fixed_outline, radius
            )
            return body, body.without(body.voids)

        jobs: list[Callable[[], Any]] = [
            outlined,
            lambda: (
                infill_raster(layout, design),
                card.widths,
                skin_thicknesses(lattice, card),
            ),
        ]
        (self._body, self.body), (infill, widths, self._skins) = share_jobs(comm, jobs)
        self._solid = layout.solid_shape.buffer(_DRIFT * lattice.spacing)
        # The domain's true area, since its cells have straight edges where it may be curved.
        fraction = (
            layout.grid.measures @ (design.infill * design.indicator) / layout.grid.measures.sum()
        )
        self.predicted_area = float(fraction * layout.outline.area)
        floor = widths.density_with_bar(self._least_wall / lattice.spacing)
        infill = replace(infill, values=np.maximum(infill.values, floor))
        thinnest = float(widths.bar(infill.values.min()))
        self.pattern = Pattern(card, lattice, infill, layout.mirror, thinnest)
        self._least_radius = max(
            _LEAST_RADIUS * lattice.spacing,
            (1 + _DRIFT) / 2 * (lattice.min_hole or 0),
            _ROOMY_TOOL * tool_radius,
        )
        least_area = widths.hole_area(max_density) if max_density < 1 else 0.0
        self.bounds = ShapeBounds(
            self._body.domain,
            self._body.kept,
            self._body.frozen,
            self._body.rails,
            layout.mirror,
            lattice.spacing,
            span=max(
                _KNOT_SPAN * self._cell_size,
                _SPAN_BY_EDGE * longest_edge(self.body, lattice.spacing),
            ),
            min_wall=self._least_wall,
            least_wall=max((1 + _DRIFT) * self._least_wall, _LEAST_WALL * lattice.spacing),
            least_radius=(1 + _DRIFT) * self._least_radius,
            least_area=least_area * lattice.spacing**2,
            tool_radius=tool_radius,
        )

    def skin(self, density: Any) -> Any:
        """The coating's thickness beside lattice of this density."""
        return self._skins[np.searchsorted(SKIN_DENSITIES[:-1], density)]

    def room(self, body: shapely.Geometry, skin: float) -> shapely.Geometry:
        """Where holes may be."""
        if self._lattice.coating:
            room = body.buffer(-skin, quad_segs=16) - self._solid
        else:
            pads = shapely.buffer([*self.contacts.supports, *self.contacts.loads], skin)
            room = body.buffer(self.pattern.spacing) - self._solid - shapely.union_all(pads)
        shapely.prepare(room)
        return room

    def _finished(self, hole: shapely.Geometry, *, cut: bool) -> list[shapely.Polygon]:
        """A smooth hole, with fillets if it was cut. A sliver is filled."""
        spacing, least, finished = self.pattern.spacing, self._least_radius, []
        roomy = _FILLET * spacing / _WIDEST_FILLET
        for piece in polygons(hole):
            if (radius := inradius(piece, max(least, roomy) if cut else least)) >= least:
                piece = (
                    rounded(piece, min(_WIDEST_FILLET * radius, _FILLET * spacing))
                    if cut
                    else piece
                )
                finished += polygons(smooth_shape(piece, _HOLE_SMOOTHING * spacing))
        return [piece for piece in finished if inradius(piece, least) >= (1 - _DRIFT / 2) * least]

    def _trace(self, tile: shapely.Polygon) -> list[_Hole]:
        holes = []
        for hole in self.pattern.holes(self.body, tile):
            densities = self.pattern.density.at(*shapely.get_coordinates(hole).T)
            whole = self._finished(hole, cut=np.ptp(densities) > _STEEP)
            holes.append(_Hole(shapely.make_valid(hole), self.skin(np.median(densities)), whole))
        return holes

    def carve(self, comm: Comm = MPI.COMM_SELF, *, volume_is_limited: bool = False) -> Carving:
        tiles = self.pattern.tiles(self.body)
        traced = share_jobs(comm, [partial(self._trace, tile) for tile in tiles])
        holes = list(chain.from_iterable(traced))
        return self._with_holes(holes, volume_is_limited, comm)

    def _pierced(self, body: shapely.Geometry, holes: list[_Hole], comm: Comm) -> Carving:
        skins = sorted({hole.skin for hole in holes})
        rooms = dict(
            zip(skins, share_jobs(comm, [partial(self.room, body, s) for s in skins]), strict=True)
        )
        shapely.prepare(list(rooms.values()))

        def cut(hole: _Hole) -> list[shapely.Polygon] | None:
            room = rooms[hole.skin]
            fits = room.contains(hole.traced)
            return None if fits else self._finished(hole.traced & room, cut=True)

        pieces = zip(share_jobs(comm, [partial(cut, hole) for hole in holes]), holes, strict=True)
        openings = [it for own, hole in pieces for it in (hole.whole if own is None else own)]
        return on_root(comm, partial(self._assembled, body, openings))

    @cached_property
    def _walls(self) -> tuple[KDTree, np.ndarray]:
        """Points on the body's edge, and its width at each."""
        walls = sampled_walls(self.body, self._cell_size / 4, 4 * self.pattern.spacing)
        return KDTree(walls.points), walls.facing

    def _with_holes(self, holes: list[_Hole], volume_is_limited: bool, comm: Comm) -> Carving:
        """The coating and the fillets add volume, and the outline steps back to make up for it.

        Solid edges give up more than a trace only if the volume is limited.
        """
        pattern, spacing = self.pattern, self.pattern.spacing

        def receded(share: float) -> shapely.Geometry:
            tree, widths = self._walls

            def recess(points: np.ndarray) -> np.ndarray:
                """As much lattice as the skin holds, and a trace of solid."""
                density = pattern.density.at(*points.T)
                lattice = min(share, _LATTICE_SHARE) * self.skin(density) * (1 / density - 1)
                # A member too thin for holes ends up solid, and keeps its mass.
                width = widths[tree.query(points, k=8)[1]].min(axis=1)
                lattice = np.minimum(lattice, (1 - density) * width / 2)
                return lattice + share * _TRACE * min(spacing, 4 * self._cell_size)

            return self._body.without(offset_shape(self._body.voids, recess, self._cell_size))

        carving, goal = self._pierced(self.body, holes, comm), _VOLUME_AIM * self.predicted_area
        tried = [(0.0, carving.shape.area)]
        while (
            self._lattice.coating
            and len(tried) < _VOLUME_STEPS
            and abs(tried[-1][1] / goal - 1) > _VOLUME_TOLERANCE
        ):
            share = min(
                _next_share(tried, goal), _MOST_SHARES if volume_is_limited else _LATTICE_SHARE
            )
            if any(abs(share - earlier) < _VOLUME_TOLERANCE for earlier, _ in tried):
                break
            try:
                carving = self._pierced(on_root(comm, partial(receded, share)), holes, comm)
            except GeometryError:
                break  # A thin member would part. Better too heavy than broken.
            tried.append((share, carving.shape.area))
        return on_root(
            comm,
            lambda: self._printable(
                replace(carving, shape=simplified(carving.shape, FIDELITY * spacing))
            ),
        )

    def _printable(self, carving: Carving) -> Carving:
        """Thicken walls below `min_bar`: members of the outline, or ones that smoothing thinned."""
        for _ in range(_THICKENINGS if self._lattice.coating else 0):
            if not carving.is_too_thin:
                break
            motion = EdgeMotion(carving.shape, self.bounds, carving.sampling)
            try:
                carving = replace(carving, shape=motion.move(np.maximum(motion.lower, 0)))
            except GeometryError:
                break  # The thin wall is measured and reported.
        return carving

    def _assembled(self, body: shapely.Geometry, holes: list[shapely.Polygon]) -> Carving:
        shape = body - shapely.disjoint_subset_union_all([shapely.Polygon(), *holes])
        shape = round_inner_corners(shape, self.bounds.tool_radius, self.bounds.domain)
        shape = carrying_pieces(self._mirror.symmetrize(shape), self.contacts, self._cell_size)
        return Carving(shape, body, self.contacts, self.pattern.spacing, self._lattice.min_bar or 0)


def _next_share(tried: list[tuple[float, float]], goal: float) -> float:
    """The secant rule."""
    if len(tried) == 1:
        return _FIRST_SHARE if tried[0][1] > goal else 0.0
    (before, was), (last, area) = tried[-2:]
    slope = (area - was) / (last - before)
    return max(last + (goal - area) / slope, 0) if slope < 0 else last
