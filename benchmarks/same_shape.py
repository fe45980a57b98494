"""The factors of one outline, by the fenics_msy in the working folder, which may be release 0.1.

python same_shape.py make PROBLEM DESIGN WKB
python same_shape.py analyze PROBLEM DESIGN WKB|DXF [REFINEMENT]

`make` verifies the design, and keeps the outline that was analyzed.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import ezdxf
import shapely

sys.path.insert(0, os.getcwd())
import fenics_msy as msy

action, file, design, outline, *refinement = sys.argv[1:]
problem, verifying = msy.Problem.from_file(file), sys.modules[msy.verify.__module__]


def keep_the_outline() -> None:
    name = "made" if hasattr(verifying, "made") else "real_part"
    make = getattr(verifying, name)

    def kept(*given):
        part = make(*given)
        Path(outline).write_bytes((part[0] if isinstance(part, tuple) else part.shape).wkb)
        return part

    setattr(verifying, name, kept)


def drawn_shape() -> shapely.Geometry:
    origin = verifying.Setup.of(problem, verifying.WORLD).layout.grid.origin
    drawn = ezdxf.readfile(outline).modelspace()
    loops = [shapely.Polygon([*loop.vertices()] - origin) for loop in drawn]
    shell, *holes = (loop.exterior for loop in sorted(loops, key=shapely.area, reverse=True))
    return shapely.MultiPolygon([(shell, holes)])


def carve_only(shape: shapely.Geometry) -> None:
    carver = next(vars(m)["Carver"] for m in list(sys.modules.values()) if "Carver" in vars(m))
    carve = carver.carve
    carver.carve = lambda *given, **named: replace(carve(*given, **named), shape=shape)


if action == "make":
    keep_the_outline()
else:
    is_drawing = outline.endswith(".dxf")
    carve_only(drawn_shape() if is_drawing else shapely.from_wkb(Path(outline).read_bytes()))
    settings = {"reinforcements": 0, "refinement": float(*refinement or [1])}
    problem = problem.changed({"verification": settings})
real = msy.verify(problem, design, progress=False)["verified"]
names = [name for name in ("buckling", "out_of_plane_buckling", "yield") if real.get(name)]
print(f"{real['elements']:,} elements", *(f"{name} {real[name]:.4f}" for name in names), sep=", ")
