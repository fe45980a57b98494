"""How strong a design each change to the optimizer finds: two problems, three starts each.

python benchmarks/optimizer.py [VARIANT ...]

It runs on one rank, for about five minutes a variant. Finished runs are kept in out/optimizer.
"""

import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

from mpi4py import MPI  # noqa: F401  DOLFINx needs it loaded first.

import numpy as np

import fenics_msy as msy
from fenics_msy.optimizer.continuation import Continuation

ALL_THREE = ["buckling", "local_buckling", "yield"]
SEEDS = (3, 4, 5)
COARSE = {"domain.cell_size": 0.02, "design.shape_radius": 0.06, "design.infill_radius": 0.03}
STRONGEST = msy.Problem.from_template().changed(COARSE | {"goal": {"maximize": ALL_THREE}})
# Each may be a third more compliant than its stiffest design.
PROBLEMS = {
    "L-beam": STRONGEST.changed({"limits": {"compliance": 3.45e-4}}),
    "cantilever": STRONGEST.changed(
        {
            "domain": {"shape": "rectangle", "size": [1.2, 0.6], "cell_size": 0.02},
            "support": {"box": [[0, 0], [0, 0.6]]},
            "load": {"box": [[1.2, 0.26], [1.2, 0.34]], "force": [0, -1e-3]},
            "solid": {"box": [[1.16, 0.26], [1.2, 0.34]]},
            "design.volume_fraction": 0.3,
            "material.yield_strength": 0.25,
            "limits": {"compliance": 1.55e-4},
        }
    ),
}


def short_outline_steps():
    """Half the outline's move limit, and asymptotes five times as far at their closest."""
    usual_init, usual_stage = Continuation.__init__, Continuation.stage

    def init(self, *arguments):
        usual_init(self, *arguments)
        self.asymptotes = (0.5, 3.0)

    def stage(self, betas, objectives):
        usual = usual_stage(self, betas, objectives)
        return replace(usual, indicator_move=usual.indicator_move / 2)

    return patch.multiple(Continuation, stage=stage, __init__=init)


# Each is a patch of the optimizer, or changes to the problem for one run after another.
VARIANTS = {
    "default": [{}],
    "short-outline-steps": short_outline_steps(),
    "second-run": [{}, {"optimizer.beta_start": 6, "optimizer.iterations": 500}],
    "coarse-first": [{"domain.cell_size": 0.04}, {}],
    "beta-from-8": [{"optimizer.beta_start": 8}],
}


def least_factor(variant, name, seed):
    """Of the intermediate design, or not a number if a limit is missed."""
    how, design = VARIANTS[variant], None
    with nullcontext() if isinstance(how, list) else how:
        for step, changes in enumerate(how if isinstance(how, list) else [{}]):
            problem = PROBLEMS[name].changed({"optimizer.seed": seed} | changes)
            plain = isinstance(how, list) and not changes and not step
            folder = Path("out/optimizer", "default" if plain else variant, f"{name}-{seed}-{step}")
            result = msy.optimize(problem, folder, start=design, resume=True, progress=False)
            design = result.design
    return min(result[failure] for failure in ALL_THREE) if result["feasible"] else np.nan


for variant in sys.argv[1:] or VARIANTS:
    for name in PROBLEMS:
        factors = [least_factor(variant, name, seed) for seed in SEEDS]
        each = ", ".join(f"{factor:.3f}" for factor in factors)
        print(f"{variant}, {name}: mean {np.mean(factors):.3f} of {each}", flush=True)
