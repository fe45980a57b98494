"""Small problems, and the command as users call it."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import ezdxf
import ezdxf.path
import numpy as np
import pytest
import shapely

import fenics_msy as msy
from fenics_msy.events import Monitor
from fenics_msy.flat.verification.realizer import Contours
from fenics_msy.parallel import WORLD
from fenics_msy.problem.problem import template_path
from fenics_msy.workflow.setup import Setup

ROOT = Path(__file__).parents[1]
PROGRAMS = ROOT / "tests" / "programs"
L_BEAM = template_path("l-beam")
ENVIRONMENT = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
UNIT = {"youngs_modulus": 1.0, "yield_strength": 1.0}
ALL_THREE = ["buckling", "local_buckling", "yield"]

BEAM = """
[domain]
shape = "rectangle"
size = [2.0, 1.0]
cell_size = 0.1

[material]
youngs_modulus = 1.0
yield_strength = 0.1

[[support]]
box = [[0, 0], [0, 1]]

[[load]]
box = [[2, 0.4], [2, 0.6]]
force = [0, -1e-3]

[[solid]]
box = [[1.9, 0.4], [2, 0.6]]

[design]
volume_fraction = 0.5
shape_radius = 0.25
infill_radius = 0.15

[goal]
minimize = "compliance"

[lattice]
spacing = 0.25

[optimizer]
iterations = 120
"""


def beam(changes=None):
    """A cantilever of 200 cells."""
    return msy.Problem(**tomllib.loads(BEAM)).changed(changes or {})


def l_beam(cell_size, changes=None):
    return msy.Problem.from_template().changed({"domain.cell_size": cell_size, **(changes or {})})


def strip(size, cell_size, force, **sections):
    """A rectangle with a clamped foot and a load on its top edge."""
    width, height = size
    defaults = {
        "domain": {"shape": "rectangle", "size": size, "cell_size": cell_size},
        "material": {"youngs_modulus": 1.0, "yield_strength": 1.0},
        "support": {"box": [[0, 0], [width, 0]]},
        "load": {"box": [[0, height], [width, height]], "force": force},
    }
    return msy.Problem(**defaults | sections)


def drawn(path, outline, holes=(), **sections):
    """A plate whose holes are on the layers a, b and so on."""
    drawing = ezdxf.new(units=ezdxf.units.MM)
    drawing.modelspace().add_lwpolyline(outline, close=True)
    for layer, (x, y, radius) in zip("abcd", holes, strict=False):
        drawing.modelspace().add_circle((x, y), radius, dxfattribs={"layer": layer})
    drawing.saveas(path / "plate.dxf")
    domain = {"mesh": path / "plate.dxf", **sections.pop("domain", {})}
    return msy.Problem(**{"domain": domain, "material": UNIT, **sections})


def placed(problem):
    return Setup.of(problem, WORLD)


def carve(problem, density=1.0):
    """The problem's analyzer, and the shape of its real part at a uniform density."""
    setup = placed(problem)
    analyzer = setup.build_analyzer(Monitor())
    contours = Contours(setup.problem, setup.card, setup.design(density), analyzer)
    return analyzer, contours.carve(setup.problem.lattice, None)[0]


def installed(program):
    """Some distributions lack an outside checker. Under CI that is a failure, elsewhere a skip."""
    path = shutil.which(program)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return path


def launcher(ranks):
    mpirun = shutil.which("mpirun", path=ENVIRONMENT["PATH"])
    return [mpirun, "-n", str(ranks)] if ranks > 1 else []


def call(command, *, cwd=None, env=None, timeout=900):
    """The time-out only turns a hang into a failure."""
    return subprocess.run(
        [str(word) for word in command],
        capture_output=True,
        text=True,
        cwd=cwd,
        env={**os.environ, **ENVIRONMENT, **(env or {})},
        timeout=timeout,
    )


def python(*arguments, ranks=1, **options):
    return call([*launcher(ranks), sys.executable, *arguments], **options)


def cli(*arguments, **options):
    return python("-m", "fenics_msy", *arguments, **options)


def output_of(done, statuses=(0,)):
    assert done.returncode in statuses, done.stderr
    return json.loads(done.stdout)


def read_outline(path):
    """The area that a DXF's curves enclose."""
    lines = [
        np.round(
            [point.vec2 for point in ezdxf.path.make_path(curve, segments=64).approximate(16)], 9
        )
        for curve in ezdxf.readfile(path).modelspace()
    ]
    return shapely.build_area(shapely.MultiLineString(lines))
