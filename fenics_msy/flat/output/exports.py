"""The real part in the formats of CAD programs, printers and other solvers."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import meshio
import numpy as np
import shapely
from scipy.spatial import KDTree

from ...output.meshes import find_millimetres, write_3mf, write_msh, write_stl
from ...output.together import Writers
from ...problem.problem import Problem
from ...responses.out_of_plane import OUT_OF_PLANE
from ...verification.analysis import Analysis
from ...verification.line import RealizedPart
from ..domain.grid import FlatGrid, end_nodes, signed_areas
from ..geometry.bounds import FIDELITY
from ..geometry.smoothing import simplified_by_place
from ..loading.layout import as_flat
from ..verification.shape import FlatShape
from .curves import FACETING, Drawn, Tolerance, fit_contours
from .deck import contact_deck, imperfect_deck, plane_deck, solid_deck
from .drawings import write_dxf, write_svg
from .step import write_step

# In spacings: how far the drawings and the solids may leave the outline that was analyzed.
_TOLERANCE = 3e-4
# From this share of the decisive stress they follow it fully, since each kink raises the stress.
_STRESSED = 0.6


def export_writers(problem: Problem, real: RealizedPart) -> Writers:
    part, spacing, thickness = real.analysis, problem.lattice.spacing, problem.domain.thickness
    shape = real.shape
    assert spacing is not None and isinstance(shape, FlatShape)
    grid, outline = as_flat(part.layout).grid, shape.outline
    millimetres = find_millimetres(problem, grid.source)
    scale = min(spacing, np.sqrt(outline.area))
    solid = cache(lambda: _solid(_simplified(outline, part, scale), grid, thickness))
    contours = cache(lambda: fit_contours(outline, _find_drawn(shape), _tolerance(part, scale)))

    def text(content: Callable[[], str]) -> Callable[[Path], object]:
        return lambda path: path.write_text(content(), encoding="utf-8")

    writers: dict[str, Callable[[Path], object]] = {}
    if is_contour := problem.verification.route == "contour":
        writers["part.step"] = lambda path: write_step(
            path, contours(), grid, thickness, millimetres or 1.0
        )
    writers |= {
        "part.stl": lambda path: write_stl(path, solid()),
        "part.3mf": lambda path: write_3mf(path, solid(), problem.title, millimetres or 1.0),
        "part.svg": lambda path: write_svg(
            path, contours(), outline.bounds, problem.title, millimetres
        ),
        "part.dxf": lambda path: write_dxf(
            path, contours(), outline.bounds, grid.origin, millimetres
        ),
        "part.msh": lambda path: write_msh(path, part.layout),
        "part.inp": text(partial(plane_deck, problem, part)),
    }
    if part.layout.held.one_sided.any():
        writers["part-contact.inp"] = text(partial(contact_deck, problem, part))
    if real.imperfect:
        writers["part-nonlinear.inp"] = text(partial(imperfect_deck, problem, part, real.imperfect))
    if is_contour and OUT_OF_PLANE in part.survey.modes:
        writers["part-solid.inp"] = text(partial(solid_deck, problem, part))
    return writers


def _find_drawn(shape: FlatShape) -> Drawn:
    grid = shape.layout.grid
    circles = np.reshape(grid.source.circles, (-1, 3)) - np.append(grid.origin, 0)
    return Drawn.of(shape.domain, np.column_stack([circles, FACETING * circles[:, 2]]))


def _tolerance(part: Analysis, scale: float) -> Tolerance:
    """Held and loaded edges are followed fully too, since other parts must fit them."""
    grid = part.layout.grid
    is_close = part.von_mises[grid.boundary].max(axis=1) > _STRESSED * part.decisive_stress
    is_close[np.concatenate(part.layout.contact_facets)] = True
    allowed = np.full(len(grid.points), _TOLERANCE * scale)
    allowed[grid.boundary[is_close]] = FIDELITY * scale
    nodes = np.unique(grid.boundary)
    tree, allowed = KDTree(grid.points[nodes]), allowed[nodes]
    return lambda points: allowed[tree.query(points)[1]]


def _simplified(shape: shapely.Geometry, part: Analysis, scale: float) -> shapely.Geometry:
    """Far fewer points than the analysis follows, with the held and loaded edges' ends exact."""
    grid = part.layout.grid
    ends = np.concatenate([end_nodes(grid.boundary[edges]) for edges in part.layout.contact_facets])
    plain = simplified_by_place(shape, _tolerance(part, scale))
    # An end may lie on a long side, whose own corners were allowed the wider tolerance.
    exact = shapely.snap(plain, shapely.MultiPoint(grid.points[ends]), _TOLERANCE * scale)
    return exact if exact.is_valid else plain


def _solid(shape: shapely.Geometry, grid: FlatGrid, thickness: float) -> meshio.Mesh:
    """Its closed surface, where the domain's file had it."""
    origin, frame = grid.origin, grid.source.frame
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(shape))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    corners = np.where(signed_areas(corners)[:, None, None] < 0, corners[:, ::-1], corners)
    places, top = np.unique(corners @ [1, 1j], return_inverse=True)
    points = np.column_stack([places.real, places.imag])
    face = FlatGrid(points, top.reshape(-1, 3), origin)
    count, (start, end) = len(points), face.boundary.T
    facets = [
        face.cells[:, ::-1],
        face.cells + count,
        np.column_stack([start, end, end + count]),
        np.column_stack([start, end + count, start + count]),
    ]
    vertices = np.column_stack([np.tile(points + origin, (2, 1)), np.repeat([0, thickness], count)])
    return meshio.Mesh(frame.placed(vertices), [("triangle", np.vstack(facets))])
