"""The paper's first study: what each added limit does to the L-beam. It resumes.

mpirun -n 2 python demos/study_one.py
"""

import meshio
import numpy as np
from matplotlib.figure import Figure
from options import demo_options
from paper import ALL_THREE, FIRST_RANK, keep, l_beam, print_table, refined

import fenics_msy as msy

options = demo_options(__doc__, "out/study-one")
out, results = options.out, {}


def finished(name: str) -> msy.Result | None:
    return msy.Result.load(out / name) if (out / name / "report.html").exists() else None


def solve(name: str, problem: msy.Problem, start: str | None = None) -> msy.Result:
    design = results[start].design if start else None
    results[name] = result = finished(name) or msy.run(
        problem, out / name, start=design, resume=True
    )
    keep(options, name, problem, result.design)
    return result


def verified(name: str, problem: msy.Problem, design: msy.Design) -> msy.Result:
    return finished(name) or msy.verify(problem, design, out / name, overwrite=True)


def eroded(result: msy.Result, name: str) -> float:
    return result["realizations"]["eroded"][name]


# The paper's parts are as de-homogenization leaves them. Only ours with all limits are reinforced.
as_carved = {"verification.reinforcements": 0}
# CV sets the others' limit on compliance. It has the paper's edges, so that this is the paper's.
cv_problem = l_beam(
    options, "CV", as_carved | {"design.robin_free_edges": True, "optimizer.iterations": 300}
)
cv = solve("cv", cv_problem)
stiff = {"compliance": 1.25 * eroded(cv, "compliance")}
buckling = {"goal": {"maximize": "buckling"}, **as_carved}

# Not in the paper. Holding all three failures from the start finds a better layout than
# BCVS does from a uniform start, so the later designs go on from the best of three such runs.
goal = {"goal": {"maximize": ALL_THREE}, "limits": {"compliance": 3.09e-4}}
starts = []
for seed in range(1 if options.quick else 3):
    problem = l_beam(options, "Strongest", goal | {"optimizer.seed": seed})
    found = msy.optimize(problem, out / f"strongest-{seed}", resume=True)
    starts.append((found["feasible"], min(found[name] for name in ALL_THREE), problem, found))
*_, problem, found = max(starts, key=lambda start: start[:2])
results["strongest"] = verified("strongest", problem.changed(as_carved), found.design)
keep(options, "strongest", problem, found.design)

from_afar = {"optimizer": {"beta_start": 6, "iterations": 500}}
tied = {"limits": stiff | {"local_buckling": "buckling"}}
solve("bcvs", l_beam(options, "BCVS", buckling | tied | from_afar), "strongest")
solve("bcv", l_beam(options, "BCV", buckling | {"limits": stiff}))

# The paper holds CBVSY to its BCVS's factor, which is about 3.8 at this load. We ask for more.
limits = {"buckling": 4.084522069939234, "local_buckling": "buckling", "yield": "buckling"}
cbvsy = l_beam(options, "CBVSY", {"limits": limits})
design = msy.optimize(
    cbvsy.changed({"optimizer.iterations": 30 if options.quick else 300}),
    out / "cbvsy-design",
    start=results["strongest"].design,
    resume=True,
).design
# Its real part may weigh what the paper's does, and must carry more than the design.
cbvsy_part = cbvsy.changed({"limits.buckling": 4.7, "design.volume_fraction": 0.356})
results["cbvsy"] = verified("cbvsy", cbvsy_part, design)
keep(options, "cbvsy", cbvsy_part, design)
fine = refined(options, cbvsy)
keep(
    options, "cbvsy-fine", fine, msy.optimize(fine, out / "fine", start=design, resume=True).design
)

# The CV part with a hole at its inner corner: a patch of lattice, and a hole's centre on it.
corner, design = np.array([0.391, 0.391]), cv.design
near = np.abs(design.centroids - corner).max(axis=1) < 0.02
holed = msy.Design(design.centroids, np.where(near, 0.85, design.infill), design.indicator)
shift = corner - cv_problem.lattice.spacing * np.array([np.sqrt(3) / 2, 5 / 6])
with_hole = cv_problem.changed({"title": "CV with a hole", "lattice.shift": shift})
results["cv-hole"] = verified("cv-hole", with_hole, holed)

rows: list[list] = [["design", "compliance", *ALL_THREE]]
rows[0] += ["part: volume", "compliance", "buckling", "yield"]
for name, result in results.items():
    part = [result["verified"][n] for n in ("volume_fraction", "compliance", "buckling", "yield")]
    rows.append([name, *(result[n] for n in ("compliance", *ALL_THREE)), *part])
print_table(rows)
msy.report(*(out / name for name in results), to=out / "comparison.html")

if FIRST_RANK:
    figure = Figure(figsize=(16, 8), layout="constrained")
    for name, (above, below) in zip(
        ("cv", "bcv", "bcvs", "cbvsy"), figure.subplots(2, 4).T, strict=True
    ):
        design, part = (meshio.read(out / name / f"{kind}.vtu") for kind in ("design", "part"))
        load, strength = results[name]["buckling"], cv_problem.material.yield_strength
        centres = design.points[design.cells[0].data].mean(axis=1)
        stress = load * strength * design.cell_data["yield_usage"][0]
        shown = design.cell_data["indicator"][0] > 0.5
        figure.colorbar(
            above.scatter(*centres[shown, :2].T, c=stress[shown], s=8, marker="s", cmap="turbo")
        )
        triangles = part.cells[0].data
        over = (load * part.point_data["von_mises"][triangles] > strength).any(axis=1)
        below.tripcolor(
            *part.points[:, :2].T, triangles[:, :3], over * 1.0, cmap="coolwarm", clim=(-0.5, 1)
        )
        above.set(aspect=1, title=name.upper())
        below.set(aspect=1)
    figure.suptitle("At the predicted buckling load: microscale stress, and where the part yields")
    figure.savefig(out / "yield.png", dpi=130)
