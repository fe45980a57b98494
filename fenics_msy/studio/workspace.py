"""The folder that the studio was started in, beyond which it neither reads nor writes."""

import os
from collections.abc import AsyncIterator, Iterator
from itertools import count
from pathlib import Path
from typing import Any

from ..errors import InputError, WriteError
from ..files import CONFINES, check_confined
from ..problem.schema import READERS, SURFACE_FILES

UPLOAD_MEGABYTES = 200
DRAWINGS = (*READERS, *SURFACE_FILES)
SUMMARY, TRADEOFF = "summary.json", "tradeoff.csv"
# Besides drawings: problems, and the files that a mesh may refer to.
_UPLOADED = (*DRAWINGS, ".toml", ".h5", ".inc")


class TooLargeError(InputError):
    """An upload is beyond the limit."""


class Workspace:
    def __init__(self, root: Path) -> None:
        self.root = root.resolve()

    def locate(self, name: str | Path) -> Path:
        return check_confined(self.root / name, self.root).resolve()

    def name(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    @property
    def environment(self) -> dict[str, str]:
        """For the processes that read users' files, which may name more files."""
        return {**os.environ, CONFINES: str(self.root)}

    def classify(self, path: Path) -> str | None:
        if path.is_dir():
            is_result = any((path / name).is_file() for name in (SUMMARY, TRADEOFF))
            return "result" if is_result else "folder"
        suffix = path.suffix.lower() if path.is_file() else None
        return "problem" if suffix == ".toml" else "drawing" if suffix in DRAWINGS else None

    def list_folder(self, name: str) -> list[dict[str, Any]]:
        entries = []
        for path in sorted(self.locate(name).iterdir(), key=lambda path: path.name.casefold()):
            is_within = path.resolve().is_relative_to(self.root)
            if is_within and not path.name.startswith(".") and (kind := self.classify(path)):
                entries.append({"name": path.name, "path": self.name(path), "kind": kind})
        return entries

    def choose_upload_folder(self, names: list[str]) -> str:
        """Files that come together may name each other, so none is renamed or replaced."""
        if not any(os.path.lexists(self.root / Path(name).name) for name in names):
            return ""
        folders = list_names(self.root / (Path(names[0]).stem.lstrip(".") or "upload"), "")
        return self.name(next(folder for folder in folders if not os.path.lexists(folder)))

    async def receive(self, name: str, chunks: AsyncIterator[bytes]) -> Path:
        path, size = self.locate(name), 0
        if path.suffix.lower() not in _UPLOADED or "/." in f"/{self.name(path)}":
            raise InputError(
                f"{path.name}: is no file that we read; use one of {', '.join(_UPLOADED)}"
            )
        try:
            path.parent.mkdir(exist_ok=True)
            file = path.open("xb")
        except OSError as error:
            raise WriteError(f"{path.name}: cannot be written ({error.strerror})") from None
        try:
            with file:
                async for chunk in chunks:
                    if (size := size + len(chunk)) > UPLOAD_MEGABYTES * 1e6:
                        raise TooLargeError(
                            f"{path.name}: is over the limit of {UPLOAD_MEGABYTES} MB for uploads; "
                            "copy it into the studio's folder instead"
                        )
                    file.write(chunk)
        except BaseException:
            path.unlink()
            raise
        return path


def list_names(stem: Path, suffix: str) -> Iterator[Path]:
    """The plain one, and then numbered ones."""
    for number in count(1):
        yield stem.with_name(f"{stem.name}{f'-{number}' * (number > 1)}{suffix}")
