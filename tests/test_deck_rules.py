"""Decks are read by their programs' rules, and what a part does not take from them is said."""

import numpy as np
import pytest
from helpers import beam
from opening import opened

import fenics_msy as msy
from fenics_msy.flat.readers import contents_of

NODES = "*NODE\n1,0,0\n2,50,0\n3,100,0\n4,0,40\n5,50,40\n6,100,40\n"
CELLS = "*ELEMENT,TYPE=CPS4,ELSET=A\n1,1,2,5,4\n2,2,3,6,5\n"
PLACES = [(0, 0), (50, 0), (100, 0), (0, 40), (50, 40), (100, 40)]
GRIDS = "".join(f"GRID,{n},,{x}.,{y}.,0.\n" for n, (x, y) in enumerate(PLACES, 1))
QUADS = "CQUAD4,1,1,1,2,5,4\nCQUAD4,2,2,2,3,6,5\n"


def grid_of(path, text):
    path.write_text(text)
    return contents_of(beam({"domain": {"mesh": path}})).grid()


def test_abaqus_takes_abbreviations(tmp_path):
    cells = "*Elem, Ty=CPS4\n1,1,2,5,4\n* ELE MENT, t=CPS4\n2,2,3,6,5\n*NS,NS=L,GEN\n1,4,3\n"
    grid = grid_of(tmp_path / "a.inp", NODES + cells)
    assert len(grid.cells) == 2 and grid.groups["L"].nodes.tolist() == [0, 3]
    assert not grid.source.notes
    with pytest.raises(msy.InputError, match="EL is ambiguous"):
        grid_of(tmp_path / "a.inp", NODES + CELLS + "*EL,TYPE=CPS4\n")


@pytest.mark.parametrize("named", ["sub/n.inp", "n.inp"])
def test_a_nested_include_counts_from_the_job_or_its_own_folder(tmp_path, named):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/n.inp").write_text(NODES)
    (tmp_path / "sub/m.inp").write_text(f"*INCL,INP={named}\n{CELLS}")
    assert len(grid_of(tmp_path / "a.inp", "*INCLUDE,INPUT=sub/m.inp").cells) == 2


def test_a_surface_with_no_side_has_the_free_ones(tmp_path):
    grid = grid_of(tmp_path / "a.inp", f"{NODES}{CELLS}*SURFACE,NAME=ALL\nA,\n*SURF,NAME=ONE\n1\n")
    assert [len(grid.groups[name].edges) for name in ("ALL", "ONE")] == [6, 3]


@pytest.mark.parametrize(
    "card",
    [
        "SPC1    1       123     1\n# more\n// and more\n+       4\n",
        "+A      4\nMAT1,1,1.\n" + "SPC1    1       123     1".ljust(72) + "+A\n",
        "SPC1    1       123     1       4".ljust(80) + "left, both\n",
    ],
)
def test_nastran_comments_and_continuations(tmp_path, card):
    grid = grid_of(tmp_path / "a.bdf", GRIDS + QUADS + card)
    assert grid.groups["spc:1"].nodes.tolist() == [0, 3] and not grid.source.notes


@pytest.mark.parametrize("kind", "RCS")
def test_nastran_coordinate_systems(tmp_path, kind):
    """System 5 has its origin at (20, 10) and its x along y. It is given in system 6."""
    systems = f"GRDSET,,5\nCORD2{kind},5,6,19.,10.,0.,19.,10.,1.\n,19.,11.,0.\nCORD1R,6,7,8,9\n"
    systems += "GRID,7,0,1.,0.,0.\nGRID,8,0,1.,0.,2.\nGRID,9,0,3.,0.,0.\n"
    for n, (x, y) in enumerate(PLACES, 1):
        r, angle = np.hypot(x, y), np.degrees(np.arctan2(y, x))
        given = {"R": (x, y, 0), "C": (r, angle, 0), "S": (r, 90, angle)}[kind]
        systems += f"GRID,{n},,{','.join(f'{value:.12f}' for value in given)}\n"
    _, _, starter = opened(tmp_path / "a.bdf", systems + QUADS)
    assert starter.shape.bounds == pytest.approx((-20, 10, 20, 110))
    with pytest.raises(msy.InputError, match="rests on itself"):
        opened(tmp_path / "a.bdf", systems.replace("GRID,7,0", "GRID,7,5") + QUADS)


SECTION = "*SHELL SECTION, ELSET=A, MATERIAL=M\n{}\n"


@pytest.mark.parametrize(
    ("name", "text", "thickness", "note"),
    [
        ("a.inp", NODES + CELLS + SECTION.format(8), 8, ""),
        (
            "a.inp",
            NODES + CELLS + SECTION.format(8) + SECTION.format("2,5"),
            2,
            "thicknesses (2, 8)",
        ),
        ("a.inp", NODES + CELLS.replace("CPS", "CPE"), None, "plane strain"),
        ("a.inp", NODES + CELLS + "*TIE,NAME=T\n*STEP\n*STATIC\n*END STEP", None, "1 *TIE keyword"),
        ("a.inp", NODES + CELLS + "*ELEMENT,TYPE=B21\n9,1,2\n", None, "stiffness of 1 B21 element"),
        ("a.bdf", GRIDS + QUADS + "PSHELL,1,1,8.\nPSHELL,2,1,2.\n", 2, "thicknesses (2, 8)"),
        ("a.bdf", GRIDS + QUADS + "PSHELL,1,1,8.\nPSHELL,9,1,2.\nMAT1,1,1.\n", 8, ""),
        ("a.bdf", GRIDS + QUADS + ",,,1.,2.,2.,1.\n", None, "own thickness or offset of 1 CQUAD4"),
        (
            "a.bdf",
            GRIDS + QUADS + "CBAR,7,9,1,2\nRBE2,8,1,123,4",
            None,
            "1 CBAR element. Left out: 1 RBE2",
        ),
    ],
)
def test_what_the_model_of_a_deck_has_besides_its_mesh(tmp_path, name, text, thickness, note):
    reading, notes, _ = opened(tmp_path / name, text)
    assert reading.thickness == thickness and note in notes and bool(note) == bool(notes)


def analyze(path, text):
    path.write_text(text)
    ends = {"support.box": [[0, 0], [0, 40]], "load.box": [[100, 0], [100, 40]]}
    return msy.analyze(beam({"domain": {"mesh": path}, "solid": None, **ends}))


def test_a_deck_s_thickness_that_the_problem_lacks_is_remarked(tmp_path):
    warnings = analyze(tmp_path / "a.inp", NODES + CELLS + SECTION.format(8))["warnings"]
    assert "The deck's thickness is 8, but domain.thickness = 1 counts." in warnings


def test_a_crack_is_merged_or_refused_with_its_place(tmp_path):
    whole = analyze(tmp_path / "a.inp", NODES + CELLS)
    cracked = analyze(tmp_path / "a.inp", NODES + "7,50,40\n" + CELLS.replace("6,5\n", "6,7\n"))
    assert cracked["compliance"] == pytest.approx(whole["compliance"])
    assert "Merged 1 node with others in the same place, as at (50, 40)" in cracked["warnings"][0]
    hanging = "7,50,20\n8,100,20\n" + CELLS.replace("2,2,3,6,5", "2,2,3,8,7\n3,7,8,6,5")
    with pytest.raises(msy.InputError, match=r"without sharing their nodes near \(50, "):
        analyze(tmp_path / "a.inp", NODES + hanging)


def test_a_crack_in_a_solid_mesh_is_merged(tmp_path):
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    nodes = [(x, y, z) for z in (0, 1, 1, 2) for x, y in square]
    text = "*NODE\n" + "".join(f"{n},{x},{y},{z}\n" for n, (x, y, z) in enumerate(nodes, 1))
    text += "*ELEMENT,TYPE=C3D8\n1,1,2,3,4,5,6,7,8\n2,9,10,11,12,13,14,15,16\n"
    reading, notes, starter = opened(tmp_path / "a.inp", text)
    assert reading.measure == pytest.approx(2) and "Merged 4 nodes" in notes
    assert starter.body.surface.areas.sum() == pytest.approx(10)
