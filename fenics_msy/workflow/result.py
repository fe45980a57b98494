"""What each step returns."""

import base64
import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from matplotlib.figure import Figure

from ..design.design import Design
from ..output.console import print_summary
from ..output.report import read_summary, verdict_html
from ..output.words import Summary
from ..parallel import WORLD


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The contents of summary.json, the design, and the folder with the files, if any.

    `result["compliance"]` is short for `result.summary["compliance"]`.
    """

    summary: Summary
    design: Design
    folder: Path | None = None

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """The result that an earlier run, on any number of ranks, left in its folder."""
        folder = Path(folder)
        return cls(read_summary(folder), Design.load(folder / "design.npz"), folder)

    def __getitem__(self, name: str) -> Any:
        return self.summary[name]

    def __repr__(self) -> str:
        figures = (f"{n}={self[n]}" for n in ("volume_fraction", "compliance", "buckling", "yield"))
        return f"Result({', '.join(figures)})"

    def show(self) -> None:
        """Print the figures and the verdict, on the first rank."""
        if WORLD.rank == 0:
            print_summary(self.summary)

    def _repr_html_(self) -> str:
        paths = [self.folder / f"{n}.png" for n in ("design", "stress")] if self.folder else []
        images = (image_html(path.read_bytes()) for path in paths if path.is_file())
        return verdict_html(self.summary) + "".join(images)


def image_html(png: bytes) -> str:
    return f'<img width="440" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def png_of(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=90)
    return buffer.getvalue()
