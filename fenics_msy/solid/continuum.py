"""A solid, and the solvers that suit its meshes."""

from petsc4py import PETSc
from scipy.sparse import csr_array

from ..continuum.continuum import Continuum
from ..mesh.grid import Grid
from ..parallel import Comm
from . import multigrid
from .domain.cubes import CubeGrid
from .domain.sizes import MOST_FACTORED


def choose_direct_options(comm: Comm, *, counts_pivots: bool) -> dict[str, str | int]:
    """Nested dissection leaves far less fill in a solid. CHOLMOD is the faster on one rank."""
    if comm.size == 1 and not counts_pivots and PETSc.Sys.hasExternalPackage("cholmod"):
        return {"pc_factor_mat_solver_type": "cholmod", "mat_cholmod_factor": "SUPERNODAL"}
    return {"mat_mumps_icntl_7": 5 if PETSc.Sys.hasExternalPackage("metis") else 4}


class Solid(Continuum):
    is_costly = True

    def list_interpolations(self, grid: Grid) -> list[csr_array]:
        return multigrid.list_interpolations(grid)

    def outgrows_factors(self, grid: Grid) -> bool:
        return isinstance(grid, CubeGrid) and len(grid.cells) > MOST_FACTORED

    def choose_direct_options(self, comm: Comm, *, counts_pivots: bool) -> dict[str, str | int]:
        return choose_direct_options(comm, counts_pivots=counts_pivots)
