import numpy as np
import pytest
import ufl
from helpers import ALL_THREE, L_BEAM, ROOT, beam, cli, l_beam, output_of, placed

import fenics_msy as msy
from fenics_msy.mechanics.part import Part
from fenics_msy.parallel import WORLD
from fenics_msy.prediction.model import Effort, Sharpness
from fenics_msy.prediction.taylor import graded_variables
from fenics_msy.prediction.teams import Teams
from fenics_msy.responses import named
from fenics_msy.responses.stress import LOCAL_BUCKLING

RESPONSES = {"volume", "indicator_penalty", "compliance", *ALL_THREE}


def assert_second_order(rows):
    assert {row["response"] for row in rows} >= RESPONSES
    for row in rows:
        assert row["passed"] and row["rates"][-1] == pytest.approx(2, abs=0.1), row


def test_the_command_shows_second_order_rates():
    found = output_of(cli("check-gradients", L_BEAM, "--set", "domain.cell_size=0.02", "--json"))
    assert_second_order(found["responses"])


def test_on_triangles_with_two_load_cases_and_units():
    problem = msy.Problem.from_file(ROOT / "meshes" / "bracket.toml", ["domain.cell_size=6"])
    rows = msy.check_gradients(problem)
    assert {row["case"] for row in rows} == {"hanging", "pushing"}
    assert_second_order(rows)


def test_with_the_papers_robin_edges_and_several_stress_points():
    changes = {"design.infill_robin": True, "analysis.stress_points": "corners"}
    assert_second_order(msy.check_gradients(l_beam(0.02, changes)))


def test_a_users_form():
    def sag(part):
        return part.density * part.displacement[1] ** 2 * ufl.dx

    rows = msy.check_gradients(beam(), forms=[msy.FormLimit("sag", sag, 1.0)])
    assert "sag" in {row["response"] for row in rows}
    assert_second_order(rows)


def test_a_gradient_without_the_prestress_term_fails(monkeypatch):
    whole = Part.by_state
    monkeypatch.setattr(Part, "by_state", lambda part, form: lambda: 0 * whole(part, form)())
    failed = {row["response"] for row in msy.check_gradients(beam()) if not row["passed"]}
    assert failed == {"displacement", *ALL_THREE}


def test_finite_in_uniaxial_stress_in_no_stress_and_where_the_filter_overshoots():
    rollers = [{"box": [[0, 0], [0, 1]], "fix": "x"}, {"box": [[0, 0], [0, 0]], "fix": "y"}]
    load = {"box": [[2, 0], [2, 1]], "force": [-1e-3, 0]}
    narrow = {"design.infill_radius": 0.01, "design.shape_radius": 0.01, "design.robin_edges": []}
    clamped_row = [{"box": [[0, 0], [0.1, 1]]}]
    rough = np.random.default_rng(0).integers(0, 2, (200, 2)).clip([0.15, 0], 1)
    for supports, variables in [(rollers, np.full((200, 2), 0.8)), (clamped_row, rough)]:
        setup = placed(beam({"support": supports, "load": load, "solid": [], **narrow}))
        teams = Teams(
            setup.problem, setup.layout, setup.card, WORLD, {"eroded": list(map(named, ALL_THREE))}
        )
        for response in teams.evaluate(variables, Sharpness(beta=4), Effort()).values():
            assert np.isfinite(response.value) and np.isfinite(response.gradient).all()


def test_the_steady_local_buckling_passes_a_level_just_where_the_true_one_does():
    problem = beam()
    setup = placed(problem)
    teams = Teams(problem, setup.layout, setup.card, WORLD, {"eroded": [LOCAL_BUCKLING]})
    variables = graded_variables(setup.layout, 0.15, 1)[0]

    def cost(**levels):
        (found,) = teams.evaluate(variables, Sharpness(beta=4), Effort(**levels)).values()
        return found

    true = cost().value
    for share in (0.5, 0.99, 1, 1.01, 2):
        found = cost(levels={LOCAL_BUCKLING: share * true})
        assert found.value == true
        assert np.sign(round(found.steady / (share * true) - 1, 9)) == np.sign(1 - share)
