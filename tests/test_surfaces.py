"""Operations on the triangles of a solid's surface."""

from itertools import count

import numpy as np
import pytest
import trimesh

from fenics_msy.solid.geometry.cutting import drop_crumbs, shorten_edges
from fenics_msy.solid.geometry.surface import Surface


@pytest.mark.parametrize("seed", range(3))
def test_shortening_ends_even_where_the_sizes_jump(seed):
    ball, random, sweeps = trimesh.creation.icosphere(2), np.random.default_rng(seed), count()
    spots = random.choice(ball.triangles_center, 25) + random.normal(0, 0.05, (25, 3))

    def is_long(surface):
        assert next(sweeps) < 50
        is_near = np.linalg.norm(surface.points[:, None] - spots, axis=2).min(axis=1) < 0.1
        return surface.edge_lengths > np.where(is_near, 0.03, 0.4)[surface.edges].min(axis=1)

    tags = np.zeros(len(ball.faces), int)
    fine = shorten_edges(Surface(np.array(ball.vertices), np.array(ball.faces), tags), is_long)
    closed = trimesh.Trimesh(fine.points, fine.triangles, process=False)
    assert len(fine) > len(ball.faces) and not is_long(fine).any()
    assert closed.is_watertight and closed.volume == pytest.approx(ball.volume, rel=1e-12)


def test_a_flat_crumb_is_dropped_and_a_cavity_is_kept():
    body, cavity, crumb = map(trimesh.creation.box, [(9, 9, 9), (1, 1, 0.1), (0.2, 0.2, 1e-6)])
    cavity.invert()
    whole = body + cavity + crumb.apply_translation([0, 0, 4.5])
    tags = np.arange(3).repeat(12)
    left = drop_crumbs(Surface(np.array(whole.vertices), np.array(whole.faces), tags))
    assert set(left.tags) == {0, 1} and left.volume == pytest.approx(9**3 - 0.1)
