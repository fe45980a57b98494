"""What every step begins with: the problem checked and placed on its mesh."""

import platform
from dataclasses import dataclass
from importlib import import_module, metadata
from pathlib import Path

from ..design.design import Design, design_on
from ..domain.layout import Layout, place
from ..domain.readers import load_grid
from ..lattice.card import Card, load_card
from ..output.report import SUMMARY_VERSION
from ..output.words import Summary
from ..parallel import Comm, on_root
from ..problem.problem import Problem
from ..responses.analysis import Figures

DesignSource = Design | float | str | Path


@dataclass(frozen=True, eq=False)
class Setup:
    problem: Problem
    layout: Layout
    card: Card
    comm: Comm

    @classmethod
    def of(cls, problem: Problem, comm: Comm) -> "Setup":
        card = on_root(comm, lambda: load_card(problem.lattice.card))
        return cls(problem, place(problem, load_grid(problem, comm)), card, comm)

    def design(self, source: DesignSource) -> Design:
        """A design, the path of one, or a uniform density, on this mesh."""
        if isinstance(source, str | Path):
            return design_on(self.layout, on_root(self.comm, lambda: Design.load(source)))
        return design_on(self.layout, source)

    def likely_lattice_area(self) -> float:
        """A guess, before there is a design."""
        design, area = self.problem.design, float(self.layout.grid.areas[~self.layout.void].sum())
        if design is None or design.infill_only:
            return area
        return area * min(1, 1.3 * (design.volume_fraction or 0.5))

    def summary(self, figures: Figures) -> Summary:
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
        about = {"versions": versions, "ranks": self.comm.size, "problem": problem.settings()}
        return {"version": SUMMARY_VERSION, **figures, "warnings": warnings, **about}
