"""A quiet, repeatable gmsh model that leaves the user's own gmsh session as it was."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..errors import MsyError


@contextmanager
def gmsh_model(options: Mapping[str, float] | None = None) -> Iterator[Any]:
    try:
        import gmsh
    except OSError as error:
        raise MsyError(
            f"gmsh cannot start: {error}. Install the system libraries that docs/install.md lists"
        ) from None
    theirs = gmsh.isInitialized()
    if not theirs:
        gmsh.initialize(readConfigFiles=False, interruptible=False)
    settings = {"General.Terminal": 0, "General.NumThreads": 1, **(options or {})}
    before = {name: gmsh.option.getNumber(name) for name in settings}
    current = gmsh.model.getCurrent()
    try:
        for name, value in settings.items():
            gmsh.option.setNumber(name, value)
        gmsh.model.add("fenics-msy")
        yield gmsh
    finally:
        if theirs:
            gmsh.model.remove()
            gmsh.model.setCurrent(current)
            for name, value in before.items():
                gmsh.option.setNumber(name, value)
        else:
            gmsh.finalize()
