"""The skin around a solid's lattice, and the core that it leaves."""

from functools import lru_cache

import numpy as np
from scipy import ndimage

from ...mechanics.skin import skin_thicknesses
from ...problem.schema import Lattice
from ..domain.cubes import CubeGrid
from ..geometry.level_set import BAND, LevelSet
from ..geometry.surface import Surface
from .card import SolidCard
from .sizes import STEPS, check_room

# In steps: the blur that rounds the core's corners, and the step of the first, rough depths.
_ROUNDING, _ROUGH = 1.0, 3
# In steps: the core is this much deeper, since its facets are flat and the skin's may be curved.
_SPARE = 0.1
# In spacings: the fillets of the walls and the plugs of the channels, as if they were more skin.
FILLETS = 0.058


def choose_thickness(lattice: Lattice, card: SolidCard, *, with_fillets: bool = False) -> float:
    assert lattice.spacing
    added = _SPARE / STEPS + (FILLETS if with_fillets else 0)
    return float(np.median(skin_thicknesses(lattice, card))) + added * lattice.spacing


def trace_core(body: Surface, lattice: Lattice, card: SolidCard) -> LevelSet:
    """The depth behind the skin."""
    assert lattice.spacing
    return _trace_core(body, lattice.spacing, choose_thickness(lattice, card))


@lru_cache(maxsize=2)
def _trace_core(body: Surface, spacing: float, thickness: float) -> LevelSet:
    check_room(spacing, 0, float(np.ptp(body.bounds, axis=0).prod()))
    step = spacing / STEPS
    core = LevelSet.sample(lambda points: np.zeros(len(points)), body.bounds, step)
    counts = [-(-its // _ROUGH) for its in core.values.shape]
    middles = core.corner + step * (_ROUGH * np.indices(counts).reshape(3, -1).T + _ROUGH // 2)
    depths = body.measure_depths(middles).reshape(counts)
    depths = np.kron(depths, np.ones((_ROUGH,) * 3))[tuple(map(slice, core.values.shape))]
    doubt = np.sqrt(3) * (_ROUGH // 2) * step
    near = (depths > -doubt) & (depths < thickness + BAND * step + doubt)
    nodes, signs = core.list_nodes(near), np.sign(depths[near])
    is_doubtful = np.abs(depths[near]) <= doubt
    signs[is_doubtful] = np.where(body.contains(nodes[is_doubtful]), 1, -1)
    depths[near] = signs * body.find_nearest(nodes).distances
    depths = np.minimum(depths, ndimage.gaussian_filter(depths, _ROUNDING, mode="nearest"))
    return core.assign(depths - thickness)


def measure_core_shares(core: LevelSet, grid: CubeGrid) -> np.ndarray:
    """Of each whole cube."""
    counts, shares = np.ceil(grid.sides / core.step).astype(int), np.zeros(len(grid.cells))
    width, fillets = (grid.sides / counts).mean(), FILLETS * STEPS * core.step
    for place in np.ndindex(*counts):
        points = (grid.indices + (np.array(place) + 1 / 2) / counts) * grid.sides
        shares += ((core.interpolate(points) - fillets) / width + 1 / 2).clip(0, 1)
    return shares / counts.prod()
