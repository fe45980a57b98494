"""A whole compliance iteration of pyMOTO with CHOLMOD, on 25,600 cells. Prints a JSON object."""

import json
import time
import warnings

import numpy as np
import pymoto as pym

warnings.simplefilter("ignore")  # CHOLMOD's, about pyMOTO's matrix format.
SIDE, RADIUS = 160, 10  # The radius of our indicator filter, in cells at 200 x 200.
domain = pym.VoxelDomain(SIDE, SIDE)
clamped = domain.get_dofnumber(domain.nodes[0, :], ndof=2).ravel()
load = np.zeros(2 * domain.nnodes)
load[2 * domain.nodes[-1, SIDE // 2] + 1] = 1

variables = pym.Signal("x", state=np.full(domain.nel, 0.35))
with pym.Network() as network:
    filtered = pym.FilterConv(domain, radius=RADIUS)(variables)
    stiffness = pym.MathExpression("1e-6 + inp0^3")(filtered)
    matrix = pym.AssembleStiffness(domain, bc=clamped, plane="stress")(stiffness)
    solver = pym.solvers.SolverSparseCholeskyScikit()
    displacement = pym.LinSolve(symmetric=True, solver=solver)(matrix, load)
    compliance = pym.Scaling(scaling=100.0)(pym.EinSum("i,i->")(displacement, load))
    volume = pym.Scaling(scaling=10.0, maxval=0.35 * domain.nel)(pym.EinSum("i->")(filtered))

optimizer = pym.MMA(variables, [compliance, volume], network, verbosity=0)
optimizer.optimize(maxiter=6, tolx=0, tolf=0)
start = time.perf_counter()
optimizer.optimize(maxiter=16, tolx=0, tolf=0)
print(json.dumps({"seconds": (time.perf_counter() - start) / 10}))
