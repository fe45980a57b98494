"""Reading solids: each format, several bodies, damaged surfaces, and a first problem file."""

import re

import lib3mf
import meshio
import numpy as np
import pytest
import trimesh
from helpers import cli
from solids import LUG_VOLUME, STEEL, bar, bore, draw_lug, modelling, side

import fenics_msy as msy
from fenics_msy.output.meshes import write_3mf

SIZE = 20, 10, 6


def read(path, size=SIZE, **domain):
    """The summary of the input, for a part that is held and loaded at its ends."""
    domain = {"mesh": path, "cell_size": 2.5, **domain}
    problem = bar(size, {"force": [0, 0, 1]}, domain=domain, units={"length": "mm"})
    return msy.preview(problem, timing=False).reading


def block():
    return trimesh.creation.box(bounds=[(0, 0, 0), SIZE])


@pytest.mark.parametrize("name", ["lug.step", "lug.stl", "lug.msh", "lug.inp"])
def test_one_part_in_several_formats(tmp_path, name):
    found = read(draw_lug(tmp_path / name), (40, 16, 10))
    assert found["dimension"] == 3 and found["read"]["size"] == pytest.approx([40, 16, 10])
    assert found["volume"] == pytest.approx(LUG_VOLUME, rel=0.001 if "step" in name else 0.02)


@pytest.mark.parametrize("kind", ["stl", "stl_ascii"])
def test_an_stl_file_may_be_inside_out_and_has_no_unit(tmp_path, kind):
    mesh = block()
    mesh.faces[::2] = mesh.faces[::2, ::-1]
    mesh.export(tmp_path / "block.stl", kind)
    found = read(tmp_path / "block.stl")
    assert found["volume"] == pytest.approx(1200)
    assert any("no unit" in note and "20 x 10 x 6 mm" in note for note in found["warnings"])


def test_a_3mf_file_keeps_its_unit(tmp_path):
    path, mesh = tmp_path / "block.3mf", block()
    write_3mf(path, meshio.Mesh(mesh.vertices / 10, [("triangle", mesh.faces)]), "block", 1.0)
    model = lib3mf.get_wrapper().CreateModel()
    model.QueryReader("3mf").ReadFromFile(str(path))
    model.SetUnit(lib3mf.ModelUnit.CentiMeter)
    model.QueryWriter("3mf").WriteToFile(str(path))
    assert read(path)["volume"] == pytest.approx(1200)


@pytest.mark.parametrize("ending", ["msh", "inp", "xdmf"])
def test_a_mesh_of_hexahedra(tmp_path, ending):
    square = [(0, 0), (10, 0), (10, 6), (0, 6)]
    points = [(x, *corner) for x in (0, 8, 20) for corner in square]
    cells = [("hexahedron", np.array([range(8), range(4, 12)]))]
    path = tmp_path / f"block.{ending}"
    meshio.write(
        path, meshio.Mesh(np.array(points, float), cells), "gmsh22" * (ending == "msh") or None
    )
    assert read(path)["volume"] == pytest.approx(1200)


def test_touching_solids_are_fused_and_an_idle_one_is_left_out(tmp_path):
    with modelling(tmp_path / "three.step") as cad:
        cad.addBox(0, 0, 0, 12, 10, 6)
        cad.addBox(12, 0, 0, 8, 10, 4)
        cad.addBox(2, 20, 0, 15, 15, 15)
    found = read(tmp_path / "three.step")
    assert found["volume"] == pytest.approx(12 * 60 + 8 * 40)
    assert any("1 other solid" in note for note in found["warnings"])


def test_a_closed_cavity_is_no_material(tmp_path):
    cavity = trimesh.creation.box(bounds=[(5, 3, 2), (15, 7, 4)])
    trimesh.util.concatenate([block(), cavity]).export(tmp_path / "hollow.stl")
    assert read(tmp_path / "hollow.stl")["volume"] == pytest.approx(1200 - 80)


def test_an_open_surface_is_refused_with_the_place(tmp_path):
    mesh = block()
    mesh.update_faces(mesh.face_normals[:, 0] < 0.5)
    mesh.export(tmp_path / "open.stl")
    with pytest.raises(msy.InputError, match=r"open\.stl.*is open near \(20,"):
        read(tmp_path / "open.stl")


def test_a_surface_that_crosses_itself_is_refused_with_the_place(tmp_path):
    other = trimesh.creation.box(bounds=[(15, 3, 2), (30, 7, 4)])
    trimesh.util.concatenate([block(), other]).export(tmp_path / "two.stl")
    with pytest.raises(msy.InputError, match=r"crosses itself near \(20,"):
        read(tmp_path / "two.stl")


@pytest.mark.parametrize("name", ["cut.stl", "cut.3mf", "cut.step"])
def test_a_file_that_is_cut_short(tmp_path, name):
    path = tmp_path / name
    if name.endswith("3mf"):
        write_3mf(path, meshio.Mesh(block().vertices, [("triangle", block().faces)]), "", 1.0)
    else:
        draw_lug(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(msy.InputError, match=re.escape(name)):
        read(path)


def test_a_new_problem_lists_the_bores_and_the_faces(tmp_path):
    draw_lug(tmp_path / "lug.step")
    done = cli("new", "lug", "--from", "lug.step", cwd=tmp_path)
    assert done.returncode == 0 and (tmp_path / "lug-places.png").stat().st_size > 10_000
    text = (tmp_path / "lug.toml").read_text()
    (near, far, *_) = re.findall(r"^# (face = \[.*?\]) +# bore of diameter 6,", text, re.M)
    assert "flat, facing (0, 0, -1)" in text
    text = text.replace("[[support]]\n", f"[[support]]\n{near}\n")
    (tmp_path / "lug.toml").write_text(text.replace("[[load]]\n", f"[[load]]\n{far}\n"))
    problem = msy.Problem.from_file(tmp_path / "lug.toml", ["domain.cell_size=2.5"])
    assert msy.preview(problem, timing=False).reading["read"]["holes"] == 2


def test_a_saved_problem_keeps_a_stated_value_that_is_only_a_flat_parts_default(tmp_path):
    bar(SIZE, {"force": [0, 0, 1]}, analysis={"solver": "direct"}).save(tmp_path / "bar.toml")
    assert 'solver = "direct"' in (tmp_path / "bar.toml").read_text()


def test_walls_are_measured_alike_in_any_unit(tmp_path):
    with modelling(tmp_path / "channel.step") as cad:
        cad.cut([(3, cad.addBox(0, 0, 0, *SIZE))], [(3, cad.addBox(-1, 0.5, 0.5, 22, 9, 6))])
    for unit, scale in (("mm", 1), ("km", 1e-6)):
        problem = bar(
            [scale * length for length in SIZE],
            {"force": [0, 0, 1]},
            domain={"mesh": tmp_path / "channel.step", "cell_size": "2 mm"},
            units={"length": unit},
        )
        notes = msy.preview(problem, timing=False).reading["warnings"]
        assert any(f"has walls of {0.5 * scale:.3g}," in note for note in notes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"load": {"face": 99, "force": [0, 0, 1]}}, r"load\.1\.face: the part has no face 99"),
        ({"load": {**bore(20), "force": [0, 1]}}, r"load\.1\.force: needs three components"),
        ({"load": {"box": [[50, 0, 0], [60, 9, 9]], "pressure": 1}}, r"load\.1\.box: holds no"),
        ({"support.fix": "z"}, "free to"),
        ({"support": {"box": side((40, 16, 10), 0), "fix": "pin"}}, "a pin needs round"),
        ({"void": {"box": [[18, -1, -1], [20, 17, 11]]}}, "void: cuts off a loose piece"),
        ({"verification": {"placements": 2}}, "is only for flat parts"),
        ({"design": {"mirror": {"x": 20}}}, "not its own mirror image"),
        ({"domain.cell_size": 0.01}, r"domain\.cell_size: the mesh would have about"),
        ({"domain.cell_size": 0.05, "domain.max_cells": 10**9}, "GB of memory"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, changes, words):
    problem = msy.Problem(
        domain={"mesh": draw_lug(tmp_path / "lug.step"), "cell_size": 2.5},
        material=STEEL,
        support=bore(8),
        load={**bore(32), "force": [0, 0, 1]},
    )
    with pytest.raises(msy.InputError, match=words):
        msy.preview(problem.changed(changes), timing=False)
