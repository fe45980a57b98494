"""What users wait for, beside release 0.1 in the same run. Needs git, and two idle cores.

python benchmarks/job.py [verification] [goal] [shape] [demo] [parts] [lattice]

The variable PARTS names the field trial's parts and seeds to take.
Seconds are those of the whole command. What release 0.1 did not do has a line of its own.
"""

import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

from field import USUAL, problem_file

ROOT, RELEASE = Path(__file__).parents[1], "b664d0a"
PARTS = os.environ.get("PARTS", "").split() or USUAL
FIGURES = ("volume_fraction", "compliance", "buckling", "yield")
# A short job is timed several times in turn, since the speed of a shared machine drifts.
REPEATS = 3
# Release 0.1 made up to eight. By default, the shape is optimized in full.
TEN_PASSES = "--set=verification.reinforcements=10"
scratch = tempfile.TemporaryDirectory()
RELEASED, OUT = Path(scratch.name) / "released", Path(scratch.name) / "out"
STORED = RELEASED / "demos" / "results" / "cbvsy"
VERIFY = "verify", f"{STORED}.toml", "--design", f"{STORED}.npz"
AIMLESS = Path(scratch.name) / "aimless.toml"


class Run(NamedTuple):
    seconds: float
    # At the peak of its largest rank.
    gigabytes: float
    summary: dict

    @property
    def cost(self) -> float:
        """Of the real part's goal. Less is better."""
        goal, real = self.summary["problem"]["goal"], self.summary["verified"]
        if name := goal.get("minimize"):
            return real[name.replace("volume", "volume_fraction")]
        return 1 / min(real[name.removeprefix("local_")] for name in goal["maximize"])


def compiled_forms() -> int:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return len(list(cache.glob("fenics/**/*.so")))


def timed(label: str, code: Path, *arguments: object, ranks: int = 2) -> Run:
    """A run that had to compile a form does not count, and is made again."""
    forms = compiled_forms()
    command = ["mpirun", "-n", ranks, sys.executable, "-m", "fenics_msy", *arguments]
    command += ["--out", OUT, "--json", "--quiet"]
    # A folder that holds the design already would spare its pictures.
    shutil.rmtree(OUT, ignore_errors=True)
    with tempfile.TemporaryFile() as printed:
        begun = time.perf_counter()
        # Without what MPI may have added to this process's environment.
        words = list(map(str, command))
        process = subprocess.Popen(words, cwd=code, stdout=printed, env=os.environ)
        _, ending, used = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - begun
        process.returncode = os.waitstatus_to_exitcode(ending)
        printed.seek(0)
        summary = json.loads(printed.read() or "{}")
    if compiled_forms() > forms:
        return timed(label, code, *arguments, ranks=ranks)
    line = f"{label}: {seconds:.0f} s, {used.ru_maxrss / 1e6:.2f} GB, exit {process.returncode}"
    if real := summary.get("verified"):
        stages = ", ".join(f"{name} {its:.0f} s" for name, its in summary["seconds"].items())
        figures = ", ".join(f"{name} {real[name]:.4g}" for name in FIGURES if real[name])
        line += f"; of the kept round: {stages}; {real['elements']:,} elements, {figures}"
    print(line, flush=True)
    return Run(seconds, used.ru_maxrss / 1e6, summary)


def verification() -> None:
    """The design that release 0.1 stored. With no goal, the passes end once the limits hold."""
    released, ours = [], {2: [], 1: []}
    for _ in range(REPEATS):
        released.append(timed("CBVSY, release 0.1", RELEASED, *VERIFY).seconds)
        for ranks in (2, 1, 1, 2):
            given = "verify", AIMLESS, *VERIFY[2:]
            ours[ranks].append(timed(f"CBVSY, {ranks} rank(s)", ROOT, *given, ranks=ranks).seconds)
    before, two, one = map(median, (released, *ours.values()))
    print(f"  medians of {before:.1f}, {two:.1f} and {one:.1f} s")
    print(f"  {before / two:.2f} times as fast as release 0.1, and {one / two:.2f} as one rank")


def goal() -> None:
    """The same design as it was stored, whose shape is then optimized in full."""
    seconds = {1: 0.0, 2: 0.0}
    for ranks in (2, 1, 1, 2):
        label = f"CBVSY with its goal, {ranks} rank(s)"
        seconds[ranks] += timed(label, ROOT, *VERIFY, ranks=ranks).seconds
    print(f"  two ranks are {seconds[1] / seconds[2]:.2f} times as fast as one")


def shape() -> None:
    """Both versions analyze the part that each ends with. Then ours analyzes its own DXF."""
    codes, kept = {"today": ROOT, "release 0.1": RELEASED}, Path(scratch.name) / "outline.wkb"

    def show(label: str, code: Path, action: str, file: object, *words: object) -> None:
        script = ROOT / "benchmarks/same_shape.py"
        command = map(str, [sys.executable, script, action, file, VERIFY[3], *words])
        figures = subprocess.check_output([*command], cwd=code, text=True)
        print(f"{label}: {figures}", end="", flush=True)

    for (label, code), file in zip(codes.items(), (AIMLESS, VERIFY[1]), strict=True):
        show(f"CBVSY, {label}", code, "make", file, kept)
        for refinement, (name, analyzer) in product("12", codes.items()):
            label = f"  analyzed by {name} at refinement {refinement}"
            show(label, analyzer, "analyze", VERIFY[1], kept, refinement)
    timed("CBVSY, today", ROOT, "verify", AIMLESS, *VERIFY[2:])
    for refinement in "12":
        label = f"  its DXF at refinement {refinement}"
        show(label, ROOT, "analyze", VERIFY[1], OUT / "part.dxf", refinement)


def beside(before: Run, label: str, *command: object) -> float:
    """How many times as fast it is."""
    run = timed(label, ROOT, *command)
    ratio = before.seconds / run.seconds
    print(f"  {ratio:.2f} times as fast, at {run.cost / before.cost:.3f} times the cost")
    return ratio


def demo() -> None:
    template = Path("fenics_msy/problem/templates/l-beam.toml")
    before = timed("demo, release 0.1", RELEASED, "run", template)
    beside(before, "demo, ten passes", "run", template, TEN_PASSES)
    beside(before, "demo, default", "run", template)


def parts() -> None:
    """The mean leaves out those for which release 0.1 gives no part."""
    ratios, braced = [], "--set=domain.braced=true"
    for name in PARTS:
        file = problem_file(name, Path(scratch.name)).resolve()
        before = timed(f"{name}, release 0.1", RELEASED, "run", file)
        if (OUT / "part.stl").exists():
            ratios.append(beside(before, f"{name}, ten passes", "run", file, braced, TEN_PASSES))
            if not name.isdigit():
                beside(before, f"{name}, default", "run", file, braced)
    if ratios:
        print(f"The mean of {len(ratios)} with ten passes: {mean(ratios):.2f} times as fast")


def lattice() -> None:
    command = *VERIFY, "--set=verification.reinforcements=2"
    few, many = (
        timed(f"spacing {spacing:.3g}", ROOT, *command, f"--set=lattice.spacing={spacing}")
        for spacing in (0.06, 0.06 / 10**0.5)
    )
    print(
        f"  ten times the lattice cells take {many.seconds / few.seconds:.1f} times the time and "
        f"{many.gigabytes / few.gigabytes:.1f} times the memory"
    )


RELEASED.mkdir()
archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
subprocess.run(["tar", "-x"], input=archive, cwd=RELEASED, check=True)
for code in (RELEASED, ROOT):
    compileall.compile_dir(code / "fenics_msy", quiet=1)
AIMLESS.write_text(Path(VERIFY[1]).read_text().replace('[goal]\nminimize = "compliance"', ""))
for section in (verification, goal, shape, demo, parts, lattice):
    if section.__name__ in sys.argv or len(sys.argv) == 1:
        section()
