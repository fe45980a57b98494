"""A grid spread over ranks, with the way back to the grid's own numbering."""

from dataclasses import replace

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh

from ..domain.grid import Grid, edge_keys
from ..parallel import Comm, gather_rows, share

# By nodes per cell: the shape, the degree, and DOLFINx's node order in terms of gmsh's.
_CELLS = {
    3: ("triangle", 1, [0, 1, 2]),
    4: ("quadrilateral", 1, [0, 1, 3, 2]),
    6: ("triangle", 2, [0, 1, 2, 4, 5, 3]),
}


class Space:
    """The distributed mesh and its isoparametric displacement space."""

    def __init__(self, grid: Grid, comm: Comm) -> None:
        self.grid, self.comm = grid, comm
        self.shape, self.degree, order = _CELLS[grid.cells.shape[1]]
        self._node_order = order
        element = basix.ufl.element("Lagrange", self.shape, self.degree, shape=(2,))
        cells = grid.cells[share(comm, len(grid.cells))][:, order]
        points = grid.points[share(comm, len(grid.points))]
        self.mesh = mesh.create_mesh(comm, cells, ufl.Mesh(element), points)
        self.mesh.topology.create_connectivity(1, 2)
        self.displacements = fem.functionspace(self.mesh, element)
        self._vectors: dict[tuple[int, ...], fem.FunctionSpace] = {(2,): self.displacements}
        self.dx = ufl.Measure("dx", self.mesh, metadata={"quadrature_degree": self._dx_degree()})

        # There are no ghost cells, so every local cell is owned.
        self.cell_ids = np.array(self.mesh.topology.original_cell_index)
        index_map = self.displacements.dofmap.index_map
        self._node_ids = np.empty(index_map.size_local + index_map.num_ghosts, np.int64)
        self._node_ids[self.displacements.dofmap.list] = grid.cells[self.cell_ids][:, order]
        self.node_ids = self._node_ids[: index_map.size_local]

    def move(self, points: np.ndarray) -> None:
        """Put the grid's nodes in new places. Every form follows."""
        self.grid, geometry = replace(self.grid, points=points), self.mesh.geometry
        geometry.x[:, :2] = points[geometry.input_global_indices]

    def _dx_degree(self) -> int:
        """Exact for the stiffness of an undistorted cell."""
        return 0 if (self.shape, self.degree) == ("triangle", 1) else 2

    def ds(self, edges: np.ndarray) -> ufl.Measure:
        """The measure of some rows of the grid's boundary."""
        facets = mesh.exterior_facet_indices(self.mesh.topology)
        if self.degree > 1:
            self.mesh.topology.create_entity_permutations()
        ends = mesh.entities_to_geometry(self.mesh, 1, facets)[:, :2]
        keys = edge_keys(self.mesh.geometry.input_global_indices[ends])
        chosen = facets[np.isin(keys, edge_keys(self.grid.boundary[edges]))]
        tags = mesh.meshtags(self.mesh, 1, chosen, np.ones(len(chosen), np.int32))
        metadata = {"quadrature_degree": 2 * self.degree}
        return ufl.Measure("ds", self.mesh, subdomain_id=1, subdomain_data=tags, metadata=metadata)

    def vectors(self, *shape: int) -> fem.FunctionSpace:
        """The space with values of this shape at the displacements' nodes, in the same order."""
        if shape not in self._vectors:
            self._vectors[shape] = fem.functionspace(self.mesh, ("Lagrange", self.degree, shape))
            assert np.array_equal(self._vectors[shape].dofmap.list, self.displacements.dofmap.list)
        return self._vectors[shape]

    def clamp(self, fixed: np.ndarray) -> list[fem.DirichletBC]:
        """Zero wherever `fixed[node, unknown]` holds."""
        conditions, width = [], fixed.shape[1]
        for axis in range(width):
            dofs = width * np.flatnonzero(fixed[self._node_ids, axis]) + axis
            component = self.vectors(width).sub(axis)
            conditions.append(fem.dirichletbc(0.0, dofs.astype(np.int32), component))
        return conditions

    def constant(self, value: float | tuple[float, ...] | np.ndarray) -> fem.Constant:
        """A number that can change without a new compilation."""
        return fem.Constant(self.mesh, np.array(value, dtype=float))

    def gather_cells(self, values: np.ndarray) -> np.ndarray:
        return gather_rows(self.comm, self.cell_ids, values)

    def node_means(self, values: np.ndarray) -> np.ndarray:
        """From each cell's values at its nodes, the mean at every node of the grid."""
        nodes = self.grid.cells[:, self._node_order].ravel()
        return np.bincount(nodes, self.gather_cells(values).ravel()) / np.bincount(nodes)

    @property
    def cell_nodes(self) -> np.ndarray:
        """The grid's nodes of this rank's cells."""
        return self.grid.cells[self.cell_ids][:, self._node_order]

    def gather_nodes(self, vectors: np.ndarray) -> np.ndarray:
        """Columns of nodal vectors as an array of (node, unknown, column)."""
        width = self.comm.allreduce(len(vectors)) // len(self.grid.points)
        by_node = vectors.reshape(len(self.node_ids), width, vectors.shape[1])
        return gather_rows(self.comm, self.node_ids, by_node)

    def own_nodes(self, by_node: np.ndarray) -> np.ndarray:
        """The reverse of `gather_nodes`."""
        return by_node[self.node_ids].reshape(-1, by_node.shape[2])
