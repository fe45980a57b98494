"""Figures that are reported or checked against a limit, and that have no gradient."""

from ..problem.schema import Process
from ..problem.units import LENGTH
from .response import Response


class LargestDisplacement(Response):
    """The most that any point of the real part moves."""

    name, dimension = "largest_displacement", LENGTH


class SmallestBar(Response):
    name, dimension, more_is_better = "smallest_bar", LENGTH, True


class SmallestHole(Response):
    name, dimension, more_is_better = "smallest_hole", LENGTH, True


class SmallestRadius(Response):
    """That of the largest tool which follows every free edge of a flat part."""

    name, dimension, more_is_better = "smallest_radius", LENGTH, True


class Overhang(Response):
    """The share of the free surface that leans further than the process allows."""

    name = "overhang"


class Undercut(Response):
    """The share of the free surface that the tool cannot reach."""

    name = "undercut"


class ClosedVoids(Response):
    name = "closed_voids"


class SeatsKept(Response):
    """The least share that the real part keeps of a held or loaded hole, or of a short support."""

    name, label, more_is_better = "seats_kept", "holes and seats kept", True


class ImperfectFactor(Response):
    """The load factor at which the nonlinear analysis ends."""

    name, label, more_is_better, is_factor = "nonlinear_factor", "nonlinear load", True, True


class Rounding(Response):
    """Whether a design stands without its grey cells."""

    name, label, more_is_better = "kept_by_rounding", "share kept by rounding", True


LARGEST_DISPLACEMENT, NONLINEAR = LargestDisplacement(), ImperfectFactor()
SMALLEST_BAR, SMALLEST_HOLE, SMALLEST_RADIUS = SmallestBar(), SmallestHole(), SmallestRadius()
OVERHANG, UNDERCUT, CLOSED_VOIDS = Overhang(), Undercut(), ClosedVoids()
SEATS, ROUNDING = SeatsKept(), Rounding()
MEASUREMENTS = (
    *(LARGEST_DISPLACEMENT, NONLINEAR, SMALLEST_BAR, SMALLEST_HOLE, SMALLEST_RADIUS),
    *(OVERHANG, UNDERCUT, CLOSED_VOIDS, SEATS, ROUNDING),
)
# Facets follow a ridge or a groove only roughly, so a little of the surface may break a rule.
MOST_OVERHANG, MOST_UNDERCUT = 0.01, 0.005


def list_process_limits(process: Process | None, dimension: int) -> dict[Response, float]:
    """An overhang has none until it is known which way is up."""
    if process is None:
        return {}
    limits = dict[Response, float]()
    if process.most_lean and (process.build or dimension == 2):
        limits[OVERHANG] = MOST_OVERHANG
    if dimension == 2:
        return limits | ({SMALLEST_RADIUS: process.tool_radius} if process.tool_radius else {})
    if not process.has_layers:
        limits[UNDERCUT] = MOST_UNDERCUT
    return limits | ({} if process.kind == "printed" else {CLOSED_VOIDS: 0})
