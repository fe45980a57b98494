"""The holes through which powder leaves a lattice's channels."""

import manifold3d
import numpy as np

from ...mesh.vectors import perpendiculars
from ..geometry.cutting import Field, from_manifold
from ..geometry.level_set import LevelSet
from ..geometry.surface import FREE, Surface
from ..loading.patches import BARE

_FACETS = 24
# In radii: how far a drain reaches beyond the skin.
_BEYOND = 0.6
# In radii: the room around a drain's inner end, and that in the air outside.
_ROOM = 1.15


def drill(
    channel: Surface, core: LevelSet, body: Surface, radius: float, cost: Field
) -> Surface | None:
    """A cylinder from one piece of a channel to the outside, if there is room for one.

    It leaves by a face on which nothing acts, where the skin is thin and the `cost` is low.
    """
    roof = channel.points[np.abs(core(channel.points)) < core.step / 2]
    exits = body.find_nearest(roof)
    outward = body.normals[exits.triangles]
    is_square = ((exits.points - roof) * outward).sum(axis=1) > 0.99 * exits.distances
    rows = np.flatnonzero(is_square & (body.tags[exits.triangles] <= BARE))
    inner, outer = (
        its[rows] + way * _ROOM * radius * outward[rows]
        for its, way in ((roof, -1), (exits.points, 1))
    )
    room = np.minimum(channel.find_nearest(inner).distances, body.find_nearest(outer).distances)
    if not len(rows := rows[room > radius]):
        return None
    costs = cost(roof[rows])
    best = rows[(exits.distances[rows] * (costs + costs.mean() / 10 + 1e-300)).argmin()]
    axis, length = outward[best], exits.distances[best] + (_ROOM + _BEYOND) * radius
    upright = manifold3d.Manifold.cylinder(length, radius, radius, _FACETS)
    frame = np.vstack([perpendiculars(axis), axis, roof[best] - _ROOM * radius * axis]).T
    return from_manifold(upright.transform(frame), FREE)
