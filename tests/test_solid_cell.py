"""The unit cell of a solid lattice."""

import re

import numpy as np
import pytest
from calculix import solved
from helpers import beam, cli, output_of
from scipy.spatial import KDTree

import fenics_msy as msy
from fenics_msy.mesh.grid import Grid, components
from fenics_msy.solid.cell.bloch import Bloch
from fenics_msy.solid.cell.homogenization import UnitCell, build_cell
from fenics_msy.solid.lattice.family import GYROID

# By density: the level, and the bulk modulus, Young's, C44 and Zener's ratio for a Poisson's ratio
# of 0.3. They are from a separate homogenization on 64 x 64 x 64 cubes.
INDEPENDENT = {
    0.2: (0.309, 0.0654, 0.0715, 0.0301, 1.11),
    0.3: (0.464, 0.1024, 0.1186, 0.0515, 1.14),
    0.5: (0.766, 0.1959, 0.2505, 0.1109, 1.14),
    0.7: (1.058, 0.3414, 0.4557, 0.1946, 1.09),
}
OWN = """
import numpy as np
import fenics_msy as msy

def waves(x, y, z, alpha):
    return sum(np.cos(2 * np.pi * along) for along in (x, y, z))

primitive = msy.SolidFamily(waves, (0, 0), (0.2, 0.9), sheet=True)
"""


def repeat(grid, counts):
    """A block of cells, whose shared nodes are one."""
    shifts = np.indices(counts).reshape(3, -1).T
    points = (grid.points + shifts[:, None]).reshape(-1, 3)
    cells = np.vstack([grid.cells + n * len(grid.points) for n in range(len(shifts))])
    numbers = components(KDTree(points).query_pairs(1e-7, output_type="ndarray").T, len(points))
    first = np.unique(numbers, return_index=True)[1]
    return Grid(points[first], numbers[cells], np.zeros(3), cell_type=grid.cell_type)


@pytest.mark.parametrize(
    "density", [0.2, *(pytest.param(its, marks=pytest.mark.long) for its in (0.3, 0.5, 0.7))]
)
def test_the_gyroid_has_the_independent_moduli(density):
    words = "cell", "--card", "gyroid", "--density", density, "--poissons-ratio", 0.3, "--json"
    found = output_of(cli(*map(str, words)))
    names = "eta", "bulk_modulus", "youngs_modulus", "c44", "zener"
    assert [found[name] for name in names] == pytest.approx(INDEPENDENT[density], rel=0.03)
    assert found["volume_fraction"] == pytest.approx(density, rel=0.015)
    assert found["bulk_modulus"] < found["bulk_bound"] and found["c44"] < found["shear_bound"]


@pytest.mark.long
def test_a_small_cavity_has_the_closed_forms():
    """Mackenzie's bulk modulus, and under pressure a von Mises stress of 1.5 times that."""

    def ball(x, y, z, alpha):
        return -np.sqrt(sum((along % 1 - 0.5) ** 2 for along in (x, y, z)))

    family = msy.SolidFamily(ball, (0, 0), (-0.4, -0.1))
    cell = build_cell(family, 0, -0.27)
    row, pressure = cell.properties(), np.array([-1.0, -1, -1, 0, 0, 0])
    assert 1 - row.volume_fraction == pytest.approx(4 / 3 * np.pi * 0.27**3, rel=0.01)
    assert row.bulk_modulus == pytest.approx(row.bulk_bound, rel=0.003)
    assert cell.yield_load(pressure) == pytest.approx(row.volume_fraction / 1.5, rel=0.1)


def test_no_stress_within_the_yield_ellipse_yields():
    cell = build_cell(GYROID, 0, 0.464, refinement=0.5)
    row, shares = cell.properties(), []
    for stress in np.random.default_rng(1).standard_normal((300, 6)):
        mean = stress[:3].mean()
        von_mises = np.sqrt(1.5 * (stress @ stress - 3 * mean**2))
        used = np.hypot(von_mises / row.yield_factor, mean / row.yield_hydrostatic)
        shares.append(used * cell.yield_load(stress))
    assert 1 <= min(shares) < 1.15


@pytest.mark.parametrize("count", [2, pytest.param(3, marks=pytest.mark.long)])
def test_a_bloch_limit_is_that_of_a_periodic_block(count):
    """Two cells in a row hold a standing wave, and three a travelling one."""
    cell, stress = (
        build_cell(GYROID, 0, 0.2, refinement=0.5),
        np.array([0, -0.5, -0.5, 0.5**0.5, 0, 0]),
    )
    block = UnitCell(repeat(cell.grid, (count, 1, 1)), 1 / 3, np.diag([count, 1.0, 1.0]))
    bloch = Bloch(cell)
    periodic, wavy = (bloch.load(stress, np.array([k, 0, 0])) for k in (0, 2 * np.pi / count))
    assert block.tensor == pytest.approx(cell.tensor, abs=1e-8)
    assert wavy < 0.99 * periodic
    assert Bloch(block).load(stress, np.zeros(3)) == pytest.approx(wavy, rel=0.002)


@pytest.mark.long
def test_calculix_bears_out_the_stiffness_and_the_yield_strength(tmp_path):
    """Eight cells between six walls, which move as under a plain pull along x.

    So small a block feels its walls: smooth ones make it 11 % softer than the endless lattice, and
    bonded ones 15 % stiffer. The mean of the two cancels most of that.
    """
    ours = msy.unit_cell(alpha=0, eta=0.464, family="gyroid", poissons_ratio=0.3)
    grid = repeat(build_cell(GYROID, 0, 0.464).grid, (2, 2, 2))
    strains, lines = np.linalg.solve(ours["stiffness"], np.eye(6)[0]), ["*NODE, NSET=ALL"]
    lines += [f"{n},{x:.12f},{y:.12f},{z:.12f}" for n, (x, y, z) in enumerate(grid.points, 1)]
    # In CalculiX's order, whatever ours is.
    middles = {frozenset(edge[:2]): edge[2] for edge in grid.cell_type.edges}
    edges = (0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)
    cells = grid.cells[:, [0, 1, 2, 3, *(middles[frozenset(edge)] for edge in edges)]] + 1
    lines += ["*ELEMENT, TYPE=C3D10, ELSET=ALL"]
    lines += [",".join(map(str, [n, *cell])) for n, cell in enumerate(cells, 1)]
    lines += ["*NSET, NSET=END", *map(str, np.flatnonzero(grid.points[:, 0] > 2 - 1e-8) + 1)]
    lines += ["*MATERIAL, NAME=M", "*ELASTIC", "1, 0.3", "*SOLID SECTION, ELSET=ALL, MATERIAL=M"]
    on_a_wall = np.abs(grid.points - 1) > 1 - 1e-8
    for held in (on_a_wall, on_a_wall.any(axis=1, keepdims=True).repeat(3, axis=1)):
        lines += ["*STEP", "*STATIC", "*BOUNDARY"]
        moved = strains[:3] * grid.points
        lines += [f"{n + 1},{a + 1},{a + 1},{moved[n, a]:f}" for n, a in np.argwhere(held)]
        lines += ["*NODE PRINT, NSET=END, TOTALS=ONLY", "RF", "*EL FILE", "S", "*END STEP"]
    (tmp_path / "block.inp").write_text("\n".join(lines) + "\n")
    forces = re.findall(r"total force.*\n\n\s+(\S+)", solved(tmp_path, "block")[1])
    smooth, bonded = stresses = np.array(forces, float) / 4
    assert smooth < 1 < bonded and stresses.mean() == pytest.approx(1, rel=0.1)

    # One whole cell, as far from the walls as can be.
    is_central, peaks = (np.abs(grid.points - 1) <= 0.5).all(axis=1), []
    for table in re.findall(r"(?s) -4  STRESS.*?\n -3", (tmp_path / "block.frd").read_text()):
        rows = [line[13:] for line in table.splitlines() if line.startswith(" -1")]
        xx, yy, zz, *shear = np.array([re.findall(".{12}", row) for row in rows], float).T
        squares = (xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2 + 6 * np.square(shear).sum(0)
        peaks.append(np.sqrt(squares[is_central].max() / 2))

    assert (stresses / peaks).mean() == pytest.approx(ours["yield_along_edge"], rel=0.1)


@pytest.mark.long
def test_the_card_promises_no_more_than_a_cell_between_its_own_carries(tmp_path):
    cell = msy.unit_cell(0.16, card="gyroid", buckling=True, out=tmp_path)
    assert cell["card"].pop("volume_fraction") == pytest.approx(cell["volume_fraction"], rel=0.015)
    assert len(cell["card"]) == 12 and (tmp_path / "buckling.png").is_file()
    for name, promised in cell["card"].items():
        assert 0.25 * cell[name] < promised <= cell[name], name


def test_a_family_of_the_users_is_studied_and_its_mistakes_are_named(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    cell = msy.unit_cell(alpha=0, eta=0.5, family=f"{tmp_path}/own.py:primitive", refinement=0.6)
    # Schwarz's primitive surface has an area of 2.35, and is known to be stiffest in shear.
    assert cell["volume_fraction"] == pytest.approx(0.286, rel=0.03) and cell["zener"] > 1.5
    with pytest.raises(msy.InputError, match="period of 1"):
        msy.SolidFamily(lambda x, y, z, alpha: np.sin(x), (0, 0), (0, 1))
    balls = msy.SolidFamily(lambda *p: sum((its % 1 - 0.5) ** 2 for its in p[:3]), (0, 0), (0, 1))
    with pytest.raises(msy.InputError, match="falls apart"):
        msy.unit_cell(alpha=0, eta=0.1, family=balls, refinement=0.5)
    with pytest.raises(msy.InputError, match="xx, yy, zz, yz, xz and xy"):
        msy.unit_cell(0.3, card="gyroid", stress=[1, 0, 0])
    with pytest.raises(msy.InputError, match="has a solid cell"):
        msy.analyze(beam({"lattice.card": "gyroid"}))
