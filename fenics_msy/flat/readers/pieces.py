"""The piece of a finished mesh that is meant, with no crack in it."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from ...errors import InputError
from ...mesh.grid import components
from ...mesh.source import counted, place_words
from ..domain.grid import FlatGrid, edge_keys
from .raw import RawMesh

# As a share of an edge's length: two places that are nearer than this are one.
COINCIDENT = 1e-3


def take_piece(raw: RawMesh, point: tuple[float, ...] | None) -> FlatGrid:
    """The piece that lies nearest to this point, or with none the whole mesh."""
    grid = raw.grid()
    grid = _weld(_isolate(grid, grid.source.frame.locate(point)))
    _refuse_slits(grid)
    return grid


def describe_welding(places: np.ndarray) -> str:
    return (
        f"Merged {counted(len(places), 'node')} with others in the same place, as at "
        f"{place_words(places[0])}. The mesh had a crack there."
    )


def _isolate(grid: FlatGrid, point: tuple[float, ...] | None) -> FlatGrid:
    if point is None or not (labels := grid.pieces(np.ones(len(grid.cells), bool))).any():
        return grid
    kept = labels == labels[np.hypot(*(grid.centroids + grid.origin - point).T).argmin()]
    raw = RawMesh(np.arange(len(grid.points)), grid.points + grid.origin)
    raw.add(2, grid.cells[kept])
    for name, group in grid.groups.items():
        raw.add(2, grid.cells[group.cells[kept[group.cells]]], [name])
        raw.add(1, group.edges, [name])
        raw.add(0, group.nodes[:, None], [name])
    if grid.edge_middles:
        raw.curves = _list_curved_edges(grid), np.array([*grid.edge_middles.values()]) + grid.origin
    others = counted(int(labels.max()), "other piece")
    note = f"Left out: {others} of the mesh, away from {place_words(np.array(point))}."
    return replace(raw.grid(), source=replace(grid.source, notes=(*grid.source.notes, note)))


def _list_curved_edges(grid: FlatGrid) -> np.ndarray:
    return np.column_stack(np.divmod(np.array(list(grid.edge_middles), np.int64), 1 << 32))


def _weld(grid: FlatGrid) -> FlatGrid:
    """Boundary edges that lie back to back become one. The cells keep their order."""
    edges, ends = grid.boundary, grid.points[grid.boundary]
    gaps, twins = KDTree(ends.reshape(-1, 4)).query(ends[:, ::-1].reshape(-1, 4))
    paired = gaps < COINCIDENT * np.hypot(*(ends[:, 1] - ends[:, 0]).T)
    if not paired.any():
        return grid
    links = np.array([edges[paired].ravel(), edges[twins[paired], ::-1].ravel()])
    labels = components(links, len(grid.points))
    kept = np.unique(labels, return_index=True)[1]
    groups = {
        name: replace(group, edges=labels[group.edges], nodes=np.unique(labels[group.nodes]))
        for name, group in grid.groups.items()
    }
    note = describe_welding(np.delete(grid.points, kept, axis=0) + grid.origin)
    source = replace(grid.source, notes=(*grid.source.notes, note))
    welded = FlatGrid(grid.points[kept], labels[grid.cells], grid.origin, groups, source=source)
    keys, outer = edge_keys(labels[_list_curved_edges(grid)]), set(edge_keys(welded.boundary))
    middles = zip(keys.tolist(), grid.edge_middles.values(), strict=True)
    welded.edge_middles.update((key, middle) for key, middle in middles if key in outer)
    return welded


def _refuse_slits(grid: FlatGrid) -> None:
    """Where the nodes on the two sides differ, the design would have a slit and the part none."""
    edges = shapely.linestrings(grid.points[grid.boundary])
    probes = shapely.line_interpolate_point(edges, 0.43, normalized=True)
    reach = COINCIDENT * shapely.length(edges) / 10
    own, other = shapely.STRtree(edges).query(probes, "dwithin", reach)
    if (own != other).any():
        place = shapely.get_coordinates(probes[own[own != other][0]])[0] + grid.origin
        raise InputError(
            f"has cells that meet without sharing their nodes near {place_words(place)}, which "
            "makes a crack; mesh it as one surface"
        )
