"""Domains from users' files and meshes."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from ...errors import PREVIEW_HINT, InputError
from ...events import report_work
from ...parallel import Comm, on_root
from ...problem.problem import Problem
from ...problem.schema import READERS, SURFACE_FILES
from ..domain.grid import FlatGrid
from ..domain.shapes import built_in_grid, check_cell_count, check_cell_memory
from .choosing import part_of
from .pieces import take_piece
from .raw import NotFlatError, RawMesh
from .sketch import Sketch, UnclearError


def load_grid(problem: Problem, comm: Comm, *, plain: bool = False, solid: bool = True) -> FlatGrid:
    """The problem's mesh, on every rank.

    One that we make follows the boxes, unless `plain`. It follows the solid regions if `solid`.
    """
    domain = problem.domain
    followed = problem if solid else problem.model_copy(update={"solid": ()})

    def read() -> FlatGrid:
        with naming_file(Path(domain.mesh)):
            found = contents_of(problem)
            if isinstance(found, Sketch):
                drawing = part_of(found, problem)
                with report_work("mesh", "Meshing the outline"):
                    return drawing.meshed(followed, plain=plain)
            check_cell_count(len((grid := take_piece(found, domain.part)).cells), domain)
            return grid

    if domain.mesh is None:
        grid = on_root(comm, lambda: built_in_grid(followed, plain=plain))
    elif isinstance(domain.mesh, str | Path):
        grid = on_root(comm, read)
    else:
        from .in_memory import from_dolfinx

        grid = take_piece(from_dolfinx(domain.mesh), domain.part)
    iterative = problem.analysis.solver == "iterative"
    on_root(comm, lambda: check_cell_memory(len(grid.cells), domain, iterative=iterative))
    return grid


def contents_of(problem: Problem) -> RawMesh | Sketch:
    """What the problem's file holds. This is serial work."""
    path = Path(problem.domain.mesh)
    if path.suffix.lower() not in READERS:
        endings = ", ".join([*READERS, *SURFACE_FILES])
        raise InputError(f"has an unknown ending; save it as one of {endings}")
    if not path.is_file():
        raise InputError("does not exist; paths count from the problem file's folder")
    if not path.stat().st_size:
        raise InputError("is empty; export it again")
    module, function = READERS[path.suffix.lower()]
    with report_work("read", f"Reading {path.name}"):
        return getattr(import_module(f".{module}", __name__), function)(path, problem)


@contextmanager
def naming_file(path: Path, key: str = "domain.mesh") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        message = str(error).removeprefix(f"{path}: ")
        hint = PREVIEW_HINT if isinstance(error, UnclearError) else ""
        kind = type(error) if isinstance(error, NotFlatError) else InputError
        raise kind.at(key, f"{path}: {message}{hint}") from None
