"""The folder of one run: which files it holds, and the rule that none is replaced unasked."""

import csv
import io
import json
import os
import re
import shutil
from pathlib import Path

import meshio
import numpy as np
import shapely

from ..design.design import Design
from ..domain.grid import Grid
from ..domain.layout import Layout
from ..errors import InputError
from ..files import atomic, write_text
from ..optimizer.checkpoint import FILE_NAME as CHECKPOINT
from ..optimizer.checkpoint import Checkpoint
from ..problem.problem import Problem
from ..responses.analysis import Scored
from ..verification.analysis import Verified
from . import pictures
from .exports import EXPORTS, write_exports
from .report import read_summary
from .words import Summary

_OF_PART = (*EXPORTS, "part.vtu", "lattice.png", "stress.png", "modes.png")
_OF_DESIGN = ("design.npz", "design.vtu", "design.png", "design-modes.png", "failure.png")
_OF_RUN = (CHECKPOINT, "history.csv", "history.png", "problem.png", "summary.json", "report.html")


class Folder:
    """Its methods are serial: call them on one rank."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.checkpoint = self.path / CHECKPOINT

    def holds(self, design: Design) -> bool:
        """Whether this is the folder of the given design."""
        if not (self.path / "design.npz").is_file():
            return False
        own = Design.load(self.path / "design.npz")
        return np.array_equal([own.infill, own.indicator], [design.infill, design.indicator])

    def summary(self) -> Summary:
        """Empty if there is none yet."""
        return read_summary(self.path) if (self.path / "summary.json").is_file() else {}

    def stored_checkpoint(self) -> Checkpoint | None:
        return Checkpoint.load(self.checkpoint) if self.checkpoint.is_file() else None

    def claim(self, *, overwrite: bool, keep_design: bool = False) -> None:
        """Make the folder, and make sure that writing to it loses nothing unasked."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"--out {self.path}: cannot be made a folder ({error.strerror})"
            ) from None
        if not os.access(self.path, os.W_OK):
            raise InputError(f"--out {self.path}: is not writable; choose another folder")
        if not overwrite and (taken := self._present(keep_design) or self._of_rounds(keep_design)):
            resume = "--resume to go on with it, " * any(path.name == CHECKPOINT for path in taken)
            raise InputError(
                f"--out {self.path}: already holds a result ({taken[0].name}); "
                f"use {resume}--overwrite to replace it, or another folder"
            )

    def clear(self, *, keep_design: bool = False) -> None:
        """Remove an earlier result, so that none of its files passes for part of the new one."""
        for path in self._present(keep_design) + self._of_rounds(keep_design):
            path.unlink()
            if path.parent != self.path and not any(path.parent.iterdir()):
                path.parent.rmdir()
        (self.path / "report.html").unlink(missing_ok=True)

    def round(self, number: int, *, solid: bool = False) -> "Folder":
        return Folder(self.path / f"{'solid-' * solid}round-{number}")

    def copy_to(self, other: "Folder") -> None:
        """The checkpoint comes last, since it marks the copy as whole."""
        other.claim(overwrite=True)
        for path in reversed(self._present(keep_design=False)):
            _copy(path, other.path)

    def adopt(self, other: "Folder", summary: Summary) -> None:
        """Show another folder's results under a new summary. The checkpoint stays."""
        for path in set(self._present(keep_design=False)) - {self.checkpoint}:
            path.unlink()
        for path in other._present(keep_design=False):
            if path.name not in (CHECKPOINT, "summary.json", "report.html"):
                _copy(path, self.path)
        self.write_summary(summary)

    def _of_rounds(self, keep_design: bool) -> list[Path]:
        names = sorted(os.listdir(self.path)) if self.path.is_dir() and not keep_design else []
        rounds = (Folder(self.path / n) for n in names if re.fullmatch(r"(solid-)?round-\d+", n))
        return [path for folder in rounds for path in folder._present(keep_design=False)]

    def _present(self, keep_design: bool) -> list[Path]:
        names = _OF_PART if keep_design else (*_OF_RUN, *_OF_DESIGN, *_OF_PART)
        return [self.path / name for name in names if (self.path / name).exists()]

    def write_summary(self, summary: Summary) -> None:
        text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
        write_text(self.path / "summary.json", text + "\n")

    def write_history(self, history: list[dict[str, float]]) -> None:
        if history:
            text = io.StringIO()
            writer = csv.DictWriter(text, list(history[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(history)
            write_text(self.path / "history.csv", text.getvalue())

    def write_design(self, layout: Layout, design: Design, scored: Scored) -> None:
        grid = layout.grid
        design.save(self.path / "design.npz")
        by_cell = {"infill": design.infill, "indicator": design.indicator}
        by_cell["density"] = design.infill * design.indicator
        by_cell |= {f"{name}_usage": usage for name, usage in scored.usages.items()}
        _write_fields(self.path / "design.vtu", grid, scored, {}, by_cell)
        pictures.save(pictures.problem_picture(layout), self.path / "problem.png")
        pictures.save(pictures.design_picture(grid, design), self.path / "design.png")
        pictures.save(pictures.failure_picture(grid, design, scored), self.path / "failure.png")
        if scored.modes.shape[2]:
            shown = design.indicator >= 0.5 * design.indicator.max()
            figure = pictures.modes_picture(grid, scored.modes, scored.figures, shown)
            pictures.save(figure, self.path / "design-modes.png")

    def write_part(self, problem: Problem, shape: shapely.Geometry, part: Verified) -> None:
        grid = part.layout.grid
        _write_fields(self.path / "part.vtu", grid, part, {"von_mises": part.von_mises}, {})
        pictures.save(pictures.lattice_picture(grid, shape), self.path / "lattice.png")
        pictures.save(pictures.stress_picture(part), self.path / "stress.png")
        if part.modes.shape[2]:
            every = np.ones(len(grid.cells), bool)
            figure = pictures.modes_picture(grid, part.modes, part.figures, every)
            pictures.save(figure, self.path / "modes.png")
        write_exports(self.path, problem, shape, part)


def _copy(path: Path, folder: Path) -> None:
    with atomic(folder / path.name) as scratch:
        shutil.copyfile(path, scratch)


def _write_fields(
    path: Path,
    grid: Grid,
    solved: Scored | Verified,
    by_node: dict[str, np.ndarray],
    by_cell: dict[str, np.ndarray],
) -> None:
    def in_space(vectors: np.ndarray) -> np.ndarray:
        return np.pad(vectors, ((0, 0), (0, 1)))

    for name, columns in (("displacement", solved.displacements), ("mode", solved.modes[..., :6])):
        for index in range(columns.shape[2]):
            by_node[f"{name}_{index + 1}"] = in_space(columns[..., index]).astype(np.float32)
    kind = {3: "triangle", 4: "quad", 6: "triangle6"}[grid.cells.shape[1]]
    cell_data = {name: [values] for name, values in by_cell.items()}
    mesh = meshio.Mesh(
        in_space(grid.points + grid.origin), [(kind, grid.cells)], by_node, cell_data
    )  # type: ignore[arg-type]
    with atomic(path) as scratch:
        meshio.vtu.write(str(scratch), mesh)
