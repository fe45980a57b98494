import ast
import re

from helpers import ROOT, python

PACKAGE = ROOT / "fenics_msy"


def read_layers():
    rows = re.findall(r"^\| (`.*?) \|", (ROOT / "docs" / "architecture.md").read_text(), re.M)
    return [name for row in rows for name in re.findall(r"`(\w+)`", row)]


def test_imports_point_one_way():
    """In the order of the table in the docs. What only annotations need does not count."""
    order, checked = read_layers(), 0
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        code = [node for node in ast.parse(path.read_text()).body if not isinstance(node, ast.If)]
        for node in (inner for outer in code for inner in ast.walk(outer)):
            from_top = isinstance(node, ast.ImportFrom) and node.level == len(parts)
            if from_top and not parts[0].startswith("__"):
                assert order.index(node.module.split(".")[0]) < order.index(parts[0]), path
                checked += 1
    assert checked > 100


def test_the_core_knows_nothing_of_the_plane():
    order = read_layers()
    core = order[: order.index("flat")]
    paths = [path for name in core for path in (PACKAGE / name).rglob("*.py")]
    paths += [path for name in core for path in PACKAGE.glob(f"{name}.py")]
    plane = r"shapely|from \.+flat|ufl\.perp|np\.hypot|arctan2|np\.angle|\b1j\b"
    assert len(paths) > 80 and {"verification", "mechanics", "loading"} <= set(core)
    assert not [path for path in paths if re.search(plane, path.read_text())]


def test_the_steps_of_a_job_choose_the_kind_of_part_in_one_place():
    """The laboratory chooses its kind of cell in another."""
    steps, plane = (PACKAGE / "workflow").glob("*.py"), "(import|from) (shapely|..flat)"
    choosing = {path.stem for path in steps if re.search(plane, path.read_text())}
    assert choosing == {"kinds", "cells"}


def test_one_rank_alone_can_state_any_problem():
    """PETSc's start would wait for the other ranks."""
    program = (
        "import sys, fenics_msy as msy; "
        "msy.Problem.from_template().changed({'load.moment': 1, 'limits.displacement': 1}); "
        "assert 'fenics_msy.responses' in sys.modules and 'petsc4py.PETSc' not in sys.modules"
    )
    done = python("-c", program)
    assert done.returncode == 0, done.stderr
