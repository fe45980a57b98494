"""The solids of a STEP file, as triangles that keep the numbers of their faces."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...events import report_work
from ...files import lone_copy, silenced_output
from ...flat.readers.gmsh_files import merge
from ...flat.readers.step import describe_other_solids, pick_solid
from ...flat.readers.step_model import Model
from ...flat.readers.step_plates import fit_plate
from ...flat.readers.step_text import read_content
from ...mesh.gmsh_session import gmsh_model
from ...problem.problem import Problem
from ..domain.body import Body
from ..geometry.faces import find_plate_axis
from ..geometry.mending import mend
from ..geometry.surface import Surface

# In radians: the most that two neighbouring facets of a curved face differ.
_TURN = 0.2
# As a share of the size: how far a facet may lie from its face.
_DEFLECTION = 2e-4


@report_work("read", "Reading the solid")
def read_step(path: Path, problem: Problem) -> Body | None:
    """None if it holds no solid."""
    content, scale, source = read_content(path, problem)
    with gmsh_model() as gmsh, lone_copy(content, ".step") as copy:
        merge(gmsh, copy)
        model, notes, is_level = Model(gmsh), [], False
        if not (solids := model.tags(3)):
            return None
        model.fuse()
        # Of solids that all touch, a point can only be meant to pick one.
        if (point := problem.domain.part) and len(solids) > len(model.tags(3)) == 1:
            gmsh.clear()
            merge(gmsh, copy)
            model.keep(pick_solid(model, np.divide(point, scale), None))
            notes.append(describe_other_solids(len(solids) - 1))
        plate = fit_plate(model, model.tags(3), None) if len(model.tags(3)) == 1 else None
        if plate and plate.features and plate.is_near:
            notes.append(
                f"It would be a plate but for {plate.describe_features(scale)}, so it is taken as "
                "a solid. To take its outline as a plate, set domain.solid = false."
            )
            is_level = not plate.frame.notes
        with silenced_output():
            surface = _tessellate(gmsh)
    surface = Surface(scale * surface.points, surface.triangles, surface.tags)
    source = replace(source, notes=tuple(notes))
    return Body(surface, source, plate_axis=find_plate_axis(surface), is_nearly_level=is_level)


def _tessellate(gmsh: Any) -> Surface:
    """By the kernel's own facets, which are few. If those leave a gap, gmsh meshes the faces."""
    model = gmsh.model
    corners = np.array([model.getValue(0, tag, []) for _, tag in model.getEntities(0)])
    # The kernel's own bounding box can be far too large, and a ball has just two corners.
    volume = sum(abs(model.occ.getMass(*solid)) for solid in model.getEntities(3))
    size = max(np.ptp(corners, axis=0).max(), volume ** (1 / 3))
    options = {
        "StlAngularDeflection": _TURN,
        "StlLinearDeflection": _DEFLECTION * size,
        "StlLinearDeflectionRelative": 0,
    }
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    try:
        model.mesh.importStl()
        return mend(_collect(model))
    except InputError:
        model.mesh.clear()
        gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", np.pi / _TURN * 2)
        gmsh.option.setNumber("Mesh.MeshSizeMin", 10 * _DEFLECTION * size)
        model.mesh.generate(2)
        return mend(_collect(model))


def _collect(model: Any) -> Surface:
    numbers, places, _ = model.mesh.getNodes()
    points = np.zeros((int(numbers.max(initial=0)) + 1, 3))
    points[numbers] = places.reshape(-1, 3)
    faces = sorted({abs(tag) for _, tag in model.getBoundary(model.getEntities(3), combined=False)})
    each = [model.mesh.getElementsByType(2, face)[1].reshape(-1, 3) for face in faces]
    return Surface(points, np.vstack(each), np.arange(1, len(each) + 1).repeat([*map(len, each)]))
