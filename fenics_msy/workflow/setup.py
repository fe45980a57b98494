"""What every step begins with: the problem checked and placed on its mesh."""

import platform
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib import import_module, metadata
from itertools import chain
from pathlib import Path

import numpy as np

from ..design.design import Design, design_on, measure_lattice
from ..events import Monitor, report_work
from ..lattice.card import SOLID_FROM, Card
from ..loading.layout import Layout
from ..mesh.grid import Grid
from ..optimizer.checkpoint import DEFAULTS
from ..parallel import Comm, on_root
from ..prediction.scoring import Scorer
from ..problem.plausibility import implausible
from ..problem.problem import Problem, doubts_of
from ..responses.demands import Demands
from ..responses.integral import FormLimit
from ..responses.survey import Survey
from ..results.summary import Provenance, Reading, Summary
from ..verification.analyzer import Analyzer
from .defaults import complete
from .kinds import PartKind, choose_kind, load_domain

DesignSource = Design | float | str | Path
# A design covers about this many times its volume fraction of the domain.
_COVERED = 1.3
# Thicknesses that differ by less than this share are the same.
_SAME = 1e-3


@dataclass(frozen=True, eq=False)
class Setup:
    """Its `problem` is complete: it has what follows from the domain."""

    kind: PartKind
    problem: Problem
    layout: Layout
    card: Card
    demands: Demands
    comm: Comm

    @classmethod
    def of(
        cls,
        problem: Problem,
        comm: Comm,
        forms: Sequence[FormLimit] = (),
        *,
        defaults: int = DEFAULTS,
        real: bool = False,
        grid: Grid | None = None,
    ) -> "Setup":
        """Earlier `defaults` give an earlier release's mesh and regions.

        `real` prepares for a real part. `grid` is the problem's usual one, if that has been made.
        """
        plain = defaults == 1
        if grid is None or plain:
            problem, grid = load_domain(problem, comm, plain=plain)
        kind = choose_kind(problem)
        problem = complete(problem, kind.domain, grid, real=real)
        return cls._on(kind, grid, problem, comm, forms, rings=not plain, pads=defaults > 2)

    @classmethod
    def with_design(
        cls,
        problem: Problem,
        source: DesignSource,
        comm: Comm,
        forms: Sequence[FormLimit] = (),
        *,
        real: bool = False,
        grid: Grid | None = None,
    ) -> tuple["Setup", Design]:
        """A design stays on the mesh that it was made on, if that is one of this problem's.

        It gets the usual rings, and the usual pads, only if it has those already.
        """
        source = _load(source, comm)
        # A uniform density covers the solid regions too, so its mesh need not follow them.
        if grid is None:
            problem, grid = load_domain(problem, comm, solid=isinstance(source, Design))
        kind = choose_kind(problem)
        infill = source.infill[source.material] if isinstance(source, Design) else source
        if np.any(infill < SOLID_FROM):
            problem = kind.domain.allow_lattice(problem)
        if isinstance(source, Design):
            others = (
                kind.domain.load_grid(problem, comm, plain=p, solid=False) for p in (True, False)
            )
            grid = next(filter(source.lies_on, chain([grid], others)), grid)
        setup = cls._on(
            kind,
            grid,
            complete(problem, kind.domain, grid, real=real),
            comm,
            forms,
            rings=False,
            pads=False,
        )
        design, layout = setup.design(source), setup.layout
        if not isinstance(source, Design):
            snapped = {k: v for k, v in layout.snapped.items() if not k.startswith("solid")}
            layout = replace(layout, snapped=snapped)
        elif setup.problem.design:
            is_solid = design.infill * design.indicator == 1
            usual = (kind.domain.place(setup.problem, grid, pads=pads) for pads in (True, False))
            layout = next((found for found in usual if is_solid[found.solid].all()), layout)
        return replace(setup, layout=layout), design

    @classmethod
    def _on(
        cls,
        kind: PartKind,
        grid: Grid,
        problem: Problem,
        comm: Comm,
        forms: Sequence[FormLimit],
        *,
        rings: bool,
        pads: bool,
    ) -> "Setup":
        card = on_root(comm, lambda: kind.domain.load_card(problem.lattice.card))
        with report_work("mesh", "Placing the supports and loads"):
            layout = kind.domain.place(problem, grid, rings=rings, pads=pads)
        return cls(kind, problem, layout, card, Demands.of(problem, layout, forms), comm)

    def build_analyzer(self, monitor: Monitor) -> Analyzer:
        return Analyzer(self.problem, self.layout, self.demands, self.comm, monitor)

    def scorer(self, indicator: np.ndarray | None = None) -> Scorer:
        """For designs that have no more material than this `indicator`, if one is given."""
        return Scorer(self.problem, self.layout, self.card, self.comm, self.demands, indicator)

    def predict(self, design: Design, on_cells: Survey | None = None) -> Survey:
        """What the design should do once it is carved. `on_cells` is its score, if known."""
        survey = on_cells or self.scorer(design.indicator)(design.infill, design.indicator)
        return self.kind.domain.refine_prediction(
            self.problem, self.card, design, survey, self.comm
        )

    def design(self, source: DesignSource) -> Design:
        """A design, the path of one, or a uniform density, on this mesh."""
        return design_on(self.layout, _load(source, self.comm))

    def guess_lattice_measure(self) -> float:
        """How much of the domain will hold lattice, before there is a design."""
        design, whole = (
            self.problem.design,
            float(self.layout.grid.measures[~self.layout.void].sum()),
        )
        if design is None or design.infill_only:
            return whole
        return whole * min(1, _COVERED * (design.volume_fraction or 1 / 2))

    def reading(self) -> tuple[Reading, tuple[str, ...]]:
        """The domain as it was read, and the warnings about the input."""
        problem, grid = self.problem, self.layout.grid
        source, thickness = grid.source, problem.domain.thickness
        warnings = [
            *source.notes,
            *doubts_of(problem),
            *self.layout.notes,
            *implausible(problem, grid.extent),
        ]
        if source.thickness and abs(thickness / source.thickness - 1) > _SAME:
            warnings.append(
                f"The solid is {source.thickness:.6g} thick, but domain.thickness = "
                f"{thickness:.6g} counts, in the exports too."
            )
        if len(source.sections) == 1 and abs(thickness / source.sections[0] - 1) > _SAME:
            warnings.append(
                f"The deck's thickness is {source.sections[0]:.6g}, but domain.thickness = "
                f"{thickness:.6g} counts."
            )
        return self.kind.domain.read_back(problem, self.layout), tuple(warnings)

    def summary(self, design: Design, survey: Survey, *, verified: bool = False) -> Summary:
        """The figures with all that is needed to repeat them."""
        problem = self.problem
        versions = {
            "fenics-msy": metadata.version("fenics-msy"),
            "Python": platform.python_version(),
        }
        for name in ("dolfinx", "petsc4py", "slepc4py", "numpy", "shapely"):
            versions[name] = import_module(name).__version__
        versions["gmsh"] = metadata.version("gmsh")
        reading, doubts = self.reading()
        warnings = list(doubts)
        if snapped := self.layout.snapped:
            differences = "; ".join(f"{key} has {what}" for key, what in snapped.items())
            warnings.append(
                f"The mesh does not follow every box, so the prediction snaps to it: "
                f"{differences}. The real part has them exactly."
            )
        if coarse := self.kind.domain.doubt_mesh(design, survey, verified=verified):
            warnings.append(coarse)
        left_out = {response.name: why for response, why in self.demands.left_out.items()}
        provenance = Provenance(versions, self.comm.size, problem.settings())
        summary = Summary(survey.figures, reading, tuple(warnings), provenance, left_out)
        return replace(summary, has_lattice=measure_lattice(self.layout, design) > 0)


def _load(source: DesignSource, comm: Comm) -> Design | float:
    return on_root(comm, lambda: Design.load(source)) if isinstance(source, str | Path) else source
