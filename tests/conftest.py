import inspect
import re

# It must come before NumPy, to keep each worker to one thread.
import fenics_msy as msy

# isort: split
import pytest
from helpers import BEAM, beam

from fenics_msy.verification.analyzer import Analyzer


@pytest.fixture
def beam_file(tmp_path):
    path = tmp_path / "beam.toml"
    path.write_text(BEAM)
    return path


@pytest.fixture(scope="session")
def finished_run(tmp_path_factory):
    """A whole run in millimetres, with names that would break a careless page or deck."""
    hostile = '<script>alert("x")</script> & ]]> $\\frac\n*STEP ü'
    problem = beam(
        {
            "title": hostile,
            "units": {"length": "mm"},
            "domain.thickness": 3.0,
            "load.1.case": hostile,
            "design.max_density": 0.7,
            "verification.reinforcements": 4,
            "limits": {"local_buckling": 1.0, "yield": 1.0},
        }
    )
    return problem, msy.run(problem, tmp_path_factory.mktemp("run"), progress=False)


def pytest_collection_modifyitems(items):
    """Ranks that share a core with another test are ten times as slow, so those tests run alone."""
    for item in items:
        settings = getattr(getattr(item, "callspec", None), "params", {})
        mentions = re.search(r"ranks=|(?<!!)mpirun|launcher\(", inspect.getsource(item.function))
        if mentions and settings.get("ranks") != 1:
            item.add_marker("ranks")


@pytest.fixture
def halved(monkeypatch):
    """The last real part's analysis on a mesh twice as fine, without making the part again."""
    calls, finish = [], Analyzer.finish
    monkeypatch.setattr(Analyzer, "finish", lambda *given: calls.append(given) or finish(*given))

    def analysis():
        analyzer, trial = calls[-1]
        analyzer.settings = analyzer.settings.model_copy(update={"refinement": 2})
        return finish(analyzer, trial).analysis

    return analysis


@pytest.fixture(scope="module")
def browser():
    from helpers import installed
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
    quiet.append("--enable-unsafe-swiftshader")  # WebGL with no graphics card.
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=installed("chromium"), args=quiet)
