"""The stiffest infill for a printed beam whose outside must stay as it is.

mpirun -n 2 python demos/solid_lattice.py
"""

from options import demo_options

import fenics_msy as msy

options = demo_options(__doc__, "out/solid-lattice")
problem = msy.Problem(
    title="Printed beam, graded gyroid",
    units={"length": "mm"},
    domain={"shape": "box", "size": [120, 24, 36]},
    material={"name": "PLA"},
    support={"box": [[0, 0, 0], [0, 24, 36]]},
    load={"box": [[120, 0, 0], [120, 24, 36]], "force": [0, 0, -300]},
    design={"infill_only": True, "volume_fraction": 0.5},
    goal={"minimize": "compliance"},
    limits={"yield": 2, "buckling": 3},
    lattice={"spacing": 9},
    process={"kind": "printed", "build": "+y", "min_wall": 0.4},
)
if options.quick:
    quick = {"domain.cell_size": 4, "lattice.spacing": 12, "verification.wall_cells": 2}
    problem = problem.changed(quick)
msy.run(problem.changed(options.changes), options.out, resume=True).show()
