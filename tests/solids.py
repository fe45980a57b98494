"""Small solid problems, and the CAD files that they read."""

from contextlib import contextmanager

import gmsh
import meshio
import numpy as np

import fenics_msy as msy

E, NU, STRENGTH = 200e3, 0.3, 300.0
STEEL = {"youngs_modulus": E, "poissons_ratio": NU, "yield_strength": STRENGTH}


def side(size, axis, far=False):
    """The box that holds one side of a block."""
    box = [[0, 0, 0], list(size)]
    box[0][axis] = box[1][axis] = size[axis] * far
    return box


def bar(size, load, **sections):
    """A block that is clamped at x = 0, and loaded on its far end."""
    defaults = {
        "domain": {"shape": "box", "size": size},
        "material": STEEL,
        "support": {"box": side(size, 0)},
        "load": {"box": side(size, 0, far=True), **load},
    }
    return msy.Problem(**defaults | sections)


def stub(changes=None):
    """A stiff cantilever of 864 cubes, with few iterations and passes."""
    return bar(
        (24, 12, 12),
        {"box": [[24, 4, 0], [24, 8, 4]], "force": [0, 0, -300]},
        domain={"shape": "box", "size": (24, 12, 12), "cell_size": 1.6},
        design={"volume_fraction": 0.3},
        goal={"minimize": "compliance"},
        limits={"yield": 1.5},
        optimizer={"iterations": 60},
        verification={"reinforcements": 3, "rounds": 1, "modes": 1},
    ).changed(changes or {})


@contextmanager
def modelling(path):
    """Gives gmsh's CAD kernel, and writes what is drawn. A mesh file gets tetrahedra."""
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        yield gmsh.model.occ
        gmsh.model.occ.synchronize()
        if path.suffix != ".step":
            gmsh.model.mesh.generate(3)
        gmsh.write(str(path))
    finally:
        gmsh.finalize()


def draw_lug(path):
    """A block of 40 x 16 x 10 with two bores, and a step that makes it no plate."""
    with modelling(path) as cad:
        cutters = [cad.addCylinder(x, 8, -1, 0, 0, 12, 3) for x in (8, 32)]
        cutters.append(cad.addBox(22, -1, 7, 20, 18, 4))
        cad.cut([(3, cad.addBox(0, 0, 0, 40, 16, 10))], [(3, its) for its in cutters])
    return path


LUG_VOLUME = 40 * 16 * 10 - 18 * 16 * 3 - np.pi * 9 * (10 + 7)


def bore(x):
    return {"cylinder": [[x, 8, -1], [x, 8, 11], 3.05]}


def read_field(folder, name, points):
    """A field of part.vtu at the nodes that are nearest to these points, and those nodes."""
    mesh = meshio.read(folder / "part.vtu")
    rows = [np.linalg.norm(mesh.points - point, axis=1).argmin() for point in points]
    return mesh.point_data[name][rows], mesh.points[rows]


def compute_stress(folder, point, modulus, ratio):
    """At the nearest node of part.vtu, from the motion: the mean over the cells around it."""
    mesh = meshio.read(folder / "part.vtu")
    node, cells = np.linalg.norm(mesh.points - point, axis=1).argmin(), mesh.cells_dict["tetra10"]
    cells = cells[(cells == node).any(axis=1)]
    arms = mesh.points[cells] - mesh.points[node]
    terms = np.concatenate([arms, arms**2, arms * np.roll(arms, 1, 2), arms[..., :1] ** 0], 2)
    slopes = np.linalg.solve(terms, mesh.point_data["displacement_1"][cells])[:, :3].mean(axis=0)
    strain = (slopes + slopes.T) / 2
    return modulus / (1 + ratio) * (strain + ratio / (1 - 2 * ratio) * np.trace(strain) * np.eye(3))
