"""The stiffness and the yield strength of one cell, for a base material with E = 1."""

from functools import cached_property

from mpi4py import MPI

import numpy as np
import shapely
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
from ..factorization.substructures import build_substructures
from ..lattice.family import Family
from .meshing import cell_grid

# Stresses are (xx, yy, xy), and strains (xx, yy, 2 xy).
_UNIT_STRAINS = np.array([[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 0.5], [0.5, 0]]])
_VON_MISES = np.array([[1, -0.5, 0], [-0.5, 1, 0], [0, 0, 3]])
# Outside these densities, thin bars or tiny holes are traced on twice these pixels.
_ORDINARY, _PIXELS = (0.12, 0.98), 250
CELL_SOLVERS = Solvers(factorization=build_substructures)


def turned(first: float, second: float, degrees: float) -> np.ndarray:
    """The stress with these principal values, the first at this angle to x."""
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return first * np.array([c * c, s * s, c * s]) + second * np.array([s * s, c * c, -c * s])


class UnitCell:
    """Serial: ranks share the cells of a sweep, not the mesh of one."""

    def __init__(
        self, family: Family, holes: list[shapely.Polygon], poissons_ratio: float, refinement: float
    ) -> None:
        self.family, self._poissons_ratio = family, poissons_ratio
        self.grid = cell_grid(family, holes, refinement)
        self.volume_fraction = 1 - sum(hole.area for hole in holes) / family.outline.area
        self.space = space = Space(self.grid, MPI.COMM_SELF)
        moduli = laws.solid_moduli(space.constant(1.0), space.constant(poissons_ratio), dimension=2)
        self._displacement = fem.Function(space.displacements)
        self._stress = laws.stress(moduli, laws.strain(self._displacement))
        self._pair = ufl.TrialFunction(space.displacements), ufl.TestFunction(space.displacements)
        form = MatrixForm(laws.stiffness(moduli, *self._pair) * space.dx, space.comm)
        form.assemble()
        self.stiffness = as_sparse(form.matrix)

        points = self.grid.points[space.node_ids]
        self.folding = Folding.of(points - family.corner, family.periods)
        affine = np.column_stack([(points @ strain).ravel() for strain in _UNIT_STRAINS])
        fields = self._periodic(self.stiffness, affine)
        self.tensor = fields.T @ (self.stiffness @ fields) / family.outline.area
        # The displacement under each unit of macroscopic stress.
        self._per_stress = fields @ np.linalg.inv(self.tensor)

    def _transverse_shear(self) -> float:
        """The antiplane problem, over the base material's modulus, and the mean over x and y.

        The two columns of one vector Laplacian hold a mean shear along each.
        """
        form = MatrixForm(ufl.inner(*map(ufl.grad, self._pair)) * self.space.dx, self.space.comm)
        form.assemble()
        laplacian, affine = as_sparse(form.matrix), self.grid.points[self.space.node_ids]
        field = self._periodic(laplacian, affine.reshape(-1, 1))[:, 0]
        return float(field @ laplacian @ field) / 2 / self.family.outline.area

    def _periodic(self, matrix: csr_array, affine: np.ndarray) -> np.ndarray:
        is_porous = self.volume_fraction < 1
        return add_periodic_fields(matrix, self.folding, affine, CELL_SOLVERS, check=is_porous)

    @cached_property
    def _local_stresses(self) -> np.ndarray:
        """For each node, the matrix from the macroscopic stress to its own."""
        points = CellPoints(self.space, "nodes")
        samplers = [points.sampler(self._stress[index]) for index in ((0, 0), (1, 1), (0, 1))]
        columns = []
        for field in self._per_stress.T:
            assign(self._displacement, field)
            columns.append([self.space.node_means(sample()) for sample in samplers])
        return np.transpose(columns)

    @cached_property
    def _squared_von_mises(self) -> np.ndarray:
        """For each node, a quadratic form in the macroscopic stress."""
        return self._local_stresses.mT @ _VON_MISES @ self._local_stresses

    def wrinkling_load(self, stress: np.ndarray) -> float:
        """The multiple of a stress at which ever shorter waves along a hole's wall buckle."""
        xx, yy, xy = (self._local_stresses @ stress).T
        squeeze = (np.hypot((xx - yy) / 2, xy) - (xx + yy) / 2).max()
        if self.volume_fraction == 1 or squeeze <= 0:
            return np.inf
        return find_wrinkling_stress(self._poissons_ratio, 2) / float(squeeze)

    def yield_load(self, stress: np.ndarray) -> float:
        """The multiple of a macroscopic stress at which a base strength of 1 is first reached."""
        return float((self._squared_von_mises @ stress @ stress).max() ** -0.5)

    def softening(self) -> np.ndarray:
        """The values of minus the stress stiffness, in a row for each unit of stress."""
        form = MatrixForm(
            -laws.stress_stiffness(self._stress, *self._pair) * self.space.dx, self.space.comm
        )
        rows = []
        for field in self._per_stress.T:
            assign(self._displacement, field)
            form.assemble()
            rows.append(as_sparse(form.matrix).data)
        return np.array(rows)

    def properties(self) -> CellRow:
        c, density = self.tensor, self.volume_fraction
        bulk = (c[0, 0] + c[1, 1] + 2 * c[0, 1]) / 4
        shear = (c[0, 0] + c[1, 1] - 2 * c[0, 1] + 4 * c[2, 2]) / 8
        isotropic = bulk * np.outer([1, 1, 0], [1, 1, 0])
        isotropic += shear * np.array([[1, -1, 0], [-1, 1, 0], [0, 0, 1]])
        weights = np.outer([1, 1, np.sqrt(2)], [1, 1, np.sqrt(2)])  # Makes the norm a tensor's.
        k, g = laws.solid_moduli(1.0, self._poissons_ratio, dimension=2)
        # The largest eigenvalue is the worst of all stress states and orientations at once.
        whiten = np.linalg.inv(np.linalg.cholesky(_VON_MISES))
        peak = np.linalg.eigvalsh(whiten @ self._squared_von_mises @ whiten.T).max()
        return CellRow(
            volume_fraction=density,
            bulk_modulus=float(bulk),
            shear_modulus=float(shear),
            transverse_shear_modulus=g * self._transverse_shear(),
            youngs_modulus=float(4 * bulk * shear / (bulk + shear)),
            bulk_bound=density * k * g / ((1 - density) * k + g),
            shear_bound=density * k * g / ((1 - density) * (k + 2 * g) + k),
            anisotropy=float(
                np.linalg.norm(weights * (c - isotropic)) / np.linalg.norm(weights * c)
            ),
            yield_factor=float(peak**-0.5),
            stiffness=c.tolist(),
        )


def build_cell(
    family: Family, alpha: float, eta: float, poissons_ratio: float = 1 / 3, refinement: float = 1.0
) -> UnitCell | None:
    """None if the material falls apart."""
    size = np.sqrt(family.outline.area)
    density = (family.field(*family.sample_points(100), alpha) < eta).mean()
    step = size / (_PIXELS if _ORDINARY[0] <= density <= _ORDINARY[1] else 2 * _PIXELS)
    holes = family.holes(alpha, eta, step)
    return None if holes is None else UnitCell(family, holes, poissons_ratio, refinement)
