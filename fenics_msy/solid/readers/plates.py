"""A flat domain as a solid: its outline, drawn through its thickness."""

from dataclasses import replace

import manifold3d
import numpy as np
import shapely

from ...errors import InputError
from ...flat.domain.curves import rings
from ...flat.domain.outline import outline
from ...flat.domain.selections import selected_shape
from ...flat.domain.shapes import built_in_shape
from ...flat.readers.choosing import part_of
from ...flat.readers.pieces import take_piece
from ...flat.readers.raw import RawMesh
from ...flat.readers.sketch import Sketch
from ...mesh.source import Source
from ...problem.problem import Problem, doubts_of
from ...problem.schema import Selection
from ..domain.body import Body, Group
from ..geometry.cutting import from_manifold
from ..geometry.faces import number_faces
from ..geometry.surface import Surface

# As a share of the size: how far the walls may leave the outline.
_DEFLECTION = 3e-5


def extrude(shape: shapely.Geometry, low: float, high: float) -> Surface:
    section = manifold3d.CrossSection([np.array(ring) for ring in rings(shape)])
    return from_manifold(section.extrude(high - low).translate((0, 0, low)), 0)


def read_plate(problem: Problem, found: RawMesh | Sketch | None) -> Body:
    """From what a flat reader has found, or else from the problem's built-in shape."""
    part = problem.domain.part and problem.domain.part[:2]
    problem = problem.model_copy(
        update={"domain": problem.domain.model_copy(update={"part": part})}
    )
    if found is None:
        shape, origin, source = built_in_shape(problem.domain), np.zeros(2), Source()
        lines, areas = {}, {}
    elif isinstance(found, Sketch):
        drawing = part_of(found, problem)
        shape, origin, source = drawing.shape, drawing.origin, drawing.source
        lines, areas = drawing.layers, drawing.regions
    else:
        grid = take_piece(found, part)
        shape, origin, source = outline(grid), grid.origin, grid.source
        lines = {name: selected_shape(grid, Selection(group=name), "") for name in grid.groups}
        areas = {name: its for name, its in lines.items() if its.area}
    is_stated = "thickness" in problem.domain.model_fields_set
    if not (thickness := problem.domain.thickness if is_stated else source.thickness):
        fault = "is missing, and a flat drawing needs one to become a solid"
        raise InputError.at("domain.thickness", ". ".join([fault, *doubts_of(problem)]))

    def move(geometry: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(geometry, lambda points: points + origin)

    size = np.ptp(np.reshape(shape.bounds, (2, 2)), axis=0).max()
    surface = number_faces(extrude(move(shape.simplify(_DEFLECTION * size)), 0, thickness))
    groups = {
        name: Group(outline=move(its), area=move(areas[name]) if name in areas else None)
        for name, its in lines.items()
    }
    return Body(surface, replace(source, thickness=None), groups, plate_axis=2)
