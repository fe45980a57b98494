"""Compiling forms, and assembling them into numbers and arrays."""

import fcntl
import os
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import ufl
from cffi import VerificationError
from dolfinx import fem, jit, la

from ..errors import MsyError
from ..parallel import Comm, on_root


def _lock(cache: Path, held: ExitStack) -> None:
    """Let one job at a time write to the cache, and clear what a killed job left half done."""
    try:
        cache.mkdir(parents=True, exist_ok=True)
        lock = held.enter_context((cache / "lock").open("w"))
    except OSError as error:
        raise MsyError(
            f"the cache of compiled forms, {cache}, cannot be written ({error.strerror}); set "
            "XDG_CACHE_HOME to a folder that can"
        ) from None
    # Some cluster file systems have no locks. The compiler's own time-out then applies.
    with suppress(OSError):
        fcntl.flock(lock, fcntl.LOCK_EX)
        names = set(os.listdir(cache))
        for name in names:
            if name.endswith(".c") and f"{name}.cached" not in names:
                (cache / name).unlink()


def compile_form(form: ufl.Form, comm: Comm) -> fem.Form:
    cache = jit.get_options()["cache_dir"] / "msy"
    options = {
        "cache_dir": cache,
        "cffi_extra_compile_args": ["-O3", "-g0", "-fno-math-errno"],
        "timeout": 600,
    }
    with ExitStack() as held:
        on_root(comm, lambda: _lock(cache, held))
        try:
            return fem.form(form, jit_options=options)
        except (VerificationError, RuntimeError) as error:
            if isinstance(error, RuntimeError) and "JIT" not in str(error):
                raise
            raise MsyError(
                f"a form could not be compiled ({error}); install a C compiler and Python's "
                "headers, as docs/install.md describes, and check the variable CC"
            ) from None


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
