"""Compiling forms, and assembling them into numbers and arrays."""

import numpy as np
import ufl
from cffi import VerificationError
from dolfinx import fem, la

from ..parallel import Comm
from .compiler import compiler_failure, compiler_flags, locked_cache


def compile_form(form: ufl.Form, comm: Comm) -> fem.Form:
    with locked_cache(comm) as cache:
        options = {"cache_dir": cache, "cffi_extra_compile_args": compiler_flags(), "timeout": 600}
        try:
            return fem.form(form, jit_options=options)
        except (VerificationError, RuntimeError) as error:
            if isinstance(error, RuntimeError) and "JIT" not in str(error):
                raise
            raise compiler_failure("a form", error) from None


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
