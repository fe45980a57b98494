"""A summary in plain words and rows, for the terminal and the report alike."""

import math
from collections.abc import Iterable

import numpy as np

from ..mechanics import nonlinear
from ..mesh.source import counted, place_words
from ..problem.units import LENGTH, Dimension, unit_words
from ..responses import RESPONSES, named
from ..responses.displacement import DISPLACEMENT
from ..responses.judging import check as judge
from ..responses.mass import MASS
from ..responses.measurements import LARGEST_DISPLACEMENT, MEASUREMENTS, ROUNDING
from ..responses.out_of_plane import OUT_OF_PLANE, lacks_thickness
from ..responses.response import Response
from ..responses.stress import LOCAL_BUCKLING
from ..responses.volume import VOLUME
from ..results.figures import Check, Figures
from ..results.part import Nonlinear, PartResult
from ..results.summary import Reading, Summary
from .lattice_words import describe_infilling, name_route
from .making_words import describe_making
from .mounting_words import describe_mounting, list_supports, warn_of_sensitivity

ABSENT = "\N{EN DASH}"


def number(value: float | None) -> str:
    return "never" if value is None else f"{value:.4g}"


def unit_of(summary: Summary, dimension: Dimension | None) -> str:
    """With the space before it."""
    return f" {unit_words(dimension, summary.provenance.units)}".rstrip()


def has_lattice(summary: Summary) -> bool:
    """False if the design is known to be of solid and void alone."""
    if summary.has_lattice is not None:
        return summary.has_lattice
    design, is_made = summary.provenance.problem.get("design"), summary.optimized or summary.part
    return not (
        math.isclose(summary.figures.number(VOLUME), 1)
        or any(entry.solid and entry.kept for entry in summary.rounds)
        or (is_made and isinstance(design, dict) and design.get("min_density") == 1)
    )


def hidden_names(summary: Summary) -> set[str]:
    """The figures that say nothing about this part. A limit that it misses is never one."""
    hidden = set(summary.left_out)
    if not has_lattice(summary):
        hidden.add(LOCAL_BUCKLING.name)
    if summary.part:
        hidden.add(ROUNDING.name)
    return hidden - {check.name for check in summary.verdict.missed}


def listed_responses() -> list[Response]:
    """In the order of a table's rows."""
    after = RESPONSES.index(DISPLACEMENT) + 1
    ordered = (*RESPONSES[:after], LARGEST_DISPLACEMENT, *RESPONSES[after:], *MEASUREMENTS)
    return list(dict.fromkeys(ordered))


def row_label(response: Response) -> str:
    if response is DISPLACEMENT:
        return f"{response.label} on average"
    return f"{response.label} factor" if response.is_factor else response.label


def what_was_read(reading: Reading | None) -> str:
    if reading is None:
        return ""
    unit, drawn_in = reading.unit or reading.file_unit, reading.file_unit
    is_flat, sides = len(reading.size) == 2, " x ".join(f"{side:.6g}" for side in reading.size)
    power = "\N{SUPERSCRIPT TWO}" if is_flat else "\N{SUPERSCRIPT THREE}"
    length, measure = (f" {unit}", f" {unit}{power}") if unit else ("", "")
    sides += f"{length} and {reading.thickness:.6g} thick" if reading.thickness else length
    holes = counted(reading.holes, "hole" if is_flat else "bore")
    text = (
        f"The domain is {sides}, with {'an area' if is_flat else 'a volume'} of "
        f"{reading.measure:.6g}{measure} and {holes}."
    )
    if drawn_in and drawn_in != unit:
        return f"{text} Its file's unit is {drawn_in}."
    return text if unit else f"{text} No unit is named."


def input_words(reading: Reading | None, warnings: Iterable[str]) -> list[str]:
    return [what_was_read(reading), *(f"Note: {warning}" for warning in warnings)]


def headline(summary: Summary) -> str:
    """What an engineer asks first. A plain analysis of the solid part has no saving to tell."""
    figures = summary.part.figures if summary.part else summary.figures
    facts, saving = [], 100 * (1 - figures.number(VOLUME))
    lighter = f"{saving:.0f} % less than the solid domain" if round(saving) > 0 else ""
    # A user's form may have taken either name.
    theirs = {check.name for check in summary.design_verdict.checks} - summary.provenance.limited
    mass, moves = (None if r.name in theirs else figures[r] for r in (MASS, DISPLACEMENT))
    if mass:
        in_grams = summary.provenance.units and mass < 1
        weight = (
            f"{1000 * mass:.3g} g" if in_grams else f"{mass:.3g}{unit_of(summary, MASS.dimension)}"
        )
        facts.append(f"It weighs {weight}, {lighter}." if lighter else f"It weighs {weight}.")
    elif lighter:
        facts.append(f"It weighs {lighter}.")
    if moves:
        length, most = unit_of(summary, LENGTH), figures[LARGEST_DISPLACEMENT]
        largest = f", and its largest motion is {most:.3g}{length}" if most else ""
        facts.append(f"It moves by {moves:.3g}{length} on average under the load{largest}.")
    subject = "The real part" if summary.part else "The homogenized design"
    subject = "The part as drawn" if summary.is_as_drawn else subject
    facts.append(_first_failure(summary, figures))
    return subject + " ".join(facts).removeprefix("It")


def _first_failure(summary: Summary, figures: Figures) -> str:
    hidden = hidden_names(summary)
    failures = (r for r in RESPONSES if r.is_factor and r.name not in hidden)
    first = min(failures, key=figures.number)
    place = place_words(np.array(figures.places[first.name]), digits=4)
    text = (
        f"It fails first by {first.label}, at {number(figures[first])} times the load, "
        f"near {place}{unit_of(summary, LENGTH)}"
    )
    if len(figures.cases) > 1:
        case = next(case for case, its in figures.cases.items() if its[first] == figures[first])
        text += f", in the load case '{case}'"
    return text + "."


def verdicts(summary: Summary) -> list[tuple[str, str]]:
    """The verdict, if anything was asked: "met", "qualified" or "missed", and a sentence.

    It is the real part's if there is one. The design speaks only for what that cannot check.
    """
    verdict, subject = summary.verdict, "real part" if summary.part else "design"
    hidden, reservations, found = hidden_names(summary), [], []
    if unchecked := [named(name).label for name in verdict.unchecked if name not in hidden]:
        names = " and ".join(unchecked)
        reservations.append(f"The limit on {names} was not checked on the real part.")
    if _is_qualified_by_thickness(summary):
        reservations.append(
            "Buckling out of the part's plane was not checked, since no domain.thickness is "
            "stated. State it, or set domain.braced = true if something holds the part flat."
        )
    if verdict.falls_short:
        share = 100 * (verdict.share_of_prediction or 0)
        reservations.append(f"Warning: it carries only {share:.0f} % of the predicted factor.")
    warnings = warn_of_sensitivity(summary)
    met = [f"The {subject} meets every limit."] if verdict.checks else []
    if verdict.missed:
        missed_words = _misses(subject, verdict.missed)
        found.append(("missed", " ".join([missed_words, *reservations, *warnings])))
    elif reservations:
        opening = f"The {subject} misses no limit that was checked."
        found.append(("qualified", " ".join([opening, *reservations, *warnings])))
    elif met or warnings:
        found.append(("qualified" if warnings else "met", " ".join([*met, *warnings])))
    if found and summary.part:
        found[0] = found[0][0], " ".join([found[0][1], *name_route(summary.part.infilling)])
    forms = _forms(summary)
    if missed := [check for check in summary.design_verdict.missed if check.name in forms]:
        found.append(("missed", _misses("design", missed)))
    return found


def _is_qualified_by_thickness(summary: Summary) -> bool:
    """From the settings, since the stored verdict on a design does not list what is unchecked."""
    reason, is_judged = summary.left_out.get(OUT_OF_PLANE.name), summary.part or summary.optimized
    return bool(is_judged) and lacks_thickness(reason, summary.provenance.problem)


def _forms(summary: Summary) -> set[str]:
    """The limits on which the design has the last word, though there is a real part."""
    unchecked = map(named, summary.verdict.unchecked)
    return {response.name for response in unchecked if response.stand_in is response}


def _misses(subject: str, missed: list[Check]) -> str:
    each = (f"{named(check.name).label} by {100 * check.miss:.3g} %" for check in missed)
    return f"The {subject} misses its limit on {', and on '.join(each)}."


def figure_words(figures: Figures | None, response: Response) -> str:
    if figures is None or response not in figures:
        return ABSENT
    return (
        "none"
        if figures[response] is None and not response.is_factor
        else number(figures[response])
    )


def figure_rows(summary: Summary) -> tuple[list[str], list[list[str]]]:
    """Predicted beside verified figures, with each limit. Only deciding figures are marked."""
    real = summary.part.figures if summary.part else None
    of_design = {check.name: check for check in summary.design_verdict.checks}
    of_part = {check.name: check for check in summary.verdict.checks if real}

    def marked(text: str, check: Check | None) -> str:
        return text if check is None else f"{text} {'met' if check.met else 'MISSED'}"

    rows, present = [], {*summary.figures.values, *(real.values if real else ()), *of_design}
    listed = [response.name for response in listed_responses() if response.name in present]
    hidden, deciding = hidden_names(summary), _forms(summary) if real else set(of_design)
    for name in dict.fromkeys([*listed, *of_design, *of_part]):
        if name in hidden:
            continue
        response, worst = named(name), of_design.get(name)
        row = {"": row_label(response)}
        if unit := unit_of(summary, response.dimension):
            row[""] += f" ({unit.strip()})"
        if of_design or of_part:
            check = of_part.get(name, worst)
            row["limit"] = f"{check.bound} {number(check.limit)}" if check else ABSENT
        if not summary.is_as_drawn:
            row["predicted"] = figure_words(summary.figures, response)
        if of_design:
            row["worst realization"] = marked(
                number(worst.value) if worst else ABSENT, worst if name in deciding else None
            )
        if real:
            row["verified"] = marked(figure_words(real, response.stand_in), of_part.get(name))
        rows.append(row)
    return list(rows[0]), [list(row.values()) for row in rows]


def remarks(summary: Summary) -> list[str]:
    """The warnings of the run, and what qualifies its verified figures."""
    notes, part = list(filter(None, (*summary.warnings, summary.caveat))), summary.part
    is_told = _checks_out_of_plane(summary) or _is_qualified_by_thickness(summary)
    if summary.dimension == 2 and not is_told:
        reason = summary.left_out.get(OUT_OF_PLANE.name, "an earlier release made this result")
        notes.append(f"Buckling out of the part's plane is not checked, since {reason}.")
    if part is None:
        return notes
    if overruled := " and ".join(named(name).label for name in _overruled_misses(summary, part)):
        notes.append(
            f"The homogenized design misses the limit on {overruled}. That is only a prediction, "
            "and the verdict is the real part's."
        )
    if not has_lattice(summary) and LOCAL_BUCKLING.name not in hidden_names(summary):
        notes.append("With no lattice, limits.local_buckling holds for the part's own buckling.")
    if part.nonlinear:
        notes.append(_nonlinear_remark(summary, part.nonlinear))
    if part.dropped_holes:
        places = ", ".join(place_words(np.array(place), digits=4) for place in part.dropped_holes)
        notes.append(
            f"The part drops {counted(len(part.dropped_holes), 'hole')}, at {places}. "
            'design.rings = "all" keeps every hole, with a rim.'
        )
    if part.infilling:
        process = summary.provenance.problem.get("process")
        is_powder = isinstance(process, dict) and process.get("kind") == "powder"
        notes += [] if verdicts(summary) else name_route(part.infilling)
        notes += describe_infilling(part.infilling, unit_of(summary, LENGTH), is_powder=is_powder)
    if part.making:
        notes += describe_making(part.making)
    notes += describe_mounting(summary) + _singular_remarks(summary, part)
    for kept in (placement for placement in part.placements if placement.kept):
        notes.append(
            f"Of {len(part.placements)} placements, the strongest has lattice.rotation = "
            f"{kept.rotation:.6g} and lattice.shift = [{kept.shift[0]:.6g}, {kept.shift[1]:.6g}]."
        )
    if part.reinforcement and part.reinforcement.passes:
        before, hidden = part.reinforcement.before, hidden_names(summary)
        shown = [name for name, factor in before.items() if factor and name not in hidden]
        factors = ", ".join(f"{number(before[name])} for {named(name).label}" for name in shown)
        moved = "edges were moved" if summary.dimension == 2 else "surface was moved"
        moved = "lattice was thickened" if part.infilling else moved
        notes.append(f"The real part's {moved}. As carved, its factors were {factors}.")
    if len(rounds := summary.rounds) > 1:
        best = [entry.kept for entry in rounds].index(True)
        name = rounds[best].folder or f"round-{best + 1}"
        notes.append(f"The loop took {len(rounds)} rounds, and the best part is that of {name}.")
        if rounds[best].solid:
            notes[-1] += " It has no lattice, which does not pay here."
        elif part.infilling and any(entry.solid for entry in rounds):
            notes[-1] += " It has a lattice, and beats the part that has none."
    return notes


def _overruled_misses(summary: Summary, part: PartResult) -> list[str]:
    """The limits that a predicted figure in the table misses, and the verdict does not."""
    predictions = [
        judge(response, "predicted", summary.figures[response], check.limit)
        for check in part.verdict.checks
        if (response := named(check.name)) in summary.figures
    ]
    missed = [
        check.name for check in (*summary.design_verdict.checks, *predictions) if not check.met
    ]
    told = {*hidden_names(summary), *_forms(summary), *(c.name for c in part.verdict.missed)}
    return [name for name in dict.fromkeys(missed) if name not in told]


def _nonlinear_remark(summary: Summary, found: Nonlinear) -> str:
    endings = {
        nonlinear.YIELD: "first yields at {} times the load",
        nonlinear.LIMIT_POINT: "reaches a limit point at {} times the load",
        nonlinear.BIFURCATION: "loses its stability at {} times the load",
        nonlinear.NO_END: "had not failed at {} times the load, where the analysis ends",
        nonlinear.NO_CONVERGENCE: "carries at least {} times the load. Beyond that the solve did "
        "not converge, which does not show that the part fails there",
    }
    offset = f"{found.imperfection:.3g}{unit_of(summary, LENGTH)}"
    ending = endings[found.cause].format(number(found.factor))
    return f"With large displacements and an imperfection of {offset}, the part {ending}."


def _checks_out_of_plane(summary: Summary) -> bool:
    figures = summary.part.figures if summary.part else summary.figures
    return OUT_OF_PLANE in figures and OUT_OF_PLANE.name not in summary.left_out


def assumed_out_of_plane(summary: Summary) -> str:
    """Empty if that was not checked."""
    if not _checks_out_of_plane(summary):
        return ""
    braces = summary.provenance.entries("brace")
    each = [f"support {n} is {its.sideways}" for n, its in enumerate(list_supports(summary), 1)]
    each += [f"brace {n} holds it" for n in range(1, len(braces) + 1)]
    return (
        f"Out of the plane, {', '.join(each)}. Nothing else holds the part sideways, and the "
        "loads move with it."
    )


def _singular_remarks(summary: Summary, part: PartResult) -> list[str]:
    peak = part.peak
    kind, away = peak.peak_singularity, peak.yield_away_from_singularities
    if kind and not peak.singular_places:
        note = (
            f"The peak stress lies at a {kind}, where stress is singular: the verified yield "
            "factor is not converged, and falls on a finer mesh."
        )
    elif deciding := [place for place in peak.singular_places if place.decides]:
        note = (
            f"Yield is decided at a {deciding[0].kind}, where stress is singular. Within "
            f"{deciding[0].radius:.3g}{unit_of(summary, LENGTH)} of it, the mean stress counts."
        )
    elif kind:
        note = f"The peak stress lies at a {kind}, where it is singular and only its mean counts."
    else:
        return []
    return [f"{note} Away from such places the factor is {number(away)}." if away else note]
