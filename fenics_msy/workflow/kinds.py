"""What a kind of part gives to the steps of a job, and the choice of that kind."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Protocol

from matplotlib.figure import Figure

from ..design.design import Design
from ..errors import InputError
from ..events import report_work
from ..flat import modelling
from ..flat.output import contents
from ..flat.output.file_picture import file_picture
from ..flat.output.scene import FlatView
from ..flat.output.starter import Starter as FlatStarter
from ..flat.readers.raw import NearPlateError, NotFlatError
from ..flat.verification import realizer
from ..lattice.card import Card
from ..loading.layout import Layout
from ..mesh.grid import Grid
from ..mesh.source import Source
from ..output.scenes import Marked, Scene
from ..output.together import Writers
from ..parallel import Comm
from ..problem.problem import Problem, unfinished
from ..problem.schema import SURFACE_FILES, Selection
from ..responses.survey import Survey
from ..results.summary import Reading
from ..verification.analyzer import Analyzer
from ..verification.line import Order, RealizedPart
from ..verification.shapes import Shape


class Domain(Protocol):
    """The design's mesh, and the problem's places on it."""

    def load_grid(
        self, problem: Problem, comm: Comm, *, plain: bool = False, solid: bool = True
    ) -> Grid:
        """It follows the problem's boxes unless `plain`, and its solid regions if `solid`."""

    def place(
        self, problem: Problem, grid: Grid, *, rings: bool = True, pads: bool = True
    ) -> Layout:
        """Resolve the selections. Holes get their usual `rings`, and short supports `pads`."""

    def load_card(self, name: str, /) -> Card: ...

    def allow_lattice(self, problem: Problem) -> Problem:
        """With a card for a given design that has lattice, whatever the problem would design."""

    def choose_settings(self, problem: Problem, grid: Grid, *, real: bool) -> dict[str, float]:
        """By key, the lengths that the problem leaves to its part. A `real` part needs more."""

    def fill_in_defaults(self, problem: Problem) -> Problem:
        """With this kind's own defaults, where those differ from the schema's."""

    def weigh_mesh(self, problem: Problem, grid: Grid) -> float:
        """The mass of the whole mesh, if it were solid."""

    def estimate_bytes(self, problem: Problem, cells: float) -> float:
        """For the analysis of a design with this many."""

    def read_back(self, problem: Problem, layout: Layout) -> Reading:
        """The domain as it was read, for the user to check."""

    def refine_prediction(
        self, problem: Problem, card: Card, design: Design, survey: Survey, comm: Comm
    ) -> Survey:
        """The design's score on its cells, mended where the carved part is known to differ."""

    def doubt_mesh(self, design: Design, survey: Survey, *, verified: bool) -> str | None:
        """A warning, if the cells are too coarse for the predicted figures."""


class Realizer(Protocol):
    """What turns a design into a meshed part. Of its `measure`, `lattice_measure` is lattice."""

    def estimate_elements(
        self, problem: Problem, lattice_measure: float, measure: float = 0.0
    ) -> float: ...

    def estimate_bytes(self, problem: Problem, count: float) -> float:
        """For the analysis of this many elements."""

    def check_size(self, problem: Problem, lattice_measure: float, measure: float = 0.0) -> None:
        """Refuse a part that would have more elements than the problem allows."""

    def check_memory(self, problem: Problem, lattice_measure: float, measure: float) -> None:
        """Refuse a part that will not fit. Call it on one rank."""

    def realize(
        self, problem: Problem, card: Card, order: Order, analyzer: Analyzer
    ) -> RealizedPart: ...

    def draw(self, problem: Problem, layout: Layout) -> Shape:
        """The part as it was drawn."""


class Files(Protocol):
    """The pictures and the exports."""

    def draw_problem(self, layout: Layout) -> Figure: ...

    def design_writers(self, design: Design, survey: Survey) -> Writers: ...

    def history_writers(self, history: list[dict[str, float]]) -> Writers: ...

    def part_writers(self, problem: Problem, real: RealizedPart) -> Writers: ...


class Starter(Protocol):
    """A first problem file for a domain's file."""

    @property
    def source(self) -> Source: ...

    def read_back(self, problem: Problem) -> Reading: ...

    def text(self, problem: Problem, path: Path, picture: Path) -> str: ...

    def picture(self) -> Figure:
        """It numbers the places that the text lists."""


class View(Protocol):
    """A domain as the studio shows it."""

    @property
    def starter(self) -> Starter: ...

    def build_scene(self) -> Scene: ...

    def mark(self, selection: Selection, key: str, problem: Problem) -> Marked: ...


class PartKind(NamedTuple):
    domain: Domain
    realizer: Realizer
    files: Files


_USUAL_UNITS = "cm", "m", "inch", "in", "ft"
_FLAT = PartKind(modelling, realizer, contents)


def choose_kind(problem: Problem) -> PartKind:
    if problem.dimension == 2:
        return _FLAT
    # Its libraries are slow to load, and a flat part needs none of them.
    from ..solid import modelling as domain
    from ..solid.output import contents as files
    from ..solid.verification import realizer as solid_realizer

    return PartKind(domain, solid_realizer, files)


def load_domain(
    problem: Problem, comm: Comm, *, plain: bool = False, solid: bool = True
) -> tuple[Problem, Grid]:
    """The design's mesh. A flat problem becomes a solid one if its file is only nearly a plate."""
    try:
        return problem, choose_kind(problem).domain.load_grid(
            problem, comm, plain=plain, solid=solid
        )
    except NearPlateError as refusal:
        try:
            problem = problem.changed({"domain.solid": True})
        except InputError:
            raise refusal from None
    return problem, choose_kind(problem).domain.load_grid(problem, comm)


def start_from(problem: Problem) -> Starter:
    """From a problem that has only its domain, which is flat if it can be. This is serial work."""
    try:
        if not problem.domain.is_solid:
            return FlatStarter.of(problem)
    except NotFlatError:
        if problem.domain.solid is False:
            raise
    from ..solid.output.starter import Starter as SolidStarter

    return SolidStarter.of(problem)


@report_work("read", "Listing the places")
def open_drawing(path: Path, overrides: list[str]) -> tuple[Problem, Starter]:
    """A domain's file alone, in millimetres or its own usual unit. This is serial work."""
    problem = unfinished(path, ["units.length=mm", *overrides])
    starter = start_from(problem)
    if (unit := problem.domain.mesh_unit or starter.source.unit) not in _USUAL_UNITS:
        return problem, starter
    problem = unfinished(path, [f"units.length={unit}", *overrides])
    return problem, start_from(problem)


def view_domain(problem: Problem, starter: Starter) -> View:
    if isinstance(starter, FlatStarter):
        return FlatView(problem, starter)
    from ..solid.output.scene import SolidView

    return SolidView(problem, starter)  # type: ignore[arg-type]


def view_trouble(problem: Problem, message: str) -> tuple[Scene, list[float]] | None:
    """Of a file of triangles that was refused with this message."""
    from ..solid.output.scene import show_trouble

    path = Path(problem.domain.mesh or "")
    return show_trouble(path, problem, message) if path.suffix.lower() in SURFACE_FILES else None


def draw_file(problem: Problem) -> Figure:
    """The domain's file as it was read, for when the problem cannot be placed on it."""
    with suppress(NotFlatError):
        if problem.dimension == 2:
            return file_picture(problem)
    alone = problem.model_copy(update={"support": (), "load": (), "solid": (), "void": ()})
    return start_from(alone).picture()
