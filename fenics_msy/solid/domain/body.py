"""A solid as its file gives it."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import shapely

from ...mesh.source import Source
from ..geometry.surface import Surface


@dataclass(frozen=True, eq=False)
class Group:
    """A place that the file names: faces, lone points of the surface, or a plate's outline."""

    faces: tuple[int, ...] = ()
    points: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))
    outline: shapely.Geometry | None = None
    # What it encloses, of a plate or of a solid.
    area: shapely.Geometry | None = None
    solid: Surface | None = None


@dataclass(frozen=True, eq=False)
class Body:
    """The tags of its surface number its faces, from 1. It is in the problem's coordinates."""

    surface: Surface
    source: Source
    groups: dict[str, Group] = field(default_factory=dict)
    # The axis across it, if it was drawn as a plate.
    plate_axis: int | None = None
    # Whether it is a plate in the x-y plane but for a few small features.
    is_nearly_level: bool = False

    def add_note(self, note: str) -> Self:
        return replace(self, source=replace(self.source, notes=(*self.source.notes, note)))
