"""The real part as a STEP solid with planes, cylinders and smooth faces."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import MsyError
from ...files import silenced_output
from ...mesh.gmsh_session import gmsh_model
from ..domain.grid import FlatGrid
from .curves import Arc, Contours, Curve, Line


def write_step(
    path: Path, contours: Contours, grid: FlatGrid, thickness: float, millimetres: float
) -> None:
    """STEP files are in millimetres."""
    frame = grid.source.frame

    def place(point: np.ndarray) -> np.ndarray:
        return millimetres * frame.placed(np.append(point + grid.origin, 0))

    with gmsh_model({"Geometry.OCCAutoFix": 0}) as gmsh, silenced_output():
        occ = gmsh.model.occ

        def add_loop(loop: list[Curve]) -> int:
            if isinstance(first := loop[0], Arc) and first.is_circle:
                axes = {"zAxis": frame.axes[2].tolist(), "xAxis": frame.axes[0].tolist()}
                circle = occ.addCircle(*place(first.centre), millimetres * first.radius, **axes)
                return occ.addCurveLoop([circle])
            joints = [occ.addPoint(*place(curve.start)) for curve in loop]
            each = zip(loop, joints, [*joints[1:], joints[0]], strict=True)
            return occ.addCurveLoop([_add_curve(occ, place, *its) for its in each])

        try:
            for piece in contours:
                # The kernel reverses the holes itself.
                face = occ.addPlaneSurface(list(map(add_loop, piece)))
                occ.extrude([(2, face)], *thickness * millimetres * frame.axes[2])
            occ.synchronize()
            gmsh.option.setNumber("Geometry.OCCExportOnlyVisible", 1)
            gmsh.model.setVisibility(gmsh.model.getEntities(0), 0)
            gmsh.write(str(path))
        except Exception as error:  # gmsh raises nothing more specific.
            raise MsyError(f"the STEP solid could not be built: {error}") from None


def _add_curve(
    occ: Any, place: Callable[[np.ndarray], np.ndarray], curve: Curve, start: int, end: int
) -> int:
    if isinstance(curve, Line):
        return occ.addLine(start, end)
    if isinstance(curve, Arc):
        return occ.addCircleArc(start, occ.addPoint(*place(curve.at(1 / 2))), end, center=False)
    inner = [occ.addPoint(*place(point)) for point in curve.controls[1:-1]]
    knots, counts = np.unique(curve.knots, return_counts=True)
    return occ.addBSpline(
        [start, *inner, end], degree=curve.degree, knots=knots, multiplicities=counts
    )
