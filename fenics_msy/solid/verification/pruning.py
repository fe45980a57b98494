"""Finding the thorns and knobs of a solid part: dead ends that carry nothing.

The knots would thin such a member only down to the least wall, and then keep it.
"""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ...verification.analysis import Analysis
from ..geometry.level_set import BAND, LevelSet
from .bounds import ShapeBounds, tie

# As a share of the mean stress: material that has less in every load case is idle.
_IDLE = 0.15
# A dead end has this many times more free surface than root. A corner or a core has not.
_PROTRUDING = 2.0
# In steps: the least that it stands out, and the blur of the cut.
_LEAST_LENGTH, _BLUR = 2.0, 1.0
_AROUND = np.ones((3, 3, 3), bool)


def prune(shape: LevelSet, bounds: ShapeBounds, analysis: Analysis) -> LevelSet | None:
    """Without its dead ends, or None if it has none. The analysis is of a shape much like it."""
    # A printer or a mill may need idle material, and would put it back.
    if bounds.is_shaped_by_process:
        return None
    material = (shape.values > 0) & bounds.is_inside
    nodes = KDTree(analysis.layout.grid.points).query(shape.list_nodes(material))[1]
    stresses, is_needed = analysis.von_mises[nodes], bounds.kept.values > 0
    is_needed[material] |= stresses > _IDLE * stresses.mean()
    is_dead = _mark_dead_ends(material, material & tie(bounds.layout, is_needed, np.max))
    if not is_dead.any():
        return None
    # What the level set holds outside the domain goes with the material that is nearest.
    to_dead, to_rest = (
        ndimage.distance_transform_edt(~its) for its in (is_dead, material & ~is_dead)
    )
    depths = ndimage.gaussian_filter((to_dead - to_rest).clip(-BAND, BAND) / 2, _BLUR)
    is_near = to_dead < to_rest + BAND
    return shape.assign(
        np.where(is_near, np.minimum(shape.values, shape.step * depths), shape.values)
    )


def _mark_dead_ends(material: np.ndarray, is_needed: np.ndarray) -> np.ndarray:
    """A piece with two roots stays, since it may brace a member or lead to an idle seat."""
    pieces, _ = ndimage.label(material & ~is_needed, _AROUND)
    is_dead = np.zeros_like(material)
    for label, box in enumerate(ndimage.find_objects(pieces), 1):
        # The level set's margin leaves room for one more node on each side.
        box = tuple(slice(its.start - 1, its.stop + 1) for its in box)
        piece = pieces[box] == label
        roots = ndimage.binary_dilation(piece, _AROUND) & is_needed[box]
        if ndimage.label(roots, _AROUND)[1] != 1:
            continue
        rim = ndimage.binary_dilation(piece)
        protrudes = (rim & ~material[box]).sum() > _PROTRUDING * (rim & roots).sum()
        if protrudes and ndimage.distance_transform_edt(~roots)[piece].max() > _LEAST_LENGTH:
            is_dead[box] |= piece
    return is_dead
