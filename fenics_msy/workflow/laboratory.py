"""The unit-cell steps: one cell, a sweep over a family, and the fit of a lattice card."""

import hashlib
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ..cell.fits import column, compare_laws, fit_geometry
from ..cell.jobs import Study, read_settings
from ..cell.rows import BestCells, CellRow, SweepSettings
from ..cell.search import OBJECTIVES, best_cells
from ..errors import InputError, suggest
from ..events import Monitor
from ..lattice.card import SOLID_FROM, save_card
from ..lattice.family import BUILT_IN, VOLUME_TOLERANCE, PeriodicField
from ..output.cell_plots import sweep_picture
from ..output.figures import save
from ..parallel import WORLD, Comm, on_root
from ..results.summary_file import Json
from .cells import choose_cells, load_any_card, load_any_family
from .claiming import lock_folder
from .monitoring import Cancel, Progress, monitor_job


def unit_cell(
    density: float | None = None,
    *,
    alpha: float | None = None,
    eta: float | None = None,
    card: str | Path = "yield-optimal",
    family: str | PeriodicField | None = None,
    poissons_ratio: float = 1 / 3,
    buckling: bool = False,
    stress: Sequence[float] | None = None,
    refinement: float = 1.0,
    out: str | Path | None = None,
    comm: Comm = WORLD,
) -> Json:
    """The properties of a card's cell at a density, or of a family's cell at alpha and eta.

    Moduli and buckling stresses are over the base material's Young's modulus. `card` in the
    result is what the card's laws promise.

    Args:
        density: The volume fraction, for the card's own geometry.
        alpha: With `eta`, instead of a density: the level set's shape.
        eta: The level set's threshold.
        card: A card's name or file.
        family: A `Family` or a `SolidFamily`, "triangle", "gyroid" or "FILE.py:NAME", instead
            of the card's.
        poissons_ratio: That of the base material.
        buckling: Whether to add the Bloch-Floquet limits.
        stress: Adds the multiples of this (xx, yy, xy) at which the cell yields and buckles.
            A solid cell takes (xx, yy, zz, yz, xz, xy).
        refinement: Divides the element size.
        out: The folder for pictures, if any.
        comm: The ranks that call it. The first one works.

    Example:
        >>> round(msy.unit_cell(0.5)["volume_fraction"], 2)
        0.5
    """
    lattice = load_any_card(str(card))
    if (density is None) == (alpha is None) or (alpha is None) != (eta is None):
        raise InputError("cell: give either a density, or both alpha and eta")
    if density is not None and family is not None:
        raise InputError("cell: a family has no density until it has a card; give alpha and eta")
    if density is not None and not 0.01 <= density <= 1:
        raise InputError(f"density: must lie between 0.01 and 1; it is {density}")
    if not -1 < poissons_ratio <= 0.5 or not 0.2 <= refinement <= 10:
        raise InputError(
            "cell: Poisson's ratio must lie in (-1, 0.5] and the refinement in [0.2, 10]"
        )
    alpha, eta = (alpha, eta) if density is None else lattice.shape_parameters(density)
    assert alpha is not None and eta is not None
    if not np.isfinite([alpha, eta, *(() if stress is None else stress)]).all():
        raise InputError("cell: alpha, eta and the stress must be finite numbers")
    given = lattice.geometry.family if family is None else family
    shape = load_any_family(given) if isinstance(given, str) else given
    cells = choose_cells(shape)
    *others, last = components = cells.list_components()
    if stress is not None and (len(stress) != len(components) or not any(stress)):
        raise InputError(f"stress: give {', '.join(others)} and {last}, not all zero")
    # The fits leave pinholes at density 1, and solid must be solid.
    level = 1e9 if density == 1 else eta

    def study() -> Json:
        found, figures = cells.study_cell(
            shape,
            alpha,
            level,
            poissons_ratio,
            refinement,
            buckling=buckling,
            stress=stress,
            draws=out is not None,
        )
        row = {"alpha": alpha, "eta": eta, **found}
        if (
            density is not None
            and lattice.density_range[0] <= density < 1
            and poissons_ratio == 1 / 3
        ):
            row["card"] = {
                n: float(v[0]) for n, v in cells.promised(lattice, np.array([density])).items()
            }
        for name, figure in figures.items():
            Path(str(out)).mkdir(parents=True, exist_ok=True)
            save(figure, Path(str(out)) / name)
        return row

    return on_root(comm, study)


def sweep(
    out: str | Path,
    family: str = "triangle",
    *,
    grid: int = 24,
    densities: int = 30,
    least_density: float = 0.05,
    progress: Progress = True,
    cancel: Cancel = None,
    comm: Comm = WORLD,
) -> dict[str, list[Json]]:
    """Map a family over alpha and eta, and find its best cells at each of several densities.

    Args:
        out: The folder of the sweep. It goes on from what that already holds.
        family: "triangle", "gyroid", or "FILE.py:NAME" of a `Family` or a `SolidFamily`, which
            runs that file.
        grid: The number of values of alpha, and of eta, in the map.
        densities: The number of lines of equal volume.
        least_density: The first of those.
        progress: Whether to show progress, or a function that gets each `Event` instead.
        cancel: A function that is asked now and then. Once it says True, the job stops.
        comm: The ranks that share the cells.

    Example:
        >>> lines = msy.sweep("sweep")["lines"]  # doctest: +SKIP
    """
    if grid < 2 or densities < 5 or not 0.02 <= least_density <= 0.8:
        raise InputError(
            "sweep: needs a grid of 2 or more, 5 or more densities, "
            "and a least density from 0.02 to 0.8"
        )
    shape, folder = load_any_family(family), Path(out)
    samples = np.round(shape.sample_field(sum(shape.alpha_range) / 2 + 0.01, 4), 6) + 0.0
    stated = {
        "family": family if family in BUILT_IN else os.path.relpath(family, folder),
        "level set": hashlib.sha256(
            f"{samples} {shape.alpha_range} {shape.eta_range}".encode()
        ).hexdigest()[:10],
        "grid": grid,
        "list of densities": np.linspace(least_density, SOLID_FROM, densities).round(6).tolist(),
    }
    alphas, etas = (
        np.unique(np.linspace(*shape.alpha_range, grid)),
        np.linspace(*shape.eta_range, grid),
    )
    cell_row = choose_cells(shape).cell_row
    jobs = {f"cell {a:.9g} {e:.9g}": partial(cell_row, shape, a, e) for a in alphas for e in etas}
    picture = folder / "sweep.png"
    with lock_folder(folder, comm), monitor_job(progress, cancel, folder, comm) as monitor:
        on_root(comm, lambda: _refuse_strangers([picture], folder / "study.json"))
        study = Study(folder, SweepSettings.model_validate(stated), comm, monitor)
        cells = study.results("cells of the map", CellRow, jobs)
        lines = _lines(study, shape)
        on_root(comm, lambda: save(sweep_picture(cells, lines), picture))
    return {"cells": [row.plain() for row in cells], "lines": [row.plain() for row in lines]}


def _refuse_strangers(pictures: list[Path], subject: Path) -> None:
    """Ours are written after the file that they show."""
    for path in pictures:
        if path.exists() and not subject.exists():
            raise InputError(f"{path}: would be replaced, and msy did not write it; move it")


def _lines(study: Study, family: PeriodicField) -> list[BestCells]:
    search = partial(best_cells, family, partial(choose_cells(family).cell_row, family))
    jobs = {f"line {d}": partial(search, d) for d in study.settings.densities}
    return study.results("lines of equal volume", BestCells, jobs)


def fit_card(
    folder: str | Path,
    to: str | Path,
    *,
    objective: str = "yield",
    conservative: bool = False,
    overwrite: bool = False,
    progress: Progress = True,
    cancel: Cancel = None,
    comm: Comm = WORLD,
) -> Json:
    """Fit a lattice card to a sweep, and draw its errors beside it.

    Returns the best cells, the cells of the fitted geometry, and the range of each law's error.

    Args:
        folder: The `out` of the sweep.
        to: The card's .toml file.
        objective: Take the cells that are best at "yield", or at "stiffness".
        conservative: Whether the laws must promise no cell more than it carries.
        overwrite: Whether to replace an earlier card.
        progress: Whether to show progress, or a function that gets each `Event` instead.
        cancel: A function that is asked now and then. Once it says True, the job stops.
        comm: The ranks that share the cells.

    Example:
        >>> errors = msy.fit_card("sweep", "mine.toml")["errors"]  # doctest: +SKIP
    """
    folder, path = Path(folder), Path(to)
    if objective not in OBJECTIVES:
        raise InputError(f"objective: '{objective}' is unknown; {suggest(objective, OBJECTIVES)}")
    if path.suffix != ".toml":
        raise InputError(f"{path}: the name of a card must end in .toml")
    on_root(comm, lambda: _claim_card(path, overwrite))
    with lock_folder(folder, comm), monitor_job(progress, cancel, folder, comm) as monitor:
        return _fit(folder, path, objective, conservative, monitor, comm)


def _picture_of(card: Path, subject: str) -> Path:
    return card.with_name(f"{card.stem}-{subject}.png")


def _claim_card(path: Path, overwrite: bool) -> None:
    if not path.exists():
        if not overwrite:
            _refuse_strangers([_picture_of(path, name) for name in ("fits", "surfaces")], path)
        return
    try:
        load_any_card(str(path))
    except InputError:
        raise InputError(f"{path}: exists, and is no lattice card; use another name") from None
    if not overwrite:
        raise InputError(f"{path}: exists; use --overwrite to replace it, or another name")


def _fit(
    folder: Path, path: Path, objective: str, conservative: bool, monitor: Monitor, comm: Comm
) -> Json:
    settings = on_root(comm, lambda: read_settings(folder))
    name = settings.family
    name = name if name in BUILT_IN else os.path.abspath(folder / name)
    family = load_any_family(name)
    cells, study = choose_cells(family), Study(folder, settings, comm, monitor)
    best = [row for line in _lines(study, family) if (row := line.of(objective))]
    if len(best) < 5:
        raise InputError(
            "family: it holds together at fewer than five densities; sweep denser cells"
        )
    cells.check_symmetry(best)
    geometry = on_root(comm, lambda: fit_geometry(family, name, best))
    jobs = {}
    for density in (
        d for d in settings.densities if d > best[0].volume_fraction - VOLUME_TOLERANCE
    ):
        alpha, eta = geometry.shape_parameters(density)
        jobs[f"laws {density} {alpha:.6f} {eta:.6f}"] = partial(
            cells.law_row, family, density, alpha, eta
        )
    rows = [
        row for row in study.results("buckling limits", CellRow, jobs) if row.state == "lattice"
    ]

    def write() -> Json:
        card = cells.fit_laws(geometry, rows, conservative)
        path.parent.mkdir(parents=True, exist_ok=True)
        flags = f"--objective {objective}" + (" --conservative" if conservative else "")
        densities = settings.densities
        swept = f"--densities {len(densities)} --least-density {densities[0]}"
        swept += " --family gyroid" if name == "gyroid" else ""
        save_card(card, path, f"Made by msy sweep {swept}, then msy fit {flags}")
        for subject, figure in cells.draw_card(card, best, rows, objective).items():
            save(figure, _picture_of(path, subject))
        errors = compare_laws(cells.promised(card, column(rows, "density")), rows)
        return {name: [its.min(), its.max()] for name, its in errors.items()}

    found = {"best": [row.plain() for row in best], "cells": [row.plain() for row in rows]}
    return {"card": str(path), "errors": on_root(comm, write), **found}
