"""Turns quantities such as "3 mm" into plain numbers of one unit system."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from typing import Any

from ..errors import InputError
from .schema import Units

# Powers of length, force and time. Time is always in seconds, and a mass in kilograms.
Dimension = tuple[int, int, int]
LENGTH, FORCE, STRESS, WORK = (1, 0, 0), (0, 1, 0), (-2, 1, 0), (1, 1, 0)
ACCELERATION, MASS, DENSITY = (1, 0, -2), (-1, 1, 2), (-4, 1, 2)
_EXAMPLES = {
    LENGTH: 'a length, such as "3 mm"',
    FORCE: 'a force, such as "2 kN"',
    STRESS: 'a stress, such as "210 GPa"',
    WORK: 'force times length, such as "5 N*mm"',
    ACCELERATION: 'an acceleration, such as "9.81 m/s^2"',
    MASS: 'a mass, such as "50 g"',
    DENSITY: 'a density, such as "1.24 g/cm^3"',
}
_DIMENSIONS = {
    **dict.fromkeys(
        ("size", "leg", "cell_size", "thickness", "box", "shape_radius", "infill_radius"), LENGTH
    ),
    **dict.fromkeys(
        ("spacing", "min_bar", "min_hole", "shift", "part", "tolerance", "imperfection"), LENGTH
    ),
    **dict.fromkeys(("youngs_modulus", "yield_strength", "pressure"), STRESS),
    **dict.fromkeys(("circle", "line", "point", "at", "width", "ring_width", "x", "y"), LENGTH),
    **dict.fromkeys(("cylinder", "z", "tool_radius", "min_wall"), LENGTH),
    "density": DENSITY,
    "force": FORCE,
    "compliance": WORK,
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d].*?|\")?\s*")
# Names as engineers type them, in any letter case. They count only where the strict reading gives
# no unit of the right kind, so "nm" stays a nanometre, and "mN" and "MN" stay apart.
_TYPED = {
    **{name.lower(): name for name in ("mm", "cm", "m", "um", "ft", "inch", "N", "kN", "daN")},
    **{
        name.lower(): name
        for name in ("lbf", "kgf", "Pa", "kPa", "MPa", "GPa", "psi", "ksi", "bar")
    },
    **{"in": "inch", "mil": "thou", "mils": "thou", "lb": "lbf", "lbs": "lbf", "kp": "kgf"},
    **{"msi": "megapsi", "nmm": "N*mm", "ncm": "N*cm", "knm": "kN*m", "knmm": "kN*mm"},
    **dict.fromkeys(("lbin", "inlb", "lbfin", "inlbf"), "lbf*inch"),
    **dict.fromkeys(("lbft", "ftlb", "lbfft", "ftlbf"), "lbf*ft"),
}
# Pint would work out any power, however long that took.
_HUGE_POWER = re.compile(r"\d\d|\d[\s)]*(\*\*|\^)|.{50}")


@cache
def _registry() -> Any:
    import pint  # Slow to load, and most problems never need it.

    registry = pint.UnitRegistry()
    # A DXF may name these.
    registry.define("survey_inch = survey_foot / 12")
    registry.define("survey_yard = survey_foot * 3")
    return registry


def _respelled(unit: str) -> str:
    def name(found: re.Match[str]) -> str:
        known = "N*m" if found[1] == "Nm" else _TYPED.get(found[1].lower(), found[1])
        return f"({known})**{found[2]}" if found[2] else f"({known})"

    unit = re.sub(r"(?<=[A-Za-z])[-.](?=[A-Za-z])", "*", unit.replace('"', "inch"))
    return re.sub(r"([A-Za-z_]+)(\d?)", name, unit).replace(") (", ")*(")


def _composed(length: Any, force: Any, dimension: Dimension) -> Any:
    return length ** dimension[0] * force ** dimension[1] * _registry().Unit("s") ** dimension[2]


def _unit(text: str, dimension: Dimension, key: str) -> Any:
    registry, known = _registry(), False
    wanted = _composed(registry.Unit("m"), registry.Unit("N"), dimension)
    for spelling in (text, _respelled(text), {"g": "standard_gravity"}.get(text, text)):
        # Pint's parser raises a dozen unrelated types.
        with suppress(Exception):
            if not _HUGE_POWER.search(spelling):
                unit, known = registry.Unit(spelling), True
                if unit.is_compatible_with(wanted):
                    return unit
    fault = "the wrong kind of unit" if known else "no known unit"
    raise InputError.at(key, f"'{text}' is {fault}; give {_EXAMPLES[dimension]}")


def unit_size(unit: str, dimension: Dimension, units: Units, key: str) -> float:
    """How much one `unit` is in the given system."""
    length, force = (
        _unit(units.length, LENGTH, "units.length"),
        _unit(units.force, FORCE, "units.force"),
    )
    given = _registry().Quantity(1.0, _unit(unit, dimension, key))
    wanted = "kg" if dimension == MASS else _composed(length, force, dimension)
    return float(f"{given.to(wanted).magnitude:.15g}")


def measure_length(text: str, units: Units, key: str) -> float:
    """A unit, or so many of one, in the given system."""
    count, unit = found.groups() if (found := _QUANTITY.fullmatch(text)) else ("1", text)
    if not unit or not 1e-100 < float(count) < 1e100:
        raise InputError.at(key, f"'{text}' is no length; give a unit, or one such as \"0.1 mm\"")
    return float(count) * unit_size(unit, LENGTH, units, key)


def _quantities(
    node: Any,
    known: Mapping[str, Dimension | None],
    key: str = "",
    dimension: Dimension | None = None,
) -> Iterator[tuple[Any, Any, str, Dimension]]:
    """Each string where a dimensional number belongs: its holder, its place, its key."""
    for place, value in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(node, dict):
            name, kind = f"{key}.{place}".lstrip("."), known.get(str(place))
        else:
            name, kind = key if dimension else f"{key}.{place + 1}", dimension
        if isinstance(value, dict | list) and name != "units":
            yield from _quantities(value, known, name, kind)
        elif isinstance(value, str) and kind:
            yield node, place, name, kind


def unit_words(dimension: Dimension | None, units: Units | None) -> str:
    """Empty for a plain number, and for a problem with no units."""
    if units is None or dimension is None:
        return ""
    length, force = units.length, units.force
    words = {LENGTH: length, FORCE: force, WORK: f"{force} {length}", MASS: "kg"}
    return (words | {STRESS: f"{force}/{length}\N{SUPERSCRIPT TWO}"})[dimension]


def resolve_units(
    data: dict[str, Any], units: Units | None, added: Mapping[str, Dimension | None]
) -> Units | None:
    """Replace the quantities in `data` by numbers, and return the system that they are in.

    `added` has the dimensions of the keys that the schema does not know.
    """
    si = Units(length="m")
    found = []
    for holder, place, key, dimension in _quantities(data, {**_DIMENSIONS, **added}):
        match = _QUANTITY.fullmatch(holder[place].replace("\N{MINUS SIGN}", "-"))
        if match is None:
            comma = re.search(r"\d,\d", holder[place])
            remedy = "write a decimal point, not a decimal comma" if comma else None
            remedy = remedy or f"give a number or {_EXAMPLES[dimension]}"
            raise InputError.at(key, f"cannot read '{holder[place]}'; {remedy}")
        holder[place] = float(match[1])
        if match[2]:
            unit_size(match[2], dimension, si, key)
            found.append((holder, place, key, dimension, match[2]))
    if units is None and found:
        lengths = {unit for *_, dimension, unit in found if dimension == LENGTH}
        if len(lengths) != 1:
            raise InputError(
                f"{found[0][2]}: has a unit, but the unit of plain lengths and of the results "
                'is unclear; add a section [units] with, for example, length = "mm"'
            )
        units = Units(length=lengths.pop())
    if units is not None:
        unit_size(units.length, LENGTH, si, "units.length")
        unit_size(units.force, FORCE, si, "units.force")
        for holder, place, key, dimension, unit in found:
            holder[place] *= unit_size(unit, dimension, units, key)
    return units


def kilograms(units: Units | None) -> float:
    """In one density times a cubic length. With no units, a mass is as the numbers give it."""
    if units is None:
        return 1.0
    return (
        1
        / unit_size("kg/m^3", DENSITY, units, "units")
        / unit_size("m", LENGTH, units, "units") ** 3
    )
