"""The factors of a part.dxf, by the fenics_msy in the working folder, which may be release 0.1.

python same_shape.py PROBLEM DESIGN DXF [REFINEMENT]
"""

import os
import sys
from dataclasses import replace

import ezdxf
import shapely

sys.path.insert(0, os.getcwd())
import fenics_msy as msy

file, design, drawing, *refinement = sys.argv[1:]
loops = [shapely.Polygon(loop.vertices()) for loop in ezdxf.readfile(drawing).modelspace()]
shell, *holes = (loop.exterior for loop in sorted(loops, key=shapely.area, reverse=True))
shape = shapely.MultiPolygon([(shell, holes)])

verify = msy.verify
# The grid's origin must be the drawing's.
carver = next(vars(m)["Carver"] for m in list(sys.modules.values()) if "Carver" in vars(m))
carve = carver.carve
carver.carve = lambda *given, **named: replace(carve(*given, **named), shape=shape)
settings = {"reinforcements": 0, "refinement": float(*refinement or [1])}
problem = msy.Problem.from_file(file).changed({"verification": settings})
real = verify(problem, design, progress=False)["verified"]
print(f"{real['elements']:,} elements, buckling {real['buckling']:.4f}, yield {real['yield']:.4f}")
