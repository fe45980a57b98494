"""Changing a problem file's text, with its comments, its spellings and its other keys kept."""

import re
from collections.abc import Mapping, MutableMapping
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Array

from ..errors import InputError
from ..problem.problem import fold_key, parse_sections

_HEADER = re.compile(r"""\s*\[\[?\s*["']?([\w.-]+)["']?\s*\]\]?\s*(#.*)?""")


def edit(text: str, changes: Mapping[str, Any]) -> str:
    """By dotted key. None removes a key, and the number after a list's last entry adds one."""
    for key, value in changes.items():
        section, *names = key.split(".")
        wanted = _list_entries(parse_sections(text))
        try:
            _assign(wanted, [section, *names], value)
            tries = [_rewrite(text, [section, *names], value)]
            if value is None and all(map(str.isdigit, names)):
                tries.insert(0, _remove_lines(text, section, int(names[0]) if names else 1))
        except (LookupError, TypeError, TOMLKitError):
            tries = []
        # A way of writing TOML that we did not foresee must not lose anything.
        meant = (
            new for new in tries if _prune(_list_entries(parse_sections(new))) == _prune(wanted)
        )
        if (new := next(meant, None)) is None:
            raise InputError.at(key, "cannot be changed in this file's layout; edit its text")
        text = new
    return text


def _list_entries(data: dict[str, Any]) -> dict[str, Any]:
    """A lone entry may be written as a plain section."""
    several = ("support", "load", "brace", "solid", "void")
    return {k: [v] if k in several and isinstance(v, dict) else v for k, v in data.items()}


def _prune(node: Any) -> Any:
    """Without what is empty, and with NaN equal to itself."""
    if isinstance(node, dict):
        return {key: its for key, value in node.items() if (its := _prune(value)) not in ({}, [])}
    return [*map(_prune, node)] if isinstance(node, list) else node if node == node else "nan"


def _assign(node: Any, names: list[str], value: Any) -> None:
    first, *rest = names
    if isinstance(node, list):
        index = int(first) - 1 if first.isdigit() and int(first) else len(node) + 1
        if rest:
            _assign(node[index], rest, value)
        elif value is None:
            del node[index]
        elif index == len(node):
            node.append(value)
        else:
            raise IndexError(first)
    elif not rest:
        _put(node, _spell(node, first), value)
    elif (key := _spell(node, first)) in node or value is not None:
        if key not in node:
            node[key] = [] if rest[0].isdigit() else {}
        # The number of a lone entry that is written as a plain section.
        rest = rest[1:] if rest[0] == "1" and isinstance(node[key], MutableMapping) else rest
        _assign(node[key], rest, value)
        if not node[key]:
            del node[key]


def _spell(table: Mapping[str, Any], name: str) -> str:
    return next((key for key in table if fold_key(key) == name), name)


def _put(table: MutableMapping[str, Any], key: str, value: Any) -> None:
    if value is not None:
        table[key] = value
    elif key in table:
        del table[key]


def _rewrite(text: str, names: list[str], value: Any) -> str:
    if len(names) == 2 and names[1].isdigit() and isinstance(value, dict):
        return _add_entry(text, names[0], value)
    document = tomlkit.parse(text)
    if isinstance(value, dict) and len(names) > 1:
        value, entries = tomlkit.inline_table(), value
        value.update(entries)
    _assign(document, names, value)
    return tomlkit.dumps(document)


def _find_tables(lines: list[str], section: str) -> list[tuple[int, int]]:
    """The lines of each, without the comments after it, which are about the next."""
    headers = [(n, found[1]) for n, line in enumerate(lines) if (found := _HEADER.fullmatch(line))]
    spans = []
    for (start, name), (stop, _) in zip(headers, [*headers[1:], (len(lines), "")], strict=False):
        while lines[stop - 1].strip()[:1] in ("", "#"):
            stop -= 1
        spans += [(start, stop)] * (fold_key(name) == section)
    return spans


def _remove_lines(text: str, section: str, number: int) -> str:
    lines = text.split("\n")
    for start, stop in _find_tables(lines, section)[number - 1 : number]:
        del lines[start - (start > 0 and not lines[start - 1].strip()) : stop]
    return "\n".join(lines)


def _add_entry(text: str, section: str, entry: dict[str, Any]) -> str:
    document, lines = tomlkit.parse(text), text.rstrip("\n").split("\n")
    if isinstance(inline := document.get(name := _spell(document, section)), Array):
        inline.append(entry)
        return tomlkit.dumps(document)
    start, place = [(None, len(lines)), *_find_tables(lines, section)][-1]
    if start is not None:
        lines[start] = re.sub(r"\[+([^]]*)\]+", r"[[\1]]", lines[start], count=1)
    lines[place:place] = ["", f"[[{name}]]", *tomlkit.dumps(entry).splitlines()]
    return "\n".join(lines) + "\n"
