"""A real part's surface for printers, and its mesh for other solvers."""

from pathlib import Path

import meshio
import numpy as np

from ..files import printable
from ..loading.layout import Layout
from ..mesh.source import Source
from ..problem.problem import Problem
from ..problem.schema import Units
from ..problem.units import LENGTH, unit_size


def find_millimetres(problem: Problem, source: Source) -> float | None:
    """In one of the problem's lengths, if that is known."""
    if problem.units is None:
        return source.millimetres
    return unit_size(problem.units.length, LENGTH, Units(length="mm"), "units.length")


def write_stl(path: Path, solid: meshio.Mesh) -> None:
    # Binary STL has seven digits, too few for a small part far from the origin.
    binary = bool(np.abs(solid.points).max() < 4 * np.ptp(solid.points, axis=0).max())
    meshio.stl.write(str(path), solid, binary)


def write_3mf(path: Path, solid: meshio.Mesh, title: str, millimetres: float) -> None:
    """In millimetres, since slicers ignore any other unit."""
    import lib3mf

    wrapper, points = lib3mf.get_wrapper(), solid.points * millimetres
    model = wrapper.CreateModel()
    model.SetUnit(lib3mf.ModelUnit.MilliMeter)
    # Its numbers have seven digits, so the part's place goes into its transform.
    corner, placement = points.min(axis=0).astype(np.float32), wrapper.GetIdentityTransform()
    placement.Fields[3][:] = corner.tolist()
    places, nodes = (points - corner).astype(np.float32), solid.cells[0].data.astype(np.uint32)
    vertices = (lib3mf.Position * len(places)).from_buffer_copy(places.tobytes())
    triangles = (lib3mf.Triangle * len(nodes)).from_buffer_copy(nodes.tobytes())
    mesh = model.AddMeshObject()
    mesh.SetName(printable(title))
    mesh.SetGeometry(vertices, triangles)
    model.AddBuildItem(mesh, placement)
    writer = model.QueryWriter("3mf")
    writer.SetDecimalPrecision(9)
    path.write_bytes(bytes(writer.WriteToBuffer()))


def write_msh(path: Path, layout: Layout) -> None:
    grid = layout.grid
    facets = {f"support_{n}": its.facets for n, its in enumerate(layout.supports, 1)}
    facets |= {f"load_{n}": its.facets for n, its in enumerate(layout.loads, 1)}
    blocks = {"part": (grid.cell_type, grid.cells)}
    blocks |= {
        name: (grid.facet_type, grid.boundary[rows]) for name, rows in facets.items() if len(rows)
    }
    tags = [np.full(len(nodes), tag) for tag, (_, nodes) in enumerate(blocks.values(), 1)]
    mesh = meshio.Mesh(
        np.pad(grid.points + grid.origin, ((0, 0), (0, 3 - grid.dimension))),
        [(kind.name, nodes[:, kind.vtk_order]) for kind, nodes in blocks.values()],
        cell_data={"gmsh:physical": list(tags), "gmsh:geometrical": list(tags)},
        field_data={name: [tag, blocks[name][0].dimension] for tag, name in enumerate(blocks, 1)},
    )
    meshio.gmsh.write(str(path), mesh, "2.2", binary=False)
