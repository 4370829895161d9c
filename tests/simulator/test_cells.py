import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from towns import make, random_town, start_at, street

from amod_gym.control.coverage.nearest import index_nodes, nearest_node
from amod_gym.control.coverage.sites import SITE
from amod_gym.control.steering import new_steering


def placer(city, **settings):
    """Return a function that partitions the city among sites, and the scenario."""
    scenario = make(city, fleet_size=30, **settings).unwrapped.scenario
    cover = new_steering(scenario).cover

    def find(moments=True, **fields):
        sites = np.zeros(len(next(iter(fields.values()))), SITE)
        sites["vehicle"] = np.arange(len(sites))
        for name, values in fields.items():
            sites[name] = values
        cover.place(sites, 0, moments)
        return sites

    return find, scenario


@given(st.integers(0, 999), st.integers(1, 30), st.floats(150, 3000), st.booleans())
def test_raster_cells_agree_with_counting_pixels(seed, count, radius_m, moments):
    city, rng = random_town(seed % 5), np.random.default_rng(seed)
    find, scenario = placer(city, radius_m=radius_m)
    places_m = scenario.xy_m[rng.integers(20, size=count)]  # some share a node
    sites = find(moments, x_m=places_m[:, 0], y_m=places_m[:, 1])
    raster = reference.raster_density(city.roads, city.demand.origins, 100)
    cells = reference.raster_cells(*raster, places_m, range(count), radius_m)
    for site, (centroid_m, near_m2, whole_m2) in zip(sites, cells, strict=True):
        if centroid_m is not None:
            assert site[["centroid_x_m", "centroid_y_m"]].item() == pytest.approx(
                centroid_m, abs=0.1
            )
        if moments:
            found_m2 = site[["near_moment_m2", "whole_moment_m2"]].item()
            assert found_m2 == pytest.approx((near_m2, whole_m2), rel=1e-3)


@given(st.integers(0, 999), st.booleans(), st.floats(300, 2000))
def test_graph_cells_agree_with_equation_22_whatever_came_before(seed, one_way, radius_m):
    city, rng = random_town(seed % 5, nodes=120, one_way=one_way), np.random.default_rng(seed)
    find, scenario = placer(city, coverage="graph", radius_m=radius_m)
    distances_m, phi = reference.all_distances_m(city.roads), scenario.forecast.patterns[0].origin_p
    for count in rng.integers(1, 30, size=5):
        nodes, to_go_m = rng.integers(120, size=count), rng.uniform(1, 300, count)
        vehicles = np.sort(rng.permutation(30)[:count])
        sites = find(node=nodes, to_go_m=to_go_m, vehicle=vehicles)
        cells = reference.graph_cells(distances_m, phi, nodes, to_go_m, radius_m)
        for site, (_, centroid, *moments_m2) in zip(sites, cells, strict=True):
            assert site["target"] == (site["node"] if centroid is None else centroid)
            found_m2 = site[["near_moment_m2", "whole_moment_m2"]].item()
            assert found_m2 == pytest.approx(moments_m2, rel=1e-3)


def test_lloyd_steps_lower_the_cost_in_the_plane():
    find, scenario = placer(random_town(0), radius_m=10_000)
    x_m, y_m = scenario.xy_m[:12].T
    costs_m2 = []
    for _ in range(12):
        sites = find(x_m=x_m, y_m=y_m)
        costs_m2.append(sites["near_moment_m2"].sum())  # H of Eq. 9
        x_m, y_m = sites["centroid_x_m"], sites["centroid_y_m"]
    assert (np.diff(costs_m2) < 0).all()
    assert costs_m2[-1] < 0.7 * costs_m2[0]


def test_lloyd_steps_lower_the_cost_on_the_graph():
    find, _ = placer(random_town(0, nodes=200), coverage="graph", radius_m=10_000)
    nodes, costs_m2 = np.arange(12), []
    for _ in range(8):
        sites = find(node=nodes)
        costs_m2.append(sites["near_moment_m2"].sum())  # H of Eq. 20
        nodes = sites["target"]
    assert (np.diff(costs_m2) <= 0).all()
    assert costs_m2[-1] < 0.7 * costs_m2[0]


@pytest.mark.parametrize("coverage", ["continuous", "graph"])
def test_vehicles_on_one_node_spread_out(coverage):
    city = street(np.arange(41) * 100, [(1199, 0, 1)])
    env = start_at(city, [20] * 4, coverage=coverage, decision_period_s=1000)
    env.step(0)
    assert np.diff(np.sort(env.unwrapped.sim.vehicles["node"])).min() >= 3


@pytest.mark.parametrize(("others", "target"), [([], 3), ([3], 1), ([1], 3), ([1, 3], 2)])
def test_the_second_vehicle_on_a_node_steps_aside_only_to_a_vacant_one(others, target):
    find, _ = placer(street(np.arange(5) * 100, [(0, 0, 1)]), coverage="graph")
    assert find(node=[2, 2, *others])["target"][1] == target


@pytest.mark.parametrize("one_way", [False, True])
@pytest.mark.parametrize("fleet_size", [100, 400])
def test_with_no_riders_a_crowded_fleet_comes_to_rest_on_the_graph(one_way, fleet_size):
    town = random_town(0, nodes=120, one_way=one_way)
    quiet = {"demand_per_hour": (0, 0), "decision_period_s": 3600, "speed_kmh": 30}
    env = make(town, fleet_size=fleet_size, coverage="graph", **quiet)
    env.reset(seed=0)
    assert [env.step(0)[-1]["distance_cost_s"] > 0 for _ in range(2)] == [True, False]


@given(st.integers(0, 999), st.floats(-3000, 9000), st.floats(-3000, 9000))
def test_nearest_node(seed, x_m, y_m):
    xy_m = np.random.default_rng(seed).uniform(0, 5000, (80, 2))
    expected = np.linalg.norm(xy_m - (x_m, y_m), axis=1).argmin()
    assert nearest_node(index_nodes(xy_m), x_m, y_m) == expected
