"""Domains from users' files and meshes."""

from importlib import import_module
from pathlib import Path

from ...errors import InputError, suggest
from ...parallel import Comm, on_root
from ...problem.problem import Problem
from ..grid import Grid
from ..shapes import built_in_grid, check_cell_count
from .drawing import Drawing
from .raw import RawMesh

# Loaded on demand, since each brings its own library.
_READERS = {
    ".msh": ("gmsh_files", "read_msh"),
    ".geo": ("gmsh_files", "read_geo"),
    ".xdmf": ("xdmf", "read_xdmf"),
    ".xmf": ("xdmf", "read_xdmf"),
    ".inp": ("abaqus", "read_inp"),
    ".dxf": ("cad", "read_dxf"),
    ".step": ("cad", "read_step"),
    ".stp": ("cad", "read_step"),
}


def load_grid(problem: Problem, comm: Comm, *, plain: bool = False) -> Grid:
    """The problem's mesh, on every rank. One that we make follows the boxes, unless `plain`."""
    domain = problem.domain
    if domain.mesh is None:
        return built_in_grid(problem, plain=plain)
    if isinstance(domain.mesh, str | Path):
        return on_root(comm, lambda: _read(Path(domain.mesh), problem, plain))
    from .in_memory import from_dolfinx

    return from_dolfinx(domain.mesh).grid()


def _read(path: Path, problem: Problem, plain: bool) -> Grid:
    try:
        if path.suffix.lower() not in _READERS:
            raise InputError(f"has an unknown ending; {suggest(path.suffix, _READERS)}")
        if not path.is_file():
            raise InputError("does not exist; paths count from the problem file's folder")
        module, function = _READERS[path.suffix.lower()]
        read = getattr(import_module(f".{module}", __name__), function)
        found: RawMesh | Drawing = read(path, problem)
        grid = (found.meshed(problem, plain=plain) if isinstance(found, Drawing) else found).grid()
    except InputError as error:
        raise InputError(f"domain.mesh: {path}: {str(error).removeprefix(f'{path}: ')}") from None
    check_cell_count(len(grid.cells), problem.domain)
    return grid
