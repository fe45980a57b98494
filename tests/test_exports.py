"""Each export read back by a library that did not write it."""

import zipfile
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
import shapely
import svgelements
import trimesh
from calculix import calculix
from helpers import beam, read_outline

import fenics_msy as msy
from fenics_msy.mesh.gmsh_session import gmsh_model

THICKNESS = 3


@pytest.fixture
def part(finished_run):
    result = finished_run[1]
    return result.folder, result["verified"]["area"]


def enclosed(loops):
    shell, *holes = sorted(map(shapely.Polygon, loops), key=lambda loop: -loop.area)
    shape = shapely.Polygon(shell.exterior, [hole.exterior for hole in holes])
    assert shape.is_valid and len(holes) > 10
    return shape


def test_dxf(part):
    folder, area = part
    drawing = trimesh.load_path(folder / "part.dxf")
    assert drawing.is_closed and drawing.units == "millimeters"
    shape = read_outline(folder / "part.dxf")
    assert shape.is_valid and len(shape.interiors) > 10
    assert shape.area == pytest.approx(area, rel=2e-3)
    assert (shape.bounds[0], shape.bounds[2]) == pytest.approx((0, 2))


def test_svg(part, finished_run):
    folder, area = part
    root = ElementTree.parse(folder / "part.svg").getroot()
    assert root.get("width") == "2mm" and root.get("viewBox").startswith("0 0 2 ")
    assert root[0].text.startswith('<script>alert("x")</script>') and len(root) == 2
    loops = map(svgelements.Path, svgelements.Path(root[1].get("d")).as_subpaths())
    shares = np.linspace(0, 1, 8)
    points = [np.vstack([curve.npoint(shares) for curve in loop[1:]]) for loop in loops]
    assert enclosed(points).area == pytest.approx(area, rel=2e-3)


def test_stl(part):
    folder, area = part
    solid = trimesh.load_mesh(folder / "part.stl")
    assert solid.is_watertight and solid.is_winding_consistent and solid.body_count == 1
    assert solid.volume == pytest.approx(THICKNESS * area, rel=2e-3)
    assert solid.extents[[0, 2]] == pytest.approx([2, THICKNESS])


def test_3mf(part):
    folder, area = part
    with zipfile.ZipFile(folder / "part.3mf") as archive:
        model = ElementTree.fromstring(archive.read("3D/3dmodel.model"))
    vertices, triangles = (
        [
            [float(value) for value in entry.attrib.values()]
            for entry in model.iterfind(f".//{{*}}{tag}")
        ]
        for tag in ("vertex", "triangle")
    )
    solid = trimesh.Trimesh(vertices, triangles)
    assert model.get("unit") == "millimeter" and solid.is_watertight
    assert solid.volume == pytest.approx(THICKNESS * area, rel=2e-3)
    assert model.find(".//{*}object").get("name").startswith('<script>alert("x")</script>')


def step_solid(path):
    """Through OpenCascade's own tessellator and glTF, not through gmsh, which wrote it."""
    solid = trimesh.load_mesh(path, tol_linear=1e-4, tol_angular=0.1)
    solid.merge_vertices(merge_tex=True, merge_norm=True, digits_vertex=9)
    return solid.convert_units("millimeters")


def test_step(part):
    folder, area = part
    assert (folder / "part.step").read_text().count("MANIFOLD_SOLID_BREP") == 1
    solid = step_solid(folder / "part.step")
    assert solid.is_watertight
    assert solid.volume == pytest.approx(THICKNESS * area, rel=2e-3)
    assert solid.extents[[0, 2]] == pytest.approx([2, THICKNESS], rel=1e-5)


def stl_outline(folder):
    solid = trimesh.load_mesh(folder / "part.stl")
    return shapely.MultiLineString(solid.section([0, 0, 1], solid.centroid).discrete)


def step_outline(folder):
    lines = []
    with gmsh_model() as gmsh:
        gmsh.merge(str(folder / "part.step"))
        for _, tag in gmsh.model.getEntities(1):
            places = np.linspace(*gmsh.model.getParametrizationBounds(1, tag), 2000).ravel()
            lines.append(gmsh.model.getValue(1, tag, places).reshape(-1, 3))
    return shapely.multilinestrings([line[:, :2] for line in lines if not line[:, 2].any()])


@pytest.mark.parametrize("outline", [stl_outline, step_outline])
def test_a_solid_follows_the_outline_closely_where_the_stress_is_high(finished_run, outline):
    """Longer facets there would meet at kinks, and the solid would yield too soon."""
    problem, result = finished_run
    fields = meshio.read(result.folder / "part.vtu")
    sides = np.sort(fields.cells[0].data[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2))
    sides, counts = np.unique(sides, axis=0, return_counts=True)
    nodes = np.unique(sides[counts == 1])
    allowed = problem.material.yield_strength / result["verified"]["yield"]
    is_hot = fields.point_data["von_mises"][nodes] > 0.7 * allowed
    apart = shapely.distance(outline(result.folder), shapely.points(fields.points[nodes, :2]))
    apart /= problem.lattice.spacing
    assert is_hot.sum() > 20 and apart[is_hot].max() < 2.5e-5
    assert 1e-4 < apart.max() < 3.1e-4


def test_msh(part):
    folder, area = part
    with gmsh_model() as gmsh:
        gmsh.merge(str(folder / "part.msh"))
        names = {gmsh.model.getPhysicalName(*group) for group in gmsh.model.getPhysicalGroups()}
        points, weights = gmsh.model.mesh.getIntegrationPoints(9, "Gauss4")
        jacobians = gmsh.model.mesh.getJacobians(9, points)[1].reshape(-1, len(weights))
    assert names == {"part", "support_1", "load_1"}
    assert jacobians.min() > 0 and (jacobians @ weights).sum() == pytest.approx(area, rel=1e-9)


def test_fields_for_paraview(finished_run):
    result = finished_run[1]
    design, part = (meshio.read(result.folder / f"{name}.vtu") for name in ("design", "part"))
    assert design.cell_data["density"][0].mean() == pytest.approx(result["volume_fraction"])
    assert part.point_data["von_mises"].max() == result["verified"]["peak_stress"]
    assert {"displacement_1", "mode_1", "mode_4"} <= set(part.point_data)


def test_calculix_agrees_with_the_verification(finished_run):
    result = finished_run[1]
    (compliance,), (buckling,) = calculix(result.folder)
    assert compliance == pytest.approx(result["verified"]["compliance"], rel=0.01)
    assert buckling == pytest.approx(result["verified"]["buckling"], rel=0.03)


@pytest.mark.long
def test_a_part_in_metres_far_from_the_origin_with_rollers_pressure_and_two_cases(tmp_path):
    corner = np.array([500.0, 900.0])
    x, y = np.meshgrid(np.linspace(0, 0.02, 3), np.linspace(0, 0.04, 5))
    cells = [[n, n + 1, n + 4, n + 3] for n in range(11) if n % 3 < 2]
    points = np.column_stack([x.ravel(), y.ravel()]) + corner
    meshio.write_points_cells(tmp_path / "block.xdmf", points, [("quad", cells)])
    top = corner + np.array([[0, 0.04], [0.02, 0.04]])
    problem = beam({"solid": [], "units": {"length": "m"}, "lattice.spacing": "8 mm"}).changed(
        {
            "domain": {"mesh": tmp_path / "block.xdmf", "thickness": "2 mm"},
            "material": {"name": "steel"},
            "support": [
                {"box": [corner, corner + np.array([0.02, 0])], "fix": "y"},
                {"box": [corner, corner], "fix": "x"},
            ],
            "load": [
                {"box": top, "pressure": "300 MPa", "case": "a"},
                {"box": top, "force": ["0.2 kN", "-8 kN"], "case": "b"},
            ],
        }
    )
    figures = msy.verify(problem, 0.4, tmp_path / "out", progress=False)["verified"]
    solid = trimesh.load_mesh(tmp_path / "out" / "part.stl")
    assert solid.is_watertight and solid.bounds[0, :2] == pytest.approx(corner, abs=1e-9)
    assert solid.apply_translation(-solid.bounds[0]).volume == pytest.approx(
        0.002 * figures["area"], rel=2e-3
    )
    with gmsh_model() as gmsh:
        gmsh.merge(str(tmp_path / "out" / "part.step"))
        assert gmsh.model.occ.getMass(3, 1) == pytest.approx(2e6 * figures["area"], rel=2e-3)
    assert 'width="20mm"' in (tmp_path / "out" / "part.svg").read_text()
    compliances, factors = calculix(tmp_path / "out")
    cases = figures["cases"].values()
    assert compliances == pytest.approx([case["compliance"] for case in cases], rel=0.01)
    assert factors == pytest.approx([case["buckling"] for case in cases], rel=0.03)
