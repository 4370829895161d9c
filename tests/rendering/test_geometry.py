"""Cell outlines and vehicles' places, against brute force."""

import numpy as np
import pytest
from matplotlib.path import Path
from scipy.spatial.distance import cdist
from towns import make, random_town, scripted, start_at

from amod_gym.render.outlines import cell_outlines
from amod_gym.sim.fleet.whereabouts import locate_fleet

GRID = np.array([(x, y) for x in range(10, 100, 20) for y in range(10, 100, 20)], float)


@pytest.mark.parametrize(
    "sites",
    [np.random.default_rng(0).uniform(0, 100, (40, 2)), GRID, GRID[:5], GRID[[7, 7, 8]], GRID[:1]],
    ids=["scattered", "grid", "in-line", "on-one-spot", "alone"],
)
@pytest.mark.parametrize("radius", [12, 300])
def test_a_cell_holds_the_points_nearest_to_its_site_and_within_reach(sites, radius):
    xy, starts = cell_outlines(sites, radius, sides=96)
    cells = [Path(cell) for cell in np.split(xy, np.flatnonzero(starts)[1:])]
    sites = np.unique(sites, axis=0)
    assert len(cells) == len(sites)
    points = np.random.default_rng(1).uniform(-20, 120, (2000, 2))
    away = cdist(points, sites)
    clear_of_the_rim = np.abs(away.min(axis=1) / radius - 1) > 0.001
    for index, cell in enumerate(cells):
        expected = (away.argmin(axis=1) == index) & (away[:, index] < radius)
        assert (cell.contains_points(points) == expected)[clear_of_the_rim].all()


def test_no_sites_have_no_cells():
    assert len(cell_outlines(np.empty((0, 2)), 10, sides=12)[0]) == 0


@pytest.mark.parametrize("matching", ["nearest", "insertion"])
def test_a_busy_vehicle_follows_the_roads_round_a_corner(matching):
    city = scripted([(0, 0), (300, 0), (300, 400)], [(0, 1), (1, 2)], [(0, 2, 0)])
    env = start_at(city, [0], matching=matching).unwrapped
    env.step(1)
    np.testing.assert_allclose(
        locate_fleet(env.sim).approach_xy_m, [(100, 0), (300, 0), (300, 400)]
    )
    track = []
    for _ in range(6):
        env.step(1), env.step(1)
        track.append(locate_fleet(env.sim).xy_m[0])
    expected = [(300, 0), (300, 200), (300, 400), (300, 200), (300, 0), (100, 0)]
    np.testing.assert_allclose(track, expected, atol=1e-6)


@pytest.mark.parametrize("one_way", [False, True])
def test_no_vehicle_jumps(one_way):
    env = make(random_town(4, one_way=one_way), speed_kmh=36, control_period_s=3).unwrapped
    env.reset(seed=0)
    track = []
    for _ in range(600):
        env.step(0)
        track.append(locate_fleet(env.sim).xy_m)
    assert env.request_table()["dropped_s"].count() > 10
    assert 20 < np.linalg.norm(np.diff(track, axis=0), axis=2).max() <= 30.01
