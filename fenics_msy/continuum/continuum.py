"""What the mechanics must know of a part besides its mesh."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

from ..problem.problem import Problem
from ..problem.schema import Material
from ..problem.units import kilograms
from . import laws

if TYPE_CHECKING:
    from petsc4py import PETSc
    from scipy.sparse import csr_array

    from ..fem.solver import Method
    from ..mechanics.part import Part
    from ..mechanics.system import System
    from ..mesh.grid import Grid
    from ..parallel import Comm

# The way up of a flat part that lies on the bed.
_FLAT = 0.0, 0.0, 1.0


@dataclass(frozen=True)
class Continuum:
    """A solid. A continuum of fewer dimensions adds what its mesh leaves out."""

    material: Material
    # What a cell's measure is multiplied by, to give its volume.
    thickness: float = 1.0
    # In kilograms, if the problem has units. 0 with no density.
    mass_per_measure: float = 0.0
    # The normal of its layers, if that is known.
    up: tuple[float, ...] | None = None
    # Whether a factorization costs so much that a job must do with few of them.
    is_costly: ClassVar[bool] = False

    @classmethod
    def of(cls, problem: Problem, thickness: float = 1.0) -> Self:
        density = problem.material.density
        mass = thickness * density * kilograms(problem.units) if density else 0.0
        up = problem.process.up if problem.process else None
        return cls(
            problem.material, thickness, mass, up or (None if problem.dimension == 3 else _FLAT)
        )

    def compare_stress(self, stress: laws.Expr, constant: Callable[[Any], laws.Expr]) -> laws.Expr:
        """The equivalent stress that is held against the yield strength."""
        if (share := self.material.layer_strength) is None:
            return laws.von_mises(stress)
        if self.up is None:
            return laws.von_mises(stress) / constant(share)
        return laws.across_layers(stress, constant(self.up), constant(share))

    def build_transverse(self, part: Part) -> System:
        """The system for buckling across the mesh. A solid has no such direction."""
        raise NotImplementedError

    def build_factorization(self, matrix: PETSc.Mat, comm: Comm, prefix: str) -> Method | None:
        """One that suits this kind of mesh better than PETSc's do, if there is one."""
        return None

    def list_interpolations(self, grid: Grid) -> list[csr_array]:
        """By node, between a multigrid's levels from the finest down. With none, PETSc's own."""
        return []

    def outgrows_factors(self, grid: Grid) -> bool:
        """Whether multigrid should solve a design on it, if the problem leaves that open."""
        return False

    def choose_direct_options(self, comm: Comm, *, counts_pivots: bool) -> dict[str, str | int]:
        """PETSc's options for a factorization of this kind of mesh, where MUMPS's do not suit."""
        return {}
