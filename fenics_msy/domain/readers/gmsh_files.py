"""gmsh's meshes and geometry scripts."""

import contextlib
import io
import tempfile
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from ...errors import InputError
from ...files import read_bytes, read_text, silenced_output
from ...problem.problem import Problem
from ..gmsh_session import gmsh_model
from ..shapes import check_cell_count
from .raw import NOT_PLANAR, RawMesh, length_scale


def read_msh(path: Path, problem: Problem) -> RawMesh:
    content = read_bytes(path)
    header = content[:40].split()
    if header[:1] != [b"$MeshFormat"] or header[2:3] != [b"1"]:
        content = read_text(path).lstrip().encode()
    # gmsh would run anything else as a script.
    if not content.startswith(b"$MeshFormat"):
        raise InputError("does not begin with $MeshFormat; save it from gmsh as version 2.2 or 4.1")
    if b"$EndElements" not in content or b"$EndNodes" not in content:
        raise InputError("is cut short, or holds no elements; save the mesh again")
    # A lone copy, since gmsh also runs any .opt script that lies beside the file.
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "domain.msh"
        copy.write_bytes(content)
        raw = _by_element(copy) if content[:40].split()[1].startswith(b"2") else None
        if raw is None:
            with gmsh_model() as gmsh:
                merge(gmsh, copy)
                raw = _from_model(gmsh)
    raw.points = raw.points * length_scale(problem)
    return raw


def read_geo(path: Path, problem: Problem) -> RawMesh:
    scale, size = length_scale(problem), problem.domain.cell_size
    with gmsh_model() as gmsh, tempfile.TemporaryDirectory() as folder:
        script = path
        text = read_text(path)
        if text.encode() != read_bytes(path).replace(b"\r\n", b"\n"):
            script = Path(folder) / "domain.geo"  # gmsh reads neither UTF-16 nor a byte-order mark.
            script.write_text(text + "\n", encoding="utf-8")
        merge(gmsh, script)
        if gmsh.model.getEntities(3):
            raise InputError(NOT_PLANAR)
        if not gmsh.model.getEntities(2):
            raise InputError("defines no surface; close the outline and add a Plane Surface")
        if size is not None:
            gmsh.option.setNumber("Mesh.MeshSizeMax", size / scale)
        low, high = np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3))
        largest = gmsh.option.getNumber("Mesh.MeshSizeMax")
        check_cell_count(np.prod((high - low)[:2] / largest), problem.domain)
        try:
            gmsh.model.mesh.generate(2)
        except Exception as error:  # gmsh raises nothing more specific.
            raise InputError(f"cannot be meshed ({error}); check that it is closed") from None
        raw = _from_model(gmsh)
    raw.points = raw.points * scale
    return raw


def merge(gmsh: Any, path: Path) -> None:
    try:
        with silenced_output():
            gmsh.merge(str(path))
    except Exception as error:
        raise InputError(f"cannot be read by gmsh ({error}); is it damaged or cut short?") from None


def _from_model(gmsh: Any) -> RawMesh:
    model = gmsh.model
    numbers, coordinates, _ = model.mesh.getNodes()
    raw = RawMesh(numbers.astype(np.int64), coordinates.reshape(-1, 3))
    for dimension, entity in model.getEntities():
        tags = model.getPhysicalGroupsForEntity(dimension, entity)
        names = [model.getPhysicalName(dimension, abs(tag)) or str(abs(tag)) for tag in tags]
        for _, elements, nodes in zip(*model.mesh.getElements(dimension, entity), strict=True):
            raw.add(dimension, nodes.reshape(len(elements), -1), names)
    return raw


def _by_element(path: Path) -> RawMesh | None:
    """Version 2 tags each element. gmsh would merge the groups that share an entity number."""
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            mesh = meshio.gmsh.read(str(path))
        physical = mesh.cell_data["gmsh:physical"]
    except Exception:  # meshio refuses many valid files, and gmsh explains the invalid ones.
        return None
    if any(block.data.min() < 0 for block in mesh.cells):
        return None
    names = {(int(dimension), int(tag)): name for name, (tag, dimension) in mesh.field_data.items()}
    raw = RawMesh(np.arange(len(mesh.points)), mesh.points)
    for block, tags in zip(mesh.cells, physical, strict=True):
        for tag in np.unique(tags).tolist():
            group = [names.get((block.dim, tag), str(tag))] if tag else []
            raw.add(block.dim, block.data[tags == tag], group)
    return raw
