"""The folder of one run: which files it holds, and the rule that none is replaced unasked."""

import csv
import filecmp
import io
import os
import re
import shutil
import zipfile
from collections.abc import Collection
from pathlib import Path

import numpy as np

from ..design.design import Design
from ..errors import InputError, WriteError
from ..files import atomic, write_text
from ..optimizer.checkpoint import FILE_NAME as CHECKPOINT
from ..optimizer.checkpoint import Checkpoint
from ..results import summary_file
from ..results.summary import Summary
from ..verification.journal import FILE_NAME as JOURNAL

ROUND_NAME = re.compile(r"(solid-)?round-\d+")
_DESIGN, _SUMMARY, _REPORT = "design.npz", summary_file.FILE_NAME, "report.html"
_EXPORTS = (
    "part.dxf",
    "part.svg",
    "part.stl",
    "part.3mf",
    "part.step",
    "part.msh",
    "part.inp",
    "part-solid.inp",
    "part-contact.inp",
    "part-nonlinear.inp",
)
_OF_EVERY_PART = ("part.vtu", "lattice.png", "stress.png")
_OF_LATTICE = ("body.step", "part-prusa.3mf", "part-orca.3mf", "part-cura.3mf")
_OF_PART = (
    *_EXPORTS,
    *_OF_LATTICE,
    "modes.png",
    "out-of-plane-modes.png",
    "nonlinear.png",
    *_OF_EVERY_PART,
)
_OF_DESIGN = (
    "problem.png",
    "design.vtu",
    "design.png",
    "design-modes.png",
    "design-out-of-plane-modes.png",
    "failure.png",
    _DESIGN,
)
_OF_OPTIMIZER = (_REPORT, "history.csv", "history.png", CHECKPOINT)
# In the order of removal. What shows that a file is ours goes after that file.
_ALL = (*_OF_OPTIMIZER, *_OF_PART, *_OF_DESIGN, _SUMMARY)


class Folder:
    """Its methods are serial: call them on one rank.

    `inputs` are the files that the job reads. `top` is the run's folder, if this is a round's.
    """

    def __init__(
        self, path: str | Path, inputs: Collection[Path] = (), top: "Folder | None" = None
    ) -> None:
        self.path, self._inputs, self._top = Path(path), inputs, top
        self.checkpoint, self.journal = self.path / CHECKPOINT, self.path / JOURNAL

    def holds(self, design: Design) -> bool:
        """Whether this is the folder of the given design."""
        try:
            own = Design.load(self.path / _DESIGN)
        except InputError:
            return False
        return np.array_equal([own.infill, own.indicator], [design.infill, design.indicator])

    def summary(self) -> Summary | None:
        written = (self.path / summary_file.FILE_NAME).is_file()
        return summary_file.read_summary(self.path) if written else None

    def stored_checkpoint(self) -> Checkpoint | None:
        return Checkpoint.load(self.checkpoint) if self.checkpoint.is_file() else None

    def claim(self, *, overwrite: bool, keep_design: bool = False) -> None:
        """Make the folder, and make sure that writing to it loses nothing unasked."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise WriteError(f"{self.path}: cannot be made a folder ({error.strerror})") from None
        if not os.access(self.path, os.W_OK):
            raise InputError(f"--out {self.path}: is not writable; choose another folder")
        self._refuse_losses(keep_design)
        folders = [self] if keep_design else [self, *self.rounds()]
        taken = [path for f in folders for path in f._present(_OF_PART if keep_design else _ALL)]
        if taken and not overwrite:
            checkpoints = [path for path in taken if path.name == CHECKPOINT]
            resume = "--resume to go on with it, " if checkpoints else ""
            raise InputError(
                f"--out {self.path}: already holds a result ({(checkpoints or taken)[-1].name}); "
                f"use {resume}--overwrite to replace it, or another folder"
            )

    def clear(self, *, keep_design: bool = False) -> None:
        """Remove an earlier result, so that none of its files passes for part of the new one."""
        self._refuse_losses(keep_design)
        for folder in [self] if keep_design else [*self.rounds(), self]:
            for path in folder._present((*_OF_PART, _REPORT) if keep_design else (JOURNAL, *_ALL)):
                path.unlink()
            if folder is not self and not folder.path.is_symlink() and not os.listdir(folder.path):
                folder.path.rmdir()

    def round(self, number: int, *, solid: bool = False) -> "Folder":
        name = f"solid-round-{number}" if solid else f"round-{number}"
        return Folder(self.path / name, self._inputs, self)

    def rounds(self) -> list["Folder"]:
        names = sorted(os.listdir(self.path)) if self.path.is_dir() else []
        return [
            Folder(self.path / n, self._inputs, self) for n in filter(ROUND_NAME.fullmatch, names)
        ]

    def copy_to(self, other: "Folder") -> None:
        """The checkpoint comes last, since it marks the copy as whole."""
        other.claim(overwrite=True)
        for path in sorted(self._present(_ALL)[::-1], key=lambda path: path == self.checkpoint):
            _copy(path, other.path)

    def adopt(self, other: "Folder", summary: Summary) -> None:
        """Show another folder's results under a new summary. The checkpoint stays."""
        self._refuse_losses(keep_design=False)
        for path in self._present(_ALL):
            if path.name not in (CHECKPOINT, _SUMMARY):
                path.unlink()
        self.write_summary(summary)
        for path in reversed(other._present(_ALL)):
            if path.name not in (CHECKPOINT, _SUMMARY, _REPORT):
                _copy(path, self.path)

    def _present(self, names: Collection[str]) -> list[Path]:
        return [self.path / name for name in names if os.path.lexists(self.path / name)]

    def _refuse_losses(self, keep_design: bool) -> None:
        """No flag allows replacing a file that the job reads, or one that is not ours."""
        names = (*_OF_PART, _REPORT, _SUMMARY, JOURNAL) if keep_design else (*_ALL, JOURNAL)
        for folder in [self] if keep_design else [self, *self.rounds()]:
            paths = folder._present(names)
            for path in filter(Path.exists, paths):
                if any(map(path.samefile, self._inputs)):
                    raise InputError(
                        f"--out {self.path}: would replace {path}, which this job reads; "
                        "choose another folder, or read a copy of that file"
                    )
            ours = folder._own_names() if paths else set()
            strangers = [p for p in paths if p.name not in ours and not folder._is_copy(p)]
            if strangers or not folder.path.is_dir():
                raise InputError(
                    f"--out {self.path}: would replace {(*strangers, folder.path)[0]}, which msy "
                    "did not write; choose another folder, or move that file"
                )

    def _own_names(self) -> set[str]:
        """The files that are ours, as the archives and the summary beside them show.

        No release has kept a list of them, and a run may have been killed at any point.
        """
        try:
            summary = self.summary()
        except InputError:
            summary = None
        names = {name for name in (JOURNAL, _DESIGN) if _is_our_archive(self.path / name)}
        has_checkpoint = _is_our_archive(self.checkpoint)
        if has_checkpoint or (summary and summary.optimized):
            names |= set(_OF_OPTIMIZER)
        if has_checkpoint or summary or _DESIGN in names:
            names |= set(_OF_DESIGN)
        if summary:
            names |= {_SUMMARY, _REPORT, *_part_names(summary)}
        elif _DESIGN in names and len(self._present(_OF_EVERY_PART)) == len(_OF_EVERY_PART):
            names |= {_REPORT, *_OF_PART}  # Its summary was removed.
        return {name for name in names if (self.path / name).is_file()}

    def _is_copy(self, path: Path) -> bool:
        """Of our file in a round or at the top. A run that is killed while copying leaves those."""
        return path.is_file() and any(
            path.name in other._own_names() and filecmp.cmp(path, other.path / path.name, False)
            for other in ([self._top] if self._top else self.rounds())
        )

    def write_summary(self, summary: Summary) -> None:
        summary_file.write_summary(self.path, summary)

    def write_history(self, history: list[dict[str, float]]) -> None:
        if history:
            text, names = io.StringIO(), list(history[-1] | history[0])
            writer = csv.DictWriter(text, names, lineterminator="\n")
            writer.writeheader()
            writer.writerows(history)
            write_text(self.path / "history.csv", text.getvalue())


def _is_our_archive(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "version.npy" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def _part_names(summary: Summary) -> set[str]:
    """The files of its real part, if it has one."""
    if not summary.part:
        return set()
    names = set(_OF_PART)
    if not summary.part.nonlinear:
        names -= {"part-nonlinear.inp", "nonlinear.png"}
    if not summary.part.infilling:
        names -= set(_OF_LATTICE)
    if not summary.part.mounting:
        names -= {"part-contact.inp"}
    if not summary.reading:  # Release 0.1 wrote neither.
        names -= {"part.3mf", "part-solid.inp"}
    return names


def _copy(path: Path, folder: Path) -> None:
    with atomic(folder / path.name) as scratch:
        shutil.copyfile(path, scratch)
