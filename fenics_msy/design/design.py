"""A design as users keep it: values at points, tied to no mesh and no rank count."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from ..domain.grid import Grid
from ..domain.layout import Layout
from ..errors import InputError
from ..files import read_arrays, write_arrays

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Design:
    """The lattice density (`infill`) and the presence of material (`indicator`) in each cell.

    `variables` are the optimizer's two raw fields, from which another run can start.
    """

    centroids: np.ndarray
    infill: np.ndarray
    indicator: np.ndarray
    variables: np.ndarray | None = None

    def __post_init__(self) -> None:
        count = np.shape(self.centroids)[0] if np.ndim(self.centroids) else 0
        for name, array in self._arrays().items():
            shape = (count, 2) if name in ("centroids", "variables") else (count,)
            if count == 0 or array.shape != shape or array.dtype.kind not in "fiub":
                raise InputError(f"'{name}' must be numbers of shape {shape}, not {array.shape}")
            if not np.isfinite(array).all():
                raise InputError(f"'{name}' holds NaN or infinity")
            # Other programs' filters overshoot a little.
            if name != "centroids" and not (array.min() >= -0.02 and array.max() <= 1.02):
                raise InputError(f"'{name}' must lie between 0 and 1")
            clean = array.astype(float) if name == "centroids" else array.astype(float).clip(0, 1)
            object.__setattr__(self, name, clean)

    def _arrays(self) -> dict[str, np.ndarray]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: np.asarray(array) for name, array in values.items() if array is not None}

    def lies_on(self, grid: Grid) -> bool:
        """Whether it has a value for just this grid's cells, in any order."""
        if len(self.centroids) != len(grid.cells):
            return False
        distances = KDTree(self.centroids - grid.origin).query(grid.centroids)[0]
        return bool(distances.max() < 1e-3 * grid.cell_size)

    def save(self, path: str | Path) -> None:
        write_arrays(Path(path), self._arrays(), FORMAT_VERSION)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        arrays = read_arrays(Path(path), FORMAT_VERSION)
        try:
            required = [arrays[name] for name in ("centroids", "infill", "indicator")]
            return cls(*required, variables=arrays.get("variables"))  # type: ignore[misc]
        except KeyError as error:
            raise InputError(f"{path}: is no design, since it has no array {error}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def design_on(layout: Layout, source: Design | float) -> Design:
    """A uniform density, or a design from any mesh of the domain, on the layout's cells."""
    grid = layout.grid
    centroids = grid.centroids + grid.origin
    variables = None
    if isinstance(source, Design):
        nearest = _nearest_cells(source.centroids - grid.origin, layout)
        infill, indicator = source.infill[nearest], source.indicator[nearest]
        variables = None if source.variables is None else source.variables[nearest]
    elif 0 < source <= 1:
        infill, indicator = np.full(len(centroids), float(source)), np.ones(len(centroids))
        # A uniform density is that of the whole part, the solid regions included.
        return Design(centroids, infill, indicator * ~layout.void)
    else:
        raise InputError(f"density: must be above 0 and at most 1; it is {source}")
    infill[layout.solid] = indicator[layout.solid] = 1
    indicator[layout.void] = 0
    if not (infill * indicator).any():
        raise InputError("design: holds no material")
    return Design(centroids, infill, indicator, variables)


def _nearest_cells(points: np.ndarray, layout: Layout) -> np.ndarray:
    grid = layout.grid
    theirs, ours = KDTree(points), KDTree(grid.centroids)
    # The slight offset breaks ties between equally near points the same way in any units.
    distance, nearest = theirs.query(grid.centroids + 1e-6 * grid.cell_size * np.array([1, 0.6]))
    their_gaps = theirs.query(points, k=[min(4, len(points))])[0][:, 0]
    our_sizes = np.sqrt(2 * grid.areas)
    back_distance, back = ours.query(points)
    uncovered = distance > 2 * np.maximum(their_gaps[nearest], our_sizes)
    outside = back_distance > 2 * np.maximum(their_gaps, our_sizes[back])
    if uncovered.mean() > 0.01 or outside.mean() > 0.01:
        raise InputError(
            "design: its cells do not cover this domain; check that it was made for the same "
            "outline, in the same units"
        )
    return nearest
