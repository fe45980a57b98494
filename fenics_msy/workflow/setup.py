"""What every step begins with: the problem checked and placed on its mesh."""

import platform
from dataclasses import dataclass, replace
from importlib import import_module, metadata
from itertools import chain
from pathlib import Path

from ..design.design import Design, design_on
from ..domain.grid import Grid
from ..domain.layout import Layout, place
from ..domain.readers import load_grid
from ..lattice.card import Card, load_card
from ..output.report import SUMMARY_VERSION
from ..output.words import Summary
from ..parallel import Comm, on_root
from ..problem.problem import Problem
from ..responses.analysis import Scored
from ..responses.resolution import coarse_mesh_warning

DesignSource = Design | float | str | Path


@dataclass(frozen=True, eq=False)
class Setup:
    problem: Problem
    layout: Layout
    card: Card
    comm: Comm

    @classmethod
    def of(cls, problem: Problem, comm: Comm, *, plain: bool = False) -> "Setup":
        return cls._on(load_grid(problem, comm, plain=plain), problem, comm)

    @classmethod
    def with_design(
        cls, problem: Problem, source: DesignSource, comm: Comm
    ) -> tuple["Setup", Design]:
        """A design stays on the mesh that it was made on, if that is one of this problem's."""
        source = _loaded(source, comm)
        # A uniform density covers the solid regions too, so its mesh need not follow them.
        bare = problem.model_copy(update={"solid": ()})
        if isinstance(source, Design):
            first = load_grid(problem, comm)
            others = (load_grid(bare, comm, plain=plain) for plain in (True, False))
            grid = next(filter(source.lies_on, chain([first], others)), first)
            setup = cls._on(grid, problem, comm)
        else:
            setup = cls._on(load_grid(bare, comm), problem, comm)
            snapped = {k: v for k, v in setup.layout.snapped.items() if not k.startswith("solid")}
            setup = replace(setup, layout=replace(setup.layout, snapped=snapped))
        return setup, setup.design(source)

    @classmethod
    def _on(cls, grid: Grid, problem: Problem, comm: Comm) -> "Setup":
        card = on_root(comm, lambda: load_card(problem.lattice.card))
        return cls(problem, place(problem, grid), card, comm)

    def design(self, source: DesignSource) -> Design:
        """A design, the path of one, or a uniform density, on this mesh."""
        return design_on(self.layout, _loaded(source, self.comm))

    def likely_lattice_area(self) -> float:
        """A guess, before there is a design."""
        design, area = self.problem.design, float(self.layout.grid.areas[~self.layout.void].sum())
        if design is None or design.infill_only:
            return area
        return area * min(1, 1.3 * (design.volume_fraction or 0.5))

    def summary(self, design: Design, scored: Scored) -> Summary:
        """The figures with all that is needed to repeat them."""
        problem = self.problem
        versions = {
            "fenics-msy": metadata.version("fenics-msy"),
            "Python": platform.python_version(),
        }
        for name in ("dolfinx", "petsc4py", "slepc4py", "numpy", "shapely"):
            versions[name] = import_module(name).__version__
        versions["gmsh"] = metadata.version("gmsh")
        warnings = []
        if problem.material.name and problem.units is None and problem.material.youngs_modulus == 1:
            warnings.append(
                f"With no [units], '{problem.material.name}' has a Young's modulus of 1, as in the "
                "paper. Add [units] for its real modulus."
            )
        if snapped := self.layout.snapped:
            differences = "; ".join(f"{key} has {what}" for key, what in snapped.items())
            warnings.append(
                f"The mesh does not follow every box, so the prediction snaps to it: "
                f"{differences}. The real part has them exactly."
            )
        if scored.modes.shape[2] and (
            coarse := coarse_mesh_warning(self.layout, design.indicator, scored.modes[..., 0])
        ):
            warnings.append(coarse)
        about = {"versions": versions, "ranks": self.comm.size, "problem": problem.settings()}
        return {"version": SUMMARY_VERSION, **scored.figures, "warnings": warnings, **about}


def _loaded(source: DesignSource, comm: Comm) -> Design | float:
    return on_root(comm, lambda: Design.load(source)) if isinstance(source, str | Path) else source
