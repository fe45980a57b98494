"""Solid parts as drawn, against closed forms and published values."""

from itertools import pairwise

import numpy as np
import pytest
from solids import NU, STEEL, STRENGTH, E, bar, compute_stress, modelling, read_field, side

import fenics_msy as msy

G = E / (2 * (1 + NU))
ONE_MODE = {"modes": 1}


def check(problem, out=None):
    return msy.check(problem, out, progress=False)["verified"]


def test_a_bar_bends_and_twists_as_beam_theory_says():
    end, force, torque = {"box": side((40, 4, 4), 0, far=True)}, 10, 200
    loads = [
        end | {"case": "bent", "force": [0, 0, force]},
        end | {"case": "twisted", "moment": [torque, 0, 0]},
    ]
    problem = bar((40, 4, 4), {"force": [0, 0, 1]}, verification=ONE_MODE).changed({"load": loads})
    cases = check(problem)["cases"]
    sag = force * 40**3 / (3 * E * 4**4 / 12) + force * 40 / (5 / 6 * G * 16)
    assert cases["bent"]["compliance"] == pytest.approx(force * sag, rel=0.02)
    turn = torque * 40 / (G * 0.1406 * 4**4)
    assert cases["twisted"]["compliance"] == pytest.approx(torque * turn, rel=0.02)
    (reaction,) = cases["bent"]["reactions"]
    assert reaction["force"] == pytest.approx([0, 0, -force], abs=1e-3 * force)
    assert reaction["moment"] == pytest.approx([0, 40 * force, 0], abs=0.04 * force)


@pytest.mark.parametrize(
    ("load", "point", "expected"),
    [
        ({"moment": [0, 200, 0]}, (20, 2, 4), 200 / (4**3 / 6)),
        ({"moment": [200, 0, 0]}, (20, 2, 4), 3**0.5 * 200 / (0.208 * 4**3)),
    ],
    ids=["bending", "torsion"],
)
@pytest.mark.long
def test_the_stress_half_way_along_a_bar(tmp_path, load, point, expected):
    check(bar((40, 4, 4), load, verification=ONE_MODE), tmp_path)
    stresses, _ = read_field(
        tmp_path, "von_mises", np.add(point, np.outer(range(-8, 9), [1, 0, 0]))
    )
    assert stresses.max() == pytest.approx(expected, rel=0.03)


def test_a_column_buckles_at_eulers_load():
    found = check(bar((60, 2, 3), {"force": [-100, 0, 0]}, verification={"modes": 2}))
    weak, strong = (np.pi**2 * E * inertia / 120**2 / 100 for inertia in (2.0, 4.5))
    assert found["cases"]["main"]["buckling_factors"] == pytest.approx([weak, strong], rel=0.01)


@pytest.mark.long
def test_a_deep_cantilever_buckles_sideways_and_twists():
    """At the load of Timoshenko and Gere."""
    length, width, depth = 200, 1, 8
    found = check(bar((length, width, depth), {"force": [0, 0, -1]}, verification=ONE_MODE))
    bending, twisting = E * depth * width**3 / 12, G * (depth - 0.63 * width) * width**3 / 3
    assert found["buckling"] == pytest.approx(4.013 * (bending * twisting) ** 0.5 / length**2, 0.03)


@pytest.mark.long
def test_a_spherical_cavity_in_tension(tmp_path):
    with modelling(tmp_path / "eighth.step") as cad:
        cad.cut([(3, cad.addBox(0, 0, 0, 10, 10, 10))], [(3, cad.addSphere(0, 0, 0, 1.5))])
    size = 10, 10, 10
    problem = msy.Problem(
        domain={"mesh": tmp_path / "eighth.step"},
        material=STEEL,
        support=[{"box": side(size, axis), "fix": fix} for axis, fix in enumerate("xyz")],
        load={"box": side(size, 2, far=True), "pressure": -100},
        verification=ONE_MODE,
    )
    # Southwell's stresses on the equator: along the pull, and round the cavity.
    along, around = (27 - 15 * NU) / (14 - 10 * NU), (15 * NU - 3) / (14 - 10 * NU)
    von_mises = 100 * (along**2 - along * around + around**2) ** 0.5
    assert check(problem)["yield"] == pytest.approx(STRENGTH / von_mises, rel=0.03)


@pytest.mark.long
def test_a_groove_that_is_far_smaller_than_the_cells_still_raises_the_stress(tmp_path):
    """A bell-shaped groove in plane strain, by Gao's first-order solution for a wavy surface."""
    size, depth, width = (16, 8, 12), 0.1, 0.5
    with modelling(tmp_path / "groove.step") as cad:
        places = np.linspace(-4, 4, 41)
        bell = [cad.addPoint(8 + width * x, 0, 12 - depth * np.exp(-(x**2))) for x in places]
        corners = [cad.addPoint(x, 0, z) for x, z in [(16, 12), (16, 0), (0, 0), (0, 12)]]
        lines = [cad.addLine(*ends) for ends in pairwise([bell[-1], *corners, bell[0]])]
        profile = cad.addPlaneSurface([cad.addCurveLoop([cad.addSpline(bell), *lines])])
        cad.extrude([(2, profile)], 0, 8, 0)
    rollers = [{"box": side(size, axis), "fix": fix} for axis, fix in enumerate("xyz")]
    problem = msy.Problem(
        domain={"mesh": tmp_path / "groove.step", "solid": True, "cell_size": 2},
        material=STEEL,
        support=[*rollers, {"box": side(size, 1, far=True), "fix": "y"}],
        load={"box": side(size, 0, far=True), "pressure": -100},
        verification=ONE_MODE,
    )
    von_mises = 100 * (1 + 4 * depth / width / np.pi**0.5) * (1 - NU + NU**2) ** 0.5
    assert check(problem)["yield"] == pytest.approx(STRENGTH / von_mises, rel=0.03)


@pytest.mark.long
def test_a_corner_keeps_its_zones_where_it_runs_out(tmp_path):
    """An angle whose foot tapers from its inner corner on."""
    with modelling(tmp_path / "angle.step") as cad:
        angle, _ = cad.fuse(*([(3, cad.addBox(0, 0, 0, x, 14, z))] for x, z in [(5, 25), (20, 5)]))
        taper = [(3, cad.addBox(5, 14, -1, 30, 10, 7))]
        cad.rotate(taper, 5, 14, 0, 0, 0, 1, -np.radians(25))
        cad.cut(angle, taper)
    problem = msy.Problem(
        domain={"mesh": tmp_path / "angle.step", "cell_size": 2},
        material=STEEL,
        support={"box": [[20, 0, 0], [20, 14, 5]]},
        load={"box": [[0, 0, 25], [5, 14, 25]], "moment": [0, 3000, 0]},
        verification=ONE_MODE,
    )
    zones = [its for its in check(problem)["singular_places"] if its["place"][1] > 13]
    # A twentieth of the cube root of the volume, as all along the corner.
    assert zones and all(its["radius"] == pytest.approx(0.68, rel=0.02) for its in zones)


@pytest.mark.long
def test_the_thick_plate_of_nafems_le10(tmp_path):
    with modelling(tmp_path / "le10.step") as cad:
        outer, inner = cad.addDisk(0, 0, 0, 3250, 2750), cad.addDisk(0, 0, 0, 2000, 1000)
        ring, _ = cad.cut([(2, outer)], [(2, inner)])
        quarter, _ = cad.intersect(ring, [(2, cad.addRectangle(0, 0, 0, 4000, 4000))])
        cad.extrude(quarter, 0, 0, 600)
    with modelling(tmp_path / "again.step") as cad:
        cad.importShapes(str(tmp_path / "le10.step"))
        _, rim = max(cad.getEntities(2), key=lambda face: sum(cad.getCenterOfMass(*face)[:2]))
    size = 3250, 2750, 600
    problem = msy.Problem(
        domain={"mesh": tmp_path / "le10.step"},
        material={"youngs_modulus": 210e3, "poissons_ratio": 0.3, "yield_strength": 100},
        support=[
            {"box": side(size, 0), "fix": "x"},
            {"box": side(size, 1), "fix": "y"},
            {"face": rim, "fix": "xy"},
            {"face": rim, "box": [[0, 0, 300], [3250, 2750, 300]], "fix": "z"},
        ],
        load={"box": side(size, 2, far=True), "pressure": 1},
        # The mesh refines itself only at the peak, which lies on the held line and not at D.
        verification=ONE_MODE | {"refinement": 2.5},
    )
    check(problem, tmp_path / "out")
    stress = compute_stress(tmp_path / "out", (2000, 0, 600), 210e3, 0.3)
    assert stress[1, 1] == pytest.approx(-5.38, rel=0.02)


@pytest.mark.long
def test_a_flat_part_restated_as_a_solid_agrees():
    flat = msy.Problem(
        domain={"shape": "rectangle", "size": [60, 20], "thickness": 2, "cell_size": 2},
        material=STEEL,
        support={"box": [[0, 0], [0, 20]]},
        void={"circle": [15, 10, 7]},
        load={"box": [[60, 0], [60, 20]], "force": [0, -100]},
        verification=ONE_MODE,
    )
    plane, solid = check(flat), check(flat.changed({"domain.solid": True}))
    for name in ("compliance", "yield"):
        assert solid[name] == pytest.approx(plane[name], rel=0.05)
    assert solid["buckling"] == pytest.approx(plane["out_of_plane_buckling"], rel=0.05)


@pytest.mark.long
def test_multigrid_finds_what_a_factorization_does():
    """On the design's cubes, and on the real part's tetrahedra."""
    problem = bar((24, 4, 6), {"force": [-100, 0, 5]}, verification=ONE_MODE)
    problem = problem.changed({"domain.cell_size": 1, "analysis.modes": 1})
    iterative = problem.changed({"analysis.solver": "iterative"})
    for analyze in (msy.analyze, check):
        factored, found = analyze(problem), analyze(iterative)
        for name in ("compliance", "yield", "buckling"):
            assert found[name] == pytest.approx(factored[name], rel=1e-3)


@pytest.mark.long
def test_a_bar_with_closed_cavities_is_meshed_around_them(tmp_path):
    with modelling(tmp_path / "hollow.step") as cad:
        slots = [(3, cad.addBox(x, 2, 2, 0.5, 6, 6)) for x in (5, 6, 7)]
        cad.cut([(3, cad.addBox(0, 0, 0, 12, 10, 10))], slots)
    domain = {"mesh": tmp_path / "hollow.step", "cell_size": 2}
    found = check(bar((12, 10, 10), {"force": [100, 0, 0]}, domain=domain, verification=ONE_MODE))
    assert found["volume"] == pytest.approx(1200 - 3 * 18, rel=1e-3)
    # Stiffer than if the slots ran all along it, and softer than with none.
    assert 1 < found["compliance"] / (100**2 * 12 / (E * 100)) < 100 / 64
