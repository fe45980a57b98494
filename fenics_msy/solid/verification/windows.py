"""Where a large lattice is analyzed with its real walls, and its homogenized material elsewhere.

A window is a ball. The real walls within it are joined to the homogenized lattice around it, in one
mesh, so that the window gets its true share of the load.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple, Self

import basix
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from ...continuum import laws
from ...lattice.card import polynomial
from ...loading.layout import BLEND_DEGREE, Blend
from ...mesh.grid import Grid
from ...mesh.vectors import norm
from ...problem.schema import Material
from ...verification.analysis import Analysis
from ..geometry.level_set import BAND, LevelSet
from ..lattice.infill import FILLET, Infill, intersect_smoothly
from ..lattice.skin import FILLETS
from .filling import Filled

# In spacings: a window's radius, and the rims within it and around it whose stress is false.
_RADIUS, _INNER_RIM, _OUTER_RIM = 1.3, 0.55, 0.3
# In spacings: the border holds a wall that buckles nearer to it than this.
_WELL_WITHIN = 1.0
# A place whose estimated usage is below this share of the worst needs no window.
_HARMLESS = 0.6
# The share of the windows' cells for the failure that is nearer to its limit.
_NEARER = 0.6
# The most by which a small round hole in a sheet raises its stress, under a pull.
_AT_A_DRAIN = 3.0
# Fillets run in curved ribs, so they have only about this share of the stiffness of as much skin.
# Surroundings that were too stiff would take load off a window.
_STIFF_FILLETS = 2 / 3
_SAMPLES = 256
_CELLS_AT_ONCE = 4000


class Usages(NamedTuple):
    """By node of a homogenized mesh, the estimated load on the real walls over their strength."""

    points: np.ndarray
    yielding: np.ndarray
    buckling: np.ndarray


@dataclass(frozen=True, eq=False)
class Windows:
    centres: np.ndarray
    spacing: float

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.centres)

    def measure_depths(self, points: np.ndarray) -> np.ndarray:
        return _RADIUS * self.spacing - self._tree.query(points)[0]

    def mark_trusted(self, points: np.ndarray) -> np.ndarray:
        return self.measure_depths(points) > _INNER_RIM * self.spacing

    def centre_on(self, points: np.ndarray) -> Self:
        """With one more around each of these points that is not well within one."""
        is_off = self.measure_depths(points) < _WELL_WITHIN * self.spacing
        return replace(self, centres=np.vstack([self.centres, points[is_off]]))

    def _sample(self, like: LevelSet) -> np.ndarray:
        """The depth by node, or less than the band's far from any window."""
        depths = np.full(like.values.shape, -np.inf)
        if len(self.centres):
            near = like.mark_near(self.centres, _RADIUS * self.spacing + BAND * like.step)
            depths[near] = self.measure_depths(like.list_nodes(near))
        return depths

    def clip(self, channel: LevelSet) -> LevelSet:
        depths = self._sample(channel)
        return channel.assign(intersect_smoothly(channel.values, depths, FILLET * self.spacing))

    def blend(self, filled: Filled, grid: Grid, material: Material) -> Blend:
        """Each point of the quadrature has the mean material of its own share of the cell."""
        infill, core = filled.infill, filled.infill.core
        # Outside, the fillets are left to the skin. Those at a window's border must not count.
        fillets = FILLETS * self.spacing
        stiff = _STIFF_FILLETS * fillets
        lattice = core.assign(np.minimum(core.values - stiff, fillets - self._sample(core)))
        samples, points = _divide_cell()
        shares = np.ones((len(grid.cells), len(points), 3))
        nodes = grid.points[grid.cells[:, list(grid.cell_type.basix_order)]]
        is_outside = (self.measure_depths(grid.points) < FILLET * self.spacing)[grid.cells]
        rows = np.flatnonzero(is_outside.any(axis=1))
        for some in np.array_split(rows, len(rows) // _CELLS_AT_ONCE + 1):
            places = (samples.shapes @ nodes[some]).reshape(-1, 3)
            depths = lattice.interpolate(places).reshape(len(some), 1, _SAMPLES)
            in_lattice = (depths > np.array([[0], [0], [fillets - stiff]])) @ samples.means
            densities = infill.find_densities((points @ nodes[some]).reshape(-1, 3))
            own = np.column_stack([*_share_moduli(infill, densities, material), densities])
            shares[some] += in_lattice.mT * (own.reshape(len(some), len(points), 3) - 1)
        depths = self.measure_depths(grid.points) / self.spacing
        is_blind = (depths > -_OUTER_RIM) & (depths < _INNER_RIM)
        # A border that cuts no lattice disturbs nothing.
        is_cut = np.abs(depths) < FILLET
        is_cut[is_cut] = core.interpolate(grid.points[is_cut]) > -core.step
        is_blind &= KDTree(grid.points[is_cut]).query(grid.points)[0] < _INNER_RIM * self.spacing
        return Blend(shares, is_blind)


class _Samples(NamedTuple):
    # By sample: the values of the shape functions, and its weight in each point's mean.
    shapes: np.ndarray
    means: np.ndarray


@cache
def _divide_cell() -> tuple[_Samples, np.ndarray]:
    """Even samples of a tetrahedron, and the shape functions at the points of its quadrature."""
    cell = basix.CellType.tetrahedron
    element = basix.create_element(basix.ElementFamily.P, cell, 2)
    points, weights = basix.make_quadrature(cell, BLEND_DEGREE)
    samples = np.diff(np.sort(qmc.Sobol(3, seed=0).random(_SAMPLES)), prepend=0)
    owners = np.searchsorted(
        np.cumsum(weights) / weights.sum(), np.arange(0.5, _SAMPLES) / _SAMPLES
    )
    corners = [np.column_stack([its, 1 - its.sum(axis=1)]) for its in (samples, points[owners])]
    owners = owners[linear_sum_assignment(cdist(*corners, "sqeuclidean"))[1]]
    means = np.eye(len(points))[owners] / np.bincount(owners)
    at_samples, at_points = (element.tabulate(0, its)[0, ..., 0] for its in (samples, points))
    return _Samples(at_samples, means), at_points


def _share_moduli(infill: Infill, densities: np.ndarray, material: Material) -> list[np.ndarray]:
    """The lattice's bulk and shear moduli over the solid's."""
    elastic = 1.0, material.poissons_ratio, 3
    own, solid = laws.lattice_moduli(infill.card, densities, *elastic), laws.solid_moduli(*elastic)
    return [its / whole for its, whole in zip(own, solid, strict=True)]


def estimate_usages(analysis: Analysis, filled: Filled) -> Usages:
    """By the card, wherever there is lattice or it lies just beneath."""
    infill, grid, material = filled.infill, analysis.layout.grid, analysis.layout.continuum.material
    strength, densities = infill.card.strength, infill.find_densities(grid.points)
    softness = _share_moduli(infill, densities, material)[1]
    has_lattice = infill.core.interpolate(grid.points) > -(BAND - 1 / 2) * infill.core.step
    raised = np.where(has_lattice, softness / polynomial(strength.yield_factor, densities), 1)
    for drain in filled.drains:
        raised[norm(grid.points - drain.points.mean(axis=0)) < infill.spacing / 2] *= _AT_A_DRAIN
    # In a singular zone the stress that counts is a mean.
    stresses = np.where(
        analysis.regular, analysis.von_mises, analysis.von_mises.clip(max=analysis.decisive_stress)
    )
    limits = polynomial(strength.buckling_compression, densities) / softness
    squeeze = _measure_squeeze(grid, analysis.survey.displacements)
    return Usages(
        grid.points,
        raised.clip(min=1) * stresses / material.yield_strength,
        has_lattice * squeeze / limits,
    )


def _measure_squeeze(grid: Grid, displacements: np.ndarray) -> np.ndarray:
    """By node, the most compressive principal strain of any case, as a mean over its cells."""
    corners = grid.cells[:, :4]
    edges = grid.points[corners[:, 1:]] - grid.points[corners[:, :1]]
    motions = np.moveaxis(displacements[corners[:, 1:]] - displacements[corners[:, :1]], 3, 0)
    slopes = np.linalg.solve(edges, motions)
    worst = -np.linalg.eigvalsh(slopes + slopes.mT).min(axis=(0, 2)) / 2
    nodes, volumes = grid.cells.ravel(), grid.measures.repeat(grid.cells.shape[1])
    sums = np.bincount(nodes, volumes * worst.repeat(grid.cells.shape[1]))
    return (sums / np.bincount(nodes, volumes)).clip(min=0)


def choose_windows(
    usages: Usages, infill: Infill, targets: tuple[float, float], cells: float
) -> Windows:
    """Around the worst places in turn, until they hold this many cells of the lattice.

    Yield and buckling each get one. The one that is nearer to its target gets most of the others.
    """
    core, points, spacing = infill.core, usages.points, infill.spacing
    inside, left = core.list_nodes(core.values > 0)[::11], np.array(usages[1:])
    worst = left.max(axis=1)
    shares = np.where(np.arange(2) == (worst * targets).argmax(), _NEARER, 1 - _NEARER)
    centres, is_covered = list[np.ndarray](), np.zeros(len(inside), bool)
    spent, has_one = np.zeros(2), np.zeros(2, bool)
    while (is_open := left.max(axis=1) > _HARMLESS * worst).any():
        kind = np.where(is_open, np.where(has_one, spent / shares, -1), np.inf).argmin()
        centre = points[left[kind].argmax()]
        added = ~is_covered & (norm(inside - centre) < _RADIUS * spacing)
        spent[kind] += added.mean() * infill.cell_count
        if has_one[kind] and spent.sum() > cells:
            break
        centres.append(centre)
        is_covered, has_one[kind] = is_covered | added, True
        left[:, norm(points - centre) < (_RADIUS - _INNER_RIM) * spacing] = 0
    return Windows(np.reshape(centres, (-1, 3)), spacing)
