"""The paper's second study: the strongest L-beam for each of five materials. It resumes.

mpirun -n 2 python demos/study_two.py
"""

from options import demo_options
from paper import ALL_THREE, keep, l_beam, print_table, refined

import fenics_msy as msy

PAPER = {"steel": 0.0319, "epoxy": 0.367, "pc": 0.684, "pc-nano": 1.57, "tpu": 3.03}
options = demo_options(__doc__, "out/study-two")

problems, results = {}, {}
for name in PAPER:
    goal = {"goal": {"maximize": ALL_THREE}, "limits": {"compliance": 3.45e-4}}
    coarse = l_beam(options, name, {"material": {"name": name}, **goal})
    start = msy.optimize(coarse, options.out / f"{name}-coarse", resume=True).design
    problems[name] = refined(options, coarse)
    results[name] = msy.optimize(problems[name], options.out / name, start=start, resume=True)


def least_factor(result: msy.Result, material: str) -> float:
    """All five have E = 1, so only the yield factor changes, in step with the strength."""
    ratio = (
        problems[material].material.yield_strength / result["problem"]["material"]["yield_strength"]
    )
    return min(result["buckling"], result["local_buckling"], ratio * result["yield"])


# Optimization finds local optima. Where another material's design does better, go on from that.
for name in PAPER:
    rival = max(results, key=lambda other: least_factor(results[other], name))
    if least_factor(results[rival], name) > 1.001 * least_factor(results[name], name):
        folder = options.out / f"{name}-from-{rival}"
        again = msy.optimize(problems[name], folder, start=results[rival].design, resume=True)
        results[name] = max(
            results[name], again, key=lambda r: (r["feasible"], least_factor(r, name))
        )

rows: list[list] = [["design", *(f"in {name}" for name in PAPER), "paper", "lattice share"]]
for name, result in results.items():
    design = result.design
    keep(options, name, problems[name], design)
    mass = design.infill * design.indicator
    share = float(mass[design.infill < 0.9].sum() / mass.sum())
    rows.append([name, *(least_factor(result, other) for other in PAPER), PAPER[name], share])
print_table(rows)
msy.report(*(str(result.folder) for result in results.values()), to=options.out / "comparison.html")
