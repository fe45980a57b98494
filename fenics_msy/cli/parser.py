"""The command's arguments."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from ..errors import InputError


def is_first_rank() -> bool:
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):  # No MPI library, so there is only this process.
        return True
    return MPI.COMM_WORLD.rank == 0


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")

    def print_help(self, file: Any = None) -> None:
        if is_first_rank():
            super().print_help(file)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="msy",
        description="Optimize lattice-filled parts that neither yield nor buckle. "
        "Every command also works under mpirun.",
        epilog="Exit status: 0 done, 2 bad input, 3 a limit is missed, 1 anything else.",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *, problem: bool = True) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        output = sub.add_mutually_exclusive_group()
        output.add_argument("--json", action="store_true", help="print one JSON object and no more")
        output.add_argument(
            "--events", action="store_true", help="print a JSON object a line as the work goes on"
        )
        if problem:
            sub.add_argument("file", type=Path, metavar="FILE", help="the problem file")
            sub.add_argument(
                "--set",
                action="append",
                default=[],
                metavar="SECTION.KEY=VALUE",
                help="override the file; the value 'none' removes a key",
            )
        return sub

    def design(sub: argparse.ArgumentParser, *, required: bool) -> None:
        group = sub.add_mutually_exclusive_group(required=required)
        group.add_argument("--design", type=Path, metavar="NPZ", help="a stored design")
        group.add_argument("--density", type=float, default=1.0, help="a uniform density")

    def out(sub: argparse.ArgumentParser) -> None:
        sub.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the results")
        sub.add_argument("--overwrite", action="store_true", help="replace an earlier result")
        sub.add_argument("--quiet", action="store_true", help="show no progress")
        sub.add_argument(
            "--snapshot",
            type=Path,
            metavar="JSON",
            help="with --events: keep the shape so far here",
        )

    sub = command("new", "write a commented problem file", problem=False)
    sub.add_argument("name", type=Path, metavar="NAME", help="the file to write")
    start = sub.add_mutually_exclusive_group()
    start.add_argument(
        "--template", default="l-beam", help="l-beam, cantilever, or the solid bracket"
    )
    start.add_argument(
        "--from",
        type=Path,
        dest="drawing",
        metavar="FILE",
        help="a drawing or a mesh, whose places it lists and draws",
    )
    sub.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="domain.KEY=VALUE",
        help="how to read the file of --from",
    )

    sub = command("preview", "draw the problem, and estimate time and memory")
    sub.add_argument("--to", type=Path, metavar="PNG", help="default: FILE with -preview.png")

    out(command("check", "judge the part as drawn, on a body-fitted mesh"))

    design(command("analyze", "score one design roughly, solid by default"), required=False)

    for name, summary in (
        ("optimize", "optimize a design"),
        ("run", "the main job: optimize, verify and report"),
    ):
        sub = command(name, summary)
        out(sub)
        sub.add_argument("--resume", action="store_true", help="go on from DIR's checkpoint")
        sub.add_argument("--start", type=Path, metavar="NPZ", help="begin from this design")
        sub.add_argument("--iterations", type=int, metavar="N", help="stop after N in all")
    sub.add_argument(
        "--close-loop",
        action="append_const",
        dest="set",
        const="verification.rounds=4",
        help="allow 4 rounds for the real part to meet the limits, whatever the file says",
    )

    sub = command("tradeoff", "make one real part for each value of a key; resumes")
    sub.add_argument(
        "--vary", required=True, metavar="KEY=A,B,C", help="as in limits.yield=1.5,2,3"
    )
    out(sub)
    sub.add_argument("--resume", action="store_true", help="it always does, unless --overwrite")

    sub = command("verify", "make the real part of a design, analyze it and export it")
    design(sub, required=True)
    out(sub)

    sub = command("report", "write the report of one run, or compare several", problem=False)
    sub.add_argument("folders", type=Path, nargs="+", metavar="DIR")
    sub.add_argument("--to", type=Path, metavar="HTML", help="default: see docs/commands.md")

    sub = command("cancel", "stop the job that works in a folder, resumably", problem=False)
    sub.add_argument("folder", type=Path, metavar="DIR", help="the job's --out")

    summary = "set up, run and look at parts in a browser"
    sub = commands.add_parser("studio", help=summary, description=summary)
    sub.add_argument(
        "path", type=Path, nargs="?", metavar="FILE", help="a drawing, a problem or a result"
    )
    sub.add_argument("--port", type=int, metavar="N", help="default: 8650, or any free one")
    sub.add_argument("--host", default="127.0.0.1", help="the address to listen on")
    sub.add_argument("--no-browser", action="store_true", help="only print the address")

    command("check-gradients", "run the Taylor test on every response")

    family = "'triangle', 'gyroid', or FILE.py:NAME of your own, which runs that file"
    sub = command("cell", "compute the properties of one unit cell", problem=False)
    sub.add_argument("--density", type=float, help="with the geometry of --card")
    sub.add_argument("--alpha", type=float, help="with --eta, instead of a density")
    sub.add_argument("--eta", type=float)
    sub.add_argument("--card", default="yield-optimal", help="a card's name or file")
    sub.add_argument("--family", help=family)
    sub.add_argument("--poissons-ratio", type=float, default=1 / 3)
    sub.add_argument("--buckling", action="store_true", help="add the Bloch-Floquet limits")
    sub.add_argument(
        "--stress",
        type=float,
        nargs="+",
        metavar="S",
        help="add the limits of XX YY XY, or of a solid cell's XX YY ZZ YZ XZ XY",
    )
    sub.add_argument("--refinement", type=float, default=1.0, help="divides the element size")
    sub.add_argument("--out", type=Path, metavar="DIR", help="for pictures")

    sub = command("sweep", "map a family of cells and find its best ones; resumes", problem=False)
    sub.add_argument("--out", type=Path, required=True, metavar="DIR")
    sub.add_argument("--family", default="triangle", help=family)
    sub.add_argument("--grid", type=int, default=24, help="values of alpha and of eta in the map")
    sub.add_argument("--densities", type=int, default=30, help="lines of equal volume")
    sub.add_argument("--least-density", type=float, default=0.05)

    sub = command("fit", "fit a lattice card to a sweep; resumes", problem=False)
    sub.add_argument("folder", type=Path, metavar="DIR", help="the folder of the sweep")
    sub.add_argument("--to", type=Path, required=True, metavar="TOML", help="the card to write")
    sub.add_argument("--objective", default="yield", help="yield or stiffness")
    sub.add_argument(
        "--conservative", action="store_true", help="never promise more than a cell carries"
    )
    sub.add_argument("--overwrite", action="store_true", help="replace an earlier card")
    return parser
