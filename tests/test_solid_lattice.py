"""Solid parts with a lattice: the design, the real walls, both routes, and the slicers' files."""

import re
import subprocess
import zipfile
from xml.etree import ElementTree

import lib3mf
import numpy as np
import pytest
import trimesh
from helpers import beam, cli, installed, output_of
from making import count_closed_voids
from solids import STEEL, E, bar, modelling, stub

import fenics_msy as msy

ONE_MODE = {"modes": 1}
GYROID = {"card": "gyroid", "spacing": 10}


def block(size, force, cell_size=2, **sections):
    domain = {"shape": "box", "size": size, "cell_size": cell_size}
    defaults = {"domain": domain, "lattice": GYROID, "verification": ONE_MODE}
    return bar(size, {"force": force}, **defaults | sections)


def grade(problem, density):
    """A design whose density is this function of x, y and z."""
    centroids = msy.analyze(problem, 0.3).design.centroids
    return msy.Design(centroids, density(*centroids.T), np.ones(len(centroids)))


def test_the_prediction_has_the_cells_modulus_and_counts_the_skin():
    """The independent Young's modulus of the gyroid at this density is 0.1186."""
    size, force = (60, 12, 12), 1000
    bare = block(size, [force, 0, 0], 3, lattice={})
    solid = force**2 * 60 / (E * 144)
    lattice = solid / msy.analyze(bare, 0.3)["compliance"]
    assert 0.85 * 0.1186 < lattice < 0.1186
    coated = msy.analyze(bare.changed({"lattice": {"spacing": 4, "min_bar": 0.75}}), 0.3)
    # With its margin and the walls' fillets, that skin is 1 thick. The ends have one too.
    assert coated["volume_fraction"] == pytest.approx(1 - 0.7 * 100 * 58 / 144 / 60, rel=0.02)
    assert solid / coated["compliance"] == pytest.approx((44 + 100 * lattice) / 144, rel=0.06)


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.long)])
@pytest.mark.parametrize("infill_only", [False, pytest.param(True, marks=pytest.mark.long)])
def test_the_gradients_have_a_taylor_rate_of_two(tmp_path, infill_only, ranks):
    design = {"volume_fraction": 0.7, "min_density": 0.15, "infill_only": infill_only}
    changes = {"design": design, "domain.cell_size": 3, "analysis.modes": 2, "lattice.spacing": 6}
    stub(changes).save(tmp_path / "stub.toml")
    table = output_of(cli("check-gradients", "stub.toml", "--json", cwd=tmp_path, ranks=ranks))
    rates = {row["response"]: row["rates"][-1] for row in table["responses"]}
    for name in ("volume", "compliance", "buckling", "local_buckling", "yield"):
        assert rates[name] == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.long)])
def test_both_channels_drain_and_the_walls_keep_their_thickness(tmp_path, ranks):
    process = {"kind": "powder", "min_wall": 0.8}
    block((16, 12, 12), [0, 0, -100], process=process).save(tmp_path / "block.toml")
    words = "verify", "block.toml", "--density", "0.3", "--out", "out", "--json"
    real = output_of(cli(*words, cwd=tmp_path, ranks=ranks))["verified"]
    part = trimesh.load_mesh(tmp_path / "out" / "part.stl")
    assert part.is_watertight and len(part.split()) == 1 and count_closed_voids(part) == 0
    assert part.volume == pytest.approx(real["volume"], rel=1e-3)
    assert 0.45 < real["volume_fraction"] < 0.75
    assert real["lattice"]["route"] == "whole" and len(real["lattice"]["drains"]) >= 2
    assert real["feasible"] and real["closed_voids"] == 0 and real["smallest_bar"] >= 0.8
    assert "It was analyzed whole" in (tmp_path / "out" / "report.html").read_text()
    assert not (tmp_path / "out" / "part-prusa.3mf").exists()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"lattice.card": "refit"}, "has a flat cell"),
        ({"lattice.coating": False}, "needs a skin"),
        ({"process.kind": "milled"}, "no milled part can have one"),
        ({"lattice.spacing": 0.2}, r"lattice\.spacing: the lattice's .* cells would need"),
        ({"lattice": {"spacing": 4, "min_bar": 2}}, "use a larger spacing"),
        ({"design.volume_fraction": 0.2}, "the skin and the least density"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, changes, words):
    filled = {"design.infill_only": True, "design.volume_fraction": 0.6, "domain.cell_size": 3}
    with pytest.raises(msy.InputError, match=words):
        msy.run(stub(filled | changes), tmp_path, progress=False)


@pytest.mark.parametrize("changes", [{"verification.wall_cells": 9}, {"lattice.shift": [0, 0, 1]}])
def test_a_flat_part_refuses_the_keys_of_a_solid_lattice(changes):
    with pytest.raises(msy.InputError, match=next(iter(changes))):
        beam(changes)


def graded_beam(_):
    problem = block((80, 24, 24), [0, 0, -1000])
    return problem, grade(problem, lambda x, y, z: 0.45 - 0.27 * x / 80)


def graded_post(folder):
    with modelling(folder / "post.step") as cad:
        cad.addCone(0, 0, 0, 0, 0, 70, 17, 12)
    floor, head = ({"box": [[-20, -20, z], [20, 20, z]]} for z in (0, 70))
    problem = msy.Problem(
        domain={"mesh": folder / "post.step", "cell_size": 2},
        material=STEEL,
        support=floor,
        load=head | {"force": [300, 0, -8000]},
        lattice=GYROID,
        verification=ONE_MODE,
    )
    return problem, grade(problem, lambda x, y, z: 0.16 + 0.25 * (z / 35 - 1) ** 2)


@pytest.mark.long
@pytest.mark.parametrize("make", [graded_beam, graded_post])
def test_the_prediction_and_the_windows_agree_with_the_whole_part(tmp_path, make):
    problem, design = make(tmp_path)
    whole, windowed = (
        msy.verify(problem.changed({"verification.wall_cells": cells}), design, progress=False)
        for cells in (60, 15)
    )
    truth, found = whole["verified"], windowed["verified"]
    assert (truth["lattice"]["route"], found["lattice"]["route"]) == ("whole", "windows")
    assert whole["compliance"] == pytest.approx(truth["compliance"], rel=0.1)
    assert whole["volume_fraction"] == pytest.approx(truth["volume_fraction"], rel=0.03)
    for name in ("yield", "buckling"):
        assert 0.9 < found[name] / truth[name] < 1.05


@pytest.mark.long
def test_graded_infill_is_stiffer_than_uniform_infill_of_the_same_mass():
    design = {"infill_only": True, "volume_fraction": 0.45}
    few = ONE_MODE | {"wall_cells": 8}
    problem = block((120, 24, 36), [0, 0, -1000], 2.4, design=design, verification=few)
    problem = problem.changed({"goal.minimize": "compliance", "lattice.spacing": 8})
    graded = msy.verify(problem, msy.optimize(problem, progress=False).design, progress=False)
    shares = [msy.analyze(problem, its)["volume_fraction"] for its in (0.2, 0.4)]
    density = float(np.interp(0.45, shares, (0.2, 0.4)))
    uniform = msy.verify(problem, density, progress=False)["verified"]
    graded = graded["verified"]
    print(graded["compliance"], uniform["compliance"], graded["volume"], uniform["volume"])
    assert graded["feasible"] and graded["volume"] < 1.005 * uniform["volume"]
    assert uniform["compliance"] > 1.25 * graded["compliance"]


@pytest.mark.long
def test_prusaslicer_makes_the_infill_of_the_modifiers(tmp_path):
    problem = block(
        (64, 30, 30),
        [0, 0, -100],
        title='<a & "b">',
        units={"length": "mm"},
        material={"name": "PLA"},
        lattice={"card": "gyroid", "spacing": 12},
        process={"kind": "printed", "build": "+z"},
        verification=ONE_MODE | {"wall_cells": 1},
    )
    design = grade(problem, lambda x, y, z: np.where(x < 8, 1, 0.6 - 0.45 * x / 64))
    result = msy.verify(problem, design, tmp_path / "out", progress=False)
    assert "predicted, and not verified" in (result.folder / "report.html").read_text()
    gcode = tmp_path / "part.gcode"
    command = [installed("prusa-slicer"), "-g", "--layer-height", "0.2", "-o", gcode]
    subprocess.run([*command, result.folder / "part-prusa.3mf"], check=True, capture_output=True)
    used = float(re.search(r"filament used \[cm3\] = ([\d.]+)", gcode.read_text())[1])
    print(used, result["verified"]["volume"])
    assert 1000 * used == pytest.approx(result["verified"]["volume"], rel=0.15)

    for slicer in ("orca", "cura"):
        path, model = result.folder / f"part-{slicer}.3mf", lib3mf.get_wrapper().CreateModel()
        model.QueryReader("3mf").ReadFromFile(str(path))
        meshes, names = model.GetMeshObjects(), []
        while meshes.MoveNext():
            assert meshes.GetCurrentMeshObject().IsManifoldAndOriented()
            names.append(meshes.GetCurrentMeshObject().GetName())
        assert names[0] == problem.title and names[-1] == "infill 100 %" and len(names) > 5
    with zipfile.ZipFile(result.folder / "part-orca.3mf") as package:
        settings = ElementTree.fromstring(package.read("Metadata/model_settings.config"))
    assert len(settings.findall("object/part[@subtype='modifier_part']")) == len(names) - 1
