"""A summary in plain words and rows, for the terminal and the report alike."""

from typing import Any

from ..problem.schema import FAILURES

Summary = dict[str, Any]
LABELS = {
    "volume_fraction": "volume fraction",
    "compliance": "compliance",
    "buckling": "buckling",
    "local_buckling": "local buckling",
    "yield": "yield",
    "smallest_bar": "smallest bar",
    "smallest_hole": "smallest hole",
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


def first_failure(summary: Summary) -> str:
    """What fails first, at what load and where: in the real part, if it was analyzed."""
    figures = summary.get("verified", summary)
    subject = "The real part" if "verified" in summary else "The homogenized design"
    factors = {name: figures[name] for name in FAILURES if figures.get(name) is not None}
    name = min(factors, key=factors.__getitem__)
    place = figures["places"][name]
    x, y = (value if abs(value) > 1e-9 * max(map(abs, place)) else 0 for value in place)
    text = (
        f"{subject} fails first by {LABELS[name]}, at {number(factors[name])} times the load, "
        f"near ({x:.4g}, {y:.4g}){unit_of(summary, 'place')}"
    )
    if len(figures["cases"]) > 1:
        case = next(case for case, its in figures["cases"].items() if its[name] == factors[name])
        text += f", in the load case '{case}'"
    return text + "."


def limit_verdicts(summary: Summary) -> list[tuple[bool, str]]:
    """One sentence on the design's limits and one on the real part's."""
    verdicts = []
    for subject, figures in (("design", summary), ("real part", summary.get("verified", {}))):
        if checks := figures.get("limits"):
            misses = [
                f"{LABELS.get(found['name'], found['name'])} by {100 * found['miss']:.3g} %"
                for found in checks
                if not found["met"]
            ]
            ending = (
                f"misses its limit on {', and on '.join(misses)}" if misses else "meets every limit"
            )
            verdicts.append((not misses, f"The {subject} {ending}."))
    return verdicts


def figure_rows(summary: Summary) -> tuple[list[str], list[list[str]]]:
    """Predicted beside verified figures, with each limit and whether it holds."""
    verified = summary.get("verified")
    of_design = {found["name"]: found for found in summary.get("limits", [])}
    of_part = {found["name"]: found for found in (verified or {}).get("limits", [])}

    def marked(text: str, found: dict[str, Any] | None) -> str:
        return text if found is None else f"{text} {'met' if found['met'] else 'MISSED'}"

    rows = []
    for name in {**LABELS, **of_design}:
        if name not in summary and name not in (verified or {}):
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
    if kind := verified.get("peak_singularity"):
        notes.append(
            f"The peak stress lies at a {kind}, where stress is singular: the verified yield "
            "factor is not converged, and falls on a finer mesh."
        )
        if away := verified["yield_away_from_singularities"]:
            notes[-1] += f" Away from such places it is {number(away)}."
    for kept in (entry for entry in verified.get("placements", []) if entry["kept"]):
        notes.append(
            f"Of {len(verified['placements'])} placements, the strongest has lattice.rotation = "
            f"{kept['rotation']:.6g} and lattice.shift = [{kept['shift'][0]:.6g}, "
            f"{kept['shift'][1]:.6g}]."
        )
    if verified.get("reinforcement", {}).get("passes"):
        before = verified["reinforcement"]["before"]
        notes.append(
            "Weak walls of the real part were thickened. Before that, its buckling factor was "
            f"{number(before['buckling'])} and its yield factor {number(before['yield'])}."
        )
    if len(rounds := summary.get("rounds", [])) > 1:
        kept = [found["kept"] for found in rounds].index(True) + 1
        notes.append(f"The loop took {len(rounds)} rounds, and this is the part of round {kept}.")
    return notes
