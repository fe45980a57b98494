"""A mesh as a file gives it, and the cleaning that makes a grid of it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError
from ...mesh.source import Frame, Source
from ...problem.problem import Problem
from ...problem.units import measure_length
from ..domain.grid import FlatGrid, Group, cross, edge_keys, signed_areas

NOT_PLANAR = (
    "is three-dimensional; state its places and loads with three coordinates, as `msy new --from` "
    "does, or give one flat face and set domain.thickness"
)
_CORNERS = {3: 3, 6: 3, 4: 4, 8: 4, 9: 4}
# Unused nodes are remarked beyond this share, since a few are only reference points.
_UNUSED = 0.05
# A corner that turns inward by this share of its cell's area makes a dent.
_DENT = 0.2


class NotFlatError(InputError):
    """The file holds a solid, which a flat problem cannot take."""


class NearPlateError(NotFlatError):
    """The solid is nearly a plate in the x-y plane, so places with two coordinates fit it."""


def length_scale(problem: Problem, file_unit: str | None = None) -> float:
    """From the file's lengths to the problem's. With no unit on either side they are the same."""
    unit = problem.domain.mesh_unit or file_unit
    if problem.units is None and problem.domain.mesh_unit:
        raise InputError("domain.mesh_unit needs units.length, the unit to convert to")
    if problem.units is None or unit is None:
        return 1.0
    return measure_length(unit, problem.units, "domain.mesh_unit")


@dataclass(eq=False)
class RawMesh:
    """Nodes with any numbers, and elements that list their corners first, in order."""

    numbers: np.ndarray
    points: np.ndarray
    blocks: list[tuple[int, np.ndarray, list[str]]] = field(default_factory=list)
    # First-order edges that stand for curves: their two nodes, and the curve's middle point.
    curves: tuple[np.ndarray, np.ndarray] | None = None
    notes: list[str] = field(default_factory=list)
    sections: tuple[float, ...] = ()

    def add(self, dimension: int, elements: np.ndarray, groups: Iterable[str] = ()) -> None:
        """An element may be added several times, once for each group."""
        if len(elements):
            self.blocks.append((dimension, np.asarray(elements, np.int64), list(groups)))

    @property
    def is_solid(self) -> bool:
        return any(dimension == 3 for dimension, *_ in self.blocks)

    def check_whole(self) -> None:
        """A deck has no mark at its end, but one that is cut short has nodes to spare."""
        used = [elements.ravel() for dimension, elements, _ in self.blocks if dimension]
        unused = len(np.setdiff1d(self.numbers, np.concatenate(used))) if used else 0
        if unused > max(20, _UNUSED * len(self.numbers)):
            raise InputError(
                f"has {unused} nodes in no element, so seems cut short; export it again"
            )

    def find_rows(self, numbers: np.ndarray) -> np.ndarray:
        order = np.argsort(self.numbers)
        rows = order[np.searchsorted(self.numbers, numbers, sorter=order).clip(0, len(order) - 1)]
        if (missing := numbers[self.numbers[rows] != numbers]).size:
            raise InputError(f"uses node {missing[0]} without defining it; is the file cut short?")
        return rows

    def grid(self) -> FlatGrid:
        if self.is_solid:
            raise NotFlatError(NOT_PLANAR)
        faces = [block for block in self.blocks if block[0] == 2]
        if not faces or not len(self.numbers):
            raise InputError(
                "holds no triangles or quadrilaterals; mesh the surface, and in gmsh put it in a "
                "physical group or save all elements"
            )
        if any(elements.shape[1] not in _CORNERS for _, elements, _ in faces):
            raise InputError("has cells above second order; save it with first or second order")
        mixed = len({_CORNERS[elements.shape[1]] for _, elements, _ in faces}) > 1
        frame, points = self._flattened(np.concatenate([e.ravel() for _, e, _ in faces]))
        blocks = [_corners(self.find_rows(elements), points, mixed) for _, elements, _ in faces]
        listed = np.vstack(blocks)
        # Sorted, so that the grid does not depend on the order or the repeats in the file.
        _, first, cell_of = np.unique(
            np.sort(listed), axis=0, return_index=True, return_inverse=True
        )
        used, cells = np.unique(listed[first], return_inverse=True)
        node_of = np.full(len(points), -1)
        node_of[used] = np.arange(len(used))
        origin = points[used].min(axis=0)
        points = points - origin
        cells = _anticlockwise(cells.reshape(len(first), -1), points[used], origin)

        members: dict[str, dict[int, list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))
        by_block = iter(np.split(cell_of.ravel(), np.cumsum([len(block) for block in blocks])))
        for dimension, elements, names in self.blocks:
            entries = next(by_block) if dimension == 2 else node_of[self.find_rows(elements[:, :2])]
            for name in names:
                members[name][dimension].append(entries)
        groups = {name: _group(parts) for name, parts in members.items()}
        middles: dict[int, np.ndarray] = {}
        for _, elements, _ in faces:
            count = _CORNERS[elements.shape[1]]
            if elements.shape[1] > count:
                rows = self.find_rows(elements)
                ends = node_of[np.stack([rows[:, :count], np.roll(rows[:, :count], -1, 1)], -1)]
                keys = edge_keys(ends.reshape(-1, 2)).tolist()
                middles |= dict(zip(keys, points[rows[:, count : 2 * count].ravel()], strict=True))
        if self.curves is not None:
            keys = edge_keys(node_of[self.find_rows(self.curves[0])]).tolist()
            middles |= dict(zip(keys, self.curves[1] - origin, strict=True))
        source = Source(notes=(*self.notes, *frame.notes), frame=frame, sections=self.sections)
        grid = FlatGrid(points[used], cells, origin, groups, source=source)
        outer = set(edge_keys(grid.boundary).tolist())
        grid.edge_middles.update((key, middles[key]) for key in outer & middles.keys())
        return grid

    def _flattened(self, used: np.ndarray) -> tuple[Frame, np.ndarray]:
        points = np.pad(np.asarray(self.points, float), ((0, 0), (0, 3 - self.points.shape[1])))
        if not (np.abs(points[self.find_rows(used)]) < 1e100).all():
            raise InputError("has a node whose position is NaN or infinite; mesh it again")
        if (frame := Frame.through(points[self.find_rows(np.unique(used))])) is None:
            raise InputError(NOT_PLANAR)
        return frame, frame.flattened(np.nan_to_num(points, posinf=0, neginf=0))


def _corners(elements: np.ndarray, points: np.ndarray, as_triangles: bool) -> np.ndarray:
    cells = elements[:, : _CORNERS[elements.shape[1]]]
    if cells.shape[1] == 3 or not as_triangles:
        return cells
    diagonals = np.linalg.norm(points[cells[:, :2]] - points[cells[:, 2:]], axis=2)
    cells = np.where(diagonals[:, :1] <= 1.001 * diagonals[:, 1:], cells, np.roll(cells, 1, axis=1))
    return np.vstack([cells[:, [0, 1, 2]], cells[:, [0, 2, 3]]])


def _anticlockwise(cells: np.ndarray, points: np.ndarray, origin: np.ndarray) -> np.ndarray:
    cells = np.where(signed_areas(points[cells])[:, None] < 0, cells[:, ::-1], cells)
    sides = np.roll(points[cells], -1, axis=1) - points[cells]
    areas, scale = signed_areas(points[cells]), (sides**2).sum(axis=2).max(axis=1)
    dented = cross(sides, np.roll(sides, -1, axis=1)).min(axis=1) < -_DENT * areas
    if (bad := (areas <= 1e-10 * scale) | dented).any():
        x, y = points[cells[bad][0]].mean(axis=0) + origin
        raise InputError(f"has a flat or twisted cell near ({x:.6g}, {y:.6g}); mesh it again")
    return cells


def _group(parts: dict[int, list[np.ndarray]]) -> Group:
    nodes = np.concatenate([np.empty(0, int), *(part.ravel() for part in parts[0])])
    edges = np.vstack([np.empty((0, 2), int), *parts[1]])
    cells = np.unique(np.concatenate([np.empty(0, int), *parts[2]]))
    return Group(cells, edges[(edges >= 0).all(axis=1)], nodes[nodes >= 0])
