import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import amod_gym
from amod_gym.city import shenzhen
from amod_gym.city.generator import stand_in
from amod_gym.city.shenzhen import stand_in_roads


@pytest.fixture(scope="module")
def roads():
    return stand_in_roads()


def test_the_roads_are_the_same_everywhere(roads):
    # Published results and trained agents rest on these roads: changing them needs a new id.
    assert roads.fingerprint == "0c7e15efb8e624a06081c27c"
    assert roads.crs is None


def test_the_shipped_file_is_what_the_generator_makes(roads):
    grown = stand_in.grow_stand_in()
    np.testing.assert_array_equal([grown.tail, grown.head], [roads.tail, roads.head])
    np.testing.assert_allclose(grown.xy_m, roads.xy_m, rtol=0, atol=1)


def test_it_has_the_size_of_the_real_network(roads):
    assert len(np.unique(roads.xy_m, axis=0)) == roads.node_count == 1858
    assert len(roads.tail) == 2 * 2013
    assert roads.street_km == pytest.approx(237, rel=0.03)
    assert np.ptp(roads.xy_m, axis=0) == pytest.approx([12_800, 8_400], rel=0.06)
    assert np.median(roads.length_m) == pytest.approx(85, rel=0.07)
    degrees = np.bincount(np.bincount(roads.tail), minlength=6)[1:]
    assert degrees == pytest.approx([105, 1433, 232, 81, 7], abs=20)


def test_it_has_the_distances_of_the_real_network(roads):
    road_m = dijkstra(roads.matrix_m())
    assert road_m.mean() == pytest.approx(5900, rel=0.03)
    assert road_m.max() == pytest.approx(15_700, rel=0.05)
    assert road_m.sum() / cdist(roads.xy_m, roads.xy_m).sum() == pytest.approx(1.21, abs=0.02)


def test_its_streets_run_in_all_directions(roads):
    east_m, north_m = (roads.xy_m[roads.head] - roads.xy_m[roads.tail]).T
    # This is 1 for a chessboard, however it is turned, and 0 for no favoured heading.
    assert abs(np.exp(4j * np.arctan2(north_m, east_m)).mean()) < 0.6


def test_it_shares_no_geometry_with_the_real_roads(roads, real_roads):
    gap_m, _ = KDTree(shenzhen.fetched().roads.xy_m).query(roads.xy_m)
    assert np.median(gap_m) > 100


def mean_results(env_id, policy):
    episodes = amod_gym.evaluate([policy], env_id=env_id, seeds=8, jobs=1)
    return episodes[["completion_rate", "mean_wait_s", "mean_system_time_s"]].mean().tolist()


@pytest.mark.parametrize("policy", ["cvr-graph", "cvr", "cvr-alpha", "cvr-pi", "lp", "do-nothing"])
def test_policies_fare_as_on_the_real_roads(policy, real_roads):
    real_completion, *real_times_s = mean_results(real_roads, policy)
    completion, *times_s = mean_results("AMoD-Shenzhen-v0", policy)
    assert completion == pytest.approx(real_completion, abs=0.03)
    assert times_s == pytest.approx(real_times_s, rel=0.08)
