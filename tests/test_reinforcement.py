"""The shape derivatives of the real part, and the passes that use them."""

import re
from dataclasses import replace
from itertools import groupby

import ezdxf
import numpy as np
import pytest
import shapely
from helpers import (
    PROGRAMS,
    beam,
    carve,
    cli,
    l_beam,
    output_of,
    placed,
    python,
    read_outline,
    strip,
)
from shapely import affinity

import fenics_msy as msy
from fenics_msy.flat.domain.curves import Ring, holes, notches, rings, to_hollow
from fenics_msy.flat.geometry.nicks import without_nicks
from fenics_msy.optimizer.terms import Term
from fenics_msy.parallel import WORLD
from fenics_msy.responses import BUCKLING, COMPLIANCE, YIELD
from fenics_msy.verification.analyzer import ModeSearch
from fenics_msy.verification.fairness import Fairness
from fenics_msy.verification.priorities import find_best_step
from fenics_msy.verification.stepping import Stepper

LATTICE = {"lattice.spacing": 0.5, "domain.thickness": 0.3, "material.density": 2e-3}


@pytest.mark.parametrize("ranks", [1, 2])
def test_shape_derivatives_have_a_taylor_rate_of_two(tmp_path, ranks):
    beam(LATTICE | {"load.acceleration": [0.5, -1]}).save(tmp_path / "p.toml")
    rates = output_of(python(PROGRAMS / "shape_gradients.py", tmp_path / "p.toml", ranks=ranks))
    assert {"compliance", "yield", "buckling", "out_of_plane_buckling", "mass"} <= set(rates)
    assert rates == pytest.approx(dict.fromkeys(rates, 2), abs=0.1)


@pytest.fixture(scope="module")
def solved():
    analyzer, shape = carve(beam(LATTICE | {"lattice.spacing": 0.25}), 0.25)
    analyzer.analyze(analyzer.draft(shape), ModeSearch(4))
    return analyzer.latest


@pytest.mark.parametrize("error", [0.3, 1, 1.5, 10])
def test_an_expected_buckling_factor_never_changes_the_answer(solved, error):
    solved.solve_modes(BUCKLING)
    factors = solved.findings[BUCKLING][0].factors
    solved.solve_modes(BUCKLING, [error * factors[0]])
    assert solved.findings[BUCKLING][0].factors == pytest.approx(factors, rel=1e-7)
    solved.solve_modes(BUCKLING, [error * factors[0]], rough=True)
    assert factors[0] <= min(solved.findings[BUCKLING][0].factors) * (1 + 1e-9) < 1.01 * factors[0]


def test_both_sides_of_a_thin_bar_get_a_gradient_of_their_own():
    """Bending stresses them alike, and a shift of the load relieves one by loading the other."""
    problem = strip([0.1, 1], 0.05, [1e-4, 0], lattice={"spacing": 0.2})
    analyzer, shape = carve(problem)
    analyzer.analyze(analyzer.draft(shape), ModeSearch())
    first, second = analyzer.latest.differentiate({YIELD: 0}, 5, np.transpose)
    assert second.value == pytest.approx(first.value, abs=0.05)


def analyze_finely(analyzer, shape):
    return analyzer.finish(analyzer.analyze(analyzer.draft(shape), ModeSearch())).analysis


def pierced_plate(hole):
    """Pulled by a stress of 1, and at a strength of 1."""
    problem = strip(
        [4, 8],
        0.1,
        [0, 4],
        lattice={"spacing": 1},
        material={"youngs_modulus": 1e3, "yield_strength": 1},
    )
    analyzer, shape = carve(problem)
    return analyzer, shape.replace_outline(shapely.box(0, 0, 4, 8) - hole)


def test_a_nick_does_not_hide_the_stress_at_a_hole():
    """Howland gives 3.14 at a hole of a fifth of the strip's width."""
    nick = shapely.Polygon([(2.39, 3.99), (2.4002, 4), (2.39, 4.01)])
    plate = pierced_plate(
        shapely.Point(2, 4).buffer(0.4, quad_segs=200)
        | nick
        | affinity.scale(nick, -1, 1, origin=(2, 4))
    )
    analysis = analyze_finely(*plate)
    assert [disc.kind for disc in analysis.zones].count("sharp corner") == 2
    assert analysis.decisive_stress == pytest.approx(3.14, rel=0.1)


def test_a_clamp_does_not_hide_the_stress_in_a_groove_beside_it():
    grooves = shapely.MultiPoint([(-0.03, 0.14), (4.03, 0.14)]).buffer(0.1, quad_segs=200)
    plate = pierced_plate(grooves)
    analysis = analyze_finely(*plate)
    in_groove = np.hypot(*(analysis.layout.grid.points - [0.07, 0.14]).T) < 0.04
    assert [disc.kind for disc in analysis.zones] == ["clamped end"] * 2
    assert analysis.decisive_stress > 0.95 * analysis.von_mises[in_groove].max() > 2


def test_the_end_of_a_load_does_not_hide_a_groove_behind_a_horn():
    """The groove lies near the load's end, though the way to it along the edge is long."""
    groove = shapely.LineString([(1.86, 7.95), (1.86, 9)]).buffer(0.04, quad_segs=50)
    horn = shapely.box(1.9, 8, 2, 8.5)
    outline = ((shapely.box(0, 0, 4, 8) | horn) - groove).segmentize(0.01)
    rings = [Ring(shapely.get_coordinates(shapely.orient_polygons(outline).exterior)[:-1])]
    assert to_hollow(rings, np.array([2, 8]), np.radians(30)) == pytest.approx(0.12, abs=0.02)


@pytest.mark.parametrize(
    ("kind", "most"), [("support", 2 / 3**0.5), ("load", 0.08 / np.hypot(0.07, 3**0.5 * 0.04))]
)
def test_a_short_contact_does_not_hide_its_stress(kind, most):
    """A punch sinks into a sheet at twice its shear strength, and a traction has its own stress."""
    short = {
        "support": [{"box": [[1.96, 0], [2.04, 0]]}],
        "load": [{"box": [[1.96, 4], [2.04, 4]], "force": [0.04, -0.07]}],
    }
    sections = {kind: short[kind], "lattice": {"spacing": 1}}
    problem = strip([4, 4], 0.08, [0, -0.08], **sections)
    assert 0.8 < msy.verify(problem, 1.0, progress=False)["verified"]["yield"] / most < 1.05


def test_a_foot_slides_inward_but_not_to_a_point():
    _, plate = pierced_plate(shapely.Polygon())
    shape = shapely.Polygon([(1.7, 0), (2.3, 0), (4, 3), (4, 8), (0, 8), (0, 3)])
    for _ in range(25):
        motion = plate.replace_outline(shape).lay_knots()
        slides = np.abs(motion.outward[:, 1]) < 1e-9
        shape = motion.move(np.maximum(motion.lower, -motion.stride) * slides)
    assert (shape & shapely.box(0, -1, 4, 1e-4)).area / 1e-4 == pytest.approx(0.25, rel=0.15)


def test_the_corners_of_a_hole_stay_round_as_it_moves():
    triangle = shapely.Polygon([(1, 3), (3, 3), (2, 5)])
    _, plate = pierced_plate(triangle)
    motion = plate.lay_knots()
    moved = motion.move(np.minimum(motion.upper, motion.stride))
    assert len(notches(plate.outline)) == 3 and len(notches(moved)) == 0
    assert 0.9 * triangle.area < 32 - moved.area < triangle.area


@pytest.mark.parametrize(
    "flaw",
    [
        [(0.5, 4), (0.56, 4.004), (0.5, 4.008)],
        [(0.5, 0.5), (0.5, 4), (0.51, 3.99), (0.51, 0.5)],
    ],
    ids=["crack", "step"],
)
def test_a_flaw_in_a_moving_outline_is_mended(flaw):
    _, plate = pierced_plate(shapely.box(0, 0, 0.5, 8) | shapely.Polygon(flaw))
    bounds = replace(plate.bounds, span=0.4, kept=shapely.Polygon(), frozen=shapely.box(3, 3, 4, 4))
    plate = replace(plate, bounds=bounds)
    motion = plate.lay_knots()
    moved = motion.move(np.zeros(len(motion.knots)))
    assert len(notches(plate.outline)) and not len(notches(moved))
    assert moved.hausdorff_distance(plate.outline) < 0.07


def test_a_wart_on_a_moving_outline_is_blunted():
    """It carries nothing, so no step would ever take it away."""
    wart = shapely.Polygon([(0.5, 3.9), (0.35, 4), (0.5, 4.1)])
    _, plate = pierced_plate(shapely.box(0, 0, 0.5, 8) - wart)
    bounds = replace(plate.bounds, span=0.4, kept=shapely.Polygon(), frozen=shapely.box(3, 3, 4, 4))
    motion = replace(plate, bounds=bounds).lay_knots()
    left, blunted = (motion.move(np.zeros(len(motion.knots)), blunt=it) for it in (False, True))
    around = shapely.box(0, 3.5, 1, 4.5)
    assert (left & around).bounds[0] < 0.36 and (blunted & around).bounds[0] > 0.4


def test_fairing_takes_out_roughness_of_any_fineness():
    angles = np.linspace(0, 2 * np.pi, 3000, endpoint=False)
    radii = 1 + 1e-4 * np.random.default_rng(0).uniform(-1, 1, len(angles))
    hole = shapely.Polygon(radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
    _, plate = pierced_plate(affinity.translate(hole, 2, 4))
    motion = plate.lay_knots()
    _, faired = map(Ring, rings(motion.move(np.zeros(len(motion.knots)), fair=1)))
    assert np.abs(faired.turns).max() < 0.02
    assert np.hypot(*(faired.points - [2, 4]).T) == pytest.approx(1, abs=5e-5)


def test_the_domains_own_inner_corner_is_not_filled():
    _, shape = carve(l_beam(0.1, {"lattice.spacing": 0.2}))
    assert without_nicks(shape.layout.outline, shape.bounds).equals(shape.layout.outline)


def test_only_a_hole_that_is_too_small_to_shrink_and_wants_to_is_filled():
    holes = shapely.buffer(shapely.points([(2, 2), (2, 6)]), [0.06, 0.3], quad_segs=32)
    _, plate = pierced_plate(shapely.union_all(holes))
    motion = plate.lay_knots()
    pulls = np.ones(len(motion.knots))
    assert not motion.find_closing_holes(-pulls)
    assert 32 - motion.move(0 * pulls, motion.find_closing_holes(pulls)).area == pytest.approx(
        holes[1].area, rel=1e-3
    )


@pytest.mark.long
def test_holes_stay_open_if_the_lattice_may_not_turn_solid():
    def holes_after(max_density):
        problem = beam({"design.max_density": max_density, "verification.reinforcements": 12})
        points = placed(problem).layout.grid.centroids
        design = msy.Design(points, np.where(points[:, 0] < 0.8, 0.8, 0.4), np.ones(len(points)))
        return msy.verify(problem, design, progress=False)["verified"]["smallest_hole"]

    assert holes_after(0.8) > 1.3 * holes_after(1)


@pytest.mark.long
def test_a_hole_under_biaxial_tension_becomes_the_ellipse_of_equal_stress(tmp_path):
    """A wide plate is pulled by 2 and 1. The ellipse has a stress of 3 all round."""
    sides = {"x": [[0, 0], [0, 1]], "y": [[0, 0], [1, 0]]}
    problem = msy.Problem(
        domain={"shape": "rectangle", "size": [1, 1], "cell_size": 0.0125},
        material={"youngs_modulus": 1e3, "yield_strength": 3},
        support=[{"box": box, "fix": axis} for axis, box in sides.items()],
        load=[
            {"box": [[1, 0], [1, 1]], "force": [2, 0]},
            {"box": [[0, 1], [1, 1]], "force": [0, 1]},
        ],
        design={"volume_fraction": 0.9975, "min_density": 1},
        goal={"maximize": "yield"},
        lattice={"spacing": 0.125},
        # The price of turning holds the tips back, so the last per cent takes more passes.
        verification={"reinforcements": 80},
    )
    points = placed(problem).layout.grid.centroids
    design = msy.Design(points, np.ones(len(points)), np.hypot(*(points - 0.5).T) > 0.032)
    real = msy.verify(problem, design, tmp_path, progress=False)["verified"]
    assert 3 / real["reinforcement"]["before"]["yield"] > 4.5
    assert real["peak_stress"] == pytest.approx(3, rel=0.03)
    hole = max(
        map(shapely.Polygon, read_outline(tmp_path / "part.dxf").interiors), key=shapely.area
    )
    width, height = np.ptp(np.reshape(hole.bounds, (2, 2)), axis=0)
    assert width / height == pytest.approx(2, rel=0.1)
    assert hole.area == pytest.approx(np.pi / 4 * width * height, rel=0.03)


def solid_beam(changes):
    problem = beam({"design.min_density": 1, "design.volume_fraction": 0.8} | changes)
    points = placed(problem).layout.grid.centroids
    return problem, msy.Design(points, np.ones(200), np.abs(points[:, 1] - 0.5) < 0.4)


def test_a_stiff_part_gets_stiffer_and_a_stopped_verification_goes_on(tmp_path):
    problem, design = solid_beam({"verification.reinforcements": 12})
    carved = msy.verify(problem.changed({"verification.reinforcements": 0}), design, progress=False)
    unbroken = msy.verify(problem, design, progress=False)["verified"]
    assert unbroken["compliance"] < 0.85 * carved["verified"]["compliance"]
    assert unbroken["volume_fraction"] <= 0.8

    passes = []

    def verify(**options):
        passes.clear()
        return msy.verify(problem, design, tmp_path, progress=note_pass, **options)["verified"]

    def note_pass(event):
        if event.kind == "pass":
            passes.append(event.number)

    with pytest.raises(msy.InterruptError, match="cancelled"):
        verify(cancel=lambda: 9 in passes)
    resumed = verify()
    assert passes[0] > 0 and not (tmp_path / "reinforcement.npz").exists()
    assert resumed["compliance"] == pytest.approx(unbroken["compliance"], rel=1e-9)


def test_the_shape_is_explored_first_and_refined_on_finer_meshes_last():
    problem, design = solid_beam({"verification.reinforcements": 10})
    events = []
    msy.verify(problem, design, progress=events.append)
    passes = [event for event in events if event.kind == "pass"]
    assert [phase for phase, _ in groupby(it.phase for it in passes)] == ["explore", "refine"]
    assert passes[-1].elements > passes[0].elements and passes[-1].number <= 10


def test_a_shape_that_has_lost_a_load_path_is_taken_back(monkeypatch):
    problem, design = solid_beam({"verification.reinforcements": 6})
    move, slit = Stepper.move_shape, shapely.LineString([(0.5, 0.4), (0.5, 2)]).buffer(0.05)

    def cut(stepper, shape, fraction):
        moved = move(stepper, shape, fraction)
        return moved.replace_outline(moved.outline - slit) if fraction == 1 else moved

    monkeypatch.setattr(Stepper, "move_shape", cut)
    real = msy.verify(problem, design, progress=False)["verified"]
    carved = msy.verify(problem.changed({"verification.reinforcements": 0}), design, progress=False)
    assert real["compliance"] < 0.97 * carved["verified"]["compliance"]


def test_a_part_with_no_goal_that_meets_its_limits_is_left_alone():
    problem, design = solid_beam(
        {"goal": None, "limits.compliance": 1.0, "design.volume_fraction": 0.9}
    )
    assert msy.verify(problem, design, progress=False)["verified"]["reinforcement"]["passes"] == 0


def test_a_light_part_gets_lighter_and_still_meets_its_limits():
    limits = {"yield": 2.0, "buckling": 1.0}
    problem = beam({"goal.minimize": "volume", "limits": limits, "design.min_density": 1})
    points = placed(problem).layout.grid.centroids
    design = msy.Design(points, np.ones(200), np.abs(points[:, 1] - 0.5) < 0.4)
    problem = problem.changed({"verification.reinforcements": 10})
    result = msy.verify(problem, design, progress=False)
    assert result["feasible"]
    assert result["verified"]["volume_fraction"] < 0.9 * result["volume_fraction"]


@pytest.mark.long
def test_reinforcement_is_the_same_on_two_ranks(tmp_path):
    changes = {"goal": {"maximize": ["buckling", "yield"]}, "verification.reinforcements": 2}
    problem = beam(changes | {"lattice.spacing": 0.4})
    problem.save(tmp_path / "p.toml")
    points = placed(problem).layout.grid.centroids
    msy.Design(points, np.full(200, 0.45), np.ones(200)).save(tmp_path / "d.npz")
    arguments = ("verify", tmp_path / "p.toml", "--design", tmp_path / "d.npz", "--json", "--out")
    log = {"PETSC_OPTIONS": f"-log_view :{tmp_path / 'petsc.log'}"}
    one, two = (
        output_of(cli(*arguments, tmp_path / str(n), ranks=n, env=log))["verified"] for n in (1, 2)
    )
    # PETSc's own count shows whether the matrices of each mesh were freed.
    made, freed = re.search(r" Matrix +(\d+) +(\d+)", (tmp_path / "petsc.log").read_text()).groups()
    assert made == freed
    assert one["reinforcement"]["passes"] == two["reinforcement"]["passes"] > 0
    for name in ("volume_fraction", "compliance", "buckling", "yield"):
        assert two[name] == pytest.approx(one[name], rel=5e-3)


def test_a_crowd_of_slight_misses_does_not_outvote_a_grave_one():
    """One variable helps a mode and hurts many peaks. Another helps the worst peak likewise."""
    goal = Term(COMPLIANCE, 0.0, np.zeros(2))
    crowd = [Term(YIELD, 0.05, np.array([0.005, 0.01]))] * 200
    grave = [Term(BUCKLING, 0.3, np.array([-0.05, 0])), Term(YIELD, 0.6, np.array([0, -0.2]))]
    _, step = find_best_step(WORLD, [goal], crowd + grave, (-np.ones(2), np.ones(2)))
    assert (step > 0.2).all()


def test_a_local_miss_is_not_mended_at_the_cost_of_the_whole_goal():
    """The first variable lies at the peak, and the others each help it by a hair."""
    goal = Term(COMPLIANCE, 0.0, np.full(101, 1e-3))
    peak = Term(YIELD, 0.5, np.append(-0.1, np.full(100, -1e-4)))
    _, step = find_best_step(WORLD, [goal], [peak], (-np.ones(101), np.ones(101)))
    assert step[0] > 0.3 and (step[1:] < 0).all()


def test_a_local_peak_of_the_goal_does_not_spoil_the_rest_of_the_part():
    """As above, where the goal is the worst stress."""
    crowd = [Term(YIELD, -0.3, np.append(0, np.full(100, 1e-3)))] * 100
    peak = Term(YIELD, 0.0, np.append(-0.1, np.full(100, -1e-4)))
    _, step = find_best_step(WORLD, [peak, *crowd], [], (-np.ones(101), np.ones(101)))
    assert step[0] > 0.3 and (step[1:] < 0).all()


def test_small_cells_lay_no_more_knots_than_the_mesh_has_nodes_on_its_edges():
    """More would make ripples that no analysis sees."""
    problem = beam({"domain.cell_size": 0.0125, "lattice.spacing": 0.25})
    analyzer, shape = carve(problem)
    trial = analyzer.analyze(analyzer.draft(shape), ModeSearch(), knots=True)
    assert len(trial.motion.knots) < len(np.unique(trial.analysis.layout.grid.boundary))


def test_a_part_near_its_least_density_ends_within_its_volume(tmp_path):
    """The filter smears the bore's ring, so the design itself cannot get down to the limit."""
    angles = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    radii = 22 + 5 * np.cos(angles) + 3 * np.cos(2 * angles)
    drawing = ezdxf.new()
    drawing.modelspace().add_lwpolyline((radii * [np.cos(angles), np.sin(angles)]).T, close=True)
    drawing.modelspace().add_circle((0, 0), 5)
    drawing.saveas(tmp_path / "cam.dxf")
    problem = msy.Problem(
        domain={"mesh": tmp_path / "cam.dxf", "cell_size": 2.5},
        material={"youngs_modulus": 3000, "yield_strength": 50},
        support={"circle": [0, 0, 5]},
        load={"box": [[28, -20], [31, 20]], "force": [-10, 10]},
        design={"infill_only": True, "volume_fraction": 0.5},
        goal={"minimize": "compliance"},
        lattice={"spacing": 8, "min_bar": 1.2, "min_hole": 2.5},
        optimizer={"iterations": 30},
        verification={"reinforcements": 12, "modes": 1},
    )
    with pytest.raises(msy.InputError, match=r"raise it above that, or .* lattice\.min_bar"):
        msy.optimize(problem, progress=False)
    problem = problem.changed({"design.volume_fraction": 0.61})
    result = msy.verify(problem, msy.optimize(problem, progress=False).design, progress=False)
    assert result["volume_fraction"] > 1.005 * 0.61
    assert result["verified"]["volume_fraction"] <= 0.61 and result["feasible"]


def test_the_price_of_turning_flattens_a_ripple_that_serves_nothing():
    angles = np.linspace(0, 2 * np.pi, 720, endpoint=False)
    rim = (1 + 0.05 * np.cos(7 * angles)) * np.exp(1j * angles) + 2 + 4j
    _, plate = pierced_plate(shapely.Polygon(np.column_stack([rim.real, rim.imag])))
    motion = replace(plate, bounds=replace(plate.bounds, span=0.2)).lay_knots()
    zeros, fairness = np.zeros(len(motion.knots)), Fairness(motion)
    steps = fairness.find_correction(zeros, zeros, zeros + 1e-2, (zeros - 0.1, zeros + 0.1))
    (hole,) = holes(motion.move(steps))
    assert np.ptp(np.hypot(*(shapely.get_coordinates(hole) - [2, 4]).T)) < 0.04
    assert hole.area == pytest.approx(np.pi, rel=0.05)
