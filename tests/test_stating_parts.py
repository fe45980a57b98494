"""Defaults, materials, rings, limits on mass and displacement, mirrors, and `msy new --from`."""

import re
import tomllib

import meshio
import numpy as np
import pytest
import shapely
import trimesh
from helpers import ROOT, beam, cli, drawn, output_of, placed, read_outline
from scipy.spatial import Delaunay, KDTree

import fenics_msy as msy
from fenics_msy.cli import main

QUICK = {"optimizer.iterations": 80, "verification.compare_solid": False, "verification.rounds": 1}
QUICK |= {"verification.reinforcements": 2}


@pytest.fixture
def lug(tmp_path):
    """No numerical setting is stated. The hole c carries nothing."""
    return drawn(
        tmp_path,
        [(0, 0), (100, 0), (100, 60), (0, 60)],
        [(85, 15, 5), (88, 50, 4)],
        units={"length": "mm"},
        domain={"thickness": 8},
        material={"name": "PETG"},
        support={"box": [[0, 0], [0, 60]]},
        load={"group": "a", "bearing": [0, -100]},
        goal={"minimize": "compliance"},
        limits={"mass": "20 g"},
    )


@pytest.mark.long
def test_a_part_with_no_settings_meets_its_mass_and_says_what_it_chose_and_dropped(
    lug, tmp_path, capsys
):
    result = msy.run(lug.changed(QUICK | {"lattice.min_bar": 1}), tmp_path / "out", progress=False)
    real = result["verified"]
    volume = trimesh.load_mesh(tmp_path / "out" / "part.stl").volume
    assert result["feasible"] and 0.0195 < real["mass"] <= 0.02
    assert real["mass"] == pytest.approx(volume * 1.27e-6, rel=2e-3)
    (note,) = (warning for warning in result["warnings"] if warning.startswith("Chosen"))
    for key, value in re.findall(r"(\w+\.\w+) = ([\d.]*\d)", note):
        assert result["problem"][key.split(".")[0]][key.split(".")[1]] == float(value)
    assert note.count("=") == 4 and np.allclose(real["dropped_holes"], [[88, 50]], atol=0.01)
    outline = shapely.Polygon(read_outline(tmp_path / "out" / "part.dxf").exterior)
    assert outline.contains(shapely.Point(85, 15).buffer(7.5))
    result.show()
    said = " ".join(capsys.readouterr().out.split())
    assert re.search(
        r"weighs (20|19\.\d) g, 6\d % less than the solid domain. It moves by 0\.\d+ mm", said
    )
    assert "drops 1 hole, at (88, 50)" in said


def test_holes_get_rings_unless_the_user_says_otherwise(lug):
    def solid_area(changes):
        layout = placed(lug.changed({"domain.cell_size": 2} | changes)).layout
        return (layout.solid_shape & layout.outline).area / np.pi

    assert solid_area({"design.ring_width": 4}) == pytest.approx(9**2 - 5**2, rel=0.01)
    assert solid_area({"design.rings": "none"}) == 0
    assert solid_area({"design.rings": "all", "design.ring_width": 2}) == pytest.approx(
        24 + 20, rel=0.01
    )
    assert solid_area({"solid": {"around": "a", "width": 2}}) == pytest.approx(24, rel=0.01)
    assert solid_area({"solid": {"circle": [85, 15, 6]}}) == pytest.approx(11, rel=0.02)


@pytest.mark.long
def test_a_hole_that_carries_nothing_is_kept_if_that_is_asked(lug, tmp_path):
    result = msy.run(
        lug.changed(QUICK | {"design.rings": "all", "limits.mass": "15 g", "domain.braced": True}),
        tmp_path,
        progress=False,
    )
    solid = trimesh.load_mesh(tmp_path / "part.stl")
    assert result["verified"]["dropped_holes"] == [] and solid.body_count == 1
    assert solid.bounds[1, 1] > 55 and np.hypot(
        *(solid.vertices[:, :2] - [88, 50]).T
    ).min() == pytest.approx(4, rel=0.01)


def test_a_given_design_gets_no_ring_that_it_lacks(lug):
    uniform = msy.analyze(lug, 0.5)
    assert msy.analyze(lug, uniform.design)["compliance"] == pytest.approx(uniform["compliance"])


def test_the_lightest_part_that_moves_no_more_than_a_limit(tmp_path):
    limit = 2.2 * msy.analyze(beam())["displacement"]
    problem = beam(
        QUICK | {"goal.minimize": "mass", "limits.displacement": limit, "design.min_density": 1}
    )
    real = msy.run(problem.changed({"verification.reinforcements": 8}), tmp_path, progress=False)[
        "verified"
    ]
    assert 0.95 * limit < real["displacement"] <= limit and real["volume_fraction"] < 0.5
    assert real["mass"] is None
    # Under an even force along the motion, the work is the force times the mean motion.
    assert real["displacement"] == pytest.approx(real["compliance"] / 1e-3, rel=0.01)


@pytest.mark.parametrize("mirror", [{"y": 30}, {"x": 50, "y": 30}])
@pytest.mark.long
def test_a_mirrored_part_equals_its_image_though_its_loads_do_not(tmp_path, mirror):
    problem = drawn(
        tmp_path,
        [(0, 10), (30, 0), (70, 0), (100, 10), (100, 50), (70, 60), (30, 60), (0, 50)],
        [(12, 30, 5), (88, 30, 5)],
        domain={"cell_size": 3},
        support={"group": "a"},
        load=[{"group": "b", "bearing": [1e-3, -1e-2]}, {"point": [60, 60], "force": [0, -1e-2]}],
        design={"volume_fraction": 0.5, "max_density": 0.7, "mirror": mirror},
        goal={"maximize": "yield"},
        verification={"reinforcements": 3},
    )
    problem.changed(QUICK).save(tmp_path / "p.toml")
    ranks = len(mirror)
    found = output_of(
        cli("run", tmp_path / "p.toml", "--out", tmp_path, "--json", ranks=ranks), (0, 3)
    )
    assert found["verified"]["reinforcement"]["passes"] > 0
    shape = read_outline(tmp_path / "part.dxf")
    for axis in mirror:
        flip = np.array([-1, 1] if axis == "x" else [1, -1])
        image = shapely.transform(shape, lambda points, f=flip: (points - [50, 30]) * f + [50, 30])
        assert shape.symmetric_difference(image).area < 1e-3 * shape.area
    centres = msy.Design.load(tmp_path / "design.npz").centroids
    assert KDTree(centres).query(centres * [1, -1] + [0, 60])[0].max() < 1e-9
    assert all(row["passed"] for row in msy.check_gradients(problem))


def test_a_mesh_that_is_not_its_own_image_leaves_no_room_for_unequal_sides(tmp_path):
    """Only the upper side is loaded, so the optimizer would gain by leaving the lower one out."""
    points = np.mgrid[0:2:25j, 0:1:14j].reshape(2, -1).T
    inside = (points % [2, 1]).all(axis=1)
    points[inside] += np.random.default_rng(0).uniform(-0.03, 0.03, (inside.sum(), 2))
    triangles = [("triangle", Delaunay(points).simplices)]
    meshio.write_points_cells(tmp_path / "p.msh", points, triangles, file_format="gmsh22")
    problem = beam(
        {
            "domain": {"mesh": tmp_path / "p.msh"},
            "solid": [],
            "load.box": [[1.8, 1], [2, 1]],
            "design.mirror": {"y": 0.5},
            "design.min_density": 1,
            "design.volume_fraction": 0.35,
        }
    )
    design = msy.optimize(problem, progress=False).design
    upper = design.centroids[:, 1] > 0.5
    tree = KDTree(design.centroids[~upper])
    images = tree.query(design.centroids[upper] * [1, -1] + [0, 1])[1]
    assert design.indicator[upper] == pytest.approx(design.indicator[~upper][images])
    assert all(row["passed"] for row in msy.check_gradients(problem))


def test_the_thickness_that_is_advised_names_the_mass_that_it_needs(lug):
    thin = lug.changed({"domain.thickness": 1, "limits": {"mass": "8 g", "buckling": 3}})
    result = msy.verify(thin, 1.0, progress=False)
    (advice,) = (note for note in result["warnings"] if "would meet it with a thickness" in note)
    mass = float(re.search(r"limits.mass were raised to ([\d.]+) kg", advice)[1])
    eased = {"domain.thickness": result["verified"]["needed_thickness"], "limits.mass": mass}
    assert msy.verify(thin.changed(eased), 1.0, progress=False)["feasible"]


@pytest.mark.parametrize(
    ("name", "units", "modulus", "kilograms"),
    [
        ("Aluminium 6061", {"length": "mm"}, 69e3, 2 * 2.7e-6),
        ("ti_6al_4v", {"length": "m", "force": "kN"}, 114e6, 2 * 4430),
        ("S355", {"length": "in", "force": "lbf"}, 30.458e6, 2 * 0.0254**3 * 7850),
    ],
)
def test_a_named_material_in_any_units(name, units, modulus, kilograms):
    result = msy.analyze(beam({"material": {"name": name}, "units": units}))
    assert result["problem"]["material"]["youngs_modulus"] == pytest.approx(modulus, rel=1e-4)
    assert result["mass"] == pytest.approx(kilograms) and "typical" in result["warnings"][0]


@pytest.mark.parametrize(
    ("material", "warning"),
    [
        ({"name": "PC"}, "For polycarbonate"),
        ({"name": "epoxy", "density": 1.2}, "density is 1.2e+12"),
    ],
)
def test_a_material_that_is_hardly_meant_is_remarked(material, warning):
    result = msy.analyze(beam({"material": material, "units": {"length": "mm"}}))
    assert warning in " ".join(result["warnings"])


def uncommented(text, support, load):
    head, tail = text.split("[[load]]\n")
    head, tail = (
        re.sub(rf"# (.*# {place}\n)", r"\1", its) for its, place in ((head, support), (tail, load))
    )
    return f"{head}[[load]]\n{tail}"


@pytest.mark.parametrize("kind", ["drawing", "mesh"])
def test_each_place_that_new_lists_selects_what_its_picture_shows(tmp_path, kind):
    outline = [(0, 0), (100.1234567, 13.7654321), (100.1234567, 40), (0, 60)]
    drawn(
        tmp_path,
        outline,
        [(85, 26, 5), (15, 30, 7)],
        support={"group": "a"},
        load={"group": "b", "pressure": 1},
    )
    file = tmp_path / "plate.dxf" if kind == "drawing" else ROOT / "meshes" / "bracket.geo"
    assert main(["new", str(tmp_path / "new" / "part"), "--from", str(file)]) == 0
    assert main(["new", str(tmp_path / "new" / "part"), "--from", str(file)]) == 2
    text, path = (tmp_path / "new" / "part.toml").read_text(), tmp_path / "new" / "try.toml"
    assert (tmp_path / "new" / "part-places.png").exists() and "# group 1" in text
    listed = dict.fromkeys(re.findall(r"# (\w+ = .*?) +# ((?:edge|hole) \d+)", text))
    assert len(listed) == {"drawing": 6, "mesh": 8}[kind]
    for selection, place in listed:
        path.write_text(uncommented(text, "hole 2" if place == "hole 1" else "hole 1", place))
        layout = placed(msy.Problem.from_file(path)).layout
        ((key, value),) = tomllib.loads(selection).items()
        length = 2 * np.pi * value[2] / 1.01 if key == "circle" else np.hypot(*np.subtract(*value))
        assert layout.loads[0].measures(layout.grid).sum() == pytest.approx(
            length, rel=0.05 if key == "circle" else 1e-5
        )
