"""What flat and solid families of lattices share, and the running of a user's own."""

import runpy
from functools import cache
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..scripts import announce_script

# Those that need no file.
BUILT_IN = "triangle", "gyroid"
# Sampling and tracing give a cell's volume fraction to within this.
VOLUME_TOLERANCE = 0.005


class PeriodicField:
    """A level set with two parameters. Material is where it lies below eta."""

    alpha_range: tuple[float, float]
    eta_range: tuple[float, float]

    def sample_field(self, alpha: float, count: int) -> np.ndarray:
        """At `count` squared points that fill the cell evenly."""
        raise NotImplementedError

    def eta_for(self, alpha: float, density: float) -> float:
        """The threshold at which the cell has this volume fraction."""
        return float(np.quantile(self.sample_field(alpha, 300), density))


def announce_family(name: str) -> None:
    """Say that a family is a user's Python file, if it is."""
    if Path(path := name.rpartition(":")[0]).is_file():
        announce_script(path, "a Python program")


@cache
def run_family(name: str) -> PeriodicField:
    """The one that `FILE.py:NAME` names. The file is run."""
    path, _, variable = name.rpartition(":")
    if not Path(path).is_file():
        raise InputError(
            f"family: '{name}' is neither 'triangle', 'gyroid' nor FILE.py:NAME of a real file"
        )
    announce_family(name)
    family = runpy.run_path(path).get(variable)
    if not isinstance(family, PeriodicField):
        raise InputError(
            f"family: {path} defines no fenics_msy.Family or SolidFamily named '{variable}'"
        )
    return family
