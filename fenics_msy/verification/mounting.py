"""How the real part sits on its supports, and how much it depends on exact loads."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..loading.supports import Support
from ..mechanics.contact import LiftOffError
from ..mesh.grid import Grid
from ..mesh.vectors import moments, norm
from ..responses.stress import YIELD
from ..results.part import Mounting, Reaction, Resultant, Sensitivity, SupportUse
from .analysis import Analysis
from .analyzer import Analyzer
from .shapes import FittedMesh, SupportPlace


def examine_mounting(
    analyzer: Analyzer,
    analysis: Analysis,
    places: Sequence[SupportPlace],
    stand_in: Analysis | None,
) -> Mounting:
    """A change of a load takes as large a share of the yield factor as it does on a `stand_in`."""
    fitted = analysis.layout
    owners = np.repeat(np.arange(len(places)), [len(rows) for rows in fitted.held_by_support])
    each = [(its, owners == n, places[n]) for n, its in enumerate(fitted.supports)]
    reactions = {
        name: tuple(_sum_reaction(analysis, name, *own) for own in each)
        for name in fitted.case_names
    }
    uses = tuple(_measure_use(analysis, *own) for own in each)
    found = _measure_sensitivity(analyzer, stand_in or analysis)
    ratio = stand_in.decisive_stress / analysis.decisive_stress if stand_in else 1
    return Mounting(reactions, uses, replace(found, factor=ratio * found.factor))


def _sum_reaction(
    analysis: Analysis, name: str, support: Support, rows: np.ndarray, place: SupportPlace
) -> Reaction:
    """`rows` marks the support's among all that are held."""
    fitted, grid = analysis.layout, analysis.layout.grid
    nodes = fitted.held.nodes[rows]
    # The stated case is the first of its range.
    forces = analysis.reactions[[case.name == name for case in fitted.cases]][:, rows]

    def add_up(own: np.ndarray, centre: np.ndarray) -> Resultant:
        moment = moments(grid.points[nodes[own]] - centre, forces[0, own]).sum(axis=0).tolist()
        force = tuple(forces[0, own].sum(axis=0).tolist())
        return Resultant(force, tuple(moment) if len(moment) > 1 else moment[0], grid.place(centre))

    labels = support.stretches(grid)[np.searchsorted(support.nodes, nodes)]
    masks = [labels == label for label in np.unique(labels)]
    stretches = [add_up(own, _find_centre(grid, support, nodes[own])) for own in masks]
    whole = add_up(np.ones(len(nodes), bool), place.centre)
    largest = float(norm(forces.sum(axis=1)).max())
    several = sorted(stretches, key=lambda stretch: stretch.at) if len(stretches) > 1 else ()
    return Reaction(whole.force, whole.moment, whole.at, largest, tuple(several))


def _find_centre(grid: Grid, support: Support, nodes: np.ndarray) -> np.ndarray:
    """Of the support's facets at these nodes, or else of the nodes themselves."""
    facets = support.facets[np.isin(grid.boundary[support.facets, 0], nodes)]
    if not len(facets):
        return grid.points[nodes].mean(axis=0)
    return np.average(grid.middles(facets), axis=0, weights=grid.facet_measures(facets))


def _measure_use(
    analysis: Analysis, support: Support, rows: np.ndarray, place: SupportPlace
) -> SupportUse:
    fitted, grid = analysis.layout, analysis.layout.grid
    if not place.measure:
        share = 1.0 if len(support.nodes) else 0.0
        return SupportUse(share, share)
    bearing = fitted.held.nodes[rows & analysis.closed.any(axis=0)]
    shares = grid.curved_measures(support.facets) / place.measure
    pressed = np.isin(grid.boundary[support.facets], bearing).mean(axis=1)
    # A mesh's facets differ a little from the surface that they stand for.
    return SupportUse(*(min(round(float(its), 2), 1.0) for its in (shares.sum(), shares @ pressed)))


def _measure_sensitivity(analyzer: Analyzer, analysis: Analysis) -> Sensitivity:
    probing = replace(analysis.layout, probes_loads=True)
    stated = analysis.survey.figures.number(YIELD)
    if not probing.cases:
        return Sensitivity(stated, None, None)
    try:
        part = analyzer.solve_part(FittedMesh(probing, analysis.zones))
        stresses = part.stresses.max(axis=1)
        worst, factor = stresses.argmax(), part.material.yield_strength / stresses.max()
    except LiftOffError as error:
        worst, factor = error.case, 0.0
    case = probing.cases[worst]
    (change,) = case.changes
    key = f"load.{change.number}.{'within' if change.turn else 'shifts'}"
    return Sensitivity(float(factor), str(change), key)
