"""From a drawing's loops to the one part that is meant, or to a refusal that names the place."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from ...errors import InputError
from ...events import report_work
from ...mesh.source import counted, place_words
from ...problem.problem import Problem
from ..domain.boxes import box_shape
from .drawing import Drawing
from .joining import ROUND_OFF, SAME_CURVE, joined, with_gaps_closed, without_copies
from .loops import Loops, is_round
from .sketch import Sketch, UnclearError

# As a share of the drawing's size: the gaps that close unless the problem says otherwise.
_TOLERANCE = 5e-4
# A loop that fills this share of its box is a rectangle.
_RECTANGULAR = 0.999
# An open curve whose gap is below this share of its length is nearly a loop.
_NEARLY_CLOSED = 0.2


@report_work("read", "Finding the outline and its holes")
def part_of(sketch: Sketch, problem: Problem) -> Drawing:
    points = np.vstack(sketch.edges)
    origin, size = points.min(axis=0), float(np.ptp(points, axis=0).max())
    drawn = joined([line - origin for line in sketch.edges], size)
    if size < 1e-100 or not len(drawn):
        raise InputError("encloses no area; close the outline")
    tolerance = max(problem.domain.tolerance or _TOLERANCE * size, ROUND_OFF * size)
    strings, gaps = with_gaps_closed(without_copies(drawn, size), tolerance)
    loops = Loops.of(strings, size)
    reach = max(SAME_CURVE * size, 2 * gaps[:, 2].max(initial=0))
    choice = _Choice(loops, origin, _contacts(sketch, problem, origin, size), reach)
    shape = choice.shape(sketch.source.frame.locate(problem.domain.part))
    # The order of its points steers the mesher, and stored designs rest on this order.
    plain = shapely.build_area(shapely.union_all(drawn))
    if plain.is_valid and shapely.symmetric_difference(plain, shape).area < 1e-12 * shape.area:
        shape = plain

    notes = choice.notes + [
        f"Left out: {counted(len(lines), kind)}, near {choice.words(lines[0])}."
        for kind, lines in loops.ignored.items()
    ]
    if len(wide := gaps[gaps[:, 2] > SAME_CURVE * size]):
        *place, width = wide[wide[:, 2].argmax()]
        where = place_words(place + origin)
        notes.append(f"Closed {counted(len(wide), 'gap')}, the widest of {width:.3g} at {where}.")
    layers = {name: _merged(lines, origin) for name, lines in sketch.layers.items()}
    named = {selection.group for selection in (*problem.solid, *problem.void)}
    regions = {
        name: _enclosed([line - origin for line in lines], size, tolerance)
        for name, lines in sketch.layers.items()
        if any(sketch.layer(group) is lines for group in named)
    }
    source = replace(sketch.source, notes=(*sketch.source.notes, *notes))
    return Drawing(shape, origin, layers, regions, 2 * gaps[:, 2].max(initial=0), source)


def _merged(lines: list[np.ndarray], origin: np.ndarray) -> shapely.Geometry:
    return shapely.line_merge(shapely.union_all([shapely.linestrings(c - origin) for c in lines]))


def _enclosed(lines: list[np.ndarray], size: float, tolerance: float) -> shapely.Geometry:
    strings = joined(lines, size)
    closed = with_gaps_closed(strings, tolerance)[0] if len(strings) else strings
    return shapely.build_area(shapely.union_all([shapely.LineString(), *closed]))


def _contacts(
    sketch: Sketch, problem: Problem, origin: np.ndarray, size: float
) -> list[shapely.Geometry]:
    """Where each support and load is. A group that the drawing lacks gets its error later."""
    contacts = []
    for selection in (*problem.support, *problem.load):
        if selection.key in ("box", "circle", "line"):
            contacts.append(box_shape(selection, origin, ROUND_OFF * size))
        elif lines := sketch.layer(selection.group):
            strings = [shapely.linestrings(line - origin) for line in lines]
            contacts.append(
                shapely.multipoints(shapely.line_interpolate_point(strings, 0.5, normalized=True))
            )
    return contacts


def _is_boxy(area: shapely.Polygon) -> bool:
    return bool(area.area > _RECTANGULAR * area.envelope.area)


class _Choice:
    """Any loop may be the part's outline, with the loops directly inside it as its holes."""

    def __init__(
        self, loops: Loops, origin: np.ndarray, contacts: list[shapely.Geometry], reach: float
    ) -> None:
        self.notes: list[str] = []
        self._loose, self._origin, self._contacts = loops.loose, origin, contacts
        self._loops = sorted(loops.closed, key=lambda loop: -loop.area.area)
        self._areas = areas = np.array([loop.area for loop in self._loops], object)
        self._parents = np.full(len(areas), -1)
        inner, outer = shapely.STRtree(areas).query(shapely.point_on_surface(areas), "within")
        np.maximum.at(self._parents, inner[outer < inner], outer[outer < inner])
        rims = shapely.get_exterior_ring(areas)
        # By contact and loop.
        self._touches = np.array([shapely.dwithin(rims, c, reach) for c in contacts], bool)
        self._touches = self._touches.reshape(len(contacts), len(areas))

    def words(self, geometry: shapely.Geometry) -> str:
        return place_words(shapely.get_coordinates(geometry.centroid)[0] + self._origin)

    def _children(self, index: int) -> np.ndarray:
        return np.flatnonzero(self._parents == index)

    def _material(self, index: int) -> shapely.Polygon:
        holes = [area.exterior for area in self._areas[self._children(index)]]
        return shapely.Polygon(self._areas[index].exterior, holes)

    def _is_touched(self, index: int) -> bool:
        return bool(self._touches[:, [index, *self._children(index)]].any(axis=1).all())

    def _is_sheet(self, index: int, inner: int) -> bool:
        """Whether a loop is only the border of the page around this child of it."""
        child = self._areas[inner]
        boxy = _is_boxy(self._areas[index]) and not self._touches[:, index].any()
        return boxy and (len(self._children(inner)) > 0 or not is_round(child.exterior))

    def _list_sheet(self, index: int) -> list[int]:
        """The parts on it, if a rectangle is a sheet: what would be its holes have holes too.

        One hole in the middle of a round loop is rather a counterbore.
        """
        return [
            child
            for child in (self._children(index).tolist() if _is_boxy(self._areas[index]) else ())
            if len(holes := self._children(child))
            and not (is_round(self._areas[child].exterior) and all(map(self._is_centred, holes)))
        ]

    def _is_centred(self, island: int) -> bool:
        inner, outer = self._areas[[island, self._parents[island]]]
        return bool(inner.centroid.distance(outer.centroid) < 1e-3 * outer.length)

    def shape(self, point: tuple[float, ...] | None) -> shapely.Polygon:
        index = self._candidate() if point is None else self._around(np.array(point))
        area, holes = self._areas[index], self._children(index)
        self._refuse_loose([c for c in self._loose if self._could_bound(c, index)])
        for loop in (self._loops[number] for number in (index, *holes)):
            if loop.doubt is not None:
                place, what = loop.doubt
                raise self._unclear(place, what, "redraw it, or leave it out with domain.layers")
        if (inner := self._loops[index].inner) is not None:
            raise self._unclear(
                inner,
                "a curve that crosses or touches its outline",
                "that may be a notch or a boss, so trim it, or leave it out with domain.layers",
            )
        for hole in (self._loops[number] for number in holes):
            if hole.inner is not None:
                self.notes.append(f"Curves that overlap at {self.words(hole.area)} make one hole.")
        self._note_others(index, chosen=point is not None)
        if self._loose:
            where = self.words(self._loose[0])
            self.notes.append(f"Left out: {counted(len(self._loose), 'open curve')}, near {where}.")
        shape = self._material(index)
        if not shape.is_valid:
            raise self._unclear(np.array(area.exterior.coords[0]), "edges that cross", "trim them")
        return shape

    def _could_bound(self, chain: shapely.LineString, index: int) -> bool:
        return bool(chain.convex_hull.intersects(self._areas[index]))

    def _candidate(self) -> int:
        touched = [index for index in range(len(self._areas)) if self._is_touched(index)]
        for inner in list(touched) if self._contacts else ():
            if (outer := int(self._parents[inner])) in touched:
                touched.remove(outer if self._is_sheet(outer, inner) else inner)
        outermost = self._children(-1).tolist()
        while not self._contacts and len(outermost) == 1 and (on := self._list_sheet(outermost[0])):
            outermost = on
        if len(touched) == 1 and self._contacts:
            return touched[0]
        self._refuse_loose(self._loose)
        if len(outermost) == 1:
            return outermost[0]
        if not outermost:
            raise InputError("encloses no area; close the outline")
        parts = touched if touched and self._contacts else outermost
        spots = [self._material(index).point_on_surface() for index in parts]
        places = shapely.get_coordinates(spots) + self._origin
        raise UnclearError.marking(
            places,
            f"holds {len(parts)} separate parts, at {', '.join(map(place_words, places[:4]))}, and "
            "the supports and loads do not single one out; give a point in it, such as "
            "domain.part = [{:.6g}, {:.6g}]".format(*places[0]),
        )

    def _around(self, point: np.ndarray) -> int:
        """The innermost loop around the point, unless that is a hole of what is held and loaded."""
        around = np.flatnonzero(shapely.intersects_xy(self._areas, *(point - self._origin)))[::-1]
        if not len(around):
            self._refuse_loose(self._loose)
            message = f"has no part at domain.part = {place_words(point)}; give a point in one"
            raise UnclearError.marking(point, message)
        return int(next(filter(self._is_touched, around), around[0]))

    def _note_others(self, index: int, *, chosen: bool) -> None:
        holes = self._children(index)
        others = np.setdiff1d(np.arange(len(self._areas)), [index, *holes])
        for island in others[np.isin(self._parents[others], holes)] if not chosen else ():
            if self._is_centred(island):
                raise self._unclear(
                    np.array(self._areas[island].centroid.coords[0]),
                    "an island inside the hole",
                    "if that is a counterbore or a boss, delete the loop that does not go through, "
                    "and if it is another part, give a point in yours as domain.part",
                )
        if len(others):
            (left, bottom, right, top), first = self._areas[others[0]].bounds, others[0]
            kind = "a border" if self._areas[first].contains(self._areas[index]) else "one"
            self.notes.append(
                f"Left out: {counted(len(others), 'loop')} of other parts, islands or the sheet, "
                f"such as {kind} of {right - left:.6g} x {top - bottom:.6g} at "
                f"{self.words(self._areas[first])}. To take another part, set domain.part."
            )

    def _unclear(self, place: np.ndarray, what: str, remedy: str) -> UnclearError:
        where = place + self._origin
        return UnclearError.marking(where, f"has {what} at {place_words(where)}; {remedy}")

    def _refuse_loose(self, chains: list[shapely.LineString]) -> None:
        if not chains:
            return
        ends = np.vstack([shapely.get_coordinates(chain)[[0, -1]] for chain in chains])
        every = np.vstack([shapely.get_coordinates(chain)[[0, -1]] for chain in self._loose])
        widths = KDTree(every).query(ends, k=2)[0][:, 1]
        widths[widths == 0] = np.inf
        first, remedy = int(widths.argmin()), "close it"
        if widths[first] < _NEARLY_CLOSED * chains[first // 2].length:
            remedy = f"close the gap of {widths[first]:.3g}, or set domain.tolerance above that"
        raise UnclearError.marking(
            ends + self._origin,
            f"has an open outline at {place_words(ends[first] + self._origin)}; {remedy}. "
            "To leave construction lines out, name the outline's layers in domain.layers",
        )
