"""One real part for each value of a key."""

import csv

import pytest
from helpers import beam, cli, output_of

import fenics_msy as msy

BRIEF = {
    "design.min_density": 1,
    "optimizer.iterations": 30,
    "verification": {"reinforcements": 3, "rounds": 1, "modes": 1},
}


@pytest.mark.parametrize(
    ("variation", "message"),
    [
        ("design.volume_fraction", "section.key=A,B,C"),
        ("design.volume_fraction=0.5", "at least two"),
        ("design.volume_fraction=0.5,0.5", "given twice"),
        ("design.volume_fraction=0.5,7", "design.volume_fraction"),
    ],
)
def test_a_mistake_is_refused_before_any_work(tmp_path, variation, message):
    beam(BRIEF).save(tmp_path / "beam.toml")
    done = cli("tradeoff", "beam.toml", "--vary", variation, "--out", "out", cwd=tmp_path)
    assert done.returncode == 2 and message in done.stderr and not (tmp_path / "out").exists()


def test_a_table_of_the_users_is_not_replaced(tmp_path):
    (tmp_path / "tradeoff.csv").write_text("mine")
    with pytest.raises(msy.InputError, match="did not write"):
        msy.tradeoff(beam(BRIEF), "design.volume_fraction", [0.5, 0.4], tmp_path, overwrite=True)
    assert (tmp_path / "tradeoff.csv").read_text() == "mine"


@pytest.mark.long
def test_a_cancelled_trade_off_goes_on_with_more_values_on_two_ranks(tmp_path):
    problem, out, events = beam(BRIEF), tmp_path / "out", []
    with pytest.raises(msy.InterruptError):
        msy.tradeoff(
            problem,
            "design.volume_fraction",
            [0.7, 0.6],
            out,
            progress=events.append,
            cancel=lambda: sum(getattr(its, "stage", "") == "optimize" for its in events) > 1,
        )
    made = (out / "at-0.7" / "part.stl").stat().st_mtime_ns
    problem.save(tmp_path / "beam.toml")
    words = "tradeoff", "beam.toml", "--vary", "design.volume_fraction=0.7,0.6,0.5", "--out", "out"
    points = output_of(cli(*words, "--json", cwd=tmp_path, ranks=2))["points"]
    assert (out / "at-0.7" / "part.stl").stat().st_mtime_ns == made
    rows = list(csv.DictReader((out / "tradeoff.csv").read_text().splitlines()))
    assert [float(row["design.volume_fraction"]) for row in rows] == [0.7, 0.6, 0.5]
    assert [float(row["volume_fraction"]) for row in rows] == pytest.approx([0.7, 0.6, 0.5], 0.01)
    compliances = [float(row["compliance"]) for row in rows]
    assert compliances == sorted(compliances) == [point["compliance"] for point in points]
    assert (out / "tradeoff.png").stat().st_size > 10_000
