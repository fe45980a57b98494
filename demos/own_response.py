"""Limit a response of your own, written as a UFL form, on a DOLFINx mesh of your own.

mpirun -n 2 python demos/own_response.py
"""

from mpi4py import MPI

import ufl
from dolfinx import mesh
from options import demo_options

import fenics_msy as msy

options = demo_options(__doc__, "out/own-response")
cells = [24, 12] if options.quick else [80, 40]
problem = msy.Problem(
    domain={"mesh": mesh.create_rectangle(MPI.COMM_WORLD, [[0, 0], [2, 1]], cells)},
    material={"youngs_modulus": 1.0, "yield_strength": 0.1},
    support={"box": [[0, 0], [0, 1]]},
    load={"box": [[2, 0], [2, 0.25]], "force": [0, -1e-3]},
    solid={"box": [[1.875, 0], [2, 0.25]]},
    design={"volume_fraction": 0.4, "shape_radius": 0.15, "infill_radius": 0.06},
    goal={"minimize": "compliance"},
).changed(options.changes)


def sideways(part):
    """The squared motion along x of the material near the load."""
    x, y = ufl.SpatialCoordinate(part.displacement.function_space.mesh)
    near = ufl.conditional(ufl.And(x > 1.875, y < 0.25), 1, 0)
    return near * part.displacement[0] ** 2 * ufl.dx


limit = msy.FormLimit("sideways", sideways, limit=1e-5)
rates = {row["response"]: row["rates"] for row in msy.check_gradients(problem, forms=[limit])}
if MPI.COMM_WORLD.rank == 0:
    print("Taylor rates of the new response:", [round(rate, 2) for rate in rates["sideways"]])
msy.optimize(problem, options.out, forms=[limit], resume=True).show()
