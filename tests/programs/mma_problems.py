"""Published test problems, solved on any number of ranks. Prints each optimum."""

import json

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from fenics_msy import MMA


def cantilever(x):
    """Svanberg 1987, problem 1."""
    return [0.0624 * x.sum()], [np.array([61, 37, 19, 7, 1]) @ x**-3 - 1]


def two_bar_truss(x):
    """Svanberg 1987, problem 3."""
    length = np.sqrt(1 + x[1] ** 2)
    stresses = [0.124 * length * (8 / x[0] + sign / (x[0] * x[1])) - 1 for sign in (1, -1)]
    return [x[0] * length], stresses


def rosen_suzuki(x):
    """Hock and Schittkowski, problem 43."""
    a, b, c, d = x
    return [a * a + b * b + 2 * c * c + d * d - 5 * a - 5 * b - 21 * c + 7 * d], [
        x @ x + a - b + c - d - 8,
        a * a + 2 * b * b + c * c + 2 * d * d - a - d - 10,
        2 * a * a + b * b + c * c + 2 * a - b - d - 5,
    ]


def cb2(x):
    """Charalambous and Bandler's min-max problem."""
    a, b = x
    return [a**2 + b**4, (2 - a) ** 2 + (2 - b) ** 2, 2 * np.exp(b - a)], []


def many_constraints(x):
    """Each of 60 variables has its own bound, so the least sum is 1830."""
    return [x.sum() / 60], list(np.arange(1, 61) / x - 1)


PROBLEMS = [
    (cantilever, [5] * 5, 1, 10),
    (two_bar_truss, [1.5, 0.5], 0.1, 4),
    (rosen_suzuki, [4, -4, 4, 4], -5, 5),  # Far from feasible.
    (cb2, [2, 2], -3, 3),
    (many_constraints, [2] * 60, 0.5, 100),
]


def solve(functions, start, lower, upper):
    x = PETSc.Vec().createMPI(len(start))
    mine = slice(*x.getOwnershipRange())
    x.array[:] = start[mine]
    optimizer = MMA(x, lower, upper)
    for _ in range(150):
        point = np.concatenate(MPI.COMM_WORLD.allgather(x.array_r))
        objectives, constraints = functions(point)
        steps = point + 1e-30j * np.eye(len(point))
        slopes = np.array([np.concatenate(functions(step)) for step in steps]).imag.T / 1e-30
        pairs = [(value, x.duplicate()) for value in [*objectives, *constraints]]
        for (_, gradient), slope in zip(pairs, slopes, strict=True):
            gradient.array[:] = slope[mine]
        change = optimizer.step(pairs[: len(objectives)], pairs[len(objectives) :], move=0.3)
        for _, gradient in pairs:
            gradient.destroy()
        if change < 1e-8:
            break
    return {"objective": max(objectives), "violation": max([0, *constraints]), "x": point.tolist()}


found = {problem[0].__name__: solve(*problem) for problem in PROBLEMS}
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(found))
