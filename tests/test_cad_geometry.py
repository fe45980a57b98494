"""What was drawn comes back as it was drawn: lines, arcs, circles, planes and cylinders."""

from collections import Counter

import ezdxf
import gmsh
import numpy as np
import pytest
import svgelements
from helpers import placed, read_outline
from solids import LUG_VOLUME, STEEL, bore, draw_lug

import fenics_msy as msy
from fenics_msy.mesh.gmsh_session import gmsh_model


def draw_link(folder):
    """Two round ends with a bore each, far from the origin."""
    drawing = ezdxf.new(units=4)
    space = drawing.modelspace()
    space.add_lwpolyline(
        [(100, 35, 0), (160, 35, 1), (160, 65, 0), (100, 65, 1)], "xyb", close=True
    )
    space.add_circle((100, 50), 6)
    space.add_circle((160, 50), 4.5)
    drawing.saveas(folder / "link.dxf")
    return msy.Problem(
        units={"length": "mm"},
        domain={"mesh": folder / "link.dxf", "thickness": 5, "cell_size": 2.5},
        material=STEEL,
        support={"circle": [100, 50, 6.05]},
        load={"circle": [160, 50, 4.55], "bearing": [0, 400]},
        verification={"modes": 1},
    )


def list_faces(path):
    """The kind and the area of each, and the volume."""
    with gmsh_model():
        ((_, solid),) = gmsh.model.occ.importShapes(str(path))
        gmsh.model.occ.synchronize()
        faces = gmsh.model.getEntities(2)
        found = [(gmsh.model.getType(*its), gmsh.model.occ.getMass(*its)) for its in faces]
        return found, gmsh.model.occ.getMass(3, solid)


def list_circles(path):
    circles = ezdxf.readfile(path).modelspace().query("CIRCLE")
    return np.array(sorted((*its.dxf.center.vec2, its.dxf.radius) for its in circles))


def test_a_drawing_comes_back_as_it_was_drawn(tmp_path):
    out = msy.check(draw_link(tmp_path), tmp_path / "out", progress=False).folder
    drawing = ezdxf.readfile(out / "part.dxf")
    space = drawing.modelspace()
    assert Counter(its.dxftype() for its in space) == {"LINE": 2, "ARC": 2, "CIRCLE": 2}
    assert list_circles(out / "part.dxf").ravel() == pytest.approx([100, 50, 6, 160, 50, 4.5], 1e-9)
    assert [its.dxf.radius for its in space.query("ARC")] == pytest.approx([15, 15], 1e-9)
    extents = *drawing.header["$EXTMIN"][:2], *drawing.header["$EXTMAX"][:2]
    assert extents == pytest.approx([85, 35, 175, 65], abs=0.002)

    area = 60 * 30 + np.pi * (15**2 - 6**2 - 4.5**2)
    faces, volume = list_faces(out / "part.step")
    assert Counter(kind for kind, _ in faces) == {"Plane": 4, "Cylinder": 4}
    assert volume == pytest.approx(5 * area, rel=1e-6)

    picture = svgelements.SVG.parse(str(out / "part.svg"))
    (path,) = (its for its in picture.elements() if isinstance(its, svgelements.Path))
    assert not any(isinstance(its, svgelements.CubicBezier) for its in path)
    again = draw_link(tmp_path).changed(
        {
            "domain.mesh": out / "part.svg",
            "support.circle": [15, 15, 6.05],
            "load.circle": [75, 15, 4.55],
        }
    )
    assert placed(again).layout.measure == pytest.approx(area, rel=1e-4)


@pytest.mark.parametrize("name", ["part.dxf", pytest.param("part.step", marks=pytest.mark.long)])
def test_what_is_analyzed_is_what_is_exported(tmp_path, name):
    changes = {
        "goal": {"minimize": "compliance"},
        "limits": {"yield": 1.0},
        "process": {"kind": "cut"},
    }
    problem = draw_link(tmp_path).changed(
        changes | {"design.volume_fraction": 0.6, "verification.reinforcements": 2}
    )
    points = placed(problem).layout.grid.centroids + np.array([85, 35])
    x, y = points.T
    is_void = (np.hypot((x - 128) / 16, (y - 50) / 7) < 1) | (np.abs(y - 50) > 15 - (x - 115) / 9)
    design = msy.Design(points, np.ones(len(points)), ~is_void)
    real = msy.verify(problem, design, tmp_path / "out", progress=False)["verified"]
    drawing = tmp_path / "out" / "part.dxf"
    assert len(ezdxf.readfile(drawing).modelspace()) < 20
    assert list_circles(drawing).ravel() == pytest.approx([100, 50, 6, 160, 50, 4.5], 1e-9)
    assert read_outline(drawing).area == pytest.approx(real["area"], rel=1e-4)
    again = msy.check(problem.changed({"domain.mesh": tmp_path / "out" / name}), progress=False)
    for figure in ("compliance", "yield", "out_of_plane_buckling"):
        assert again["verified"][figure] == pytest.approx(real[figure], rel=0.02)


def test_a_solid_keeps_its_planes_and_its_bores(tmp_path):
    problem = msy.Problem(
        domain={"mesh": draw_lug(tmp_path / "lug.step"), "cell_size": 4},
        material=STEEL,
        support=bore(8),
        load={"box": [[40, 4, 2], [40, 12, 5]], "force": [0, 0, -100]},
        verification={"modes": 1, "refinement": 0.5},
    )
    out = msy.check(problem, tmp_path / "out", progress=False).folder
    faces, volume = list_faces(out / "part.step")
    assert Counter(kind for kind, _ in faces) == {"Plane": 8, "Cylinder": 2}
    bores = sorted(area for kind, area in faces if kind == "Cylinder")
    assert bores == pytest.approx([2 * np.pi * 3 * 7, 2 * np.pi * 3 * 10], rel=1e-6)
    assert volume == pytest.approx(LUG_VOLUME, rel=1e-6)
