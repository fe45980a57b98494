"""The problem file as the page's document. Every change is saved at once."""

import hashlib
import json
import os
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import ConfinedError, InputError
from ..files import check_confined, read_bytes, read_text, write_text
from ..problem.problem import Problem, anchor_files, parse_sections, read_problem_text
from .editing import edit
from .workspace import Workspace, list_names

_START = """\
version = 1

[units]
length = "mm"
force = "N"

[domain]
mesh = ""

[material]
name = "PLA"

[goal]
minimize = "mass"

[limits]
yield = 2
buckling = 3
"""


class StaleError(InputError):
    """The file was changed by someone else since the page read it."""


class UntrustedError(InputError):
    """The problem would run code, and the user has not agreed to that."""


class Documents:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._lock = workspace, threading.Lock()
        # The contents that the user has agreed to run, by their digests.
        self._trusted: set[str] = set()

    def locate(self, name: str) -> Path:
        if (path := self._workspace.locate(name)).suffix.lower() != ".toml":
            raise InputError(f"{name}: is no problem file")
        return path

    def describe(self, path: Path) -> dict[str, Any]:
        """Its text, its sections as far as they can be read, and its first fault."""
        with self._lock:
            text, version, data, error = read_problem_text(path), digest(path), None, None
            try:
                # As text, what JSON cannot hold.
                data = json.loads(json.dumps(parse_sections(text), default=str), parse_constant=str)
                self._list_files(path)
                Problem.from_file(path)
            except InputError as fault:
                error = {"key": fault.key, "message": str(fault).removeprefix(f"{path}: ")}
        scripts = []
        with suppress(InputError):
            scripts = [self._workspace.name(its) for its in self._list_untrusted(path)]
        name = self._workspace.name(path)
        return dict(path=name, text=text, version=version, data=data, error=error, scripts=scripts)

    def change(self, path: Path, version: str, change: str | Mapping[str, Any]) -> None:
        """To a new text, or by dotted keys."""
        with self._lock:
            if digest(path) != version:
                raise StaleError(
                    "The problem was changed elsewhere, so your last change was not saved. "
                    "The page now shows the file as it is."
                )
            text = change if isinstance(change, str) else edit(read_problem_text(path), change)
            write_text(path, text.replace("\n", "\r\n") if b"\r\n" in read_bytes(path) else text)

    def create(self, stem: Path, text: str) -> Path:
        """Under a free name, unless an earlier one still has this very text."""
        with self._lock:
            for path in list_names(stem, ".toml"):
                if not os.path.lexists(path):
                    write_text(path, text)
                if not path.is_symlink() and path.is_file() and read_bytes(path) == text.encode():
                    break
        return path

    def start(self, drawing: Path, changes: Mapping[str, Any]) -> Path:
        """A new problem beside a drawing."""
        return self.create(
            drawing.with_suffix(""), edit(_START, {"domain.mesh": drawing.name, **changes})
        )

    def copy(self, path: Path, target: Path) -> None:
        """The copy names the same files, and has the same title."""
        text = read_problem_text(path)
        files = self._list_files(path).items()
        changes = {key: os.path.relpath(file, target.parent) for key, file in files}
        if "title" not in parse_sections(text):
            text = f"title = {json.dumps(path.stem, ensure_ascii=False)}\n{text}"
        write_text(target, edit(text, changes))

    def trust(self, path: Path) -> None:
        self._trusted.update(map(digest, self._list_untrusted(path)))

    def admit(self, path: Path) -> Path:
        """Refuse a problem that would read outside the folder, or run code unasked."""
        for script in self._list_untrusted(path):
            raise UntrustedError(f"{script.name} runs code with your rights; agree to that first")
        return path

    def _list_files(self, path: Path) -> dict[str, Path]:
        files = anchor_files(parse_sections(read_problem_text(path)), path.parent)
        for key, file in files.items():
            try:
                check_confined(file, self._workspace.root)
            except ConfinedError as error:
                raise ConfinedError.at(key, str(error)) from None
        return files

    def _list_untrusted(self, path: Path) -> list[Path]:
        files = (file for file in self._list_files(path).values() if file.is_file())
        return [file for file in files if runs_code(file) and digest(file) not in self._trusted]


def runs_code(path: Path) -> bool:
    """A script of gmsh, or a lattice card whose family is not one of ours."""
    if path.suffix.lower() != ".toml":
        return path.suffix.lower() == ".geo"
    geometry = parse_sections(read_text(path)).get("geometry")
    return isinstance(geometry, dict) and geometry.get("family") not in (None, "triangle", "gyroid")


def digest(path: Path) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()
