"""Solids from users' files. This is serial work."""

from pathlib import Path

import numpy as np
import shapely

from ...errors import InputError
from ...flat.readers import contents_of, naming_file
from ...flat.readers.raw import NearPlateError, RawMesh
from ...mesh.source import Source
from ...problem.dimensions import has_flat_places
from ...problem.problem import Problem
from ...problem.schema import SURFACE_FILES
from ..domain.body import Body
from ..geometry.faces import number_faces
from .meshes import wrap_mesh
from .plates import extrude, read_plate
from .step import read_step
from .triangles import read_triangles


def read_body(problem: Problem, in_memory: RawMesh | None = None) -> Body:
    """The problem's domain. A flat one becomes a plate."""
    domain = problem.domain
    if domain.shape == "box":
        block = extrude(shapely.box(0, 0, *domain.size[:2]), 0, domain.size[2])
        body = Body(number_faces(block), Source())
    elif in_memory and in_memory.is_solid:
        body = wrap_mesh(in_memory)
    elif in_memory or domain.mesh is None:
        body = read_plate(problem, in_memory)
    else:
        with naming_file(Path(domain.mesh)):
            body = _read_file(Path(domain.mesh), problem)
    if has_flat_places(problem) and body.plate_axis != 2 and not body.is_nearly_level:
        raise InputError.at(
            "domain", "is a solid, so each place needs three coordinates, a 'face' or a 'cylinder'"
        )
    if problem.units and not (body.source.unit or domain.mesh_unit or domain.shape):
        sides = " x ".join(f"{side:.6g}" for side in np.ptp(body.surface.points, axis=0))
        note = (
            f"The file names no unit, so the part is taken to be {sides} {problem.units.length}. "
            "If that is wrong, set domain.mesh_unit."
        )
        body = body.add_note(note)
    return body


def _read_file(path: Path, problem: Problem) -> Body:
    if not path.is_file():
        raise InputError("does not exist; paths count from the problem file's folder")
    if path.suffix.lower() in SURFACE_FILES:
        return read_triangles(path, problem)
    is_step = path.suffix.lower() in (".step", ".stp")
    is_plate = has_flat_places(problem) or problem.domain.solid is False
    if is_step and not is_plate and (body := read_step(path, problem)):
        return body
    try:
        found = contents_of(problem)
    except NearPlateError:
        body = read_step(path, problem)
        assert body is not None
        return body
    if isinstance(found, RawMesh) and found.is_solid:
        return wrap_mesh(found)
    return read_plate(problem, found)


def read_solid(path: Path, problem: Problem, key: str) -> Body:
    """Another file than the domain's, in the same units."""
    domain = problem.domain.model_copy(update={"mesh": str(path), "shape": None, "part": None})
    with naming_file(path, key):
        return _read_file(path, problem.model_copy(update={"domain": domain}))
