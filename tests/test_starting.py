"""`msy new --from` on drawings, and the progress of reading."""

import json
import time

import numpy as np
import pytest
from helpers import beam
from matplotlib.text import Annotation
from opening import opened
from test_drawings import Sheet

import fenics_msy as msy
from fenics_msy.cli import main
from fenics_msy.mesh.gmsh_session import gmsh_model

AREA = 4000 - 32 * np.pi


def saved(sheet, *holes):
    for x in holes or (12, 88):
        sheet.space.add_circle((x, 20), 4)
    sheet.document.saveas(sheet.path)
    return sheet.path


def test_it_says_what_it_read_and_takes_a_unit(tmp_path, capsys):
    (sheet := Sheet(tmp_path)).document.header["$INSUNITS"] = 0
    assert main(["new", f"{tmp_path}/a", "--from", str(saved(sheet))]) == 0
    said = capsys.readouterr().out
    assert "100 x 40 mm, with an area of 3899" in said and "2 holes" in said and "no unit" in said
    inches = ["--set", "domain.mesh_unit=inch", "--json"]
    assert main(["new", f"{tmp_path}/b", "--from", str(sheet.path), *inches]) == 0
    read = json.loads(capsys.readouterr().out)["read"]
    assert read["size"] == [100, 40] and read["unit"] == "inch"


def add_border(sheet):
    for inset in (0, 5):
        x, y = 140 - inset, 95 - inset
        sheet.loop([(-x, -y), (x, -y), (x, y), (-x, y)])
    sheet.loop([(60, -80), (120, -80), (120, -60), (60, -60)])


def add_threads(sheet):
    for x in (12, 88):
        sheet.space.add_arc((x, 20), 4.8, 10, 280)


@pytest.mark.parametrize(
    ("add", "note"),
    [
        (add_border, "a border of 280 x 190"),
        (add_threads, "2 thread arcs"),
        (lambda sheet: sheet.space.add_solid([(5, 5), (9, 5), (5, 9)]), "1 SOLID object"),
    ],
)
def test_what_is_no_edge_is_left_out_with_a_note(tmp_path, add, note):
    add(sheet := Sheet(tmp_path))
    reading, notes, _ = opened(saved(sheet))
    assert (reading.measure, reading.holes) == (pytest.approx(AREA, rel=1e-4), 2) and note in notes


def test_blocks_with_no_scale_along_z(tmp_path):
    sheet = Sheet(tmp_path)
    sheet.document.blocks.new("HOLE").add_circle((0, 0), 4)
    sheet.document.blocks.new("NEST").add_blockref("HOLE", (0, 0), {"zscale": 7})
    sheet.space.add_blockref("NEST", (88, 20), {"zscale": 7})
    text = saved(sheet, 12).read_text().replace(" 43\n7.0", " 43\n0.0")
    assert opened(sheet.path, text)[0].measure == pytest.approx(AREA, rel=1e-4)


def test_a_closed_spline_of_fit_points(tmp_path):
    sheet, turns = Sheet(tmp_path), 88 + 20j + 4 * np.exp(2j * np.pi * np.arange(12) / 12)
    sheet.space.add_spline([(z.real, z.imag) for z in turns]).closed = True
    assert opened(saved(sheet, 12))[0].measure == pytest.approx(AREA, rel=1e-4)


@pytest.mark.parametrize(("code", "millimetres"), [(22, 1000 / 39.37), (23, 36000 / 39.37)])
def test_survey_units(tmp_path, code, millimetres):
    (sheet := Sheet(tmp_path)).document.header["$INSUNITS"] = code
    assert opened(saved(sheet))[0].size[0] == pytest.approx(100 * millimetres, rel=1e-9)


def test_no_piece_of_a_curve_is_listed_as_a_straight_edge(tmp_path):
    with gmsh_model(
        {"Mesh.ElementOrder": 2, "Mesh.MeshSizeMin": 20, "Mesh.MeshSizeMax": 20}
    ) as gmsh:
        occ = gmsh.model.occ
        occ.cut(
            [(2, occ.addRectangle(0, 0, 0, 100, 60))], [(2, occ.addDisk(50, -400, 0, 410, 410))]
        )
        occ.synchronize()
        gmsh.model.mesh.generate(2)
        gmsh.write(str(tmp_path / "a.msh"))
    assert [place.kind for place in opened(tmp_path / "a.msh")[2].places] == ["edge"] * 3


def test_labels_hide_neither_small_holes_nor_each_other(tmp_path):
    sheet, centres = Sheet(tmp_path), [(40 + 3 * n, 20 + 3 * m) for n in range(4) for m in range(2)]
    for centre in centres:
        sheet.space.add_circle(centre, 0.7)
    figure = opened(saved(sheet))[2].picture()
    figure.draw_without_rendering()
    (axes,) = figure.axes
    labels = [text for text in axes.texts if isinstance(text, Annotation)]
    boxes = [label.get_bbox_patch().get_window_extent() for label in labels]
    assert len(boxes) == 15 and all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert not any(box.count_contains(axes.transData.transform(centres)) for box in boxes)


def test_reading_and_meshing_are_reported_while_they_last(tmp_path, monkeypatch):
    """The library is made to stall until the observer has heard that the job lives."""
    import ezdxf.filemanagement

    events, read = [], ezdxf.filemanagement.readfile

    def stalled(path):
        for _ in range(600):
            time.sleep(0.1 * (len(events) < 2))
        return read(path)

    monkeypatch.setattr(ezdxf.filemanagement, "readfile", stalled)
    ends = {"support.box": [[0, 0], [0, 40]], "load.box": [[100, 0], [100, 40]], "solid": None}
    problem = beam({"domain": {"mesh": saved(Sheet(tmp_path)), "cell_size": 8}, **ends})
    msy.optimize(problem, iterations=1, progress=events.append)
    assert [(e.kind, e.text) for e in events[:2]] == [("working", "Reading part.dxf")] * 2
    assert events[1].seconds > 0 and "mesh" in [e.stage for e in events if e.kind == "working"]
