"""The one place that knows the keys of summary.json."""

import json
from dataclasses import asdict, fields
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from ..errors import InputError
from ..files import read_text, write_text
from .figures import Case, Check, Figures, Verdict
from .part import Infilling, Making, Mounting, Nonlinear, PartResult, Peak, Placement, Reinforcement
from .summary import Optimized, Provenance, Reading, RoundEntry, Summary

FORMAT_VERSION = 1
FILE_NAME = "summary.json"
Json = dict[str, Any]
_MODES = "_factors"
# By dimension, the key of a measure.
_MEASURES = {2: "area", 3: "volume"}


def write_summary(folder: Path, summary: Summary) -> None:
    text = json.dumps(encoded(summary), indent=2, ensure_ascii=False, allow_nan=False)
    write_text(folder / FILE_NAME, text + "\n")


def read_json(folder: Path) -> Json:
    """The folder's summary just as it was written."""
    return _read(folder)[0]


def read_summary(folder: Path) -> Summary:
    return _read(folder)[1]


def _read(folder: Path) -> tuple[Json, Summary]:
    path = folder / FILE_NAME
    if not path.is_file():
        raise InputError(f"{folder}: holds no {FILE_NAME}; give the --out folder of a run")
    try:
        data = json.loads(read_text(path))
        if int(data["version"]) > FORMAT_VERSION:
            raise InputError(f"{path}: was written by a newer fenics-msy; upgrade to open it")
        return data, decoded(data)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: is not a summary that fenics-msy wrote") from None


def encoded(summary: Summary) -> Json:
    data = {"version": FORMAT_VERSION, **_of_figures(summary.figures)}
    data |= encoded_input(summary.reading, summary.warnings) | asdict(summary.provenance)
    data["left_out"] = summary.left_out
    if summary.has_lattice is not None:
        data["has_lattice"] = summary.has_lattice
    if summary.caveat:
        data["caveat"] = summary.caveat
    if summary.feasible is not None:
        data["feasible"] = summary.feasible
    if found := summary.optimized:
        data |= {"iterations": found.iterations, "finished": found.finished}
        data["limits"] = [asdict(check) for check in found.verdict.checks]
        data["realizations"] = {name: _of_figures(its) for name, its in found.realizations.items()}
        data["rounded"] = found.rounded and _of_figures(found.rounded)
    if summary.seconds:
        data["seconds"] = summary.seconds
    if summary.part:
        data["verified"] = _of_part(summary.part, summary.dimension)
    if summary.rounds:
        data["rounds"] = [asdict(entry) for entry in summary.rounds]
    return json.loads(json.dumps(data))  # Lists for tuples, as the file would give.


def encoded_input(reading: Reading | None, warnings: tuple[str, ...]) -> Json:
    data: Json = {}
    if reading:
        read = asdict(reading) | {"size": list(reading.size)}
        dimension = len(reading.size)
        data = {"dimension": dimension, _MEASURES[dimension]: read.pop("measure"), "read": read}
    return data | {"warnings": list(warnings)}


def _of_figures(figures: Figures) -> Json:
    cases = {
        name: {**case.values, **{kind + _MODES: its for kind, its in case.factors.items()}}
        for name, case in figures.cases.items()
    }
    return {**figures.values, "places": figures.places, "cases": cases}


def _of_part(part: PartResult, dimension: int) -> Json:
    verdict = part.verdict
    data = _of_figures(part.figures) | {_MEASURES[dimension]: part.measure}
    data["elements"] = part.elements
    data |= asdict(part.peak) | {"needed_thickness": part.needed_thickness}
    data["dropped_holes"] = part.dropped_holes
    if part.mounting:
        mounting = asdict(part.mounting)
        for name, reactions in mounting.pop("reactions").items():
            data["cases"][name]["reactions"] = reactions
        mounting["sensitivity"]["yield"] = mounting["sensitivity"].pop("factor")
        mounting["sensitivity"]["warns"] = part.is_sensitive
        data |= mounting
    if part.making:
        data["making"] = asdict(part.making)
    if part.infilling:
        data["lattice"] = asdict(part.infilling)
    if part.nonlinear:
        data["nonlinear"] = asdict(part.nonlinear)
    if part.reinforcement:
        data["reinforcement"] = asdict(part.reinforcement)
    if part.placements:
        data["placements"] = [
            {"shift": tried.shift, "rotation": tried.rotation, **tried.values, "kept": tried.kept}
            for tried in part.placements
        ]
    return data | {
        "limits": [asdict(check) for check in verdict.checks],
        "feasible": verdict.feasible,
        "unchecked": verdict.unchecked,
        "share_of_prediction": verdict.share_of_prediction,
        "falls_short": verdict.falls_short,
    }


def decoded(whole: Json) -> Summary:
    """Each piece takes its keys away. The numbers that are left are the responses."""
    data = dict(whole)
    data.pop("version")
    reading, warnings = decoded_input(data)
    optimized = None
    if "iterations" in data:
        rounded = data.pop("rounded", None)
        optimized = Optimized(
            data.pop("iterations"),
            data.pop("finished"),
            _verdict(data),
            {name: _figures(its) for name, its in data.pop("realizations").items()},
            rounded and _figures(rounded),
        )
    return Summary(
        reading=reading,
        warnings=warnings,
        provenance=_taken(Provenance, data),
        left_out=data.pop("left_out", {}),
        feasible=data.pop("feasible", None),
        optimized=optimized,
        part=_part(dict(data.pop("verified"))) if "verified" in data else None,
        rounds=tuple(_taken(RoundEntry, dict(entry)) for entry in data.pop("rounds", ())),
        seconds=data.pop("seconds", {}),
        caveat=data.pop("caveat", None),
        has_lattice=data.pop("has_lattice", None),
        figures=_figures(data),
    )


def decoded_input(data: Json) -> tuple[Reading | None, tuple[str, ...]]:
    measure = data.get(_MEASURES[data.get("dimension", 2)])
    reading = _taken(Reading, data["read"] | {"measure": measure}) if "read" in data else None
    return reading, tuple(data["warnings"])


def _part(data: Json) -> PartResult:
    passes, placements = data.pop("reinforcement", None), map(dict, data.pop("placements", ()))
    return PartResult(
        measure=data["area" if "area" in data else "volume"],
        elements=data.pop("elements"),
        peak=_taken(Peak, data),
        verdict=_verdict(data),
        dropped_holes=tuple(map(tuple, data.get("dropped_holes", ()))),
        needed_thickness=data.pop("needed_thickness", None),
        nonlinear=_taken(Nonlinear, dict(data["nonlinear"])) if "nonlinear" in data else None,
        reinforcement=passes and _taken(Reinforcement, dict(passes)),
        placements=tuple(
            _taken(Placement, tried | {"values": _numbers(tried)}) for tried in placements
        ),
        making=_taken(Making, dict(data["making"])) if "making" in data else None,
        infilling=_taken(Infilling, dict(data["lattice"])) if "lattice" in data else None,
        mounting=_mounting(data) if "sensitivity" in data else None,
        figures=_figures(data),
    )


def _mounting(data: Json) -> Mounting:
    reactions = {name: case["reactions"] for name, case in data["cases"].items()}
    sensitivity = data["sensitivity"] | {"factor": data["sensitivity"]["yield"]}
    return _taken(Mounting, data | {"reactions": reactions, "sensitivity": sensitivity})


def _verdict(data: Json) -> Verdict:
    checks = tuple(_taken(Check, dict(check)) for check in data.pop("limits"))
    return Verdict(checks, tuple(data.pop("unchecked", ())), data.pop("share_of_prediction", None))


def _figures(data: Json) -> Figures:
    cases = {
        name: Case(
            _numbers(case),
            {
                key.removesuffix(_MODES): tuple(its)
                for key, its in case.items()
                if key.endswith(_MODES) and type(its) is list
            },
        )
        for name, case in data["cases"].items()
    }
    places = {name: (x, y, *z) for name, (x, y, *z) in data["places"].items()}
    return Figures(_numbers(data), cases, places)


def _numbers(data: Json) -> dict[str, float | None]:
    numbers = {key: its for key, its in data.items() if its is None or type(its) in (int, float)}
    others = (*_MEASURES.values(), "dimension", "rotation")
    return {key: its for key, its in numbers.items() if key not in others}


def _taken[T](kind: type[T], data: Json) -> T:
    names = (field.name for field in fields(kind))  # type: ignore[arg-type]
    return _adapter(kind).validate_python({name: data.pop(name) for name in names if name in data})  # type: ignore[arg-type]


_adapter = cache(TypeAdapter)
