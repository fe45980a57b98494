"""Redraw the paper's sweep maps, fitted curves and failure surfaces from our own cells. It resumes.

mpirun -n 2 python demos/unit_cell.py
"""

from options import demo_options
from paper import print_table

import fenics_msy as msy

options = demo_options(__doc__, "out/unit-cell")
out = options.out
if options.quick:
    msy.sweep(out, grid=3, densities=5, least_density=0.3)
else:
    msy.sweep(out)
msy.fit_card(out, out / "refit.toml", conservative=True, overwrite=True)

# The paper's fits beside cells of the paper's own geometry.
densities = [0.5] if options.quick else [0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
cells = [msy.unit_cell(density, buckling=True) for density in densities]
names = list(cells[0]["card"])
rows = [["density", *names]]
for density, cell in zip(densities, cells, strict=True):
    rows.append([density, *(f"{100 * (cell['card'][n] / cell[n] - 1):+.0f} %" for n in names)])
print_table(rows)
