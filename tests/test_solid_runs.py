"""Solid parts from the problem to the verified part and its files."""

import json
import re
import shutil

import gmsh
import meshio
import numpy as np
import pytest
import trimesh
from calculix import calculix, solved, static_steps, works
from helpers import cli, installed, output_of
from playwright.sync_api import sync_playwright
from solids import STEEL, bore, draw_lug, stub

import fenics_msy as msy


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    problem = stub({"design.mirror": {"y": 6}, "title": "<b>'stub'</b> ü"})
    return msy.run(problem, tmp_path_factory.mktemp("stub"), progress=False)


def test_the_part_and_its_files(finished, tmp_path):
    """One test, so that one worker alone makes the part."""
    real, folder = finished["verified"], finished.folder
    assert finished["feasible"] and finished["dimension"] == 3
    assert 0.28 < real["volume_fraction"] <= 0.3 and real["yield"] >= 1.5
    # A uniform bar of that weight and the domain's width would be far softer.
    assert real["compliance"] < 0.3 * 300**2 * 24**3 / (3 * 200e3 * 12 * 3.6**3 / 12)

    for name in ("part.stl", "part.3mf"):
        mesh = trimesh.load_mesh(folder / name)
        assert mesh.is_watertight and mesh.body_count == 1
        assert mesh.volume == pytest.approx(real["volume"], rel=0.01)
    assert (mesh.bounds[0] > -1e-4).all() and (mesh.bounds[1] < np.add((24, 12, 12), 1e-4)).all()
    assert mesh.center_mass[1] == pytest.approx(6, abs=0.01)
    assert len(meshio.read(folder / "part.msh").cells_dict["tetra10"]) == real["elements"]

    shutil.copy(folder / "part.inp", tmp_path)
    (work,), (factor,) = calculix(tmp_path)
    assert work == pytest.approx(real["compliance"], rel=0.01)
    assert factor == pytest.approx(real["buckling"], rel=0.03)

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=installed("chromium"))
        page, errors = browser.new_page(offline=True), []
        page.on("pageerror", errors.append)
        page.goto((folder / "report.html").as_uri())
        view = page.locator("#view")
        pictures = [view.screenshot()]
        view.press("ArrowLeft")
        view.blur()
        pictures.append(view.screenshot())
        page.get_by_role("button", name="Mode 1").click()
        pictures.append(view.screenshot())
        assert len(set(pictures)) == 3 and not errors
        assert "<b>'stub'</b> ü" in page.inner_text("body")


@pytest.mark.long
def test_the_exports_open_again_as_the_same_part(finished):
    real, folder = finished["verified"], finished.folder
    assert (folder / "part.step").stat().st_size < 20e6
    gmsh.initialize(interruptible=False)
    try:
        ((_, solid),) = gmsh.model.occ.importShapes(str(folder / "part.step"))
        assert gmsh.model.occ.getMass(3, solid) == pytest.approx(real["volume"], rel=0.01)
    finally:
        gmsh.finalize()
    domain = {"mesh": folder / "part.stl"}
    again = msy.check(stub({"domain": domain, "verification.refinement": 1.3}), progress=False)
    for name in ("compliance", "buckling", "yield"):
        assert again["verified"][name] == pytest.approx(real[name], rel=0.05)


def pinned(tmp_path, **sections):
    """A lug on a loose pin, with its foot on a floor, that a pin in its other bore pushes down."""
    return msy.Problem(
        **{
            "domain": {"mesh": draw_lug(tmp_path / "lug.step"), "cell_size": 2.6},
            "material": STEEL,
            "support": [
                bore(8) | {"fix": "pin"},
                {"box": [[16, 0, 0], [24, 0, 10]], "fix": "rest"},
            ],
            "load": bore(32) | {"bearing": [200, -500, 0]},
            "verification": {"modes": 1},
            **sections,
        }
    )


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.long)])
def test_the_gradients_of_a_pinned_part(tmp_path, ranks):
    design = {"volume_fraction": 0.5}
    pinned(tmp_path, design=design, analysis={"modes": 2}).save(tmp_path / "lug.toml")
    table = output_of(cli("check-gradients", "lug.toml", "--json", cwd=tmp_path, ranks=ranks))
    rates = {row["response"]: row["rates"][-1] for row in table["responses"]}
    for name in ("compliance", "displacement", "buckling", "yield"):
        assert rates[name] == pytest.approx(2, abs=0.15)


@pytest.mark.long
def test_calculix_finds_the_same_contact(tmp_path):
    real = msy.check(pinned(tmp_path), tmp_path / "out", progress=False)["verified"]
    pin, floor = (np.array(its["force"]) for its in real["cases"]["main"]["reactions"])
    assert pin + floor == pytest.approx([-200, 500, 0], abs=0.5)
    # The floor has no friction, and is at most 16 from the pin, where the load is 24.
    assert floor[1] >= 500 * 24 / 16 and floor[[0, 2]] == pytest.approx(0, abs=1e-3)
    deck, printed = solved(tmp_path / "out", "part-contact")
    (work,) = works(static_steps(deck), printed)
    assert work == pytest.approx(real["compliance"], rel=0.03)


@pytest.mark.long
def test_an_optimization_resumes_across_its_change_of_cubes(tmp_path):
    problem = stub({"domain.cell_size": 0.8, "optimizer.iterations": 8, "limits": None})
    whole = msy.optimize(problem, progress=False)
    for iterations in (2, 6, None):
        resumed = msy.optimize(
            problem, tmp_path, resume=True, iterations=iterations, progress=False
        )
    assert resumed["compliance"] == pytest.approx(whole["compliance"], rel=1e-6)
    assert len(whole.design.indicator) == 30 * 15 * 15


@pytest.mark.long
def test_two_ranks_go_on_from_a_cancelled_real_part(tmp_path):
    problem, events = stub({"title": "stub", "verification.reinforcements": 6}), []
    with pytest.raises(msy.InterruptError):
        msy.run(
            problem,
            tmp_path / "out",
            progress=events.append,
            cancel=lambda: any(its.kind == "pass" and its.number >= 3 for its in events),
        )
    problem.save(tmp_path / "stub.toml")
    done = cli("run", "stub.toml", "--out", "out", "--resume", "--events", cwd=tmp_path, ranks=2)
    assert done.returncode == 0, done.stderr
    assert re.search("Going on from pass [1-5]", done.stdout)
    assert json.loads(done.stdout.splitlines()[-1])["event"] == "result"


@pytest.mark.long
def test_a_plate_under_a_load_across_it_is_cut_from_one_profile(tmp_path):
    problem = stub(
        {
            "domain": {"shape": "rectangle", "size": [40, 20], "thickness": 3, "cell_size": 1.4},
            "support": {"box": [[0, 0], [0, 20]]},
            "load": {"box": [[40, 8], [40, 12]], "force": [0, -100, 10]},
            "design.volume_fraction": 0.5,
        }
    )
    result = msy.run(problem, tmp_path, progress=False)
    assert result["feasible"] and any("taken as a solid" in its for its in result["warnings"])
    cut = problem.changed({"domain": {"mesh": tmp_path / "part.dxf", "thickness": 3}})
    volume = msy.preview(cut, timing=False).reading["volume"]
    assert volume == pytest.approx(result["verified"]["volume"], rel=0.01)


@pytest.mark.long
def test_a_screw_that_the_design_has_no_use_for_keeps_its_seat(tmp_path):
    problem = stub(
        {
            "domain": {"mesh": draw_lug(tmp_path / "lug.step"), "cell_size": 1.6},
            "support": [bore(8), bore(32)],
            "load": {"box": [[0, 6, 3], [0, 10, 7]], "force": [0, 0, -300]},
            "goal": {"minimize": "volume"},
            "design": {},
            "lattice.min_bar": 1.2,
            "verification.reinforcements": 8,
        }
    )
    real = msy.run(problem, tmp_path / "out", progress=False)["verified"]
    assert real["feasible"] and real["volume_fraction"] < 0.4 and real["smallest_bar"] >= 1.2
    assert [its["kept"] for its in real["supports"]] == [1, 1]


@pytest.mark.long
def test_a_thorn_that_carries_nothing_goes(tmp_path):
    """It is as thin as a bar may be, so that no pass can thin it away."""
    changes = {
        "domain.cell_size": 1,
        "load": {"box": [[24, 3, 0], [24, 9, 4]], "force": [300, 0, 0]},
        "design.volume_fraction": 0.2,
        "lattice.min_bar": 1.6,
    }
    problem = stub(changes)
    centroids = msy.analyze(problem, 1).design.centroids
    x, y, z = centroids.T
    material = ((np.abs(y - 6) < 3) & (z < 4)) | ((np.abs(x - 12) < 1) & (np.abs(y - 6) < 1))
    design = msy.Design(centroids, np.ones(len(x)), material)
    heights = []
    for passes in (0, 3):
        out = tmp_path / str(passes)
        msy.verify(problem.changed({"verification.reinforcements": passes}), design, out)
        heights.append(trimesh.load_mesh(out / "part.stl").bounds[1, 2])
    assert heights[0] > 11 and heights[1] < 7
