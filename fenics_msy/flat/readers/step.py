"""The outline of a STEP file's plate, flat faces or curves."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from ...errors import InputError
from ...files import lone_copy
from ...mesh.gmsh_session import gmsh_model
from ...mesh.source import Frame, counted, place_words
from ...problem.problem import Problem
from ..domain.curves import rings
from .gmsh_files import merge
from .joining import SAME_CURVE, joined
from .raw import NearPlateError, NotFlatError
from .sketch import Curve, Sketch
from .step_model import Model
from .step_plates import Plate, fit_plate
from .step_text import read_content

# As a share of the size: the distance from an edge at which its two sides are looked at.
_BESIDE = 2e-4


def read_step(path: Path, problem: Problem) -> Sketch:
    content, scale, source = read_content(path, problem)
    with gmsh_model() as gmsh, lone_copy(content, ".step") as copy:
        merge(gmsh, copy)
        model = Model(gmsh)
        plate, notes = _find_plate(model, problem, scale) if model.tags(3) else (None, [])
        source = replace(source, thickness=plate and scale * plate.thickness, notes=tuple(notes))
        if plate and plate.features:
            shadow = _trace_shadow(model, plate.frame)
            return Sketch.of([Curve(scale * points) for points in shadow], problem, source)
        faces = plate.faces if plate else model.tags(2)
        edges = model.edges(faces) if faces else model.tags(1)
        curves = [Curve(scale * model.points(edge)) for edge in edges]
        by_face = [[scale * model.points(edge) for edge in model.edges([face])] for face in faces]
        bulging = faces and not Frame.through(np.vstack([model.sample(face) for face in faces]))
    if bulging:
        raise InputError(
            "is three-dimensional: its faces are not in one plane; export a solid, or one flat face"
        )
    sketch = Sketch.of(curves, problem, source)
    return _without_seams(sketch, by_face) if len(faces) > 1 else sketch


def _find_plate(model: Model, problem: Problem, scale: float) -> tuple[Plate, list[str]]:
    """All solids as one plate, or else the one at `domain.part`. Also gives the notes."""
    domain, solids, notes = problem.domain, model.tags(3), []
    thickness = domain.thickness / scale if "thickness" in domain.model_fields_set else None
    plate = fit_plate(model, solids, thickness)
    if len(solids) > 1 and (plate is None or plate.features):
        if domain.part:
            model.keep(pick_solid(model, np.divide(domain.part, scale), thickness))
            notes.append(describe_other_solids(len(solids) - 1))
        model.fuse()
        plate = fit_plate(model, solids := model.tags(3), thickness)
    if plate and not plate.features:
        return plate, notes
    features = plate.describe_features(scale) if plate else "no two flat faces that are its sides"
    if len(solids) > 1:
        raise NotFlatError(
            f"holds {len(solids)} solids that are three-dimensional and no one plate; give a "
            "point of the one to take as domain.part"
        )
    if plate and domain.solid is False:
        note = (
            f"Left out: {features}. The outline is taken as a plate, so the figures are not those "
            "of a part that has them."
        )
        return plate, [*notes, note]
    is_level = plate and plate.is_near and not plate.frame.notes
    raise (NearPlateError if is_level else NotFlatError)(
        f"is a solid that is three-dimensional and no plate: it has {features}. State its places "
        "and loads with three coordinates, as `msy new --from` does, or set domain.solid = false "
        "to take its outline as a plate. For a flat profile, give its length as domain.thickness"
    )


def describe_other_solids(count: int) -> str:
    return f"Left out: {counted(count, 'other solid')} of the file."


def pick_solid(model: Model, point: np.ndarray, thickness: float | None) -> int:
    """Two coordinates count in the plane of each solid that has one. The wider of two wins."""

    def rank(solid: int) -> tuple[float, float]:
        if len(point) == 3:
            return model.measure_distance(solid, point), 0
        if (plate := fit_plate(model, [solid], thickness)) is None:
            return np.inf, 0
        place = plate.frame.placed(np.append(point, plate.thickness / 2))
        return round(model.measure_distance(solid, place), 6), -plate.area

    ranks = {solid: rank(solid) for solid in model.tags(3)}
    if min(ranks.values())[0] == np.inf:
        raise NotFlatError(f"has no plate at domain.part = {place_words(point)}")
    return min(ranks, key=ranks.__getitem__)


def _trace_shadow(model: Model, frame: Frame) -> list[np.ndarray]:
    """The outline as seen across the plate. It is the solid's own edges wherever they make it."""
    faces = model.faces(model.tags(3))
    edges = sorted({edge for face in faces for edge in model.edges([face])})
    lines = [frame.flattened(model.points(edge)) for edge in edges]
    near = SAME_CURVE * np.ptp(np.vstack(lines), axis=0).max() / 2
    triangles = shapely.polygons(frame.flattened(model.tessellate(faces, near / 4)))
    triangles = triangles[shapely.area(triangles) > (near / 100) ** 2]
    shadow = shapely.union_all(shapely.buffer(triangles, near / 100, join_style="mitre"))
    strings, traced = np.array([shapely.LineString(line) for line in lines]), list[np.ndarray]()
    for ring in (shapely.LinearRing(ring) for ring in rings(shadow)):
        if shapely.Polygon(ring).area < near * ring.length:
            continue
        own = strings[shapely.covers(ring.buffer(near), strings)]
        own = own[shapely.length(own) > near]
        is_exact = shapely.union_all([ring.centroid, *shapely.buffer(own, near)]).covers(ring)
        traced += map(shapely.get_coordinates, own if is_exact else [ring.simplify(near / 10)])
    return [frame.placed(np.pad(points, ((0, 0), (0, 1)))) for points in traced]


def _without_seams(sketch: Sketch, by_face: list[list[np.ndarray]]) -> Sketch:
    """Faces that were split need not share their edges. An edge between two faces is none."""
    size = np.ptp(np.vstack(sketch.edges), axis=0).max()
    flat = ([sketch.source.frame.flattened(points) for points in face] for face in by_face)
    faces = shapely.STRtree([shapely.build_area(shapely.union_all(joined(f, size))) for f in flat])

    def is_seam(points: np.ndarray) -> bool:
        starts = np.linspace(0, len(points) - 2, 7).astype(int)[1:-1]
        along = points[starts + 1] - points[starts]
        aside = _BESIDE * size * along[:, ::-1] * [1, -1] / np.hypot(*along.T)[:, None]
        probes = shapely.points(np.vstack([points[starts] + aside, points[starts] - aside]))
        return len(set(faces.query(probes, "within")[0])) == len(probes)

    seams = [is_seam(points) for points in sketch.edges]
    edges = [points for points, seam in zip(sketch.edges, seams, strict=True) if not seam]
    return replace(sketch, edges=edges)
