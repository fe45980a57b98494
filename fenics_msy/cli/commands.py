"""Each command as a call of the public API."""

import gc
import inspect
from argparse import Namespace
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import asdict, dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import fenics_msy as msy

from ..errors import PREVIEW_HINT, InputError
from ..events import report_work
from ..files import printable
from ..problem.problem import Problem, parse_variation, template_path, unfinished
from ..results.summary_file import Json, decoded, decoded_input, encoded_input

_LIMIT_MISSED = 3


@dataclass(frozen=True)
class Outcome:
    data: Json
    show: Callable[[], None]
    status: int = 0


def _problem(options: Namespace) -> Problem:
    """Other ranks may run where the file is not."""
    from ..parallel import WORLD, on_root

    read = partial(Problem.from_file, options.file, options.set)
    # Reading loads the library of units, which the others would otherwise do later, in turn.
    # Only the first rank's errors count.
    with suppress(Exception):
        if WORLD.rank and Path(options.file).is_file():
            read()
    problem = on_root(WORLD, read)
    _load(options.command.replace("-", "_"))
    return problem


def _load(function: str) -> None:
    """Modules never become garbage, and searching them again and again would cost a second."""
    gc.disable()
    try:
        getattr(msy, function)
        gc.freeze()
    finally:
        gc.enable()


def _watch(options: Namespace) -> AbstractContextManager[object]:
    """For the steps whose only progress is that of reading."""
    from ..parallel import WORLD
    from ..workflow.monitoring import monitor_job

    return monitor_job(options.progress, None, None, WORLD)


def _print_input(reading: Json) -> None:
    from ..output.words import input_words

    for sentence in input_words(*decoded_input(reading)):
        print(printable(sentence))


def _print_table(headers: list[str], rows: list[list[str]]) -> None:
    from rich.console import Console

    from ..output.console import table

    Console().print(table(headers, rows))


def new(options: Namespace) -> Outcome:
    from .parser import is_first_rank

    path = options.name
    if path.suffix.lower() != ".toml":
        path = path.parent / f"{path.name}.toml"
    if options.drawing:
        return _new_from(options, path)
    text = template_path(options.template).read_text(encoding="utf-8")
    if is_first_rank():
        _create(path, text)
    return Outcome({"file": str(path)}, lambda: print(f"Wrote {path}"))


def _create(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{path}: not written ({error.strerror}); use another name") from None


def _new_from(options: Namespace, path: Path) -> Outcome:
    import_module("fenics_msy.fem")  # Says what to install if DOLFINx is missing.
    from ..output.figures import save
    from ..parallel import WORLD, on_root
    from ..workflow.kinds import open_drawing

    picture, drawing = path.with_name(f"{path.stem}-places.png"), options.drawing

    def write() -> Json:
        if drawing.suffix.lower() == ".toml":
            raise InputError(f"{drawing}: is a problem file; give a drawing or a mesh")
        try:
            problem, starter = open_drawing(drawing, options.set)
        except InputError as error:
            hint = "Any key of [domain] can be given here, as in --set domain.part=[40,20]"
            raise error.reword(
                f"{drawing}: {str(error).removeprefix(f'{drawing}: ')}. {hint}"
            ) from None
        _create(path, starter.text(problem, path, picture))
        with report_work("read", "Drawing the places"):
            save(starter.picture(), picture)
        return encoded_input(starter.read_back(problem), starter.source.notes)

    with _watch(options):
        reading = on_root(WORLD, write)

    def show() -> None:
        _print_input(reading)
        if (
            "mesh_unit" not in f"{options.set}{reading['warnings']}"
            and not reading["read"]["file_unit"]
        ):
            print(
                "The file names no unit. For another, add --set domain.mesh_unit=inch or the like."
            )
        print(f"Wrote {path} and {picture}")

    return Outcome({"file": str(path), "picture": str(picture), **reading}, show)


def _drawn_anyway(options: Namespace, picture: Path) -> bool:
    """Draw the domain's file by itself, if that much can be read."""
    from ..output.figures import save
    from ..parallel import WORLD, on_root
    from ..workflow.kinds import draw_file

    def draw() -> None:
        save(draw_file(unfinished(options.file, options.set)), picture)

    try:
        on_root(WORLD, draw)
    except InputError:
        return False
    return True


def preview(options: Namespace) -> Outcome:
    picture = options.to or options.file.with_name(f"{options.file.stem}-preview.png")
    try:
        problem = _problem(options)
        with _watch(options), report_work("analyze", "Estimating the cost"):
            found = msy.preview(problem, picture)
    except InputError as error:
        if not _drawn_anyway(options, picture):
            raise
        message = str(error).removesuffix(PREVIEW_HINT)
        raise error.reword(f"{message}. What was read is drawn in {picture}") from None
    estimates = found.estimates

    def show() -> None:
        rows = [
            [name.replace("_", " "), f"{value:,.0f}" if value >= 10 else f"{value:.2g}"]
            for name, value in estimates.items()
        ]
        _print_input(found.reading)
        _print_table(["", "estimate"], rows)
        print(f"Wrote {picture}")

    return Outcome({"picture": str(picture), **estimates, **found.reading}, show)


def check(options: Namespace) -> Outcome:
    problem = _problem(options)
    result = msy.check(problem, options.out, overwrite=options.overwrite, progress=options.progress)
    return Outcome(result.summary, result.show, 0 if result["feasible"] else _LIMIT_MISSED)


def analyze(options: Namespace) -> Outcome:
    problem = _problem(options)
    with _watch(options), report_work("analyze", "Analyzing"):
        result = msy.analyze(problem, options.design or options.density)
    return Outcome(result.summary, result.show)


def optimize(options: Namespace) -> Outcome:
    problem = _problem(options)
    result = (msy.run if options.command == "run" else msy.optimize)(
        problem,
        options.out,
        start=options.start,
        resume=options.resume,
        overwrite=options.overwrite,
        iterations=options.iterations,
        progress=options.progress,
    )
    return Outcome(result.summary, result.show, 0 if result["feasible"] else _LIMIT_MISSED)


run = optimize


def tradeoff(options: Namespace) -> Outcome:
    key, values = parse_variation(options.vary)
    problem, out = _problem(options), options.out
    rows = msy.tradeoff(
        problem, key, values, out, overwrite=options.overwrite, progress=options.progress
    )
    from ..output.tradeoff import PLOT, TABLE
    from ..output.words import number

    names = [name for name in rows[0] if name not in ("value", "feasible", "folder")]
    lines = [
        [str(row["value"]), "met" if row["feasible"] else "MISSED"]
        + [number(row.get(name)) for name in names]
        for row in rows
    ]

    def show() -> None:
        _print_table([key, "limits", *(name.replace("_", " ") for name in names)], lines)
        print(f"Wrote {out / TABLE} and {out / PLOT}")

    data = {"key": key, "points": rows, "table": str(out / TABLE), "plot": str(out / PLOT)}
    return Outcome(data, show, 0 if all(row["feasible"] for row in rows) else _LIMIT_MISSED)


def verify(options: Namespace) -> Outcome:
    problem = _problem(options)
    design = options.design or options.density
    result = msy.verify(
        problem, design, options.out, overwrite=options.overwrite, progress=options.progress
    )
    from ..responses.volume import VOLUME

    # The volume is the given design's own, and no finding of the verification.
    met = all(check.name == VOLUME.name for check in decoded(result.summary).verdict.missed)
    return Outcome(result.summary, result.show, 0 if met else _LIMIT_MISSED)


def report(options: Namespace) -> Outcome:
    path = msy.report(*options.folders, to=options.to)
    return Outcome({"report": str(path)}, lambda: print(f"Wrote {path}"))


def cancel(options: Namespace) -> Outcome:
    from ..parallel import WORLD, on_root
    from ..workflow.claiming import mark_cancelled

    on_root(WORLD, lambda: mark_cancelled(options.folder))
    return Outcome(
        {"cancelled": str(options.folder)}, lambda: print("The job will stop at its next step")
    )


def check_gradients(options: Namespace) -> Outcome:
    problem = _problem(options)
    import_module("fenics_msy.fem")  # Says what to install if DOLFINx is missing.
    from ..parallel import WORLD
    from ..workflow.scoring import gradient_table
    from ..workflow.setup import Setup

    with _watch(options):
        setup = Setup.of(problem, WORLD)
    found, reading = gradient_table(setup), encoded_input(*setup.reading())
    rows = [
        [
            row.response,
            row.case,
            f"{row.remainders[-1]:.1e}",
            "  ".join(f"{rate:.2f}" for rate in row.rates),
            "passed" if row.passed else "FAILED",
        ]
        for row in found
    ]
    passed = all(row.passed for row in found)
    headers = ["response", "case", "remainder", "rates", ""]

    def show() -> None:
        _print_input(reading)
        _print_table(headers, rows)

    return Outcome(
        {"passed": passed, "responses": list(map(asdict, found)), **reading},
        show,
        0 if passed else 1,
    )


def _keywords(options: Namespace, function: Callable[..., Any]) -> dict[str, Any]:
    """The options that are arguments of the function."""
    names = inspect.signature(function).parameters
    return {name: value for name, value in vars(options).items() if name in names}


def cell(options: Namespace) -> Outcome:
    found = msy.unit_cell(**_keywords(options, msy.unit_cell))
    from ..output.words import number

    numbers = {name: value for name, value in found.items() if not isinstance(value, list | dict)}
    rows = [[name.replace("_", " "), number(value)] for name, value in numbers.items()]
    return Outcome(found, lambda: _print_table(["", "with E = 1"], rows))


def sweep(options: Namespace) -> Outcome:
    found = msy.sweep(**_keywords(options, msy.sweep))
    from ..output.words import number

    names = ("volume_fraction", "alpha", "eta", "yield_factor", "youngs_modulus")
    rows = [[number(line["yield"][n]) for n in names] for line in found["lines"] if line["yield"]]
    return Outcome(found, lambda: _print_table(["strongest at volume", *names[1:]], rows))


def fit(options: Namespace) -> Outcome:
    found = msy.fit_card(**_keywords(options, msy.fit_card))
    rows = [[name, *(f"{100 * e:+.1f} %" for e in ends)] for name, ends in found["errors"].items()]
    return Outcome(found, lambda: _print_table(["law", "least error", "greatest error"], rows))
