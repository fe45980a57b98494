"""What users wait for, beside release 0.1 in the same run. Needs git, and two idle cores.

python benchmarks/job.py [verification] [demo] [parts] [lattice]

The variable PARTS names the field trial's parts and seeds to take.
Seconds are those of the whole command. What release 0.1 did not do has a line of its own.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import mean, median

from field import problem_file

ROOT, RELEASE = Path(__file__).parents[1], "b664d0a"
PARTS = os.environ.get("PARTS", f"clamp rib rod shelf {' '.join(map(str, range(16)))}").split()
FIGURES = ("volume_fraction", "compliance", "buckling", "yield")
# A short job is timed several times in turn, since the speed of a shared machine drifts.
REPEATS = 3
scratch = tempfile.TemporaryDirectory()
RELEASED, OUT = Path(scratch.name) / "released", Path(scratch.name) / "out"
STORED = RELEASED / "demos" / "results" / "cbvsy"


def timed(label: str, code: Path, *arguments: object, ranks: int = 2) -> tuple[float, float]:
    """The seconds of one command, and the peak gigabytes of its largest rank."""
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
    line = f"{label}: {seconds:.0f} s, {used.ru_maxrss / 1e6:.2f} GB, exit {process.returncode}"
    if real := summary.get("verified"):
        stages = ", ".join(f"{name} {its:.0f} s" for name, its in summary["seconds"].items())
        figures = ", ".join(f"{name} {real[name]:.4g}" for name in FIGURES if real[name])
        line += f"; of the kept round: {stages}; {real['elements']:,} elements, {figures}"
    print(line, flush=True)
    return seconds, used.ru_maxrss / 1e6


def verification() -> None:
    """The design that release 0.1 stored. With no goal, the passes end once the limits hold."""
    command = "verify", f"{STORED}.toml", "--design", f"{STORED}.npz"
    text, aimless = Path(f"{STORED}.toml").read_text(), Path(scratch.name) / "aimless.toml"
    aimless.write_text(text.replace('[goal]\nminimize = "compliance"', ""))
    times = []
    for _ in range(REPEATS):
        times.append([timed("CBVSY, release 0.1", RELEASED, *command)[0]])
        for ranks in (2, 1):
            given = "verify", aimless, *command[2:]
            times[-1].append(timed(f"CBVSY, {ranks} rank(s)", ROOT, *given, ranks=ranks)[0])
    before, two, one = map(median, zip(*times, strict=True))
    print(f"  medians of {before:.1f}, {two:.1f} and {one:.1f} s")
    print(f"  {before / two:.2f} times as fast as release 0.1, and {one / two:.2f} as one rank")
    timed("CBVSY, with its shape optimized for the goal", ROOT, *command)


def beside(before: float, label: str, *command: object) -> list[float]:
    """With about as few passes as release 0.1 made, and then with the shape optimized in full."""
    ratios = []
    for words, flags in [("six passes", ["--set=verification.reinforcements=6"]), ("default", [])]:
        ratios.append(before / timed(f"{label}, {words}", ROOT, *command, *flags)[0])
        print(f"  {ratios[-1]:.2f} times as fast")
    return ratios


def demo() -> None:
    template = Path("fenics_msy/problem/templates/l-beam.toml")
    before = timed("demo, release 0.1", RELEASED, "run", template)[0]
    beside(before, "demo", "run", template)


def parts() -> None:
    """The means leave out those for which release 0.1 gives no part."""
    ratios, braced = [], "--set=domain.braced=true"
    for name in PARTS:
        file = problem_file(name, Path(scratch.name)).resolve()
        before = timed(f"{name}, release 0.1", RELEASED, "run", file)[0]
        if (OUT / "part.stl").exists():
            ratios.append(beside(before, f"{name}, in its plane", "run", file, braced))
    if ratios:
        few, full = map(mean, zip(*ratios, strict=True))
        print(f"The mean of {len(ratios)}: {few:.2f} with six passes, and {full:.2f} by default")


def lattice() -> None:
    command = "verify", f"{STORED}.toml", "--design", f"{STORED}.npz"
    command += ("--set=verification.reinforcements=2",)
    few, many = (
        timed(f"spacing {spacing:.3g}", ROOT, *command, f"--set=lattice.spacing={spacing}")
        for spacing in (0.06, 0.06 / 10**0.5)
    )
    print(
        f"  ten times the lattice cells take {many[0] / few[0]:.1f} times the time and "
        f"{many[1] / few[1]:.1f} times the memory"
    )


RELEASED.mkdir()
archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
subprocess.run(["tar", "-x"], input=archive, cwd=RELEASED, check=True)
for section in (verification, demo, parts, lattice):
    if section.__name__ in sys.argv or len(sys.argv) == 1:
        section()
