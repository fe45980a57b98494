"""Files that an earlier release wrote still open whole. Never regenerate them."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest
import shapely
from brief_runs import without_pictures  # noqa: F401
from helpers import ALL_THREE, PROGRAMS, ROOT, python

import fenics_msy as msy
from fenics_msy.flat.cell import laboratory as flat_cells
from fenics_msy.flat.loading import placing
from fenics_msy.problem import materials
from fenics_msy.results.summary_file import decoded, encoded
from fenics_msy.workflow import laboratory


@pytest.fixture(params=sorted((ROOT / "tests" / "stored").iterdir()), ids=lambda path: path.name)
def folder(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def test_the_problem_design_and_card_give_the_stored_figures(folder):
    stored = msy.Result.load(folder)
    problem = msy.Problem.from_file(folder / "problem.toml", ["lattice.card=card.toml"])
    design = stored.design
    assert msy.analyze(problem, design)["volume_fraction"] == pytest.approx(
        stored["volume_fraction"]
    )
    # Grey cells are softer than they were. These are release 0.1's figures with none.
    sharp = msy.Design(design.centroids, design.infill, 1.0 * (design.indicator > 0.5))
    released = [0.54013060697, 1.0939673156e-4, 18.344342238, 2.3581457093, 2.2674787182]
    again = msy.analyze(problem, sharp)
    for name, value in zip(("volume_fraction", "compliance", *ALL_THREE), released, strict=True):
        assert again[name] == pytest.approx(value, rel=1e-6)


def test_the_checkpoint_resumes(folder):
    stopped = msy.Result.load(folder)
    (folder / "summary.json").unlink()
    problem = msy.Problem.from_file(folder / "problem.toml")
    reopened = msy.optimize(problem, folder, resume=True, iterations=1, progress=False)
    assert reopened["iterations"] == stopped["iterations"] == 20
    assert (reopened.design.variables == stopped.design.variables).all()
    assert msy.optimize(problem, folder, resume=True, progress=False)["feasible"]


def test_the_checkpoint_of_a_drawing_resumes_on_its_triangles(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "released" / "drawing", tmp_path / "drawing")
    problem = msy.Problem.from_file(folder / "problem.toml")
    reopened = msy.optimize(problem, folder, resume=True, iterations=5, progress=False)
    assert reopened.design.variables.sum() == pytest.approx(393.10032277)
    finished = msy.optimize(problem, folder, resume=True, progress=False)
    assert finished["finished"] and len(finished.design.infill) == 239
    assert msy.analyze(problem, finished.design)["yield"] == pytest.approx(finished["yield"])


@pytest.fixture
def sample(tmp_path, monkeypatch, without_pictures):  # noqa: F811
    """Enters a copy of a release's sample, and gives its problem with the paths as they were."""

    def enter(name):
        monkeypatch.chdir(shutil.copytree(ROOT / "tests" / "released" / name, tmp_path / "sample"))
        return msy.Problem(**tomllib.loads(Path("problem.toml").read_text()))

    return enter


@pytest.fixture
def softer_pla(monkeypatch):
    softer = materials.TYPICAL["pla"]._replace(youngs_modulus=2.0, yield_strength=25)
    monkeypatch.setitem(materials.TYPICAL, "pla", softer)


def notes_of(result):
    return " ".join(note for note in result["warnings"] if "earlier release" in note)


@pytest.mark.parametrize("name", ["thick", "plain"])
@pytest.mark.parametrize("release", ["b664d0a", "0548161"])
def test_a_stopped_folder_resumes_through_a_further_stop(sample, release, name):
    problem = sample(f"{release}/{name}")
    for most in (6, None):
        result = msy.optimize(problem, "stopped", resume=True, iterations=most, progress=False)
    assert result["finished"]
    assert len(result.design.infill) == len(msy.Result.load("finished").design.infill)
    checked = {limit["name"] for limit in result["limits"]}
    assert ("out_of_plane_buckling" in checked) == (name == "thick")


@pytest.mark.parametrize("name", ["thick", "plain"])
def test_a_finished_folder_of_the_first_release_gets_a_whole_verdict(sample, name):
    problem = sample(f"b664d0a/{name}").changed({"verification.rounds": 1})
    problem = problem.changed({"verification.compare_solid": name == "thick"})
    before = msy.Result.load("finished").design.variables
    result = msy.run(problem, "finished", resume=True, progress=False)
    first = msy.Result.load("finished/round-1") if name == "thick" else result
    assert (first.design.variables == before).all()
    checked = {limit["name"] for limit in result["verified"]["limits"]}
    assert ("out_of_plane_buckling" in checked) == (name == "thick")


@pytest.mark.parametrize("name", ["thick", "plain"])
def test_a_finished_folder_whose_model_is_the_present_one_keeps_its_part(sample, name):
    problem = sample(f"0548161/{name}")
    before = msy.Result.load("finished")
    result = msy.run(problem, "finished", resume=True, progress=False)
    assert result["verified"]["yield"] == before["verified"]["yield"] and not notes_of(result)


def test_a_stopped_folder_keeps_its_pins_and_material_and_ends_as_it_did(sample, softer_pla):
    problem = sample("0548161/pinned")
    for change in ({"material.youngs_modulus": 2500}, {"material.name": "PETG"}):
        with pytest.raises(msy.InputError, match="the problem changed"):
            msy.optimize(problem.changed(change), "stopped", resume=True)
    for most in (6, None):
        result = msy.optimize(problem, "stopped", resume=True, iterations=most, progress=False)
    released = msy.Result.load("finished")
    assert result["compliance"] == pytest.approx(released["compliance"], rel=1e-3)
    assert "bonded pins" in notes_of(result) and "youngs_modulus = 3200" in notes_of(result)


def test_a_verdict_of_other_pins_and_material_is_made_anew_once(sample, softer_pla):
    problem, before = sample("0548161/pinned"), msy.Result.load("finished")
    result = msy.run(problem, "finished", resume=True, progress=False)
    assert result["problem"]["material"]["yield_strength"] == pytest.approx(25)
    assert not any("fit" in support for support in result["problem"]["support"])
    # The modulus has fallen from 3.2 to 2, and a pin that cannot pull is no stiffer.
    assert result["verified"]["compliance"] > 1.55 * before["verified"]["compliance"]
    assert "bonded pins" in notes_of(result)
    assert msy.run(problem, "finished", resume=True, progress=False).summary == result.summary


def test_a_design_without_pads_goes_on_without_them(sample, monkeypatch):
    usual, pad = placing.rings_of, shapely.box(0, 0, 10, 30)

    def with_a_pad(*given, pads):
        return [*usual(*given, pads=pads), *([pad] if pads else [])]

    monkeypatch.setattr(placing, "rings_of", with_a_pad)
    problem = sample("0548161/plain").changed({"verification.rounds": 1})
    problem = problem.changed({"verification.compare_solid": False})
    msy.optimize(problem, "stopped", resume=True, iterations=6, progress=False)
    result = msy.run(problem, "stopped", resume=True, progress=False)
    released = msy.Result.load("finished/round-1")
    assert result["compliance"] == pytest.approx(released["compliance"], rel=1e-3)
    assert "without solid pads" in notes_of(result)


def test_a_round_that_was_made_for_other_limits_begins_anew(sample):
    problem = sample("0548161/plain")
    shutil.copytree("finished/round-2", "finished/solid-round-1", dirs_exist_ok=True)
    msy.run(problem, "finished", resume=True, progress=False)
    solid, lattice = (msy.Result.load(f"finished/{n}").design for n in ("solid-round-1", "round-2"))
    assert lattice.infill.min() < 0.9 and solid.infill == pytest.approx(1)


@pytest.mark.parametrize("name", ["b664d0a/plain/finished", "0548161/plain/finished"])
def test_a_released_folder_can_be_overwritten_but_not_a_file_that_it_never_had(sample, name):
    problem, out = sample(Path(name).parent), Path("finished")
    (out / "part.stl").write_text("The release wrote one.")
    (theirs := out / ("part.3mf" if "b664d0a" in name else "part-nonlinear.inp")).write_text("x")
    with pytest.raises(msy.InputError, match=f"{theirs.name}, which msy did not write"):
        msy.optimize(problem, out, overwrite=True)
    theirs.unlink()
    msy.optimize(problem, out, overwrite=True, iterations=1, progress=False)
    assert not (out / "part.stl").exists() and not list(out.glob("*round*"))


def test_the_summary_gives_a_report(folder):
    assert "Stored beam" in msy.report(folder).read_text()


def test_the_sweep_needs_no_new_cell(folder, monkeypatch):
    jobs = json.loads((folder / "study.json").read_text())["jobs"]
    for home, job in ((flat_cells, "cell_row"), (laboratory, "best_cells")):
        monkeypatch.setattr(home, job, lambda *_: pytest.fail("computed again"))
    found = msy.sweep(folder, grid=2, densities=5, least_density=0.6, progress=False)
    assert found["cells"] + found["lines"] == list(jobs.values())


def test_a_program_for_the_released_api_runs_and_gets_every_key_that_it_did(tmp_path):
    done = python(PROGRAMS / "released_api.py", tmp_path)
    assert done.returncode == 0, done.stderr
    released = (ROOT / "tests" / "released" / "keys.txt").read_text().splitlines()
    assert len(released) > 300
    assert set(released) <= set((tmp_path / "keys.txt").read_text().splitlines())


def test_the_summary_loses_nothing_as_typed_values(folder):
    def assert_within(old, new):
        if isinstance(old, dict):
            for key, value in old.items():
                assert_within(value, new[key])
        else:
            assert old == new

    stored = json.loads((folder / "summary.json").read_text())
    assert_within(stored, encoded(decoded(stored)))
