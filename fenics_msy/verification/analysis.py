"""What the real part carries, by the same mechanics as the homogenized one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ..domain.layout import Layout
from ..fem.forms import ScalarForm
from ..fem.points import CellPoints
from ..fem.space import Space
from ..mechanics import laws
from ..mechanics.structure import Structure
from ..parallel import Comm
from ..problem.problem import Problem
from ..responses.analysis import Figures, worst_case
from .singularities import Disc, Probes, singular_discs


@dataclass(frozen=True, eq=False)
class Verified:
    """The figures, and the fields by node. `von_mises` is the worst over the load cases."""

    figures: Figures
    layout: Layout
    von_mises: np.ndarray
    displacements: np.ndarray
    forces: np.ndarray
    modes: np.ndarray
    discs: list[Disc]
    # Whether each node lies outside those discs.
    regular: np.ndarray


class SolvedPart:
    """The part under each load case, with its factorization kept for modes and adjoints."""

    def __init__(
        self, problem: Problem, fitted: Layout, shape: shapely.Geometry, comm: Comm, modes: int
    ) -> None:
        self.problem, self.fitted, self._mode_count = problem, fitted, modes
        grid, material = fitted.grid, problem.material
        self.space = space = Space(grid, comm)
        modulus = space.constant(material.youngs_modulus)
        moduli = laws.solid_moduli(modulus, space.constant(material.poissons_ratio))
        self.structure = structure = Structure(
            problem, fitted, space, moduli, moduli, mode_count=modes, prefix="msy_part_"
        )
        structure.solve_states()
        stress = laws.stress(moduli, laws.strain(structure.displacement))
        self.von_mises = modulus * laws.von_mises(stress / modulus)
        self.nodes = CellPoints(space, "nodes")
        sample, by_case = self.nodes.sampler(self.von_mises), []
        for case in range(len(problem.cases)):
            structure.select(case)
            by_case.append(space.node_means(sample()))
        self._nodal = np.array(by_case)

        self._discs = []
        if problem.verification.route == "contour":
            assert problem.lattice.spacing is not None
            ratio, spacing = material.poissons_ratio, problem.lattice.spacing
            self._discs = singular_discs(fitted, shape, ratio, spacing)
        self.probes = Probes.of(grid, self._discs)
        # The stresses that count, by case and probe.
        self.stresses = self._nodal @ self.probes.weights.T
        self.area = ScalarForm(space.constant(1.0) * space.dx, comm)()
        self.factors: list[list[float]] = [[] for _ in problem.cases]
        # In the order of their factors, whatever the case.
        self.modes = structure.states[:, :0]

    def solve_modes(self, expected: Sequence[float | None] = (), up_to: float = np.inf) -> None:
        """The arguments are those of `Structure.first_modes`."""
        if self._mode_count:
            self.factors, self.modes = self.structure.first_modes(expected, up_to)

    def verified(self, domain_area: float) -> Verified:
        problem, space, grid = self.problem, self.space, self.fitted.grid
        cases: dict[str, Figures] = {}
        for case, compliance in enumerate(self.structure.compliances()):
            factors = self.factors[case]
            cases[problem.cases[case]] = {
                "compliance": float(compliance),
                "buckling": factors[0] if factors else None,
                "buckling_factors": factors,
                "yield": problem.material.yield_strength / float(self.stresses[case].max()),
            }
        figures: Figures = {"volume_fraction": self.area / domain_area, "area": self.area}
        figures["elements"] = len(grid.cells)
        figures |= worst_case(cases, ["compliance", "buckling", "yield"]) | self._peak()
        modes = space.gather_nodes(self.modes)
        if modes.shape[2]:
            place = grid.points[np.hypot(*modes[..., 0].T).argmax()]
            figures["places"]["buckling"] = (place + grid.origin).tolist()
        figures["cases"] = cases
        states, forces = map(space.gather_nodes, (self.structure.states, self.structure.loads))
        von_mises, regular = self._nodal.max(axis=0), self.probes.regular
        return Verified(
            figures, self.fitted, von_mises, states, forces, modes, self._discs, regular
        )

    def _peak(self) -> Figures:
        """The peak stress as computed, and the place and rule of the one that counts."""
        grid, probes, von_mises = self.fitted.grid, self.probes, self._nodal.max(axis=0)
        peak, decisive = int(von_mises.argmax()), int(self.stresses.max(axis=0).argmax())
        at_peak = (d for d in self._discs if np.hypot(*(grid.points[peak] - d.centre)) < d.radius)
        singularity = next((disc.kind for disc in at_peak), None)
        away = float(von_mises[probes.regular].max(initial=0))
        if self.problem.verification.route == "pixel":
            singularity, away = "pixel corner", 0.0
        strength = self.problem.material.yield_strength
        return {
            "peak_stress": float(von_mises[peak]),
            "peak_place": (grid.points[peak] + grid.origin).tolist(),
            "peak_singularity": singularity,
            "yield_away_from_singularities": strength / away if away else None,
            "singular_places": [
                {
                    "kind": disc.kind,
                    "place": (disc.centre + grid.origin).tolist(),
                    "radius": disc.radius,
                    "decides": bool(probes.discs[decisive] == number),
                }
                for number, disc in enumerate(self._discs)
            ],
            "places": {"yield": (probes.places[decisive] + grid.origin).tolist()},
        }
