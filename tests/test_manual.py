"""The manual's examples, the demos and the notebooks run as they stand."""

import doctest
import inspect
import json
import re
import shlex

import nbclient
import nbformat
import numpy as np
import pytest
import trimesh
import ufl
from helpers import ENVIRONMENT, ROOT, beam, call, python
from petsc4py import PETSc

import fenics_msy as msy
from fenics_msy.loading.loads import KINDS
from fenics_msy.responses import RESPONSES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.M | re.S)


def run_commands(text, folder):
    for line in text.splitlines():
        done = call(shlex.split(line), cwd=folder)
        assert done.returncode == 0, f"{line}\n{done.stdout}\n{done.stderr}"


def follow(page, folder):
    """Its problem file may use only places that `msy new` has listed."""
    for language, text in blocks(page):
        if language == "python":
            assert python("-c", text, cwd=folder).returncode == 0
        elif language == "toml":
            written = (folder / text.split()[1]).read_text()
            assert all(place in written for place in re.findall(r"circle = .*?]", text))
            for face in re.findall(r"\d+", "".join(re.findall(r"face = .*?]", text))):
                assert re.search(rf"face = \[{face}\] +# bore", written)
            (folder / text.split()[1]).write_text(text)
        else:
            run_commands(text, folder)


@pytest.mark.long
@pytest.mark.ranks
def test_the_tutorial_of_a_solid_part(tmp_path):
    follow("tutorial-solid.md", tmp_path)
    real = msy.Result.load(tmp_path / "foot")["verified"]
    assert real["feasible"] and real["volume_fraction"] < 0.25
    assert trimesh.load_mesh(tmp_path / "foot" / "part.stl").is_watertight


@pytest.mark.long
@pytest.mark.ranks
def test_the_tutorial(tmp_path):
    follow("tutorial.md", tmp_path)
    assert msy.Result.load(tmp_path / "arm")["verified"]["feasible"]
    assert trimesh.load_mesh(tmp_path / "arm" / "part.stl").is_watertight
    for name in ("arm-preview.png", "arm/part.3mf", "comparison.html"):
        assert (tmp_path / name).exists()


def test_the_python_page(tmp_path):
    done = python("-c", "\n".join(text for _, text in blocks("python.md")), cwd=tmp_path, ranks=2)
    assert done.returncode == 0, done.stderr
    assert re.findall("The (.*) meets every limit", done.stdout) == ["real part", "design"]


@pytest.mark.long
def test_the_unit_cell_page(tmp_path):
    """Its second block makes a whole card, which test_cell.py does at a smaller size."""
    run_commands(blocks("unit-cell.md")[0][1], tmp_path)
    assert (tmp_path / "cell" / "buckling.png").exists()


def test_every_key_and_public_name_is_documented():
    def keys(schema):
        for section in (schema, *schema["$defs"].values()):
            yield from section["properties"]

    reference = (ROOT / "docs" / "problem-file.md").read_text()
    listed = [thing.key for thing in (*KINDS, *RESPONSES[1:])]
    for key in [*keys(msy.Problem.model_json_schema()), *listed]:
        assert re.search(rf"`\[*{key}\b", reference), key
    for name in msy.__all__:
        assert (
            getattr(msy, name).__doc__ and f"`{name}`" in (ROOT / "docs" / "python.md").read_text()
        )


def test_the_reference_page_is_that_of_the_docstrings():
    assert (
        python(ROOT / "scripts" / "reference.py").stdout
        == (ROOT / "docs" / "reference.md").read_text()
    )


@pytest.mark.parametrize("name", [name for name in msy.__all__ if not name.endswith("Error")])
def test_each_argument_is_explained_and_the_example_runs(name, tmp_path, monkeypatch):
    thing = getattr(msy, name)
    for argument in ["sections"] if name == "Problem" else inspect.signature(thing).parameters:
        assert f"  {argument}: " in thing.__doc__
    monkeypatch.chdir(tmp_path)
    problem = beam(
        {"optimizer.iterations": 40, "verification": {"compare_solid": False, "reinforcements": 4}}
    )
    names = {"msy": msy, "np": np, "ufl": ufl, "PETSc": PETSc, "problem": problem}
    example = doctest.DocTestParser().get_doctest(thing.__doc__, names, name, None, 0)
    assert example.examples and not doctest.DocTestRunner().run(example).failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    ("demo", "ranks", "made"),
    [
        ("l_beam", 2, "part.step"),
        ("solid_bracket", 2, "part.step"),
        ("solid_lattice", 2, "part-prusa.3mf"),
        ("own_response", 2, "design.npz"),
        ("unit_cell", 2, "refit-surfaces.png"),
        ("study_one", 1, "yield.png"),
        ("study_two", 2, "results/tpu.npz"),
    ],
)
@pytest.mark.long
def test_demo(tmp_path, demo, ranks, made):
    done = python(ROOT / "demos" / f"{demo}.py", "--quick", "--out", tmp_path, ranks=ranks)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / made).stat().st_size > 1000


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(
            path, id=path.stem, marks=pytest.mark.ranks if "!mpirun" in path.read_text() else ()
        )
        for path in sorted(ROOT.glob("demos/notebooks/*.ipynb"))
    ],
)
@pytest.mark.long
def test_notebook(tmp_path, monkeypatch, path):
    monkeypatch.setenv("PATH", ENVIRONMENT["PATH"])
    notebook = nbformat.read(path, as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=900)
    outputs = json.dumps([cell.get("outputs") for cell in notebook.cells])
    assert "image/png" in outputs and "msy: error" not in outputs and "Traceback" not in outputs
