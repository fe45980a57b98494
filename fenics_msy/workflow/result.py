"""What each step returns."""

import base64
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ..design.design import Design
from ..output.console import print_summary
from ..output.folder import Folder
from ..output.report import verdict_html
from ..parallel import WORLD
from ..responses import RESPONSES
from ..results.summary import Summary
from ..results.summary_file import Json, decoded, encoded, read_json


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What a step found. `result["compliance"]` is short for `result.summary["compliance"]`.

    Args:
        summary: The contents of summary.json.
        design: The design that the figures are of.
        folder: The folder with the files, if any were written.

    Example:
        >>> result = msy.analyze(problem)
        >>> least = min(result["buckling"], result["yield"])
    """

    summary: Json
    design: Design
    folder: Path | None = None

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """The result that an earlier run, on any number of ranks, left behind.

        Args:
            folder: The run's `out`.
        """
        folder = Path(folder)
        return cls(read_json(folder), Design.load(folder / "design.npz"), folder)

    def __getitem__(self, name: str) -> Any:
        return self.summary[name]

    def __repr__(self) -> str:
        figures = (f"{r.name}={self[r.name]}" for r in RESPONSES if self.summary.get(r.name))
        return f"Result({', '.join(figures)})"

    def show(self) -> None:
        """Print the figures and the verdict, on the first rank."""
        if WORLD.rank == 0:
            print_summary(decoded(self.summary))

    def _repr_html_(self) -> str:
        paths = [self.folder / f"{n}.png" for n in ("design", "stress")] if self.folder else []
        images = (image_html(path.read_bytes()) for path in paths if path.is_file())
        return verdict_html(decoded(self.summary)) + "".join(images)


def result_of(summary: Summary, design: Design, folder: Folder | None = None) -> Result:
    return Result(encoded(summary), design, folder.path if folder else None)


def image_html(png: bytes) -> str:
    return f'<img width="440" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
