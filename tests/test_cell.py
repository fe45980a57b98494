"""The unit-cell laboratory against an independent implementation, the paper and closed forms."""

import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT, beam, cli, output_of, python

import fenics_msy as msy
from fenics_msy.continuum import laws
from fenics_msy.flat.cell.bloch import Bloch
from fenics_msy.flat.cell.homogenization import build_cell, turned
from fenics_msy.flat.lattice.card import load_card
from fenics_msy.flat.lattice.family import TRIANGLE
from fenics_msy.lattice.card import polynomial

CARD = load_card("yield-optimal")


@pytest.mark.parametrize(
    ("density", "volume", "bulk", "shear", "strength", "compression", "biaxial"),
    [
        (0.15, 0.1482, 0.04085, 0.01977, 0.0452, 0.000256, 0.000176),
        (0.3, 0.2990, 0.09308, 0.04403, 0.0928, 0.00268, 0.00177),
        (0.5, 0.5003, 0.1873, 0.08871, 0.148, 0.0169, 0.0112),
        (0.7, 0.7001, 0.3281, 0.1612, 0.204, 0.0570, 0.0421),
        (0.9, 0.8993, 0.5614, 0.2806, 0.289, 0.116, 0.121),
    ],
)
def test_reference_table(density, volume, bulk, shear, strength, compression, biaxial):
    cell = msy.unit_cell(density, buckling=True)
    assert cell["volume_fraction"] == pytest.approx(volume, abs=1e-3)
    assert (cell["bulk_modulus"], cell["shear_modulus"]) == pytest.approx((bulk, shear), rel=0.01)
    assert cell["yield_factor"] == pytest.approx(strength, rel=0.03)
    if cell["critical_waves"]["compression"] == "wrinkles":
        assert density == 0.9 and cell["buckling_compression"] < compression  # See the next test.
    else:
        assert cell["buckling_compression"] == pytest.approx(compression, rel=0.06)
    assert cell["buckling_biaxial"] == pytest.approx(biaxial, rel=0.06)
    # The moduli all but reach their bounds, and finite elements are a little too stiff.
    assert cell["bulk_modulus"] < 1.001 * cell["bulk_bound"]
    assert cell["shear_modulus"] < 1.001 * cell["shear_bound"]
    assert cell["anisotropy"] < 1e-3
    across = 3 / 8 * cell["volume_fraction"] / (2 - cell["volume_fraction"])
    assert 0.98 * across < cell["transverse_shear_modulus"] < 1.001 * across


@pytest.mark.long
def test_a_dense_cell_wrinkles_below_the_reference_value():
    """Finer meshes pass through the reference's 0.116, on their way down to the closed form."""
    shape, stress = CARD.shape_parameters(0.9), turned(-1, 0, 30)
    cells = [build_cell(TRIANGLE, *shape, refinement=fine) for fine in (1, 2, 4)]
    coarse, middle, fine = (Bloch(cell).load(stress, np.zeros(2)) for cell in cells)
    assert coarse > 0.116 > middle > fine
    extrapolated = fine - (middle - fine) ** 2 / (coarse - 2 * middle + fine)
    assert cells[-1].wrinkling_load(stress) == pytest.approx(extrapolated, rel=0.03)


def test_the_papers_example(tmp_path):
    cell = output_of(
        cli("cell", "--alpha", -0.02, "--eta", 0.1, "--json", "--out", tmp_path, ranks=2)
    )
    assert cell["yield_factor"] == pytest.approx(0.0447, rel=0.03)
    assert (cell["bulk_modulus"], cell["shear_modulus"]) == pytest.approx(
        (0.06884, 0.03278), rel=0.01
    )
    assert (tmp_path / "cell.png").stat().st_size > 10_000


def test_a_solid_cell_and_a_vanishing_hole():
    solid = msy.unit_cell(1.0, stress=(-1, -1, 0))
    assert (solid["bulk_modulus"], solid["shear_modulus"]) == pytest.approx((0.75, 0.375))
    assert (solid["yield_factor"], solid["yield_at_stress"]) == pytest.approx((1, 1))
    assert solid["buckling_at_stress"] == pytest.approx(0.375, rel=1e-3)  # The shear modulus.
    kirsch = 1 / np.sqrt(28 / 3)
    assert msy.unit_cell(0.995)["yield_factor"] == pytest.approx(kirsch, rel=0.03)


@pytest.mark.parametrize("ratio", [0.2, 0.45])
@pytest.mark.parametrize("density", [0.3, 0.7])
def test_the_dependence_on_poissons_ratio(density, ratio):
    usual, other = msy.unit_cell(density), msy.unit_cell(density, poissons_ratio=ratio)
    for name, sign in (("bulk_modulus", -1), ("shear_modulus", 1)):
        added = 1 / usual[name] - 2 * (1 + sign / 3)
        assert 1 / other[name] - 2 * (1 + sign * ratio) == pytest.approx(added, rel=1e-3)
    assert other["yield_factor"] == pytest.approx(usual["yield_factor"], rel=5e-3)
    law = laws.lattice_moduli(CARD, density, 1.0, ratio, 2)
    assert law == pytest.approx((other["bulk_modulus"], other["shear_modulus"]), rel=0.04)


def test_bloch_waves_agree_with_a_periodic_block():
    """A block of two by two cells holds the waves at the zone's centre and its edges' middles."""
    shape, stress = CARD.shape_parameters(0.3), turned(-1, 0, 30)
    single = Bloch(build_cell(TRIANGLE, *shape, refinement=0.6))
    halves = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) @ (
        np.pi * np.linalg.inv(TRIANGLE.periods).T
    )
    loads = [single.load(stress, wave) for wave in halves]
    assert min(loads) < 0.97 * loads[0]
    block = build_cell(replace(TRIANGLE, periods=2 * TRIANGLE.periods), *shape, refinement=0.9)
    assert Bloch(block).load(stress, np.zeros(2)) == pytest.approx(min(loads), rel=0.01)


def test_a_cell_that_falls_apart_is_bad_input():
    done = cli("cell", "--alpha", 0.22, "--eta", 0.01)
    assert done.returncode == 2 and "falls apart" in done.stderr


def assert_convex(card):
    density = np.linspace(*card.density_range, 1000)
    st, sc, sb = (polynomial(fit, density) for name, fit in card.strength if "buckling" in name)
    rc, rt = sb * st / (3 * sb * st + sc * (sb - st)), sb * st / (sc * (2 * sb + st))
    assert (rt > 0).all() and (rt <= rc).all() and (rc <= 2 * rt).all()


def test_the_shipped_refit_is_convex_and_promises_no_more_than_a_cell_carries():
    card = load_card("refit")
    assert_convex(card)
    cell = msy.unit_cell(0.42, card="refit", buckling=True)
    for name, value in cell["card"].items():
        assert 0.6 * cell[name] < value <= 1.01 * cell[name], name


@pytest.mark.long
def test_a_users_family_goes_through_sweep_fit_optimization_and_verification(tmp_path):
    family = f"{ROOT / 'demos' / 'own_lattice.py'}:HONEYCOMB"
    sweep = ["--family", family, "--grid", 4, "--densities", 6, "--least-density", 0.4]
    found = output_of(cli("sweep", "--out", tmp_path / "sweep", *sweep, "--json", ranks=2))
    assert {"lattice", "solid", "apart"} <= {cell["state"] for cell in found["cells"]}
    for line in found["lines"]:
        assert line["yield"]["volume_fraction"] == pytest.approx(line["density"], abs=3e-3)
        assert line["stiffness"]["youngs_modulus"] >= line["yield"]["youngs_modulus"] * 0.999

    # As if it had been stopped: one rank does the lost job again, and only that one.
    path = tmp_path / "sweep" / "study.json"
    study = json.loads(path.read_text())
    del study["jobs"][next(iter(study["jobs"]))]
    study["jobs"]["line 0.4"]["stiffness"]["youngs_modulus"] = mark = 7.0
    path.write_text(json.dumps(study))
    again = msy.sweep(tmp_path / "sweep", family, grid=4, densities=6, least_density=0.4)
    assert again["cells"] == found["cells"]
    assert again["lines"][0]["stiffness"]["youngs_modulus"] == mark

    # The demo finds its sweep done.
    done = python(ROOT / "demos" / "own_lattice.py", "--quick", "--out", tmp_path, ranks=2)
    assert done.returncode == 0 and (tmp_path / "part" / "report.html").exists(), done.stderr

    card = tmp_path / "cards" / "honeycomb.toml"
    fit = output_of(
        cli("fit", tmp_path / "sweep", "--to", card, "--conservative", "--json", ranks=2)
    )
    assert len(fit["errors"]) == 8
    assert all(most <= 1e-6 for name, (_, most) in fit["errors"].items() if "volume" not in name)
    assert_convex(load_card(str(card)))
    changes = {"lattice": {"spacing": 0.12, "card": str(card)}, "design.min_density": 0.4}
    changes |= {
        "design.infill_only": True,
        "design.max_density": 0.8,
        "design.volume_fraction": 0.6,
        "verification.reinforcements": 0,
    }
    result = msy.run(beam(changes), tmp_path / "run", progress=False)
    assert result["verified"]["volume_fraction"] == pytest.approx(0.6, rel=0.06)
    # The card is conservative, so the part as carved is the stiffer.
    assert 0.6 < result["verified"]["compliance"] / result["compliance"] < 1


def test_a_square_lattice_is_refused(tmp_path):
    (tmp_path / "square.py").write_text(
        "import numpy as np, fenics_msy as msy\n"
        "field = lambda x, y, alpha: (np.sin(np.pi * x) * np.sin(np.pi * y)) ** 2\n"
        "SQUARE = msy.Family(field, np.eye(2), (0, 0), (0.01, 1.1))\n"
    )
    msy.sweep(tmp_path, f"{tmp_path / 'square.py'}:SQUARE", grid=2, densities=5, least_density=0.4)
    with pytest.raises(msy.InputError, match="from isotropic"):
        msy.fit_card(tmp_path, tmp_path / "square.toml")
