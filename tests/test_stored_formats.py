"""Files that an earlier release wrote still open whole. Never regenerate them."""

import json
import shutil

import pytest
from helpers import ALL_THREE, ROOT

import fenics_msy as msy
from fenics_msy.workflow import laboratory


@pytest.fixture(params=sorted((ROOT / "tests" / "stored").iterdir()), ids=lambda path: path.name)
def folder(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def test_the_problem_design_and_card_give_the_stored_figures(folder):
    stored = msy.Result.load(folder)
    problem = msy.Problem.from_file(folder / "problem.toml", ["lattice.card=card.toml"])
    again = msy.analyze(problem, stored.design)
    for name in ("volume_fraction", "compliance", *ALL_THREE):
        assert again[name] == pytest.approx(stored[name], rel=1e-6)


def test_the_checkpoint_resumes(folder):
    stopped = msy.Result.load(folder)
    (folder / "summary.json").unlink()
    problem = msy.Problem.from_file(folder / "problem.toml")
    reopened = msy.optimize(problem, folder, resume=True, iterations=1, progress=False)
    assert reopened["iterations"] == stopped["iterations"] == 20
    assert (reopened.design.variables == stopped.design.variables).all()
    assert msy.optimize(problem, folder, resume=True, progress=False)["feasible"]


def test_the_summary_gives_a_report(folder):
    assert "Stored beam" in msy.report(folder).read_text()


def test_the_sweep_needs_no_new_cell(folder, monkeypatch):
    jobs = json.loads((folder / "study.json").read_text())["jobs"]
    for job in ("cell_row", "best_cells"):
        monkeypatch.setattr(laboratory, job, lambda *_: pytest.fail("computed again"))
    found = msy.sweep(folder, grid=2, densities=5, least_density=0.6, progress=False)
    assert found["cells"] + found["lines"] == list(jobs.values())
