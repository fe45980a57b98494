"""A STEP solid gives its outline and its thickness, and gets its part back in the same place."""

import numpy as np
import pytest
import trimesh
from helpers import placed
from opening import opened

import fenics_msy as msy
from fenics_msy.files import silenced_output
from fenics_msy.mesh.gmsh_session import gmsh_model

AREA = 40 * 20 - 16 * np.pi


def plate(occ):
    return occ.cut(
        [(3, occ.addBox(0, 0, 0, 40, 20, 3))], [(3, occ.addCylinder(20, 10, 0, 0, 0, 3, 4))]
    )[0]


def written(folder, build, turn=None, **changes):
    with gmsh_model() as gmsh, silenced_output():
        shapes = build(gmsh.model.occ)
        if turn:
            gmsh.model.occ.rotate(shapes, 0, 0, 0, *turn)
            gmsh.model.occ.translate(shapes, 0, 17, 0)
        gmsh.model.occ.synchronize()
        gmsh.write(str(folder / "plate.step"))
    return msy.Problem(
        units={"length": "mm"},
        domain={"mesh": folder / "plate.step", "cell_size": 2},
        material={"youngs_modulus": 2400, "yield_strength": 45},
        support={"box": [[-99, -99], [0, 99]]},
        load={"box": [[40, -99], [99, 99]], "force": [0, -20]},
        design={"volume_fraction": 0.6, "shape_radius": 6, "infill_radius": 3},
        goal={"minimize": "compliance"},
        lattice={"spacing": 6},
        optimizer={"iterations": 60},
        verification={"modes": 1, "compare_solid": False, "reinforcements": 4},
    ).changed(changes)


@pytest.mark.parametrize("angle", [np.pi / 2, 0.6], ids=["in x-z", "tilted"])
@pytest.mark.long
def test_the_part_lies_inside_the_plate_that_it_came_from(tmp_path, angle):
    problem = written(tmp_path, plate, (1, 0, 0, angle))
    result = msy.run(problem, tmp_path / "out", progress=False)
    assert result["feasible"] and result["area"] == pytest.approx(AREA, rel=1e-4)
    assert result["problem"]["domain"]["thickness"] == 3 and result["read"]["holes"] == 1
    volume = 3 * result["verified"]["area"]
    with gmsh_model() as gmsh, silenced_output():
        occ = gmsh.model.occ
        whole, part = (occ.importShapes(str(tmp_path / n)) for n in ("plate.step", "out/part.step"))
        assert occ.getMass(*part[0]) == pytest.approx(volume, rel=3e-3)
        centre = occ.getCenterOfMass(*part[0])
        occ.synchronize()
        corners = [
            gmsh.model.getValue(0, tag, [])
            for _, tag in gmsh.model.getBoundary(part, recursive=True)
        ]
        assert all(occ.getDistance(0, occ.addPoint(*p), *whole[0])[0] < 5e-3 for p in corners)
    printed = trimesh.load_mesh(tmp_path / "out" / "part.stl")
    assert printed.is_volume and printed.center_mass == pytest.approx(centre, abs=0.05)
    back = (printed.vertices - [0, 17, 0]) @ trimesh.transformations.rotation_matrix(
        angle, [1, 0, 0]
    )[:3, :3]
    assert (back > -1e-4).all() and (back < np.array([40, 20, 3]) + 1e-4).all()
    assert np.hypot(*(back[:, :2] - [20, 10]).T).min() > 3.99


def test_a_stated_thickness_counts_and_is_remarked(tmp_path):
    own = msy.analyze(written(tmp_path, plate))
    thick = msy.analyze(written(tmp_path, plate, **{"domain.thickness": 6}))
    assert thick["compliance"] == pytest.approx(own["compliance"] / 2)
    assert not own["warnings"] and "The solid is 3 thick" in thick["warnings"][0]


def test_split_faces_and_solids_are_no_holes(tmp_path):
    def faces(occ):
        patch = occ.addRectangle(10, 5, 0, 8, 8)
        occ.cut([(2, occ.addRectangle(0, 0, 0, 40, 20))], [(2, patch)], removeTool=False)

    def solids(occ):
        occ.addBox(0, 0, 0, 15, 20, 3), occ.addBox(15, 0, 0, 25, 20, 3)

    for build in (faces, solids):
        reading, _ = placed(written(tmp_path, build)).reading()
        assert reading.measure == pytest.approx(800) and reading.holes == 0


def leaning(occ):
    occ.extrude([(2, occ.addRectangle(0, 0, 0, 40, 20))], 1, 1, 3)


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (leaning, "a wall that leans"),
        (lambda occ: occ.addSphere(0, 0, 0, 5), "no two flat faces"),
        (lambda occ: (plate(occ), occ.addBox(0, 0, 9, 5, 5, 3)), "2 solids"),
    ],
)
def test_a_solid_that_is_no_plate_is_refused_with_the_reason(tmp_path, build, reason):
    with pytest.raises(msy.InputError, match=reason):
        placed(written(tmp_path, build))


def break_edge(occ):
    shapes = plate(occ)
    edges = occ.getEntitiesInBoundingBox(-1, -1, 2, 41, 1, 4, 1)
    occ.fillet([shapes[0][1]], [edges[0][1]], [0.3])


def cutting(tool):
    return lambda occ: occ.cut(plate(occ), [(3, tool(occ))])


@pytest.mark.parametrize(
    ("build", "feature"),
    [
        (
            cutting(lambda occ: occ.addCone(20, 10, 2, 0, 0, 1, 4, 5)),
            "a countersink at (20, 10, 2.5)",
        ),
        (
            cutting(lambda occ: occ.addCylinder(5, 5, 0, 0, 0, 0.1, 0.2)),
            "an engraving at (5, 5, 0.1)",
        ),
        (
            cutting(lambda occ: occ.addCylinder(5, 0, 1.5, 0, 1, 0, 0.1)),
            "a cross hole at (5, 0.5, 1.5)",
        ),
        (break_edge, "an edge break at ("),
    ],
)
def test_nearly_a_plate_is_a_solid_unless_its_outline_is_asked_for(tmp_path, build, feature):
    problem = written(tmp_path, build)
    reading, notes = placed(problem).reading()
    assert reading.size == pytest.approx((40, 20, 3)) and feature in notes[0]
    assert len(opened(tmp_path / "plate.step")[0].size) == 3
    reading, notes = placed(problem.changed({"domain.solid": False})).reading()
    assert (reading.measure, reading.thickness) == pytest.approx((AREA, 3), rel=1e-4)
    assert reading.holes == 1 and notes[0].startswith("Left out") and feature in notes[0]


@pytest.mark.parametrize("point", ["[5,5]", "[5,5,1]"])
@pytest.mark.parametrize("radius", [3.9, 4], ids=["loose", "touching"])
def test_a_point_picks_one_of_several_solids(tmp_path, point, radius):
    written(tmp_path, lambda occ: (plate(occ), occ.addCylinder(20, 10, -2, 0, 0, 9, radius)))
    reading, notes, _ = opened(tmp_path / "plate.step", None, f"domain.part={point}")
    assert reading.measure == pytest.approx(AREA, rel=1e-4) and "1 other solid" in notes
    solid = opened(tmp_path / "plate.step", None, f"domain.part={point}", "domain.solid=true")[0]
    assert radius < 4 or solid.measure == pytest.approx(3 * AREA, rel=1e-3)


@pytest.mark.parametrize("length", [1e-4, 3e-4, 4.1e-4, 1e-3])
def test_a_sliver_edge_beside_a_fillet(tmp_path, length):
    def build(occ):
        x = 39.5 - length
        places = (0, 0), (40, 0), (40, 19.5), (39.5, 20), (x, 20), (0, 20), (39.5, 19.5)
        a, b, c, d, e, f, centre = (occ.addPoint(*place, 0) for place in places)
        sides = [occ.addLine(a, b), occ.addLine(b, c), occ.addCircleArc(c, centre, d)]
        sides += [occ.addLine(d, e), occ.addLine(e, f), occ.addLine(f, a)]
        occ.extrude([(2, occ.addPlaneSurface([occ.addCurveLoop(sides)]))], 0, 0, 3)

    written(tmp_path, build)
    reading = opened(tmp_path / "plate.step")[0]
    assert reading.measure == pytest.approx(800 - (1 - np.pi / 4) / 4, rel=1e-6)


@pytest.mark.parametrize(
    ("factor", "prefix", "unit"),
    [("1.E-3", "$", "mm"), ("1000.", ".MILLI.", "m"), ("2.54", ".CENTI.", "inch")],
)
def test_the_unit_is_that_of_the_model(tmp_path, factor, prefix, unit):
    written(tmp_path, plate)
    own = "( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.) );"
    defined = (
        "( CONVERSION_BASED_UNIT('OURS',#9001) LENGTH_UNIT() NAMED_UNIT(#9003) );\n"
        f"#9001 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE({factor}),#9002);\n"
        f"#9002 = ( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT({prefix},.METRE.) );\n"
        "#9003 = DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);\n/* SI_UNIT(.MICRO.,.METRE.) */"
    )
    text = (tmp_path / "plate.step").read_text()
    reading = opened(tmp_path / "plate.step", text.replace(own, defined))[0]
    assert own in text and reading.unit == unit and reading.size == pytest.approx((40, 20))
