"""All that is reported of the real part."""

from collections.abc import Mapping
from dataclasses import dataclass

from .figures import Figures, Point, Values, Verdict

# The share of its yield factor that a part should keep after a slight change of a load.
_KEPT = 2 / 3


@dataclass(frozen=True)
class SingularPlace:
    kind: str
    place: Point
    radius: float
    decides: bool


@dataclass(frozen=True)
class Peak:
    """The highest stress as computed, and the singular places where only a mean counts."""

    peak_stress: float
    peak_place: Point
    peak_singularity: str | None = None
    yield_away_from_singularities: float | None = None
    singular_places: tuple[SingularPlace, ...] = ()


@dataclass(frozen=True)
class Reinforcement:
    passes: int
    targets: Mapping[str, float]
    before: Mapping[str, float | None]


@dataclass(frozen=True)
class Placement(Values):
    """A shift and a rotation of the lattice, with its factors as carved."""

    shift: Point
    rotation: float
    kept: bool


@dataclass(frozen=True)
class CurvePoint:
    """The mean size of the motion under the loads, and its part along them."""

    factor: float
    displacement: float
    deflection: float


@dataclass(frozen=True)
class Nonlinear:
    """Where the imperfect part's worst path ends, and why. `place` is that of first yield."""

    factor: float
    cause: str
    case: str
    imperfection: float
    place: Point | None
    curve: tuple[CurvePoint, ...]


@dataclass(frozen=True)
class Resultant:
    """A force, and its moment about the point `at`. A flat part's is counterclockwise."""

    force: Point
    moment: float | Point
    at: Point


@dataclass(frozen=True)
class Reaction(Resultant):
    """What one support puts on the part under the stated loads, about the support's middle."""

    # Over the ranges of the loads.
    largest_force: float
    # The same for each of its separate stretches, such as holes, if it has several.
    stretches: tuple[Resultant, ...]


@dataclass(frozen=True)
class SupportUse:
    """As shares of its place: what the part touches, and what it bears on in any load case."""

    kept: float
    bearing: float


@dataclass(frozen=True)
class Sensitivity:
    """The least yield factor after a slight change of one load, that change, and its cure."""

    factor: float
    change: str | None
    key: str | None


@dataclass(frozen=True)
class Mounting:
    # By load case, for each support in order.
    reactions: Mapping[str, tuple[Reaction, ...]]
    supports: tuple[SupportUse, ...]
    sensitivity: Sensitivity


@dataclass(frozen=True)
class WayUp:
    """The share of the whole surface that needs support if that side of the part is up."""

    build: str
    overhang: float


@dataclass(frozen=True)
class Breach:
    """The drawn faces that break a rule of the process, and a point of the worst.

    The rule is the name of a figure. A flat part's edges have no numbers.
    """

    rule: str
    faces: tuple[int, ...]
    place: Point


@dataclass(frozen=True)
class Making:
    """What the process asks of the user, beyond the verdict."""

    breaches: tuple[Breach, ...] = ()
    # The best first, if the problem names none.
    ways_up: tuple[WayUp, ...] = ()
    # The lowest points of the free surface, at which a layer has nothing beneath it.
    midair_starts: tuple[Point, ...] = ()


@dataclass(frozen=True)
class Infilling:
    """A solid part's lattice, and how it was analyzed: "whole", or with real walls in "windows"."""

    route: str
    cells: float
    skin: float
    windows: tuple[Point, ...] = ()
    # The highest estimated stress outside the windows, over the highest within them.
    share_outside: float | None = None
    drains: tuple[Point, ...] = ()


@dataclass(frozen=True)
class PartResult:
    figures: Figures
    measure: float
    elements: int
    peak: Peak
    verdict: Verdict
    reinforcement: Reinforcement | None = None
    placements: tuple[Placement, ...] = ()
    # At which it would meet its limit out of the plane, if it misses that.
    needed_thickness: float | None = None
    nonlinear: Nonlinear | None = None
    # The centre of each hole of the domain that the part does not enclose.
    dropped_holes: tuple[Point, ...] = ()
    # Some stored summaries have none.
    mounting: Mounting | None = None
    making: Making | None = None
    infilling: Infilling | None = None

    @property
    def is_sensitive(self) -> bool:
        """Whether a slight change of a load takes too much of the yield factor."""
        factor = self.figures.values.get("yield")
        return bool(self.mounting and factor and self.mounting.sensitivity.factor < _KEPT * factor)
