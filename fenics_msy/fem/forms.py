"""Compiling forms, and assembling them into arrays and matrices that are allocated once."""

import fcntl
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import dolfinx.fem.petsc
import numpy as np
import ufl
from dolfinx import fem, jit, la

from ..parallel import Comm


@contextmanager
def _sole_compiler(comm: Comm, cache: Path) -> Iterator[None]:
    """Let one job at a time write to the cache, and clear what a killed job left half done."""
    if comm.rank != 0:
        yield
        return
    cache.mkdir(parents=True, exist_ok=True)
    with (cache / "lock").open("w") as lock:
        # Some cluster file systems have no locks. The compiler's own time-out then applies.
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX)
            for source in cache.glob("*.c"):
                if not source.with_suffix(".c.cached").exists():
                    source.unlink()
        yield


def compile_form(form: ufl.Form, comm: Comm) -> fem.Form:
    cache = jit.get_options()["cache_dir"] / "msy"
    options = {
        "cache_dir": cache,
        "cffi_extra_compile_args": ["-O3", "-g0", "-fno-math-errno"],
        "timeout": 600,
    }
    with _sole_compiler(comm, cache):
        return fem.form(form, jit_options=options)


def owned(function: fem.Function) -> np.ndarray:
    """A view of the values that this rank owns."""
    vector = function.x
    return vector.array[: vector.index_map.size_local * vector.block_size]


def assign(function: fem.Function, values: np.ndarray) -> None:
    """Set the owned values and update the ghosts."""
    owned(function)[:] = values.ravel()
    function.x.scatter_forward()


class ScalarForm:
    def __init__(self, form: ufl.Form, comm: Comm) -> None:
        self._form, self._comm = compile_form(form, comm), comm

    def __call__(self) -> float:
        return self._comm.allreduce(float(fem.assemble_scalar(self._form)))


class VectorForm:
    def __init__(self, form: ufl.Form, comm: Comm) -> None:
        self._form = compile_form(form, comm)
        self._result = fem.Function(form.arguments()[0].ufl_function_space())

    def __call__(self) -> np.ndarray:
        """The owned entries."""
        self._result.x.array[:] = 0
        fem.assemble_vector(self._result.x.array, self._form)
        self._result.x.scatter_reverse(la.InsertMode.add)
        return owned(self._result).copy()


class MatrixForm:
    def __init__(
        self, form: ufl.Form, comm: Comm, bcs: Sequence[fem.DirichletBC] = (), diagonal: float = 1
    ) -> None:
        self._form, self._bcs, self._diagonal = compile_form(form, comm), list(bcs), diagonal
        self.matrix = dolfinx.fem.petsc.create_matrix(self._form)

    def assemble(self) -> None:
        self.matrix.zeroEntries()
        dolfinx.fem.petsc.assemble_matrix(self.matrix, self._form, self._bcs, self._diagonal)
        self.matrix.assemble()
