"""Following a job by its events, and cancelling it."""

import json
import os
import subprocess
import sys

import pytest
from brief_runs import brief_beam, without_pictures  # noqa: F401
from helpers import ENVIRONMENT, beam, cli, launcher

import fenics_msy as msy

WITH_PASSES = {"verification.reinforcements": 3}


def read_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def test_the_command_streams_events_and_ends_with_its_result(tmp_path):
    brief_beam(WITH_PASSES).save(tmp_path / "p.toml")
    done = cli("run", tmp_path / "p.toml", "--out", tmp_path / "out", "--events")
    *events, result = read_lines(done.stdout)
    stages = [event["stage"] for event in events if event["event"] == "stage"]
    numbers = [event["number"] for event in events if event["event"] == "iteration"]
    assert stages == ["optimize", "realize", "write"]
    assert numbers == list(range(1, result["iterations"] + 1))
    assert all(it["figures"]["compliance"] > 0 for it in events if it["event"] == "pass")
    assert (result.pop("event"), result.pop("status")) == ("result", done.returncode)
    assert result == msy.Result.load(tmp_path / "out").summary


@pytest.mark.parametrize(
    ("words", "key"),
    [
        (["--set", "material.youngs_modulus=-1"], "material.youngs_modulus"),
        (["--set", "domain.cell_sise=1"], "domain.cell_sise"),
        (["--set", "lattice.card=nothing"], "lattice.card"),
        (["--no-such-flag"], None),
    ],
)
def test_bad_input_ends_the_stream_with_its_key(beam_file, words, key):
    done = cli("analyze", beam_file, "--events", *words)
    (result,) = (its for its in read_lines(done.stdout) if its["event"] != "working")
    assert (result["event"], result["status"], done.returncode) == ("result", 2, 2)
    assert result["error"]["key"] == key and result["error"]["message"] in done.stderr


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"load.box": [[5, 5], [6, 6]]}, "load.1"),
        ({"support.fix": "x"}, "support"),
        ({"limits.mass": 1.0}, "limits.mass"),
        ({"domain": {"mesh": "nowhere.dxf"}}, "domain.mesh"),
    ],
)
def test_an_input_error_carries_its_key(changes, key):
    with pytest.raises(msy.InputError) as caught:
        msy.analyze(beam(changes))
    assert caught.value.key.startswith(key) and str(caught.value).startswith(caught.value.key)


@pytest.mark.usefixtures("without_pictures")
def test_a_run_that_is_cancelled_in_every_stage_gives_the_same_part(tmp_path):
    problem, seen = brief_beam(WITH_PASSES), []
    unbroken = msy.run(problem, tmp_path / "unbroken", progress=False)
    for moment in (
        {"event": "iteration", "number": 7},
        {"stage": "realize"},
        {"event": "pass", "number": 2},
        {"event": "pass", "number": 3},
    ):

        def has_come(moment=moment):
            return any(moment.items() <= event.to_dict().items() for event in seen)

        with pytest.raises(msy.InterruptError, match="cancelled"):
            msy.run(problem, tmp_path / "out", resume=True, progress=seen.append, cancel=has_come)
    resumed = msy.run(problem, tmp_path / "out", resume=True, progress=seen.append)
    numbers = [event.number for event in seen if event.kind == "iteration"]
    assert numbers == list(range(1, unbroken["iterations"] + 1))
    for name in ("compliance", "yield"):
        assert resumed["verified"][name] == pytest.approx(unbroken["verified"][name], rel=1e-6)


@pytest.mark.parametrize("ranks", [1, 2])
def test_another_process_cancels_a_job_by_its_folder(beam_file, tmp_path, ranks):
    out = tmp_path / "out"
    job = ["optimize", beam_file, "--out", out, "--set", "optimizer.iterations=100000"]
    command = [*launcher(ranks), sys.executable, "-m", "fenics_msy", *job, "--events"]
    environment = os.environ | ENVIRONMENT
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            assert any('"iteration"' in line for line in process.stdout)
            assert cli("cancel", out).returncode == 0
            result = read_lines(process.stdout.read())[-1]
        finally:
            process.terminate()
    assert result["status"] == 1 and result["error"]["message"].startswith("cancelled after")
    assert {path.name for path in out.iterdir()} == {"checkpoint.npz", "history.csv"}
    refused = cli("cancel", out)
    assert refused.returncode == 2 and "no job" in refused.stderr


def test_a_sweep_can_be_cancelled(tmp_path):
    seen = []
    with pytest.raises(msy.InterruptError):
        msy.sweep(tmp_path, grid=2, densities=5, progress=seen.append, cancel=lambda: bool(seen))
    assert [(event.kind, event.done) for event in seen] == [("jobs", 1)]
    assert len(json.loads((tmp_path / "study.json").read_text())["jobs"]) == 1
