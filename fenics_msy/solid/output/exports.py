"""A solid real part in the formats of CAD programs, printers and other solvers."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import meshio
import numpy as np
import shapely

from ...flat.output.curves import Contours, Drawn, fit_contours
from ...flat.output.drawings import write_dxf, write_svg
from ...mesh.vectors import fit_circle, norm
from ...output.meshes import find_millimetres, write_3mf, write_msh, write_stl
from ...output.together import Writers
from ...problem.problem import Problem
from ...verification.line import RealizedPart
from ..geometry.cutting import simplify, to_manifold
from ..geometry.remeshing import remove_slivers
from ..geometry.surface import Surface
from ..verification.filled import FilledShape
from ..verification.shape import SolidShape
from .deck import contact_deck, linear_deck
from .slicers import WRITERS, lay_plate
from .step import write_step

# As a share of the size: how far an export may leave the surface.
_TOLERANCE = 1e-5
# The same for a profile's curves, which must not follow its facets.
_SMOOTHED = 1e-4
# The share by which a face may lean or be out of round, and still give a profile an arc.
_UPRIGHT = 2e-3


def export_writers(problem: Problem, real: RealizedPart) -> Writers:
    shape, part = real.shape, real.analysis
    assert isinstance(shape, SolidShape)
    grid = shape.layout.grid
    millimetres = find_millimetres(problem, grid.source)
    # In single precision the ends of a tiny edge would be one point, and the surface would open.
    least = _TOLERANCE * shape.surface.extent
    is_filled = isinstance(shape, FilledShape)
    surface = shape.surface if is_filled else simplify(shape.surface, least / 10)
    surface = remove_slivers(surface, least)
    points = grid.source.frame.placed(surface.points + grid.origin)
    solid, scale = meshio.Mesh(points, [("triangle", surface.triangles)]), millimetres or 1.0

    def place(its: Surface) -> Surface:
        return replace(its, points=scale * grid.source.frame.placed(its.points + grid.origin))

    writers: dict[str, Callable[[Path], object]] = {
        "part.stl": lambda path: write_stl(path, solid),
        "part.3mf": lambda path: write_3mf(path, solid, problem.title, scale),
    }
    # A mesh that is homogenized in places is not the part's.
    if not part.layout.blend:
        writers["part.msh"] = lambda path: write_msh(path, part.layout)
        writers["part.inp"] = lambda path: path.write_text(linear_deck(problem, part), "utf-8")
        if part.layout.held.one_sided.any():
            writers["part-contact.inp"] = lambda path: path.write_text(contact_deck(problem, part))
    outer = shape.body.surface if isinstance(shape, FilledShape) else shape.surface
    writers["body.step" if is_filled else "part.step"] = lambda path: write_step(
        path, place(outer), place(grid.surface), problem.title
    )
    if isinstance(shape, FilledShape):
        if problem.process and problem.process.kind == "powder":
            return writers
        plate = cache(partial(lay_plate, problem.title, outer, shape.filled.infill, scale, place))
        for name, write in WRITERS.items():
            writers[name] = partial(lambda write, path: write(path, plate()), write)
        return writers
    if (axis := shape.layout.extruded) is not None:
        profile, origin = _find_profile(shape.surface, axis), np.delete(grid.origin, axis)
        contours = cache(partial(_fit_profile, profile, grid.surface, axis))
        writers |= {
            "part.dxf": lambda path: write_dxf(
                path, contours(), profile.bounds, origin, millimetres
            ),
            "part.svg": lambda path: write_svg(
                path, contours(), profile.bounds, problem.title, millimetres
            ),
        }
    return writers


def _fit_profile(profile: shapely.Geometry, domain: Surface, axis: int) -> Contours:
    circles = []
    for face in (domain[domain.tags == tag] for tag in np.unique(domain.tags)):
        is_upright = np.abs(face.area_vectors[:, axis]).sum() < _UPRIGHT * face.areas.sum()
        if is_upright and (fit := fit_circle(np.delete(face.points, axis, 1), _UPRIGHT)):
            middles = np.delete(face.edge_middles, axis, 1)
            circles.append([*fit.centre, fit.radius, fit.radius - norm(middles - fit.centre).min()])
    drawn = Drawn(_find_profile(domain, axis), np.reshape(circles, (-1, 4)))
    return fit_contours(profile, drawn, lambda at: np.full(len(at), _SMOOTHED * domain.extent))


def _find_profile(surface: Surface, axis: int) -> shapely.Geometry:
    """Its section half way along the axis, in the other two coordinates."""
    order = np.eye(3)[[*np.delete(np.arange(3), axis), axis]]
    turned = to_manifold(surface).transform(np.pad(order, ((0, 0), (0, 1))))
    loops = turned.slice(surface.bounds[:, axis].mean()).to_polygons()
    profile = shapely.build_area(shapely.MultiLineString([[*loop, loop[0]] for loop in loops]))
    return profile.simplify(_TOLERANCE * surface.extent)
