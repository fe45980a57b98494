"""How far a solid's surface keeps the rules of its process."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...mesh.vectors import perpendiculars
from ...problem.schema import SIDES, Process
from ...responses.measurements import CLOSED_VOIDS, OVERHANG, UNDERCUT
from ...responses.response import Response
from ...results.figures import Point
from ...results.part import Breach, Making, WayUp
from ..geometry.sampling import thin_out
from ..geometry.surface import FREE, Surface
from ..loading.layout import SolidLayout

# As a share of the size: the material that a tool may leave, and the height of the bed.
_SLACK = 1e-3
# A tool may touch the part a little, so its path is probed at this share of its radius.
_PROBED = 0.85
_RAYS_AROUND, _SAMPLES = 6, 6000
# A drawn face breaks a rule if this share of what the part keeps of it does.
_NOTICED = 0.02
# As a share of the size: two lowest points that are nearer are one.
_SAME_START = 0.08


@dataclass(frozen=True, eq=False)
class Inspection:
    """The free surface counts in the verdict, and the drawn faces are only listed."""

    surface: Surface
    layout: SolidLayout
    process: Process

    @property
    def _is_free(self) -> np.ndarray:
        return self.surface.tags == FREE

    def measure(self) -> dict[Response, float | None]:
        figures = dict[Response, float | None]()
        if self.process.most_lean:
            areas = self.surface.areas * self._is_free
            figures[OVERHANG] = float(areas @ self._mark_leaning(self._up) / (areas.sum() or 1))
        if not self.process.has_layers:
            rows = _draw_by_area(self.surface, self._is_free)
            figures[UNDERCUT] = float(self._mark_unreached(rows).sum() / max(len(rows), 1))
        if self.process.kind != "printed":
            cavities = self._shells[self._is_cavity & self._is_free]
            figures[CLOSED_VOIDS] = float(len(np.unique(cavities)))
        return figures

    def describe(self) -> Making:
        process, is_drawn, breaches = self.process, ~self._is_free, []
        rows = _draw_by_area(self.surface, is_drawn)
        if is_upright := bool(process.most_lean and process.up):
            breaches += self._list_breach(OVERHANG, rows, self._mark_leaning(self._up)[rows])
        if not process.has_layers:
            breaches += self._list_breach(UNDERCUT, rows, self._mark_unreached(rows))
        if process.kind != "printed":
            breaches += self._list_breach(CLOSED_VOIDS, rows, self._is_cavity[rows])
        ways = self._ways_up if process.most_lean and not process.up else ()
        return Making(tuple(breaches), ways, self._find_starts() if is_upright else ())

    def _list_breach(self, rule: Response, rows: np.ndarray, breaks: np.ndarray) -> list[Breach]:
        grid, middles = self.layout.grid, self.surface.middles[rows]
        faces = grid.surface.tags[grid.surface.find_nearest(middles).triangles]
        counts = np.bincount(faces, breaks)
        if not len(listed := np.flatnonzero(counts > _NOTICED * np.bincount(faces))):
            return []
        worst = middles[breaks & (faces == listed[counts[listed].argmax()])]
        return [Breach(rule.name, tuple(listed.tolist()), grid.place(worst[len(worst) // 2]))]

    @cached_property
    def _ways_up(self) -> tuple[WayUp, ...]:
        shares = self.surface.areas / self.surface.areas.sum()
        ways = (
            WayUp(side, float(shares @ self._mark_leaning(np.array(up))))
            for side, up in SIDES.items()
        )
        return tuple(sorted(ways, key=lambda way: way.overhang))

    @property
    def _up(self) -> np.ndarray:
        return np.array(self.process.up or SIDES[self._ways_up[0].build])

    def _mark_leaning(self, up: np.ndarray) -> np.ndarray:
        surface, heights = self.surface, self.surface.corners @ up
        on_the_bed = heights.max(axis=1) < heights.min() + _SLACK * surface.extent
        # A face that was drawn at the very angle keeps the rule.
        most = np.sin(self.process.most_lean or np.pi / 2) + 1e-4
        return (-surface.normals @ up > most) & ~on_the_bed

    def _find_starts(self) -> tuple[Point, ...]:
        """A ripple on a steep face is none, so each must be the lowest of all that is near it."""
        surface, up, reach = self.surface, self._up, self.layout.grid.cell_size
        heights, edges = surface.points @ up, surface.edges
        is_lowest = heights > heights.min() + _SLACK * surface.extent
        is_lowest[edges[np.arange(len(edges)), heights[edges].argmax(axis=1)]] = False
        is_lowest[surface.triangles[~self._is_free]] = False
        points = surface.points[is_lowest]
        lean = np.tan(self.process.most_lean or 0) * perpendiculars(up)
        below = points[:, None] + reach * (np.vstack([lean, -lean, np.zeros(3)]) - up)
        rests = surface.contains(below.reshape(-1, 3)).reshape(-1, 5).any(axis=1)
        points = points[~rests]
        return tuple(
            map(self.layout.grid.place, points[thin_out(points, _SAME_START * surface.extent)])
        )

    @cached_property
    def _shells(self) -> np.ndarray:
        return self.surface.label_pieces()

    @property
    def _is_cavity(self) -> np.ndarray:
        return (np.bincount(self._shells, self.surface.cone_volumes) < 0)[self._shells]

    def _mark_unreached(self, rows: np.ndarray) -> np.ndarray:
        """The tool's round end must fit against each triangle, and have a clear way to it."""
        surface, radius = self.surface, self.process.tool_radius or 0.0
        centres = surface.middles[rows] + (radius + _SLACK * surface.extent) * surface.normals[rows]
        fits = surface.find_nearest(centres).distances >= _PROBED * radius
        is_reached = np.zeros(len(rows), bool)
        angles = np.linspace(0, 2 * np.pi, _RAYS_AROUND if radius else 0, endpoint=False)
        around = _PROBED * radius * np.column_stack([np.cos(angles), np.sin(angles)])
        for side in np.array(list_tool_sides(self.process, self.layout)):
            clear = np.flatnonzero(fits & ~is_reached)
            for offset in (np.zeros(3), *(around @ perpendiculars(side))):
                _, struck = surface.cast_rays(
                    centres[clear] + offset, np.tile(side, (len(clear), 1))
                )
                clear = clear[struck < 0]
            is_reached[clear] = True
        return ~is_reached


def list_tool_sides(process: Process, layout: SolidLayout) -> Sequence[tuple[float, ...]]:
    """A part that is cut is milled along its profile."""
    if process.kind == "cut" and layout.extruded is not None:
        return [SIDES[sign + "xyz"[layout.extruded]] for sign in "+-"]
    return [SIDES[side] for side in process.tool_sides]


def _draw_by_area(surface: Surface, marked: np.ndarray) -> np.ndarray:
    """Some of the marked triangles, each of which stands for an equal share of their area."""
    sums = np.cumsum(surface.areas * marked)
    return np.searchsorted(
        sums, (np.arange(_SAMPLES if sums[-1] else 0) + 1 / 2) * sums[-1] / _SAMPLES
    )
