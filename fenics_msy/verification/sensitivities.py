"""How the real part's figures change as its edges move: UFL's shape derivatives, by adjoints."""

from collections.abc import Iterator
from itertools import batched
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from ..domain.grid import Grid
from ..fem.forms import MatrixForm, VectorForm, assign
from ..fem.solver import Product
from .analysis import SolvedPart

# A fully stressed part has many peaks, and each needs a gradient of its own. On a large mesh
# there are only as many as fit in this many values, to bound the memory.
_FEWEST_PEAKS, _MOST_PEAKS, _PEAK_VALUES = 24, 160, 1.5e7
_EXPONENT = 16
_ADJOINTS_A_SOLVE = 32


class Slope(NamedTuple):
    """A figure where less is better, and its logarithm's gradient by node and direction."""

    name: str
    value: float
    gradient: np.ndarray


class Sensitivities:
    """Loaded and held edges must stay where they are."""

    def __init__(self, solved: SolvedPart) -> None:
        self._solved, self._structure, self._space = solved, solved.structure, solved.space
        self._test = ufl.TestFunction(self._space.displacements)
        self._adjoint = fem.Function(self._space.displacements)
        self._work = self._structure.stiffness(self._structure.displacement, self._adjoint)

    def _by_shape(self, form: ufl.Form) -> ufl.Form:
        return ufl.derivative(form, ufl.SpatialCoordinate(self._space.mesh), self._test)

    def _by_state(self, form: ufl.Form) -> ufl.Form:
        return ufl.derivative(form, self._structure.displacement, self._test)

    def _slope(self, name: str, value: float, gradient: np.ndarray) -> Slope:
        return Slope(name, value, self._space.gather_nodes(gradient[:, None])[..., 0])

    def area(self) -> Slope:
        area = self._solved.area
        gradient = VectorForm(self._by_shape(1 * self._space.dx), self._space.comm)()
        return self._slope("area", area, gradient / area)

    def compliances(self) -> Iterator[Slope]:
        by_shape = VectorForm(self._by_shape(self._work), self._space.comm)
        for case, compliance in enumerate(self._structure.compliances()):
            self._structure.select(case)
            assign(self._adjoint, self._structure.states[:, case])
            yield self._slope("compliance", compliance, -by_shape() / compliance)

    def stresses(self, least: float, reach: float) -> Iterator[Slope]:
        """The highest peaks above `least` one by one, and then the rest of each case as one.

        Each has its true maximum as its value, and the gradient of a p-norm of its probes.
        """
        solved, structure, space = self._solved, self._structure, self._space
        total = solved.nodes.linear_sum(solved.von_mises)
        work = structure.stiffness(structure.displacement, ufl.TrialFunction(space.displacements))
        # As matrices, so that one assembly serves all the peaks.
        forms = self._by_state(total), self._by_shape(total), self._by_shape(work)
        matrices = [MatrixForm(form, space.comm) for form in forms]
        by_state, by_shape, work_by_shape = (Product(form.matrix) for form in matrices)
        count = np.clip(_PEAK_VALUES // space.grid.points.size, _FEWEST_PEAKS, _MOST_PEAKS)
        groups = _stress_groups(solved.stresses, solved.probes.places, least, reach, int(count))
        for case, its_groups in groups.items():
            structure.select(case)
            for form in matrices:
                form.assemble()
            for batch in batched(its_groups, _ADJOINTS_A_SOLVE):
                weights = np.array([self._weights(case, probes) for probes in batch]).T
                adjoints = structure.solve_adjoints(by_state(weights))
                gradients = space.gather_nodes(by_shape(weights) - work_by_shape(adjoints))
                for probes, gradient in zip(batch, np.moveaxis(gradients, 2, 0), strict=True):
                    peak = solved.stresses[case, probes].max()
                    yield Slope("yield", peak / solved.problem.material.yield_strength, gradient)

    def _weights(self, case: int, probes: np.ndarray) -> np.ndarray:
        solved = self._solved
        stresses = solved.stresses[case, probes]
        powers = (stresses / stresses.max()) ** _EXPONENT
        by_node = (powers / stresses / powers.sum()) @ solved.probes.weights[probes]
        return solved.nodes.by_dof(self._space.spread_over_cells(by_node))

    def modes(self, most: float) -> Iterator[Slope]:
        """The inverse of each load factor below `most`."""
        structure, solved, comm = self._structure, self._solved, self._space.comm
        mode, eigenvalue = fem.Function(self._space.displacements), self._space.constant(0.0)
        residual = structure.softening(mode, mode) - structure.stiffness(eigenvalue * mode, mode)
        by_state = VectorForm(self._by_state(structure.softening(mode, mode)), comm)
        lagrangian = VectorForm(self._by_shape(residual - self._work), comm)
        listed = sorted((f, case) for case, factors in enumerate(solved.factors) for f in factors)
        for (factor, case), vector in zip(listed, solved.modes.T, strict=True):
            if factor < most:
                structure.select(case)
                assign(mode, vector)
                eigenvalue.value = 1 / factor
                assign(self._adjoint, structure.solve_adjoints(by_state()[:, None]))
                yield self._slope("buckling", 1 / factor, factor * lagrangian())


def _stress_groups(
    stresses: np.ndarray, places: np.ndarray, least: float, reach: float, count: int
) -> dict[int, list[np.ndarray]]:
    """By load case, the probes of each group."""
    left, groups = np.where(stresses > least, stresses, 0), dict[int, list[np.ndarray]]()
    tree = KDTree(places)
    for _ in range(count):
        case, peak = np.unravel_index(left.argmax(), left.shape)
        if not left[case, peak]:
            break
        near = np.array(tree.query_ball_point(places[peak], reach))
        groups.setdefault(int(case), []).append(near[left[case, near] > 0])
        left[case, near] = 0
    for case in np.flatnonzero(left.any(axis=1)):
        groups.setdefault(int(case), []).append(np.flatnonzero(left[case]))
    return groups


def on_outline(grid: Grid, gradients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The outline's points, and the gradients by those if the mesh follows them harmonically.

    `gradients` are indexed by function, node and direction.
    """
    count, outer = len(grid.points), np.unique(grid.boundary)
    columns = gradients.transpose(1, 0, 2).reshape(count, -1).copy()
    sides = grid.sides()
    inner = sides[~np.isin(sides[:, 2], outer)]
    # Each inner side is listed twice, once from either end.
    np.add.at(columns, inner[:, 0], columns[inner[:, 2]] / 2)
    lengths = np.hypot(*(grid.points[inner[:, 1]] - grid.points[inner[:, 0]]).T)
    links = coo_array((1 / lengths, (inner[:, 0], inner[:, 1])), shape=(count, count)).tocsr()
    if len(free := np.setdiff1d(grid.corners, outer)):
        laplacian = (diags_array(links.sum(axis=1)) - links).tocsr()[free][:, free]
        columns += links[:, free] @ splu(laplacian.tocsc()).solve(columns[free])
    return grid.points[outer], columns[outer].reshape(len(outer), -1, 2).transpose(1, 0, 2)
