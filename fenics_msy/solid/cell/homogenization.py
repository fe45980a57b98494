"""The stiffness and the yield strength of one solid cell, for a base material with E = 1.

Stresses and strains are vectors of six in Mandel's scaling, whose norm is the tensor's.
"""

from functools import cached_property

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem
from scipy.sparse import csr_array

from ...cell.folding import Folding, add_periodic_fields, as_sparse
from ...cell.rows import CellRow
from ...cell.wrinkling import find_wrinkling_stress
from ...continuum import laws
from ...fem.forms import assign
from ...fem.matrices import MatrixForm
from ...fem.points import CellPoints
from ...fem.solver import Solvers
from ...fem.space import Space
from ...mesh.grid import Grid, components
from ..continuum import choose_direct_options
from ..lattice.family import SolidFamily
from .meshing import Wall, mesh_cell

# A sliver that is dropped beside one side of the cell leaves its twins with no partner.
_LOOSE = 0.02
COMPONENTS = (0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)
SCALES = np.sqrt([1, 1, 1, 2, 2, 2])
# The tensor of each unit vector.
BASIS = np.array([np.outer(*np.eye(3)[[i, j]]) for i, j in COMPONENTS])
BASIS = (BASIS + BASIS.mT) / 2 * SCALES[:, None, None]
CELL_SOLVERS = Solvers(slepc_only=True, direct_options=choose_direct_options)
# The projections on a change of volume, and on the shears along a cube's diagonals and its edges.
_SPHERICAL = np.kron([[1, 0], [0, 0]], np.full((3, 3), 1 / 3))
_DIAGONAL, _EDGEWISE = np.diag([1, 1, 1, 0, 0, 0]) - _SPHERICAL, np.diag([0, 0, 0, 1, 1, 1])
_DEVIATORIC = _DIAGONAL + _EDGEWISE
# The steps of the mesh along a side.
_STEPS = 12
# The ratios of the yield ellipse's axes that are tried: pressure over von Mises's stress.
_AXES = np.geomspace(0.2, 5, 29)
# A cell whose least modulus is below this share of its density is a mechanism.
_LIMP = 1e-6


class UnitCell:
    """Serial: ranks share the cells of a sweep, not the mesh of one. `periods` is its box."""

    def __init__(self, grid: Grid, poissons_ratio: float, periods: np.ndarray) -> None:
        self.grid, self._poissons_ratio, volume = grid, poissons_ratio, np.linalg.det(periods)
        self.space = space = Space(grid, MPI.COMM_SELF)
        moduli = laws.solid_moduli(space.constant(1.0), space.constant(poissons_ratio), dimension=3)
        self._displacement = fem.Function(space.displacements)
        self._stress = laws.stress(moduli, laws.strain(self._displacement))
        self._pair = ufl.TrialFunction(space.displacements), ufl.TestFunction(space.displacements)
        self.stiffness = self._assemble(laws.stiffness(moduli, *self._pair))
        kind = grid.cell_type
        # The Jacobian is a cubic, which the corners and the middles of the faces integrate exactly.
        places = np.vstack([kind.reference_corners, (1 - kind.reference_corners) / 3])
        jacobians = np.linalg.det(kind.compute_tangents(grid.points[grid.cells], places))
        self._volumes = jacobians @ np.repeat([1 / 240, 9 / 240], 4)
        self.volume_fraction = min(round(float(self._volumes.sum() / volume), 12), 1.0)

        points = grid.points[space.node_ids]
        self.folding = Folding.of(points, periods, _LOOSE)
        affine = np.column_stack([(points @ strain).ravel() for strain in BASIS])
        is_porous = self.volume_fraction < 1
        self._fields = add_periodic_fields(
            self.stiffness, self.folding, affine, CELL_SOLVERS, check=is_porous
        )
        self.tensor = self._fields.T @ (self.stiffness @ self._fields) / volume

    def _assemble(self, integrand: laws.Expr) -> csr_array:
        form = MatrixForm(integrand * self.space.dx, self.space.comm)
        form.assemble()
        return as_sparse(form.matrix)

    @cached_property
    def _per_stress(self) -> np.ndarray:
        """The displacement under each unit of macroscopic stress, as rows."""
        return (self._fields @ np.linalg.inv(self.tensor)).T

    @cached_property
    def local_stresses(self) -> np.ndarray:
        """For each node of the grid, the matrix from the macroscopic stress to its own.

        The cells around it count by their volumes, across the cell's sides too.
        """
        space, points = self.space, CellPoints(self.space, "nodes")
        twins = np.empty(len(space.node_ids), int)
        twins[space.node_ids] = self.folding.unknowns[::3] // 3
        nodes = twins[space.cell_nodes].ravel()
        weights = self._volumes[space.cell_ids].repeat(points.count)
        weights /= np.bincount(nodes, weights)[nodes]
        samplers, columns = [points.sampler(self._stress[index]) for index in COMPONENTS], []
        for field in self._per_stress:
            assign(self._displacement, field)
            columns.append([np.bincount(nodes, weights * sample().ravel()) for sample in samplers])
        return (SCALES[:, None] * np.transpose(columns))[twins]

    @cached_property
    def _squared_von_mises(self) -> np.ndarray:
        """For each node, a quadratic form in the macroscopic stress."""
        return 3 / 2 * self.local_stresses.mT @ _DEVIATORIC @ self.local_stresses

    def map_von_mises(self, stress: np.ndarray) -> np.ndarray:
        """By node, under a macroscopic stress."""
        return np.sqrt(np.maximum(self._squared_von_mises @ stress @ stress, 1e-24))

    def yield_load(self, stress: np.ndarray) -> float:
        """The multiple of a macroscopic stress at which a base strength of 1 is first reached."""
        return float(1 / self.map_von_mises(stress).max())

    def wrinkling_load(self, stress: np.ndarray) -> float:
        """The multiple of a stress at which ever shorter waves along a wall buckle."""
        local = self.local_stresses @ stress
        # No principal stress is larger than the norm, and the least is below each normal stress.
        local = local[np.linalg.norm(local, axis=1) >= -local[:, :3].min() - 1e-12]
        squeeze = -np.linalg.eigvalsh(np.tensordot(local, BASIS, 1)).min()
        if self.volume_fraction == 1 or squeeze <= 0:
            return np.inf
        return find_wrinkling_stress(self._poissons_ratio, 3) / float(squeeze)

    def softening(self) -> np.ndarray:
        """The values of minus the stress stiffness, in a row for each unit of stress."""
        form = MatrixForm(
            -laws.stress_stiffness(self._stress, *self._pair) * self.space.dx, self.space.comm
        )
        rows = []
        for field in self._per_stress:
            assign(self._displacement, field)
            form.assemble()
            rows.append(as_sparse(form.matrix).data)
        return np.array(rows)

    def _inscribe_ellipse(self) -> tuple[float, float]:
        """The von Mises stress and the pressure of the ellipse that allows most uniaxial stress.

        The largest eigenvalue is the worst of all stress states and orientations at once.
        """
        ellipses = []
        for ratio in _AXES:
            whiten = np.sqrt(2 / 3) * _DEVIATORIC + np.sqrt(3) * ratio * _SPHERICAL
            forms = whiten @ self._squared_von_mises @ whiten
            # No eigenvalue is above the norm, and the largest is at least the largest diagonal.
            may_decide = np.linalg.norm(forms, axis=(1, 2)) >= np.einsum("nii->ni", forms).max()
            size = float(np.linalg.eigvalsh(forms[may_decide]).max() ** -0.5)
            ellipses.append((size, float(size * ratio)))
        return min(ellipses, key=lambda axes: axes[0] ** -2 + (3 * axes[1]) ** -2)

    def properties(self) -> CellRow:
        c, density, size = self.tensor, self.volume_fraction, np.linalg.norm(self.tensor)
        parts = _SPHERICAL, _DIAGONAL, _EDGEWISE, _DEVIATORIC
        spherical, diagonal, edgewise, mean = (np.sum(c * its) / its.trace() for its in parts)
        cubic = spherical * _SPHERICAL + diagonal * _DIAGONAL + edgewise * _EDGEWISE
        k, g = laws.solid_moduli(1.0, self._poissons_ratio, dimension=3)
        von_mises, pressure = self._inscribe_ellipse()
        return CellRow(
            volume_fraction=density,
            bulk_modulus=spherical / 3,
            shear_modulus=min(diagonal, edgewise) / 2,
            youngs_modulus=1 / np.linalg.inv(c).diagonal()[:3].mean(),
            c44=edgewise / 2,
            zener=edgewise / diagonal,
            bulk_bound=density * k * g / (0.75 * (1 - density) * k + g),
            shear_bound=density * g / (1 + (1 - density) * 6 * (k + 2 * g) / (9 * k + 8 * g)),
            anisotropy=float(
                np.linalg.norm(c - spherical * _SPHERICAL - mean * _DEVIATORIC) / size
            ),
            asymmetry=float(np.linalg.norm(c - cubic) / size),
            yield_factor=von_mises,
            yield_hydrostatic=pressure,
            yield_along_edge=min(map(self.yield_load, np.eye(6)[:3])),
            stiffness=(c / np.outer(SCALES, SCALES)).tolist(),
        )


def mesh_family(family: SolidFamily, alpha: float, eta: float, refinement: float) -> Grid | None:
    walls: list[Wall] = [lambda points: family.evaluate(points, alpha) - eta]
    if family.sheet:
        walls.append(lambda points: -family.evaluate(points, alpha) - eta)
    return mesh_cell(walls, max(round(_STEPS * refinement), 3))


def build_cell(
    family: SolidFamily,
    alpha: float,
    eta: float,
    poissons_ratio: float = 1 / 3,
    refinement: float = 1.0,
) -> UnitCell | None:
    """None if the material falls apart."""
    grid = mesh_family(family, alpha, eta, refinement)
    if grid is None or not _holds_together(grid):
        return None
    cell = UnitCell(grid, poissons_ratio, np.eye(3))
    return cell if np.linalg.eigvalsh(cell.tensor)[0] > _LIMP * cell.volume_fraction else None


def _holds_together(grid: Grid) -> bool:
    """Whether it is one piece with the next cells, and reaches each of them."""
    folding = Folding.of(grid.points, np.eye(3), _LOOSE)
    cells = (folding.unknowns[::3] // 3)[grid.cells]
    pairs = np.array([cells[:, 0].repeat(cells.shape[1]), cells.ravel()])
    return bool(folding.shifts.any(axis=0).all() and not components(pairs, cells.max() + 1).any())
