"""What the way from a design to a verdict needs of a kind of part."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Protocol, Self

import numpy as np
from scipy.sparse import csr_array

from ..loading.layout import Layout
from ..mechanics.probes import SingularZone
from ..parallel import Comm
from ..problem.schema import Process
from ..responses.response import Response
from ..results.figures import Point
from ..results.part import Making

if TYPE_CHECKING:
    from .analysis import Analysis

# The most strides that a knot goes on one shape.
MOST_STRIDES = 2.5


@dataclass(frozen=True, eq=False)
class Focus:
    """Where a mesh is finer: on the fillets at the warm spots, and all around the hot ones."""

    is_fine: bool
    warm_spots: np.ndarray
    hot_spots: np.ndarray
    zones: list[SingularZone] = field(default_factory=list)
    # At each hot spot, unless the shape has one size for them all.
    sizes: np.ndarray = field(default_factory=lambda: np.empty(0))

    @classmethod
    def nowhere(cls, dimension: int) -> Self:
        """For a first mesh, before any stress is known."""
        return cls(False, np.empty((0, dimension)), np.empty((0, dimension)))


class FittedMesh(NamedTuple):
    """A mesh of the real part with the problem's supports and loads, and its singular zones."""

    layout: Layout
    zones: list[SingularZone]


class SupportPlace(NamedTuple):
    """Where a support touches the domain. That of points has a measure of 0."""

    centre: np.ndarray
    measure: float


class Stencils(NamedTuple):
    """Runs of three points along the boundary, at which its turning is measured."""

    points: np.ndarray
    # At the middle point, outward.
    normals: np.ndarray


class Motion(Protocol):
    """The variables of one shape: knots on its boundary, each of which may step outward."""

    knots: np.ndarray
    outward: np.ndarray
    # By knot: a step that leaves the analysis nearly linear, and the bounds on the sum of steps.
    stride: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    @property
    def span(self) -> float:
        """The greatest distance between neighbouring knots."""

    @property
    def smallest_bar(self) -> float:
        """The shape's thinnest wall, which the bounds have measured already."""

    def compute_shifts(self, points: np.ndarray) -> csr_array:
        """By point of the boundary and direction, how far each knot's step moves it."""

    def lay_stencils(self) -> Stencils: ...

    def find_closing_holes(self, pulls: np.ndarray) -> set[int]:
        """The holes that are as small as they may be, and whose knots are still pulled shut."""

    def measure_filling(self, holes: Collection[int]) -> float:
        """The material that a move adds if it fills these holes."""


class Shape(Protocol):
    """The real part's geometry. It never changes, and every rank has the same."""

    @property
    def most_meshes(self) -> int:
        """How many one analysis may try, each with an improved focus."""

    def choose_focus(self, analysis: Analysis, *, fine: bool) -> Focus:
        """From the analysis of a shape that is much like it."""

    def improve_focus(self, focus: Focus, analysis: Analysis) -> Focus | None:
        """A better one, if the analysis of that one's own mesh may take a peak too low."""

    def mesh(self, focus: Focus, refinement: float) -> FittedMesh:
        """Serial work. It raises a `GeometryError` if this shape cannot be meshed."""

    def lay_knots(self) -> Motion:
        """Serial work."""

    def move(
        self, motion: Motion, steps: np.ndarray, filled: Collection[int], pace: float, comm: Comm
    ) -> Self:
        """The shape after these steps of its knots. Steps at a lower `pace` need less smoothing."""

    def prune(self, analysis: Analysis, comm: Comm) -> Self:
        """Without the dead ends that carry nothing, by the analysis of a shape much like it."""

    def measure_smallest_bar(self) -> float | None: ...

    def measure_smallest_hole(self) -> float | None: ...

    def allows(self, bar: float) -> bool:
        """Whether it can be made, if its thinnest wall is this one."""

    def examine_making(self, process: Process) -> tuple[dict[Response, float | None], Making]:
        """The figures that the process limits, and what else it asks of the user."""

    def measure_seats(self) -> float:
        """The least share that it keeps of any held or loaded bore, or of a short support."""

    def find_dropped_holes(self) -> tuple[Point, ...]:
        """The centres of the domain's holes that it does not enclose."""

    def locate_supports(self) -> list[SupportPlace]: ...

    def encode(self) -> bytes: ...

    def decode(self, data: bytes) -> Self:
        """Another shape of the same part, from what that encoded."""
