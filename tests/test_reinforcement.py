"""The shape derivatives of the real part, and the passes that use them."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import beam, cli, output_of, placed

import fenics_msy as msy
from fenics_msy.geometry.part import Carver
from fenics_msy.parallel import WORLD
from fenics_msy.verification.analysis import SolvedPart
from fenics_msy.verification.fitting import body_fitted
from fenics_msy.verification.sensitivities import Sensitivities


@pytest.fixture(scope="module")
def solve():
    """A lattice part, with its nodes moved by a given amount."""
    problem = beam({"lattice.spacing": 0.5})
    setup = placed(problem)
    part = Carver(problem.lattice, setup.layout, setup.card, setup.design(0.6)).carve()
    fitted = body_fitted(problem, setup.layout, part)

    def solved(shift=0.0, expected=()):
        moved = replace(fitted, grid=replace(fitted.grid, points=fitted.grid.points + shift))
        found = SolvedPart(problem, moved, part.shape, WORLD, 2)
        found.solve_modes(expected)
        return found

    return solved


def test_shape_derivatives_have_a_taylor_rate_of_two(solve):
    here = solve()
    x, y = here.fitted.grid.points.T
    direction = np.column_stack([np.sin(7 * y + x), np.cos(5 * x - y)]) * (x * (2 - x))[:, None]
    slopes = Sensitivities(here)
    # With no reach, the first peak is the one highest probe.
    peak = next(slopes.stresses(0.99 * here.stresses.max(), 1e-9))
    place = here.probes.places[here.stresses.argmax()]
    assert here.probes.discs[here.stresses.argmax()] < 0
    node = np.hypot(x - place[0], y - place[1]).argmin()
    figures = [
        (slopes.area(), lambda part: part.area),
        (next(slopes.compliances()), lambda part: part.structure.compliances()[0]),
        (next(slopes.modes(np.inf)), lambda part: 1 / part.factors[0][0]),
        (peak, lambda part: part.verified(2).von_mises[node] / 0.1),
    ]
    steps = (2e-3, 1e-3)
    moved = [solve(step * direction) for step in steps]
    for slope, figure in figures:
        first, second = (
            abs(np.log(figure(part) / slope.value) - step * np.vdot(slope.gradient, direction))
            for part, step in zip(moved, steps, strict=True)
        )
        assert np.log2(first / second) == pytest.approx(2, abs=0.1), slope.name


@pytest.mark.parametrize("error", [0.3, 1, 1.5, 10])
def test_an_expected_buckling_factor_never_changes_the_answer(solve, error):
    factors = solve().factors[0]
    assert solve(expected=[error * factors[0]]).factors[0] == pytest.approx(factors, rel=1e-7)


def test_a_light_part_gets_lighter_and_still_meets_its_limits():
    limits = {"yield": 2.0, "buckling": 1.0}
    problem = beam({"goal.minimize": "volume", "limits": limits, "design.min_density": 1})
    points = placed(problem).layout.grid.centroids
    design = msy.Design(points, np.ones(200), np.abs(points[:, 1] - 0.5) < 0.4)
    problem = problem.changed({"verification.reinforcements": 10})
    result = msy.verify(problem, design, progress=False)
    assert result["feasible"]
    assert result["verified"]["volume_fraction"] < 0.9 * result["volume_fraction"]


def test_reinforcement_is_the_same_on_two_ranks(tmp_path):
    changes = {"goal": {"maximize": ["buckling", "yield"]}, "verification.reinforcements": 2}
    problem = beam(changes | {"lattice.spacing": 0.4})
    problem.save(tmp_path / "p.toml")
    points = placed(problem).layout.grid.centroids
    msy.Design(points, np.full(200, 0.45), np.ones(200)).save(tmp_path / "d.npz")
    arguments = ("verify", tmp_path / "p.toml", "--design", tmp_path / "d.npz", "--json", "--out")
    one, two = (output_of(cli(*arguments, tmp_path / str(n), ranks=n))["verified"] for n in (1, 2))
    assert one["reinforcement"]["passes"] == two["reinforcement"]["passes"] > 0
    for name in ("volume_fraction", "compliance", "buckling", "yield"):
        assert two[name] == pytest.approx(one[name], rel=5e-3)
