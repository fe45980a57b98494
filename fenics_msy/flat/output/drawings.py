"""An outline as a DXF drawing and as an SVG picture."""

from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
from scipy.interpolate import BSpline

from ...files import printable
from .curves import Arc, Contours, Curve, Line

# The left, the bottom, the right and the top.
type Bounds = tuple[float, float, float, float]

# DXF's unit codes, by the unit's length in millimetres.
_DXF_UNITS = {25.4: 1, 304.8: 2, 1.0: 4, 10.0: 5, 1000.0: 6, 0.001: 13, 100.0: 14}
# In radians. SVG gives an arc by its ends, from which the centre of a half circle is ill defined.
_WIDEST_SWEEP = 2.0


def write_dxf(
    path: Path, contours: Contours, bounds: Bounds, origin: np.ndarray, millimetres: float | None
) -> None:
    from ezdxf import zoom
    from ezdxf.filemanagement import new

    drawing = new("R2010", units=_DXF_UNITS.get(millimetres or 0, 0))
    space = drawing.modelspace()
    for curve in (curve for piece in contours for loop in piece for curve in loop):
        if isinstance(curve, Line):
            space.add_line(curve.start + origin, curve.end + origin)
        elif not isinstance(curve, Arc):
            controls = (curve.controls + origin).tolist()
            space.add_open_spline(controls, curve.degree, curve.knots.tolist())
        elif curve.is_circle:
            space.add_circle(curve.centre + origin, curve.radius)
        else:
            angles = np.degrees(sorted([curve.first, curve.first + curve.sweep])) % 360
            space.add_arc(curve.centre + origin, curve.radius, *angles.tolist())
    low, high = ((*corner, 0.0) for corner in (np.reshape(bounds, (2, 2)) + origin).tolist())
    space.dxf.extmin, space.dxf.extmax = low, high
    drawing.header["$EXTMIN"], drawing.header["$EXTMAX"] = low, high
    zoom.window(space, low, high)
    drawing.saveas(path)


def write_svg(
    path: Path, contours: Contours, bounds: Bounds, title: str, millimetres: float | None
) -> None:
    left, bottom, right, top = bounds
    width, height, size = right - left, top - bottom, ""

    def spell(words: str, *points: np.ndarray) -> str:
        return words + " ".join(f"{x - left:.9g},{top - y:.9g}" for x, y in points)

    outlines = (
        spell("M", loop[0].start)
        + "".join(spell(*step) for its in loop for step in _trace(its))
        + "Z"
        for piece in contours
        for loop in piece
    )
    if millimetres is not None:
        size = f' width="{width * millimetres:.9g}mm" height="{height * millimetres:.9g}mm"'
    text = (
        f'<svg xmlns="http://www.w3.org/2000/svg"{size} viewBox="0 0 {width:.9g} {height:.9g}">\n'
        f"<title>{escape(printable(title))}</title>\n"
        f'<path fill-rule="evenodd" d="{"\n".join(outlines)}"/>\n</svg>\n'
    )
    path.write_text(text, encoding="utf-8")


def _trace(curve: Curve) -> Iterator[tuple[str, *tuple[np.ndarray, ...]]]:
    """The commands of a path, each with its points."""
    if isinstance(curve, Line):
        yield "L", curve.end
    elif isinstance(curve, Arc):
        count = int(abs(curve.sweep) / _WIDEST_SWEEP) + 1
        words = f"A{curve.radius:.9g} {curve.radius:.9g} 0 0 {int(curve.sweep < 0)} "
        yield from ((words, curve.at(number / count)) for number in range(1, count + 1))
    else:
        spline, knots = BSpline(*curve), np.unique(curve.knots)
        points, slopes, thirds = spline(knots), spline(knots, 1), np.diff(knots)[:, None] / 3
        leaving, arriving = points[:-1] + thirds * slopes[:-1], points[1:] - thirds * slopes[1:]
        yield from (("C", *each) for each in zip(leaving, arriving, points[1:], strict=True))
