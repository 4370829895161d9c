import numpy as np
import pytest
import reference
from towns import make, random_town

from amod_gym.api import AmodError, Coverage, VehicleState
from amod_policies import CVRPlain


@pytest.mark.parametrize("start_nodes", ["uniform", ["n5"] * 10])
def test_plain_cvr_sends_vehicles_where_the_compiled_one_does(start_nodes):
    policy, town = CVRPlain(), random_town(1, nodes=150)
    plain, compiled = (make(town, start_nodes=start_nodes, **k) for k in (policy.env_kwargs, {}))
    observation, _ = plain.reset(seed=0)
    compiled.reset(seed=0), policy.reset(plain)
    done, moves = False, 0
    while not done:
        observation, _, done, *_ = plain.step(policy.act(observation))
        compiled.step(0)
        idle = observation["vehicle_state"] == VehicleState.IDLE
        targets = compiled.unwrapped.sim.vehicles["target"]
        assert observation["vehicle_target"][idle].tolist() == targets[idle].tolist()
        moves += (targets != observation["vehicle_node"])[idle].sum()
    assert moves > 100
    assert plain.unwrapped.request_table().equals(compiled.unwrapped.request_table())


def test_cells_for_any_positions_agree_with_counting_pixels():
    town = random_town(0)
    coverage = Coverage(make(town, fleet_size=2, radius_m=10_000).unwrapped.scenario)
    places_m = np.random.default_rng(0).uniform(0, 2500, (9, 2))
    cells = coverage.cells(places_m, moments=True)
    raster = reference.raster_density(town.roads, town.demand.origins, 100)
    centroids_m, near_m2, _ = zip(
        *reference.raster_cells(*raster, places_m, range(9), 10_000), strict=True
    )
    np.testing.assert_allclose(cells.centroid_m, centroids_m, atol=0.1)
    np.testing.assert_allclose(cells.near_moment_m2, near_m2, rtol=1e-3)
    assert cells.mass.sum() == pytest.approx(1)
    assert cells.node.tolist() == coverage.nearest_nodes(centroids_m).tolist()


def test_a_density_of_ones_own():
    coverage = Coverage(make(random_town(0)).unwrapped.scenario)
    density = np.zeros_like(coverage.density())
    density[3, 5] = 7
    coverage.use_density(density)
    cells = coverage.cells([(400, 400), (3000, 2000)])
    assert (cells.mass.tolist(), cells.node[1]) == ([1, 0], -1)
    assert cells.centroid_m.tolist() == [[500, 300], [3000, 2000]]
    with pytest.raises(AmodError, match="A density is"):
        coverage.use_density(density[1:])
    with pytest.raises(AmodError, match="finite"):
        coverage.cells([(np.nan, 0)])
