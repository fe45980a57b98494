"""The strongest L-beam of a given stiffness and volume, from problem to verified part.

mpirun -n 2 python demos/l_beam.py
"""

from options import demo_options

import fenics_msy as msy

options = demo_options(__doc__, "out/l-beam")
tip = [[0.94, 0.4], [1.0, 0.4]]
problem = msy.Problem(
    title="L-beam, strongest",
    domain={"shape": "l-beam", "leg": 0.4, "cell_size": 0.02 if options.quick else 0.01},
    material={"youngs_modulus": 1.0, "yield_strength": 0.366},
    support={"box": [[0.0, 1.0], [0.4, 1.0]]},
    load={"box": tip, "force": [0.0, -1e-3]},
    solid={"box": [[0.94, 0.35], [1.0, 0.4]]},
    design={"volume_fraction": 0.35, "shape_radius": 0.05, "infill_radius": 0.015},
    goal={"maximize": ["buckling", "local_buckling", "yield"]},
    limits={"compliance": 3.09e-4},
    lattice={"spacing": 0.08 if options.quick else 0.03},
)
msy.run(problem.changed(options.changes), options.out, resume=True).show()
