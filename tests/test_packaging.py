import shutil
import sys

from helpers import ROOT, call, output_of, python
from studio import Studio


def test_the_wheel_runs_the_main_job_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "fenics_msy", source / "fenics_msy")
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
    ]
    assert call([*pip, "--target", site, source]).returncode == 0
    options = {"cwd": tmp_path, "env": {"PYTHONPATH": str(site)}}
    assert str(site) in python("-c", "import fenics_msy as m; print(m.__file__)", **options).stdout
    assert (
        call([site / "bin" / "msy", "new", "part", "--template=cantilever"], **options).returncode
        == 0
    )
    with Studio(tmp_path, command=[site / "bin" / "msy"], env=options["env"]) as studio:
        for name in ("", "app.js", "studio.css", "icon.svg", "lib/vue.js", "lib/three.js"):
            assert studio.send("GET", f"/{name}?token={studio.token}")[0] == 200
        assert studio.ask("GET", "view/domain", path="part.toml")[1]["size"] == [120, 60, 14]
    quick = ["domain.cell_size=3", "lattice.spacing=10", "optimizer.iterations=60", "limits=none"]
    arguments = [
        "run",
        "part.toml",
        "--out=out",
        "--json",
        *(f"--set={change}" for change in quick),
    ]
    assert output_of(python(site / "bin" / "msy", *arguments, ranks=2, **options))["feasible"]
    made = {path.name for path in (tmp_path / "out").iterdir()}
    assert {
        "report.html",
        *(f"part.{e}" for e in ("dxf", "svg", "stl", "step", "msh", "inp")),
    } <= made
