"""The studio's server: whom it answers, where it reaches, and what it does to a problem file."""

import shutil
import tomllib
from pathlib import Path

import pytest
from decks import ABAQUS
from helpers import BEAM, ROOT
from studio import Studio

import fenics_msy as msy
from fenics_msy.studio.editing import edit


@pytest.fixture(scope="module")
def studio(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("studio") / "work").mkdir()
    (folder / "beam.toml").write_text(BEAM)
    (folder.parent / "secret.toml").write_text(BEAM)
    (folder.parent / "secret.inp").write_text(ABAQUS)
    (folder / "link.toml").symlink_to(folder.parent / "secret.toml")
    with Studio(folder) as studio:
        yield studio


def test_it_answers_only_its_own_page_with_its_token(studio):
    own = f"/?token={studio.token}"
    assert studio.address.startswith("http://127.0.0.1:") and studio.send("GET", own)[0] == 200
    for target in ("/", "/app.js", "/lib/vue.js", "/api/about", "/?token=wrong", "/?token=%C3%BC"):
        assert studio.send("GET", target)[0] == 403
    for name, value in (
        ("Host", "example.test"),
        ("Host", "127.0.0.1.example.test"),
        ("Origin", "http://example.test"),
        ("Origin", "http://127.0.0.1:1"),
        ("Origin", "null"),
    ):
        assert studio.send("GET", own, headers={name: value})[0] == 403
    assert studio.send("GET", own, headers={"Origin": f"http://{studio.place}"})[0] == 200


def test_it_reaches_nothing_outside_its_folder(studio):
    outside = studio.folder.parent
    for path in ("../secret.toml", str(outside / "secret.toml"), "link.toml", "a\0.toml"):
        for method, route in (
            ("GET", "file"),
            ("GET", "problem"),
            ("POST", "open"),
            ("PUT", "file"),
        ):
            assert studio.ask(method, route, path=path)[0] == 403, (route, path)
    assert studio.ask("GET", "folder", path="..")[0] == 403
    assert "link.toml" not in str(studio.ask("GET", "folder"))
    assert studio.send("GET", f"/../server.py?token={studio.token}")[0] == 404

    (studio.folder / "far.toml").write_text(BEAM)
    error = studio.change("far.toml", {"domain": {"mesh": "../secret.inp"}})["error"]
    assert error["key"] == "domain.mesh" and "outside the folder" in error["message"]
    assert studio.ask("GET", "view/domain", path="far.toml")[0] == 403
    assert studio.ask("POST", "jobs", {"kind": "check"}, path="far.toml")[0] == 403
    (studio.folder / "far.inp").write_text("*INCLUDE, INPUT=../secret.inp\n")
    assert "outside the folder" in studio.ask("POST", "open", path="far.inp")[1]["error"]["message"]
    assert sorted(path.name for path in outside.iterdir()) == ["secret.inp", "secret.toml", "work"]


def test_uploads_replace_nothing_and_have_a_limit(studio):
    assert studio.ask("PUT", "file", b"1", path="beam.toml")[0] == 500
    assert (studio.folder / "beam.toml").read_text() == BEAM
    assert studio.ask("POST", "uploads", ["beam.toml", "new.dxf"])[1] == {"folder": "beam"}
    assert studio.ask("PUT", "file", b"1", path="numpy.py")[0] == 400
    status, answer = studio.ask("PUT", "file", (b" " * 10**6 for _ in range(201)), path="big.stl")
    assert status == 413 and "200 MB" in answer["error"]["message"]
    assert not (studio.folder / "big.stl").exists()


def test_code_runs_only_once_the_user_agrees_to_that_very_code(studio):
    script = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 9, 4}; Printf("1") > "RAN";\n'
    (studio.folder / "code.geo").write_text(script)
    path = studio.ask("POST", "open", path="code.geo")[1]["path"]
    assert studio.ask("GET", "problem", path=path)[1]["scripts"] == ["code.geo"]
    assert studio.ask("GET", "view/domain", path=path)[0] == 403
    assert studio.ask("POST", "jobs", {"kind": "run"}, path=path)[0] == 403
    assert not list(studio.folder.rglob("RAN"))
    studio.ask("POST", "trust", path=path)
    assert studio.ask("GET", "view/domain", path=path)[1]["size"] == [9, 4]
    (studio.folder / "code.geo").write_text(script + "// More.\n")
    assert studio.ask("GET", "view/domain", path=path)[0] == 403

    (studio.folder / "card.toml").write_text('[geometry]\nfamily = "own.py:cell"\n')
    (studio.folder / "carded.toml").write_text(BEAM)
    assert studio.change("carded.toml", {"lattice.card": "card.toml"})["scripts"] == ["card.toml"]


def test_every_kind_of_problem_opens_and_keeps_its_meaning(studio):
    for folder in ("benchmarks/parts", "benchmarks/solids", "fenics_msy/problem/templates"):
        shutil.copytree(ROOT / folder, copy := studio.folder / folder.replace("/", "-"))
        for path in copy.glob("*.toml"):
            name, before, text = (
                f"{copy.name}/{path.name}",
                msy.Problem.from_file(path),
                path.read_text(),
            )
            assert studio.ask("GET", "view/domain", path=name)[1]["places"], name
            shown = studio.ask("GET", "view/selections", path=name)[1]
            assert not shown["errors"] and len(shown["marks"]) >= len(before.support + before.load)
            added = f"support.{len(before.support) + 1}"
            studio.change(name, {added: {"group": "new"}, "optimizer.seed": 3})
            assert not studio.change(name, {added: None, "optimizer.seed": None})["error"]
            assert msy.Problem.from_file(path).settings() == before.settings()
            assert path.read_text().split() == text.split()


def test_the_server_s_process_has_neither_petsc_nor_gmsh(studio):
    assert not studio.change("beam.toml", {"load.1.moment": 1, "limits.mass": None})["error"]
    studio.ask("GET", "view/domain", path="beam.toml")
    loaded = Path(f"/proc/{studio.process.pid}/maps").read_text().lower()
    assert "numpy" in loaded and "libpetsc" not in loaded and "libgmsh" not in loaded


TEXT = """# Mine.
Title = "a"  # kept
void = [{ box = [[0, 0], [1, 1]] }]
limits.yield = 2
[ Support ]  # the wall
Box = [[0, 0], [0, 1]]  # all of it
own-key = 1

# About the first load.
[[load]]
force = [0, -1]

# About the second.
[[load]]
force = [1, 0]
"""


@pytest.mark.parametrize(
    ("changes", "key", "value"),
    [
        ({"support.1.box": [[1, 1], [2, 2]]}, "Support", {"Box": [[1, 1], [2, 2]], "own-key": 1}),
        ({"support.2": {"face": [1]}}, "Support", [tomllib.loads(TEXT)["Support"], {"face": [1]}]),
        ({"load.1": None}, "load", [{"force": [1, 0]}]),
        (
            {"load.2.case": '"]\n[x'},
            "load",
            [{"force": [0, -1]}, {"force": [1, 0], "case": '"]\n[x'}],
        ),
        ({"void.2": {"face": [1]}, "void.1": None}, "void", [{"face": [1]}]),
        ({"limits.buckling": 3, "limits.yield": None}, "limits", {"buckling": 3}),
        ({"design.mirror.x": 1}, "design", {"mirror": {"x": 1}}),
        ({"title": "b", "process.build": None}, "Title", "b"),
    ],
)
def test_an_edit_keeps_comments_spellings_and_other_keys(changes, key, value):
    text = edit(TEXT, changes)
    assert tomllib.loads(text) == tomllib.loads(TEXT) | {key: value}
    assert all(line[line.index("#") :] in text for line in TEXT.splitlines() if "#" in line)
