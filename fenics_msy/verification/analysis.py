"""What the real part carries, by the same mechanics as the homogenized one."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..domain.layout import Layout
from ..fem.forms import ScalarForm, assign
from ..fem.points import CellPoints
from ..fem.space import Space
from ..mechanics import laws
from ..mechanics.structure import Structure
from ..parallel import Comm
from ..problem.problem import Problem
from ..responses.analysis import Figures, worst_case
from .singularities import singular_points


@dataclass(frozen=True, eq=False)
class Verified:
    """The figures, and the fields by node. `von_mises` is the worst over the load cases."""

    figures: Figures
    layout: Layout
    von_mises: np.ndarray
    displacements: np.ndarray
    forces: np.ndarray
    modes: np.ndarray
    # The von Mises stress of each mode, which shows where it bends.
    mode_stresses: np.ndarray
    # Whether each node is far from any singularity.
    regular: np.ndarray


def analyze_part(
    problem: Problem, fitted: Layout, shape: shapely.Geometry, domain_area: float, comm: Comm
) -> Verified:
    grid, material = fitted.grid, problem.material
    space = Space(grid, comm)
    modulus = space.constant(material.youngs_modulus)
    moduli = laws.solid_moduli(modulus, space.constant(material.poissons_ratio))
    structure = Structure(
        problem,
        fitted,
        space,
        moduli,
        moduli,
        mode_count=problem.verification.modes,
        prefix="msy_part_",
    )
    structure.solve_states()
    stress = laws.stress(moduli, laws.strain(structure.displacement))
    sample = CellPoints(space, "nodes").sampler(modulus * laws.von_mises(stress / modulus))

    def nodal_stress(displacement: np.ndarray) -> np.ndarray:
        assign(structure.displacement, displacement)
        return space.node_means(sample())

    no_modes = [list[float]() for _ in problem.cases], structure.states[:, :0]
    factors, vectors = structure.first_modes() if problem.verification.modes else no_modes
    modes = space.gather_nodes(vectors)
    cases: dict[str, Figures] = {}
    von_mises = np.zeros(len(grid.points))
    for case, compliance in enumerate(structure.compliances()):
        averaged = nodal_stress(structure.states[:, case])
        von_mises = np.maximum(von_mises, averaged)
        cases[problem.cases[case]] = {
            "compliance": float(compliance),
            "buckling": factors[case][0] if factors[case] else None,
            "buckling_factors": factors[case],
            "yield": material.yield_strength / float(averaged.max()),
        }
    area = ScalarForm(space.constant(1.0) * space.dx, comm)()
    figures: Figures = {
        "volume_fraction": area / domain_area,
        "area": area,
        "elements": len(grid.cells),
    }
    figures |= worst_case(cases, ["compliance", "buckling", "yield"])
    peak, regular = _peak(problem, fitted, shape, von_mises)
    figures |= peak
    figures["places"] = {"yield": figures["peak_place"]}
    if modes.shape[2]:
        place = grid.points[np.hypot(*modes[..., 0].T).argmax()]
        figures["places"]["buckling"] = (place + grid.origin).tolist()
    displacements, forces = (
        space.gather_nodes(structure.states),
        space.gather_nodes(structure.loads),
    )
    bending = np.array([nodal_stress(vector) for vector in vectors.T])
    figures["cases"] = cases
    return Verified(figures, fitted, von_mises, displacements, forces, modes, bending, regular)


def _peak(
    problem: Problem, fitted: Layout, shape: shapely.Geometry, von_mises: np.ndarray
) -> tuple[Figures, np.ndarray]:
    """The peak stress, its place and whether no mesh can converge it; and the regular nodes."""
    grid, peak = fitted.grid, int(von_mises.argmax())
    assert problem.lattice.spacing is not None
    reach = min(problem.lattice.spacing / 2, np.sqrt(shape.area) / 20)
    singularity, regular = None, np.ones(len(von_mises), bool)
    for kind, points in singular_points(fitted, shape, problem.material.poissons_ratio):
        if len(points):
            near = KDTree(points).query(grid.points, distance_upper_bound=reach)[0] < reach
            singularity = singularity or (kind if near[peak] else None)
            regular &= ~near
    if problem.verification.route == "pixel":
        singularity, regular = "pixel corner", np.zeros_like(regular)
    away = float(von_mises[regular].max(initial=0))
    return {
        "peak_stress": float(von_mises[peak]),
        "peak_place": (grid.points[peak] + grid.origin).tolist(),
        "peak_singularity": singularity,
        "yield_away_from_singularities": problem.material.yield_strength / away if away else None,
    }, regular
