"""The report in a real browser."""

import copy
import shutil

import pytest
from helpers import beam, cli

import fenics_msy as msy


def opened(browser, path, width):
    page, trouble = browser.new_page(viewport={"width": width, "height": 900}), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on(
        "request", lambda r: r.url == path.as_uri() or r.url[:5] == "data:" or trouble.append(r)
    )
    page.goto(path.as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    return page, trouble


@pytest.mark.parametrize("width", [1400, 360])
def test_the_report_stands_alone(browser, finished_run, tmp_path, width):
    problem, result = finished_run
    page, trouble = opened(
        browser, shutil.copy(result.folder / "report.html", tmp_path / "r.html"), width
    )
    assert page.locator("h1").text_content() == problem.title
    least = min(result["verified"]["buckling"], result["verified"]["yield"])
    assert f"at {least:.4g} times the load" in page.locator(".lead").inner_text()
    assert page.locator("img").count() == 7 and page.locator("script").count() == 1
    view = "document.getElementById('lattice').viewBox.baseVal.width"
    page.get_by_text("Zoom in").click()
    assert page.evaluate(view) == pytest.approx(0.6 * 2)
    page.get_by_text("Reset").click()
    assert page.evaluate(view) == 2
    picture = "document.getElementById('solid').toDataURL()"
    before = page.evaluate(picture)
    page.locator("#solid").press("ArrowRight")
    page.wait_for_function(f"before => {picture} != before", arg=before)
    assert page.pdf().startswith(b"%PDF") and not trouble


def test_a_comparison_shows_each_run_and_its_misses(browser, finished_run, tmp_path):
    other = msy.optimize(
        beam({"limits.yield": 500}), tmp_path / "<b>", iterations=3, progress=False
    )
    assert cli("report", finished_run[1].folder, other.folder, cwd=tmp_path).returncode == 0
    page, trouble = opened(browser, tmp_path / "comparison.html", 800)
    assert "<b>" in page.locator("thead").first.inner_text()
    assert f"{other['compliance']:.4g}" in page.locator("tbody").first.inner_text()
    assert "on yield by 99" in page.locator(".verdict.missed").last.inner_text()
    assert not trouble


def test_a_comparison_tells_its_runs_apart_and_gives_each_figure_its_unit(browser, tmp_path):
    problem = beam({"units.length": "mm", "material.density": 1e-3, "verification.modes": 1})
    folders = tmp_path / "weak" / "out", tmp_path / "strong" / "out"
    for folder, limit in zip(folders, (500, 1), strict=True):
        changes = {"limits.yield": limit, "design.volume_fraction": 1, "load.box": [[2, 0], [2, 1]]}
        msy.verify(problem.changed(changes), 1.0, folder, progress=False)
    page, _ = opened(browser, msy.report(*folders, to=tmp_path / "both.html"), 800)
    lines = page.locator("table").first.inner_text().splitlines()
    rows = {label: cells for label, *cells in (line.split("\t") for line in lines)}
    assert rows[""] == ["weak/out", "strong/out"]
    assert rows["verdict"] == ["real part: MISSED", "real part: met"]
    assert rows["mass, verified"] == ["2 kg", "2 kg"]  # Two cubic millimetres of a kilogram each.
    text = page.locator("body").inner_text().split("To repeat the run")[0]
    assert "local buckling" not in text and "lattice much finer" not in text


def test_a_given_design_of_solid_and_void_shows_no_local_buckling():
    points = msy.analyze(beam()).design.centroids
    for infill in (1.0, 0.5):
        design = msy.Design(points, infill + 0 * points[:, 0], 1.0 * (points[:, 1] > 0.2))
        assert ("local buckling" in msy.analyze(beam(), design)._repr_html_()) == (infill < 1)


def shown(result, summary):
    """What a notebook shows of a result, if it had this summary."""
    return msy.Result(summary, result.design)._repr_html_()


def test_no_figure_of_the_design_contradicts_the_real_parts_verdict(finished_run):
    result = finished_run[1]
    summary = copy.deepcopy(result.summary)
    assert summary["verified"]["feasible"]
    for check in summary["limits"]:
        if check["name"] in ("kept_by_rounding", "yield"):
            check |= {"value": check["limit"] / 2, "met": False, "miss": 0.5}
    page = shown(result, summary)
    assert "verdict met" in page and "MISSED" not in page and "rounding" not in page
    assert "design misses the limit on yield. That is only a prediction" in page
    del summary["verified"]
    assert shown(result, summary).count("MISSED") == 2


def test_the_headline_tells_the_mean_motion_from_the_largest(finished_run):
    result = finished_run[1]
    summary = copy.deepcopy(result.summary)
    mean = f"moves by {summary['verified']['displacement']:.3g} mm on average under the load"
    summary["verified"]["largest_displacement"] = 1.137
    page = shown(result, summary)
    assert f"{mean}, and its largest motion is 1.14 mm." in page and "<td>1.137</td>" in page
    del summary["verified"]["largest_displacement"]
    assert f"{mean}." in shown(result, summary) and "largest" not in shown(result, summary)
