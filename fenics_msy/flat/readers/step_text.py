"""A STEP file's text, and the unit of its model."""

import re
from collections import Counter
from math import isclose
from pathlib import Path

from ...errors import InputError
from ...files import read_unmarked
from ...mesh.source import Source
from ...problem.problem import Problem
from .raw import length_scale

_PREFIXES = {b"KILO": 1e6, b"": 1e3, b"DECI": 100, b"CENTI": 10, b"MILLI": 1, b"MICRO": 1e-3}
_MILLIMETRES = {"km": 1e6, "m": 1e3, "dm": 100, "cm": 10, "mm": 1, "um": 1e-3}
_MILLIMETRES |= {"thou": 0.0254, "inch": 25.4, "ft": 304.8, "yard": 914.4}
_WORDS = re.compile(rb"'[^']*'|/\*.*?\*/", re.DOTALL)
_RECORD = re.compile(rb"#(\d+)\s*=([^;]*);")
_DEEPEST = 9


def read_content(path: Path, problem: Problem) -> tuple[bytes, float, Source]:
    """Its text, the scale from the kernel's lengths to the problem's, and its unit."""
    content = read_unmarked(path)
    if b"END-ISO-10303-21" not in content:
        raise InputError("is no STEP file, or is cut short; export it again")
    unit = _find_unit(content)
    # The kernel converts to millimetres. With no [units], go back to the file's own numbers.
    scale = length_scale(problem, unit) / _MILLIMETRES[unit]
    return content, scale, Source(unit, millimetres=None if problem.units else _MILLIMETRES[unit])


def _find_unit(content: bytes) -> str:
    """That of the context of its shapes. Any other unit in the file only helps to define one."""
    records = {
        number: re.sub(rb"\s", b"", text).upper()
        for number, text in _RECORD.findall(_WORDS.sub(b"", content))
        if re.search(rb"(?i)UNIT|REPRESENTATION", text)
    }

    def measure(number: bytes, depth: int = 0) -> float:
        text = records.get(number, b"") if depth < _DEEPEST else b""
        if metric := re.search(rb"SI_UNIT\((?:\*,)?(?:\$|\.(\w+)\.),\.METRE\.", text):
            return _PREFIXES.get(metric[1] or b"", 0)
        if based := re.search(rb"CONVERSION_BASED_UNIT\([^#]*#(\d+)", text):
            return measure(based[1], depth + 1)
        factor = re.search(rb"WITH_UNIT\((?:\w+\()?\+?(\d+\.?\d*(?:E[-+]?\d+)?)\)?,#(\d+)", text)
        return float(factor[1]) * measure(factor[2], depth + 1) if factor else 0

    # An assembly's own context may differ from those of the shapes in it.
    shapes = [text for text in records.values() if b"SHAPE_REPRESENTATION(" in text]
    drawn = [text for text in shapes if not text.startswith(b"SHAPE_REPRESENTATION(")] or shapes
    contexts = [number for text in drawn for number in re.findall(rb"#(\d+)", text)[-1:]]
    lists = (records.get(number, b"") for number in contexts or records)
    listed = re.findall(rb"GLOBAL_UNIT_ASSIGNED_CONTEXT\(\(([^)]*)", b"".join(lists))
    sizes = Counter(filter(None, map(measure, re.findall(rb"#(\d+)", b",".join(listed)))))
    size = max(sizes, key=sizes.__getitem__, default=1)
    return next(
        (name for name, its in _MILLIMETRES.items() if isclose(size, its, rel_tol=1e-4)), "mm"
    )
