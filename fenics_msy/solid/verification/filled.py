"""A solid real part with a lattice, as a `Shape` that does not move."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...loading.layout import Layout
from ...problem.schema import Process
from ...responses.measurements import CLOSED_VOIDS
from ...responses.response import Response
from ...results.figures import Point
from ...results.part import Making
from ...verification.analysis import Analysis
from ...verification.shapes import Focus
from ..geometry.surface import Surface
from .filling import Filled, hollow_out
from .focus import choose_focus
from .meshing import Detail, fit_mesh
from .shape import SolidShape
from .windows import Windows

# In spacings: the usual and the least edge on the real walls, and how far a facet may lie off them.
_EDGE, _LEAST_EDGE, _SAG = 1 / 4.5, 1 / 12, 0.035
# In spacings: the largest edge of any mesh with real walls, from which its peaks are refined.
_LARGEST = 0.8
# How fast the edges grow with the distance from a window.
_GROWTH = 0.5


@dataclass(frozen=True, eq=False, kw_only=True)
class FilledShape(SolidShape):
    """Its mesh has the real walls within its `windows`, or everywhere if those are None."""

    body: SolidShape
    filled: Filled
    windows: Windows | None

    most_meshes = 2

    @classmethod
    def of(cls, body: SolidShape, filled: Filled) -> Self:
        given = body.layout, filled.surface, body.max_elements, body.is_iterative
        return cls(*given, body=body, filled=filled, windows=None)

    @property
    def largest_edge(self) -> float:
        return min(self.body.largest_edge, _LARGEST * self.filled.infill.spacing)

    @cached_property
    def _meshed(self) -> Surface:
        """With a tag of their own on the lattice's walls."""
        filled, windows, tag = self.filled, self.windows, len(self.layout.patches.members)
        channels, drains = filled.channels, list(filled.drains)
        hollows = [its.trace() for its in channels] if windows is None else []
        if windows is not None:
            traced = (filled.infill.trace(windows.clip(its)) for its in channels)
            hollows = [surface for _, surface in filter(None, traced)]
            drains = [its for its in drains if windows.mark_trusted(its.points).any()]
        return hollow_out(self.body.surface, [its.retag(tag) for its in hollows], drains)

    def _fit(self, focus: Focus, refinement: float) -> Layout:
        windows, spacing = self.windows, self.filled.infill.spacing

        def find_sizes(points: np.ndarray) -> np.ndarray:
            apart = -windows.measure_depths(points) if windows else np.zeros(len(points))
            return _EDGE * spacing + _GROWTH * apart.clip(min=0)

        tag = len(self.layout.patches.members)
        detail = Detail(tag, find_sizes, _LEAST_EDGE * spacing, _SAG * spacing)
        fitted = fit_mesh(self.layout, self._meshed, focus, refinement, self.largest_edge, detail)
        material = fitted.continuum.material
        blend = windows.blend(self.filled, fitted.grid, material) if windows else None
        return replace(fitted, blend=blend, true_measure=self.surface.volume)

    def choose_focus(self, analysis: Analysis, *, fine: bool) -> Focus:
        """The walls have sizes of their own, so only the hollows of the outside count."""
        return choose_focus(analysis, self.body.surface, self.largest_edge, fine=fine)

    def improve_focus(self, focus: Focus, analysis: Analysis) -> Focus | None:
        """The walls' own sizes are fine enough to find the peaks."""
        return super().improve_focus(focus, analysis) if focus.is_fine else None

    def examine_making(self, process: Process) -> tuple[dict[Response, float | None], Making]:
        """The rule on overhang is for the outside. Short walls hold each other up."""
        figures, making = self.body.examine_making(process)
        if CLOSED_VOIDS in figures:
            figures[CLOSED_VOIDS] = super().examine_making(process)[0][CLOSED_VOIDS]
        return figures, making

    def measure_seats(self) -> float:
        return self.body.measure_seats()

    def find_dropped_holes(self) -> tuple[Point, ...]:
        return self.body.find_dropped_holes()
