"""How a part is made: the rules of each process, and the strength across layers."""

import subprocess

import numpy as np
import pytest
import shapely
import trimesh
from helpers import beam, cli, installed, output_of, placed, read_outline, strip
from making import (
    count_buried_facets,
    count_closed_voids,
    measure_overhang,
    measure_undercut,
    read_free_surface,
)
from solids import STRENGTH, bar, bore, draw_lug, modelling, side, stub

import fenics_msy as msy

PRINTED = {"kind": "printed", "build": [0, 0, 1]}
MILLED = {"kind": "milled", "directions": ["+z", "-z", "+y"], "tool_radius": 1.2}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"process": {"kind": "cast"}}, "process.kind: 'cast' is unknown"),
        ({"process": {"kind": "cut", "overhang": 40}}, "'overhang' is for a printed or powder"),
        ({"process": PRINTED | {"build": [0, 0, 0]}}, "'build' is zero"),
        ({"process": PRINTED | {"overhang": 120}}, "process.overhang"),
        ({"process": MILLED | {"directions": ["up"]}}, "process.directions"),
        ({"process": PRINTED | {"min_wall": 1}, "lattice.min_bar": 2}, "another name"),
        ({"process": PRINTED, "design.mirror": {"z": 6}}, "treats .z and -z differently"),
        ({"process": MILLED, "design.mirror": {"y": 6}}, "process.directions"),
        ({"material.layer_strength": 1.5}, "material.layer_strength"),
    ],
)
def test_a_process_that_cannot_be_meant_is_refused(changes, message):
    with pytest.raises(msy.InputError, match=message):
        stub(changes)


def test_a_process_fills_in_the_other_sections_and_is_saved(tmp_path):
    process = {"kind": "Cut", "min_wall": "0.1 cm", "tool_radius": "2 mm"}
    problem = beam({"units": {"length": "mm"}, "process": process})
    assert (problem.lattice.min_bar, problem.design.min_density) == (1, 1)
    for its in (problem, problem.changed({"design.min_density": 0.15})):
        its.save(tmp_path / "cut.toml")
        again = msy.Problem.from_file(tmp_path / "cut.toml", ["process.min_wall=2"])
        assert (again.lattice.min_bar, again.design.min_density) == (2, its.design.min_density)
    # A plate that is printed on its edge has overhangs, and one that lies flat has none.
    assert beam({"process": PRINTED}).dimension == 2
    assert beam({"process": PRINTED | {"build": "+y"}}).dimension == 3


@pytest.mark.parametrize(
    ("build", "share"),
    # At 45 degrees a layer has half the stress across it, and half along it as shear.
    [([0, 1, 0], 0.6), ([1, 0, 0], 1), ([0, 0, 1], 1), ([1, 1, 0], 0.6)],
)
def test_a_flat_bar_yields_at_the_strength_of_its_layers(build, share):
    problem = strip((1, 4), 0.5, [0, 0.1]).changed(
        {
            "support": [
                {"box": [[0, 0], [1, 0]], "fix": "y"},
                {"box": [[0, 0], [0, 4]], "fix": "x"},
            ],
            "material.layer_strength": 0.6,
            "process": PRINTED | {"build": build},
        }
    )
    assert msy.check(problem, progress=False)["verified"]["yield"] == pytest.approx(
        10 * share, 1e-4
    )
    assert msy.analyze(problem)["yield"] == pytest.approx(10 * share, rel=0.01)


@pytest.mark.long
@pytest.mark.parametrize(("build", "share"), [("+x", 0.6), ("-z", 1), (None, 0.6)])
def test_a_solid_bar_yields_at_the_strength_of_its_layers(build, share):
    size = 8, 4, 4
    rollers = [{"box": side(size, axis), "fix": fix} for axis, fix in enumerate("xyz")]
    problem = bar(size, {"force": [160, 0, 0]}, support=rollers, process={"kind": "printed"})
    changes = {"process.build": build, "material.layer_strength": 0.6, "domain.cell_size": 2}
    found = msy.check(problem.changed(changes), progress=False)
    assert found["verified"]["yield"] == pytest.approx(share * STRENGTH / 10, rel=1e-3)
    assert (build is None) == any("every direction" in its for its in found["warnings"])


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.long)])
@pytest.mark.parametrize(
    "process", [PRINTED | {"build": [0.2, 0.1, 1]}, MILLED], ids=["printed", "milled"]
)
def test_the_gradients_pass_through_a_process(tmp_path, process, ranks):
    changes = {"process": process, "domain.cell_size": 3, "analysis.modes": 2}
    if "build" in process:
        changes["material.layer_strength"] = 0.5
    stub(changes).save(tmp_path / "stub.toml")
    table = output_of(cli("check-gradients", "stub.toml", "--json", cwd=tmp_path, ranks=ranks))
    rates = {row["response"]: row["rates"][-1] for row in table["responses"]}
    for name in ("volume", "compliance", "buckling", "yield"):
        assert rates[name] == pytest.approx(2, abs=0.1)


def test_drawn_faces_are_listed_and_the_ways_up_are_ranked(tmp_path):
    """A block of 20 x 10 x 10 with a step of 10 x 10 x 6 taken from its lower side."""
    with modelling(tmp_path / "step.step") as cad:
        cad.cut([(3, cad.addBox(0, 0, 0, 20, 10, 10))], [(3, cad.addBox(10, 0, 0, 10, 10, 6))])
    problem = bar(
        (20, 10, 10),
        {"force": [0, 0, -10]},
        domain={"mesh": tmp_path / "step.step", "cell_size": 2, "solid": True},
        process=PRINTED,
        verification={"modes": 1, "refinement": 0.5},
    )
    real = msy.check(problem, progress=False)["verified"]
    (breach,) = real["making"]["breaches"]
    assert real["feasible"] and real["overhang"] == 0 and breach["rule"] == "overhang"
    assert len(breach["faces"]) == 1 and breach["place"][2] == pytest.approx(6)

    result = msy.check(problem.changed({"process.build": None}), tmp_path / "out", progress=False)
    real = result["verified"]
    ways = {way["build"]: way["overhang"] for way in real["making"]["ways_up"]}
    assert list(ways)[-2:] == ["-x", "+z"] and real["unchecked"] == ["overhang"]
    assert [ways["+z"], ways["-x"], ways["-z"]] == pytest.approx([100 / 880, 60 / 880, 0])
    assert "+z 11.4 %" in (tmp_path / "out" / "report.html").read_text()


def test_no_inner_corner_of_a_cut_part_is_tighter_than_the_tool(tmp_path):
    radius = 0.11
    process = {"kind": "cut", "tool_radius": radius}
    problem = beam({"process": process, "limits": {"yield": 1.0}, "verification.reinforcements": 4})
    points = placed(problem).layout.grid.centroids
    x, y = points.T
    # A triangular hole, a slot that is too narrow for the tool, and a notch in the top.
    is_void = ((y > 0.2) & (x > 0.3) & (x + y < 1.2)) | ((np.abs(x - 1.45) < 0.1) & (y > 0.4))
    design = msy.Design(points, np.ones(len(points)), ~is_void)
    real = msy.verify(problem, design, tmp_path, progress=False)["verified"]
    part = read_outline(tmp_path / "part.dxf")
    left = part.buffer(0.99 * radius, quad_segs=64).buffer(-0.99 * radius, quad_segs=64) - part
    assert len(part.interiors) == 1 and left.buffer(-0.01 * radius).is_empty
    assert radius <= real["smallest_radius"] < 2 * radius
    assert not any(x["name"] == "smallest_radius" and not x["met"] for x in real["limits"])


def test_a_drawn_corner_is_named_and_does_not_fail():
    problem = msy.Problem.from_template().changed(
        {"domain.cell_size": 0.1, "process": {"kind": "cut", "tool_radius": 0.05}, "limits": None}
    )
    real = msy.check(problem, progress=False)["verified"]
    (breach,) = real["making"]["breaches"]
    assert real["feasible"] and shapely.Point(0.4, 0.4).dwithin(
        shapely.Point(breach["place"]), 0.06
    )


def cantilever(folder):
    return stub({"domain.cell_size": 1.2}), trimesh.creation.box(bounds=[[0, 0, 0], [24, 12, 12]])


def lever(folder):
    changes = {
        "domain": {"mesh": draw_lug(folder / "lug.step"), "cell_size": 1.3},
        "support": bore(8),
        "load": bore(32) | {"bearing": [0, 150, -150]},
        "design.volume_fraction": 0.45,
    }
    domain = trimesh.load_mesh(folder / "lug.step", tol_linear=1e-3).convert_units("millimeters")
    return stub(changes), domain


def shaft(folder):
    """Twisted between two full ends, so that it would be a closed tube."""
    size = 22, 14, 14
    changes = {
        "domain": {"shape": "box", "size": size, "cell_size": 1.3},
        "support": {"box": side(size, 0)},
        "load": {"box": side(size, 0, far=True), "moment": [3000, 0, 0]},
        "solid": {"box": [[0, 0, 0], [1.5, 14, 14]]},
        "design.volume_fraction": 0.6,
    }
    return stub(changes), trimesh.creation.box(bounds=[[0, 0, 0], size])


@pytest.mark.long
@pytest.mark.parametrize("process", [PRINTED, {"kind": "powder"}, MILLED], ids=lambda p: p["kind"])
@pytest.mark.parametrize("state", [cantilever, lever, shaft])
def test_the_exported_part_keeps_the_rule_of_its_process(tmp_path, state, process):
    problem, domain = state(tmp_path)
    changes = {"process": process, "limits": None, "verification.reinforcements": 6}
    result = msy.run(problem.changed(changes), tmp_path / "out", progress=False)
    part, is_free = read_free_surface(result.folder, domain)
    assert result["feasible"], str(result["verified"]["limits"])
    if process is PRINTED:
        overhang = measure_overhang(part, is_free, [0, 0, 1])
        assert overhang < 0.01 and result["verified"]["overhang"] == pytest.approx(
            overhang, abs=3e-3
        )
        gcode = tmp_path / "part.gcode"
        command = [installed("prusa-slicer"), "-g", "-o", gcode, result.folder / "part.3mf"]
        subprocess.run(command, check=True, capture_output=True)
        heights = [float(line[3:]) for line in gcode.read_text().splitlines() if line[:3] == ";Z:"]
        assert max(heights) == pytest.approx(part.extents[2], abs=0.4)
    else:
        assert count_closed_voids(part) == 0 == result["verified"]["closed_voids"]
    if process is MILLED:
        # The manual's limits. What is left lies on ridges, which the facets round off.
        sides = [[0, 0, 1], [0, 0, -1], [0, 1, 0]]
        assert measure_undercut(part, is_free, sides, 0.05) < 5e-3
        assert count_buried_facets(part, is_free, sides, problem.domain.cell_size / 2) == 0
        # From one end alone it cannot be made, and the same measure must show that.
        assert count_buried_facets(part, is_free, [[1, 0, 0]], problem.domain.cell_size / 2) > 0
