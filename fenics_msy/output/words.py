"""A summary in plain words and rows, for the terminal and the report alike."""

from typing import Any

import numpy as np

from ..domain.source import counted, place_words
from ..problem.schema import FAILURES
from ..responses.limits import ROUNDING

Summary = dict[str, Any]
LABELS = {
    "volume_fraction": "volume fraction",
    "compliance": "compliance",
    "buckling": "buckling",
    "local_buckling": "local buckling",
    "yield": "yield",
    "smallest_bar": "smallest bar",
    "smallest_hole": "smallest hole",
    ROUNDING: "share kept by rounding",
}
_ABSENT = "\N{EN DASH}"


def number(value: float | None) -> str:
    return "never" if value is None else f"{value:.4g}"


def unit_of(summary: Summary, name: str) -> str:
    units = summary["problem"].get("units")
    if not units:
        return ""
    length, force = units["length"], units["force"]
    known = {
        "compliance": f" {force} {length}",
        "peak_stress": f" {force}/{length}\N{SUPERSCRIPT TWO}",
    }
    return known.get(
        name, f" {length}" if name in ("place", "smallest_bar", "smallest_hole") else ""
    )


def what_was_read(summary: Summary) -> str:
    """Empty for a summary of release 0.1."""
    if (read := summary.get("read")) is None:
        return ""
    unit, drawn_in = read["unit"] or read["file_unit"], read["file_unit"]
    length, square = (f" {unit}", f" {unit}\N{SUPERSCRIPT TWO}") if unit else ("", "")
    width, height = read["size"]
    text = (
        f"The domain is {width:.6g} x {height:.6g}{length} and {read['thickness']:.6g} thick, with "
        f"an area of {summary['area']:.6g}{square} and {counted(read['holes'], 'hole')}."
    )
    if drawn_in and drawn_in != unit:
        return f"{text} Its file's unit is {drawn_in}."
    return text if unit else f"{text} No unit is named."


def input_words(reading: Summary) -> list[str]:
    return [what_was_read(reading), *(f"Note: {warning}" for warning in reading["warnings"])]


def first_failure(summary: Summary) -> str:
    """What fails first, at what load and where: in the real part, if it was analyzed."""
    figures = summary.get("verified", summary)
    subject = "The real part" if "verified" in summary else "The homogenized design"
    factors = {name: figures[name] for name in FAILURES if figures.get(name) is not None}
    name = min(factors, key=factors.__getitem__)
    place = place_words(np.array(figures["places"][name]), digits=4)
    text = (
        f"{subject} fails first by {LABELS[name]}, at {number(factors[name])} times the load, "
        f"near {place}{unit_of(summary, 'place')}"
    )
    if len(figures["cases"]) > 1:
        case = next(case for case, its in figures["cases"].items() if its[name] == factors[name])
        text += f", in the load case '{case}'"
    return text + "."


def verdicts(summary: Summary) -> list[tuple[str, str]]:
    """The verdict, if anything was asked: "met", "qualified" or "missed", and a sentence.

    It is the real part's if there is one. The design speaks only for what that cannot check.
    """
    part = summary.get("verified", {})
    subject, unchecked = "real part" if part else "design", part.get("unchecked", [])
    checks = (part or summary).get("limits", [])
    reservations = []
    if unchecked:
        names = " and ".join(LABELS.get(name, name) for name in unchecked)
        reservations.append(f"The limit on {names} was not checked on the real part.")
    if part.get("falls_short"):
        share = 100 * part["share_of_prediction"]
        reservations.append(f"Warning: it carries only {share:.0f} % of the predicted factor.")
    found = []
    if misses := _misses(checks):
        found.append(("missed", " ".join([f"The {subject} {misses}.", *reservations])))
    elif reservations:
        opening = "The real part misses no limit that was checked."
        found.append(("qualified", " ".join([opening, *reservations])))
    elif checks:
        found.append(("met", f"The {subject} meets every limit."))
    by_design = [c for c in summary.get("limits", []) if c["name"] in set(unchecked) - set(LABELS)]
    if misses := _misses(by_design):
        found.append(("missed", f"The design {misses}."))
    return found


def _misses(checks: list[dict[str, Any]]) -> str:
    misses = ", and on ".join(
        f"{LABELS.get(found['name'], found['name'])} by {100 * found['miss']:.3g} %"
        for found in checks
        if not found["met"]
    )
    return misses and f"misses its limit on {misses}"


def figure_rows(summary: Summary) -> tuple[list[str], list[list[str]]]:
    """Predicted beside verified figures, with each limit and whether it holds."""
    verified = summary.get("verified")
    of_design = {found["name"]: found for found in summary.get("limits", [])}
    of_part = {found["name"]: found for found in (verified or {}).get("limits", [])}

    def marked(text: str, found: dict[str, Any] | None) -> str:
        return text if found is None else f"{text} {'met' if found['met'] else 'MISSED'}"

    rows = []
    for name in {**LABELS, **of_design}:
        if name not in summary and name not in (verified or {}) and name not in of_design:
            continue
        found = of_design.get(name) or of_part.get(name)
        row = {"": LABELS.get(name, name) + (" factor" if name in FAILURES else "")}
        if unit := unit_of(summary, name):
            row[""] += f" ({unit.strip()})"
        if of_design or of_part:
            row["limit"] = f"{found['bound']} {number(found['limit'])}" if found else _ABSENT
        row["predicted"] = number(summary[name]) if name in summary else _ABSENT
        if of_design:
            worst = of_design.get(name)
            row["worst realization"] = marked(number(worst["value"]), worst) if worst else _ABSENT
        if verified:
            key = "buckling" if name == "local_buckling" else name
            shown = number(verified[key]) if key in verified else _ABSENT
            row["verified"] = marked(
                "none" if shown == "never" and name == "smallest_hole" else shown, of_part.get(name)
            )
        rows.append(row)
    return list(rows[0]), [list(row.values()) for row in rows]


def remarks(summary: Summary) -> list[str]:
    """The warnings of the run, and what qualifies its verified figures."""
    notes = list(summary.get("warnings", []))
    verified = summary.get("verified", {})
    if verified:
        notes += _singular_remarks(summary)
    for kept in (entry for entry in verified.get("placements", []) if entry["kept"]):
        notes.append(
            f"Of {len(verified['placements'])} placements, the strongest has lattice.rotation = "
            f"{kept['rotation']:.6g} and lattice.shift = [{kept['shift'][0]:.6g}, "
            f"{kept['shift'][1]:.6g}]."
        )
    if verified.get("reinforcement", {}).get("passes"):
        before = verified["reinforcement"]["before"]
        factors = " and ".join(f"{number(f)} for {name}" for name, f in before.items() if f)
        notes.append(f"The real part's edges were moved. As carved, its factors were {factors}.")
    if len(rounds := summary.get("rounds", [])) > 1:
        kept = [found["kept"] for found in rounds].index(True)
        name = rounds[kept].get("folder", f"round-{kept + 1}")
        notes.append(f"The loop took {len(rounds)} rounds, and the best part is that of {name}.")
        if rounds[kept].get("solid"):
            notes[-1] += " It has no lattice, which does not pay here."
    if verified:
        notes.append("Buckling out of the part's plane is not checked.")
    return notes


def _singular_remarks(summary: Summary) -> list[str]:
    verified = summary["verified"]
    kind, away = verified.get("peak_singularity"), verified.get("yield_away_from_singularities")
    places = verified.get("singular_places")
    if kind and not places:
        note = (
            f"The peak stress lies at a {kind}, where stress is singular: the verified yield "
            "factor is not converged, and falls on a finer mesh."
        )
    elif deciding := [place for place in places or () if place["decides"]]:
        note = (
            f"Yield is decided at a {deciding[0]['kind']}, where stress is singular. Within "
            f"{deciding[0]['radius']:.3g}{unit_of(summary, 'place')} of it, the mean stress counts."
        )
    elif kind:
        note = f"The peak stress lies at a {kind}, where it is singular and only its mean counts."
    else:
        return []
    return [note + f" Away from such places the factor is {number(away)}." * bool(away)]
