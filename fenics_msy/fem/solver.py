"""Solves with a symmetric matrix, for many right-hand sides at once."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array

from ..errors import MsyError
from ..parallel import Comm, together, total
from .copies import MOST_COPIED_ROWS, Copies

# From this many columns, one product by all of them is faster than one by each.
_WIDE = 16
# MUMPS gives the inertia only with a serial root, and with null pivots detected.
COUNTS_PIVOTS = {"mat_mumps_icntl_13": 1, "mat_mumps_icntl_24": 1}


def set_default_options(prefix: str, defaults: Mapping[str, str | int | float]) -> None:
    """Set PETSc options that the user has not set."""
    options = PETSc.Options(prefix)
    for name, value in defaults.items():
        if name not in options:
            options[name] = value
            options.getString(name)  # Counts as used, so that PETSc does not warn of it.


def release_memory(comm: Comm) -> None:
    """PETSc frees parallel objects only when every rank asks it to."""
    PETSc.garbage_cleanup(comm)


def direct_solver(matrix: PETSc.Mat, prefix: str) -> PETSc.KSP:
    # Minimum fill gives the same ordering in every run, which the threaded orderings do not.
    set_default_options(prefix, {"mat_mumps_icntl_7": 2, "mat_mumps_icntl_14": 50})
    ksp = PETSc.KSP().create(matrix.comm)
    ksp.setOptionsPrefix(prefix)
    ksp.setOperators(matrix)
    ksp.setType("preonly")
    ksp.pc.setType("cholesky")
    ksp.pc.setFactorSolverType("mumps")
    return ksp


def _multigrid_solver(matrix: PETSc.Mat, prefix: str) -> PETSc.KSP:
    set_default_options(
        prefix,
        {
            "pc_gamg_threshold": 0.02,
            "pc_gamg_aggressive_coarsening": 0,
            "pc_gamg_coarse_eq_limit": 500,
            "pc_gamg_reuse_interpolation": "false",
        },
    )
    ksp = PETSc.KSP().create(matrix.comm)
    ksp.setOptionsPrefix(prefix)
    ksp.setOperators(matrix)
    ksp.setType("cg")
    ksp.setTolerances(rtol=1e-10, atol=0, max_it=5000)
    ksp.pc.setType("gamg")
    return ksp


def _dense(beside: PETSc.Mat, rows: tuple[int, int], width: int) -> PETSc.Mat:
    block = PETSc.Mat().createDense((rows, (PETSc.DECIDE, width)), comm=beside.comm)
    block.setUp()
    block.assemble()
    return block


class Product:
    """Multiplies columns by a matrix."""

    def __init__(self, matrix: PETSc.Mat) -> None:
        self._matrix = matrix
        self._given, self._found = matrix.createVecs()
        self._blocks: dict[int, list[PETSc.Mat]] = {}

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        if (width := columns.shape[1]) >= _WIDE:
            if width not in self._blocks:
                self._blocks[width] = [
                    _dense(self._matrix, self._matrix.getSizes()[1], width),
                    None,
                ]
            given, found = pair = self._blocks[width]
            given.getDenseArray()[:] = columns
            pair[1] = self._matrix.matMult(given, found)
            return pair[1].getDenseArray().copy(order="F")
        products = np.empty((self._found.getLocalSize(), columns.shape[1]), order="F")
        for index in range(columns.shape[1]):
            self._given.array[:] = columns[:, index]
            self._matrix.mult(self._given, self._found)
            products[:, index] = self._found.array_r
        return products


class Solver:
    """One factorization, or one multigrid hierarchy, of a positive definite matrix."""

    def __init__(
        self,
        matrix: PETSc.Mat,
        comm: Comm,
        prefix: str,
        iterative: bool,
        *,
        counts_pivots: bool = False,
        copied: bool = False,
    ) -> None:
        """With `counts_pivots` the matrix may be indefinite, and `count_negative_pivots` tells.

        `copied` suits a matrix that is quick to factor, and is solved for many columns.
        """
        if counts_pivots:
            set_default_options(prefix, COUNTS_PIVOTS)
        self.matrix, self.comm, self.prefix = matrix, comm, prefix
        fits = comm.size > 1 and comm.size * matrix.getSize()[0] <= MOST_COPIED_ROWS
        self.copied = copied and fits and not iterative
        self._copies = Copies(matrix, comm) if self.copied else None
        self._solved = self._copies.matrix if self._copies else matrix
        self.ksp = (_multigrid_solver if iterative else direct_solver)(self._solved, prefix)
        try:
            self.ksp.setFromOptions()
        except PETSc.Error as error:
            raise MsyError(f"a PETSc option that starts with -{prefix} is wrong: {error}") from None
        self.is_direct = self.ksp.getType() == "preonly"
        self._multiply = Product(matrix)
        self._blocks: dict[int, tuple[PETSc.Mat, PETSc.Mat]] = {}

    def update(self) -> None:
        """Follow the matrix's new values. The symbolic factorization is kept."""
        if self._copies:
            self._copies.update()
        self._solved.setOption(PETSc.Mat.Option.SPD, True)
        self.ksp.setOperators(self._solved)
        self._on_each(self._factor)

    def _on_each[T](self, work: Callable[[], T]) -> T:
        return together(self.comm, work) if self._copies else work()

    def _factor(self) -> None:
        with self._explained():
            self.ksp.setUp()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """A factorization that fails may show it only at the first solve."""
        try:
            yield
        except PETSc.Error as error:
            cause = str(error).splitlines()[-1].split("] ", 1)[-1].split(" (see")[0]
            raise MsyError(
                f"the solver -{self.prefix} could not factor its matrix ({cause}); check the "
                "free memory, and any PETSC_OPTIONS"
            ) from None

    def _block_pair(self, width: int) -> tuple[PETSc.Mat, PETSc.Mat]:
        """Made once for each width: temporaries in a loop exhaust MPI's communicators."""
        if width not in self._blocks:
            block = _dense(self._solved, self._solved.getSizes()[0], width)
            self._blocks[width] = block, block.duplicate()
        return self._blocks[width]

    def _solutions(self, columns: np.ndarray) -> np.ndarray:
        given, found = self._block_pair(columns.shape[1])
        given.getDenseArray()[:] = columns
        with self._explained():
            self.ksp.matSolve(given, found)
        if (reason := self.ksp.getConvergedReason()) < 0:
            raise MsyError(f"the solver -{self.prefix} failed with PETSc's reason {reason}")
        return found.getDenseArray().copy(order="F")

    def _sparse_solutions(self, columns: csr_array) -> np.ndarray:
        if not columns.shape[1]:
            return columns.toarray()
        rows, found = columns.T.tocsr(), self._block_pair(columns.shape[1])[1]
        given = PETSc.Mat().createAIJ(
            rows.shape,
            csr=(rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data),
            comm=PETSc.COMM_SELF,
        )
        factors = self.ksp.pc.getFactorMatrix()
        with self._explained():
            factors.matSolve(PETSc.Mat().createTranspose(given), found)
        return found.getDenseArray().copy(order="F")

    def solve_sparse(self, columns: csr_array) -> np.ndarray:
        """In half the time, where MUMPS can skip the parts of its tree that hold only zeros."""
        is_whole = self.is_direct and self._solved.comm.size == 1
        if not is_whole or self.ksp.pc.getFactorSolverType() != "mumps":
            return self.solve(columns.toarray())
        if copies := self._copies:
            own = self._on_each(partial(self._sparse_solutions, copies.dealt_sparse(columns)))
            return copies.returned(own, columns.shape[1])
        return self._sparse_solutions(columns)

    def solve(self, columns: np.ndarray, *, check: bool = False) -> np.ndarray:
        """Solve for each column. A factorization can succeed and be wrong, hence `check`."""
        if copies := self._copies:
            own = copies.dealt(columns)
            own = self._on_each(lambda: self._solutions(own) if own.size else own)
            solutions = copies.returned(own, columns.shape[1])
        else:
            solutions = self._solutions(columns)
        if check:
            errors = self._multiply(solutions) - columns
            error, size = total(self.comm, np.square([errors, columns]).sum(axis=1))
            if not (error <= 1e-8 * size).all():
                raise MsyError(
                    f"the solver -{self.prefix} left a relative residual of "
                    f"{np.sqrt(error / size).max():.1e}; the part is nearly a mechanism, "
                    "or the solver's options are too loose"
                )
        return solutions


def count_negative_pivots(solver: Solver) -> int:
    """The number of negative eigenvalues. A factorization that failed counts as one."""
    pc = solver.ksp.pc
    return 1 if pc.getFailedReason() else int(pc.getFactorMatrix().getInertia()[0])
