"""What every step begins with: the problem checked and placed on its mesh."""

import platform
from dataclasses import dataclass, replace
from importlib import import_module, metadata
from itertools import chain
from pathlib import Path

from ..design.design import Design, design_on
from ..domain.curves import polygons
from ..domain.grid import Grid
from ..domain.layout import Layout, place
from ..domain.outline import outline
from ..domain.readers import load_grid
from ..lattice.card import Card, load_card
from ..output.report import SUMMARY_VERSION
from ..output.words import Summary
from ..parallel import Comm, on_root
from ..problem.plausibility import implausible
from ..problem.problem import Problem, doubts_of
from ..responses.analysis import Scored
from ..responses.resolution import coarse_mesh_warning

DesignSource = Design | float | str | Path


@dataclass(frozen=True, eq=False)
class Setup:
    """Its `problem` has what the domain's file adds: the thickness of a solid."""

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
        if isinstance(source, Design):
            first = load_grid(problem, comm)
            others = (load_grid(problem, comm, plain=p, solid=False) for p in (True, False))
            grid = next(filter(source.lies_on, chain([first], others)), first)
            setup = cls._on(grid, problem, comm)
        else:
            # A uniform density covers the solid regions too, so its mesh need not follow them.
            setup = cls._on(load_grid(problem, comm, solid=False), problem, comm)
            snapped = {k: v for k, v in setup.layout.snapped.items() if not k.startswith("solid")}
            setup = replace(setup, layout=replace(setup.layout, snapped=snapped))
        return setup, setup.design(source)

    @classmethod
    def _on(cls, grid: Grid, problem: Problem, comm: Comm) -> "Setup":
        card = on_root(comm, lambda: load_card(problem.lattice.card))
        if grid.source.thickness and "thickness" not in problem.domain.model_fields_set:
            problem = problem.changed({"domain.thickness": float(f"{grid.source.thickness:.9g}")})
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

    def reading(self) -> Summary:
        """The domain as it was read, and the warnings about the input."""
        problem, grid = self.problem, self.layout.grid
        shape, source, thickness = outline(grid), grid.source, problem.domain.thickness
        left, bottom, right, top = shape.bounds
        read = {"size": [right - left, top - bottom], "thickness": thickness}
        read["holes"] = sum(len(piece.interiors) for piece in polygons(shape))
        read |= {"unit": problem.units and problem.units.length, "file_unit": source.unit}
        warnings = [*source.notes, *doubts_of(problem), *implausible(problem, grid.extent)]
        if source.thickness and abs(thickness / source.thickness - 1) > 1e-3:
            warnings.append(
                f"The solid is {source.thickness:.6g} thick, but domain.thickness = "
                f"{thickness:.6g} counts, in the exports too."
            )
        return {"area": shape.area, "read": read, "warnings": warnings}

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
        reading = self.reading()
        warnings = reading["warnings"]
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
        return {"version": SUMMARY_VERSION, **scored.figures, **reading, **about}


def _loaded(source: DesignSource, comm: Comm) -> Design | float:
    return on_root(comm, lambda: Design.load(source)) if isinstance(source, str | Path) else source
