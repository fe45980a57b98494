import numpy as np
import pytest
import shapely

from fenics_msy.domain import meshing
from fenics_msy.domain.grid import edge_keys
from fenics_msy.domain.meshing import Plan, Sizing

SIZING = Sizing(largest=0.5, smallest=0.02, turn=0.6, walls=1.0, growth=0.5, is_narrow=True)


def perforated(seed):
    """A plate, a frame with an island in it, or two plates."""
    random = np.random.default_rng(seed)
    plate = shapely.box(0, 0, 10, 6)
    plate -= [
        shapely.Polygon(),
        shapely.box(2, 1, 8, 5) - shapely.box(3, 2, 7, 4),
        shapely.box(4.9, -1, 5.1, 7),
    ][seed % 3]
    centres = np.mgrid[0.5:10, 0.5:6].reshape(2, -1).T + random.uniform(-0.1, 0.1, (60, 2))
    holes = shapely.buffer(shapely.points(centres), random.uniform(0.1, 0.33, 60), quad_segs=32)
    return plate - shapely.union_all(holes[plate.buffer(-0.03).contains(holes)])


def worst_angle(grid):
    corners = grid.points[grid.corners] @ [1, 1j]
    ahead, behind = (np.roll(corners, step, axis=1) - corners for step in (-1, 1))
    return np.degrees(np.angle(behind / ahead).min())


@pytest.mark.parametrize("seed", range(6))
def test_the_halves_join_into_a_mesh_as_good_as_one_made_whole(seed, monkeypatch):
    shape, none = perforated(seed), np.empty((0, 2))
    plans = []
    for least in (np.inf, 0):
        monkeypatch.setattr(meshing, "_WORTH_HALVING", least)
        plans.append(Plan.of(shape, SIZING, none))
    sizes = [len(patch.edges) for patch in plans[1].patches]
    assert len(sizes) == 2 and min(sizes) > 0.4 * sum(sizes)
    whole, joined = (plan.grid() for plan in plans)
    assert set(edge_keys(joined.boundary)) == set(edge_keys(whole.boundary))
    assert len(np.unique(joined.cells)) == len(joined.points)
    assert joined.areas.sum() == pytest.approx(whole.areas.sum(), rel=1e-9)
    assert len(joined.cells) == pytest.approx(len(whole.cells), rel=0.05)
    assert worst_angle(joined) > min(20, worst_angle(whole) - 3)
