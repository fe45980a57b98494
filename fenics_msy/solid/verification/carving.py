"""From the cubes of a design to a smooth shape of the same volume."""

import numpy as np
from scipy import ndimage

from ...design.design import Design
from ...errors import GeometryError
from ..geometry.level_set import LevelSet
from ..geometry.surface import FREE, Surface
from .bounds import ShapeBounds
from .thickening import thicken_walls, trace_thin_members

# In cubes: the blur that takes out their steps.
_BLUR = 0.6
# The levels of the blurred indicator to try. A lower one keeps thinner members.
_LEVELS = 0.42, 0.3, 0.18
# In steps of the level set: the ripples that are smoothed, and the fillets around kept regions.
_RIPPLES, _FILLET = 1.2, 1.5
# In steps: how much of its radius a thin member gives up for the volume.
_SPARE = 0.4
# The share by which the volume may differ from the design's, and the tries to get there.
_SAME_VOLUME, _TRIES = 0.004, 4


def carve(
    design: Design, bounds: ShapeBounds, *, may_gain: bool, share: float = 1.0
) -> tuple[LevelSet, Surface]:
    """Unless it `may_gain`, it has no more than this `share` of the design's volume if it can."""
    layout, field = bounds.layout, _sample_indicator(design, bounds)
    volume = share * (1 - _SAME_VOLUME) * layout.measure * (layout.cell_shares @ design.indicator)
    for level in _LEVELS:
        try:
            shape = bounds.trim(field.assign((field.values - level) * 4 * bounds.step)).offset()
            cores = trace_thin_members(design.indicator, level, shape, bounds)
            shape = _blend(shape.assign(np.maximum(shape.values, cores)), bounds)
            surface = bounds.cut(shape)
            break
        except GeometryError:
            if level == _LEVELS[-1]:
                raise
    first, depth, floor = shape, 0.0, np.minimum(shape.values, cores - _SPARE * bounds.step)
    for _ in range(_TRIES):
        excess, area = surface.volume - volume, surface.areas[surface.tags == FREE].sum()
        if not area or abs(excess) < _SAME_VOLUME * volume or (may_gain and excess > 0):
            break
        depth += np.clip(excess / area, -bounds.step, bounds.step / 2)
        thinner = bounds.apply(first.assign(np.maximum(first.values - depth, floor)))
        try:
            shape, surface = thinner, bounds.cut(thinner)
        except GeometryError:
            break
    return thicken_walls(shape, surface, bounds)


def _sample_indicator(design: Design, bounds: ShapeBounds) -> LevelSet:
    """Beyond the domain it goes on as it is at the boundary, so that it leaves that squarely."""
    grid = bounds.layout.grid
    values = np.full(grid.counts, np.nan)
    values[tuple(grid.indices.T)] = bounds.layout.join_pieces(design.indicator, _LEVELS[0])
    nearest = ndimage.distance_transform_edt(
        np.isnan(values), grid.sides, return_distances=False, return_indices=True
    )
    blurred = ndimage.gaussian_filter(values[tuple(nearest)], _BLUR, mode="nearest")
    places = bounds.kept.list_nodes() / grid.sides - 1 / 2
    sampled = ndimage.map_coordinates(blurred, places.T, order=2, mode="nearest")
    return LevelSet(sampled.reshape(bounds.kept.values.shape), bounds.kept.corner, bounds.step)


def _blend(shape: LevelSet, bounds: ShapeBounds) -> LevelSet:
    """A smooth maximum of it and the kept regions."""
    width, own, kept = _FILLET * bounds.step, shape.values, bounds.kept.values
    united = np.maximum(own, kept) + np.maximum(width - np.abs(own - kept), 0) ** 2 / (4 * width)
    return bounds.apply(bounds.remove_films(shape.assign(united)).smooth(_RIPPLES)).offset()
