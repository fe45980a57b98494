"""The studio in a real browser, by the mouse and the keyboard."""

import json
import os
import signal
import tomllib

import ezdxf
import pytest
import trimesh
from helpers import BEAM, cli, output_of
from playwright.sync_api import expect
from solids import draw_lug
from studio import Studio, visit

QUICK = "\n[verification]\nreinforcements = 2\nrounds = 1\n[optimizer]\niterations = 40\n"


def draw_link(path, gap=0):
    document = ezdxf.new(units=4)
    space = document.modelspace()
    space.add_lwpolyline([(0, 0), (60, 0), (60, 20), (0, 20), (0, gap)])
    for x in (10, 50):
        space.add_circle((x, 10), 4)
    document.saveas(path)
    return path


@pytest.fixture
def work(tmp_path):
    (tmp_path / "work").mkdir()
    return tmp_path / "work"


def run_and_compare(user, work, name, button, command):
    """The downloaded part is that of the saved problem on the command line."""
    assert not user.list_unusable()
    user.press("Next: check and run", button)
    user.button("See the result").click(timeout=1_200_000)
    expect(user.page.get_by_label("The verdict")).to_contain_text("meets every limit")
    expect(user.page.locator(".legend")).to_contain_text("von Mises")
    assert not user.list_unusable()
    summary = json.loads(user.download("summary.json", work.parent).read_text())["verified"]
    part = trimesh.load_mesh(user.download("part.stl", work.parent))
    again = output_of(cli(command, work / name, "--out", work.parent / "again", "--json"))
    for figure in ("mass", "yield", "buckling"):
        assert again["verified"][figure] == pytest.approx(summary[figure], rel=1e-9)
    assert part.is_watertight and 1.24e-6 * part.volume == pytest.approx(summary["mass"], rel=0.01)


def add_to_text(user, text):
    user.press("Show the text")
    user.page.get_by_label("The problem file's text").focus()
    user.page.keyboard.press("Control+End")
    user.page.keyboard.type(text)
    user.page.keyboard.press("Tab")
    expect(user.page.get_by_text("Saved as")).to_be_visible()


@pytest.mark.parametrize(
    ("button", "command"),
    [("Check as drawn", "check"), pytest.param("Optimize", "run", marks=pytest.mark.long)],
)
def test_from_a_drawing_to_a_downloaded_part(browser, work, button, command):
    with Studio(work) as studio, visit(browser, studio.address) as user:
        user.choose_file(draw_link(work.parent / "link.dxf"))
        user.click_on("Hole 1")
        user.press("Support")
        user.click_on("Hole 2")
        user.press("Load")
        user.type("Pin force y", "-2 mm")
        error = user.page.get_by_role("group", name="Pin force", exact=True).get_by_role("alert")
        expect(error).to_contain_text("the wrong kind of unit")
        assert error.inner_text() in cli("analyze", work / "link.toml").stderr
        user.press("Undo")
        expect(user.page.get_by_label("Pin force y")).to_have_value("-100")
        user.type("Pin force y", "-0.02 kN")
        expect(user.page.locator(".tag")).to_have_text(["Support 1", "Load 1"])
        add_to_text(user, QUICK)
        stated = tomllib.loads((work / "link.toml").read_text())
        assert stated["load"] == [{"circle": [50, 10, 4.04], "bearing": [0, "-0.02 kN"]}]
        run_and_compare(user, work, "link.toml", button, command)


@pytest.mark.long
def test_from_a_solid_to_a_downloaded_part(browser, work):
    with Studio(work) as studio, visit(browser, studio.address) as user:
        user.choose_file(draw_lug(work.parent / "lug.step"))
        for kind in ("Support", "Load"):
            user.page.get_by_label("Pick a place").focus()
            for _ in range(1 + (kind == "Load")):
                user.page.keyboard.press("ArrowDown")
            user.button(kind).press("Enter")
            expect(user.page.get_by_role("group", name=f"{kind} 1")).to_be_visible()
        user.type("Pin force z", "0")
        user.type("Pin force y", "40")
        user.page.get_by_text("Symmetry and resolution").click()
        user.type("Cell size", "1.5")
        add_to_text(user, QUICK.replace("= 2", "= 8"))
        run_and_compare(user, work, "lug.toml", "Optimize", "run")
        with user.page.expect_response(lambda response: "axis=0" in response.url) as cut:
            user.page.get_by_label("Section plane").press("ArrowDown")
        assert cut.value.json()["points"]


@pytest.mark.long
def test_a_trade_off_leads_to_each_of_its_parts(browser, work):
    (work / "beam.toml").write_text(BEAM)
    with Studio(work, "beam.toml") as studio:
        studio.change("beam.toml", {"design.min_density": 1, "optimizer.iterations": 30})
        studio.change("beam.toml", {"verification.reinforcements": 3, "verification.rounds": 1})
        with visit(browser, studio.address) as user:
            page = user.page
            user.press("Run")
            page.get_by_text("Trade-off: one part").click()
            page.get_by_label("Vary").select_option("design.volume_fraction")
            user.type("Values", "0.7, 0.5")
            user.press("Start the trade-off")
            user.button("See the result").click(timeout=1_200_000)
            points = page.get_by_label("The trade-off", exact=True).get_by_role("button")
            expect(points).to_contain_text(["= 0.7", "= 0.5"])
            assert not user.list_unusable()
            table = user.download("tradeoff.csv", work.parent).read_text()
            assert [row.split(",")[0] for row in table.splitlines()[1:]] == ["0.7", "0.5"]
            points.last.click()
            expect(page.get_by_label("The verdict")).to_be_visible()
            summary = json.loads(user.download("summary.json", work.parent).read_text())
            assert summary["verified"]["volume_fraction"] == pytest.approx(0.5, rel=0.01)


def get_state(user):
    return user.page.get_by_label("The job").get_by_role("status")


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=[pytest.mark.long, pytest.mark.ranks])])
def test_a_job_outlives_its_page_its_studio_and_being_killed(browser, work, ranks):
    (work / "beam.toml").write_text(BEAM)

    def count_on(studio, beyond):
        return studio.await_job(
            "beam.toml", lambda job: job["count"] and job["count"]["number"] > beyond
        )["count"]["number"]

    with Studio(work, "beam.toml") as first:
        first.change("beam.toml", {"optimizer.iterations": 100_000})
        with visit(browser, first.address) as user:
            user.press("Run")
            user.page.get_by_label("Cores").select_option(str(ranks))
            user.press("Optimize")
            expect(user.page.get_by_label("The figures so far")).to_be_visible()
            user.page.reload()
            expect(user.page.locator(".legend")).to_contain_text("Density")
            done = count_on(first, 30)
            first.process.kill()
            expect(user.page.get_by_role("alert")).to_contain_text("Its jobs go on")
        with Studio(work, "beam.toml") as second, visit(browser, second.address) as user:
            expect(user.page.get_by_text("left in this stage")).to_be_visible()
            done = count_on(second, done)
            user.press("Stop")
            expect(get_state(user)).to_have_text("Stopped")
            user.press("Resume")
            expect(get_state(user)).to_have_text("Running")
            assert count_on(second, 0) > done
            record = json.loads((work / "beam-runs/1-run/job.json").read_text())
            os.kill(record["process"], signal.SIGKILL)
            expect(get_state(user)).to_have_text("Killed")
            user.press("Resume")
            expect(get_state(user)).to_have_text("Running")
            assert count_on(second, 0) > done


def test_bad_files_markup_and_two_tabs(browser, work):
    markup = "<img src=x onerror=alert(1)>"
    (work / "junk.step").write_text(markup)
    draw_link(work / "open.dxf", gap=3)
    box = trimesh.creation.box()
    trimesh.Trimesh(box.vertices, box.faces[1:]).export(work / "leaky.stl")
    (work / f"{markup}.toml").write_text(f'title = "{markup}"\n{BEAM}')
    with Studio(work) as studio, visit(browser, studio.address) as user:
        page = user.page
        user.press("junk.step Part")
        expect(page.get_by_role("alert")).to_contain_text("junk.step: is no STEP file")
        user.press("leaky.stl Part")
        expect(page.locator(".tag.trouble")).to_be_visible()
        user.press("Open", "open.dxf Part")
        expect(page.get_by_alt_text("its trouble marked")).to_be_visible()
        expect(page.get_by_role("alert").first).to_contain_text("open outline at (0, ")
        user.type("Close gaps up to", "4")
        expect(page.get_by_text("Closed 1 gap")).to_be_visible()

        user.press("Open", f"{markup}.toml Problem")
        user.type("Load case", markup)
        with visit(browser, f"{studio.address}#{page.url.split('#')[1]}") as other:
            expect(other.page.get_by_label("Load case")).to_have_value(markup)
            expect(other.page.get_by_role("banner")).to_contain_text(markup)
            # This tab does not hear of the next change until it has made its own.
            other.page.route(
                "**/api/problem?*", lambda route: route.request.method == "GET" or route.continue_()
            )
            user.type("Yields at no less than", "7")
            expect(page.locator(".busy")).to_have_count(0)
            with other.page.expect_response(lambda response: response.status == 409):
                other.type("Buckles at no less than", "9")
            expect(other.page.get_by_role("alert")).to_contain_text("changed elsewhere")
            other.page.unroute_all(behavior="ignoreErrors")
        limits = tomllib.loads((work / f"{markup}.toml").read_text())["limits"]
        assert limits["yield"] == 7 and limits.get("buckling") != 9
        assert not page.locator("img[src=x]").count()
