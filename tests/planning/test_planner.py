import dataclasses

import gymnasium as gym
import numpy as np
import pytest
from towns import blob, make, play, random_town, start_at, street

from amod_gym.city.demand import DemandPeriod
from amod_gym.sim.state import CARRYING
from amod_policies import CVRGraph, DoNothing, Planner
from amod_policies.planning import rings
from amod_policies.planning.sites import choose_sites

TARGETS = Planner.env_kwargs


def avenue(length_m=8000, per_hour=(12.0,), **demand):
    """A street with a node every 500 m, whose demand is all at its west end."""
    city = street(range(0, length_m + 1, 500), [(0, 0, 1)])
    demand = dataclasses.replace(city.demand, origins=blob(0, 0, 100), per_hour=per_hour, **demand)
    return dataclasses.replace(city, demand=demand)


def first_orders(city, nodes, planner=None, **seen):
    planner = planner or Planner()
    env = make(city, fleet_size=len(nodes), **TARGETS)
    observation, _ = env.reset(seed=0)
    planner.reset(env)
    for name, values in ({"vehicle_node": nodes, "vehicle_target": nodes} | seen).items():
        observation[name][:] = values
    return ["hold" if order == planner.hold else order for order in planner.act(observation)]


def test_a_vehicle_drives_to_the_demand_unless_distance_is_dear():
    assert first_orders(avenue(), [6]) == [0]
    assert first_orders(avenue(), [6], Planner(price_s_per_km=2000)) == ["hold"]


def test_a_vehicle_comes_back_from_far_beyond_a_pick_ups_reach():
    (order,) = first_orders(avenue(20_000), [40])
    assert order in range(4)


def test_a_vehicle_about_to_drop_off_is_counted_and_a_distant_one_is_not():
    def order(to_go_m):
        busy = {"vehicle_state": [0, CARRYING], "vehicle_to_go_m": [0, to_go_m]}
        return first_orders(avenue(per_hour=(1.0,)), [6, 0], **busy)[0]

    assert (order(100), order(100_000)) == ("hold", 0)


def test_vehicles_do_not_all_answer_the_same_need():
    orders = first_orders(avenue(per_hour=(3.0,)), [6] * 6)
    assert 0 < orders.count("hold") < 6


def test_the_outlook_follows_the_hours_and_the_time_of_day():
    west, east = blob(0, 0, 100), blob(8000, 0, 100)
    city = avenue(
        per_hour=(60.0, 180.0), periods=(DemandPeriod(0, west, east), DemandPeriod(1, east, west))
    )
    env, planner = make(city, moving_demand=True, **TARGETS), Planner()
    env.reset(seed=0)
    planner.reset(env)
    shortest_s = planner.outlook.horizons_s[0, 0]
    early, late, after = (planner.outlook.requests(time_s)[0] for time_s in (0, 3600, 7200))
    assert early[0] == pytest.approx(60 * shortest_s / 3600, rel=0.001)
    assert late[-1] == pytest.approx(180 * shortest_s / 3600, rel=0.001)
    assert not after.any()


@pytest.mark.parametrize(("riders", "noticed"), [(2, False), (12, True)])
def test_a_crowd_is_noticed_and_a_stray_rider_is_not(riders, noticed):
    crowd = street(range(0, 8001, 500), [(10 * rider, 16, 15) for rider in range(riders)])
    env, planner = (
        start_at(dataclasses.replace(avenue(), trips=crowd.trips), [0], **TARGETS),
        Planner(),
    )
    planner.reset(env)
    orders = [planner.hold]
    for _ in range(19):
        orders = planner.act(env.step(orders)[0])
    assert (planner.outlook.requests(190)[0, -1] > 0.1) == noticed


def test_the_default_price_is_the_environments():
    town = random_town(1)
    default = play(make(town, distance_cost_s_per_km=90, **TARGETS), Planner())
    given = play(make(town, **TARGETS), Planner(price_s_per_km=90))
    assert default["rebalancing_km"] == given["rebalancing_km"]


def test_a_higher_price_drives_less_and_in_the_end_does_nothing():
    town = random_town(1)
    env = make(town, fleet_size=20, **TARGETS)
    runs = [play(env, Planner(price)) for price in (0, 30, 300, 1e9)]
    assert np.all(np.diff([run["rebalancing_km"] for run in runs]) < 0)
    assert runs[-1] == play(make(town, fleet_size=20), DoNothing())


def test_it_beats_graph_coverage_on_the_real_roads(real_roads):
    planner, rival = (
        play(gym.make(real_roads, **policy.env_kwargs), policy, seed=1000)
        for policy in (Planner(price_s_per_km=80), CVRGraph())
    )
    assert planner["mean_system_time_s"] < 0.96 * rival["mean_system_time_s"]
    assert planner["rebalancing_km"] < rival["rebalancing_km"]


@pytest.fixture(scope="module")
def scenario():
    return make(random_town(7, nodes=500, one_way=True)).unwrapped.scenario


def test_sites_hold_the_roads_distances_and_each_node_has_the_nearest(scenario):
    sites = choose_sites(scenario, reach_m=1500)
    from_sites_m = scenario.router.matrix_m(sites.node, np.arange(500))
    assert 200 < len(sites.node) <= 300
    np.testing.assert_allclose(sites.distance_m, from_sites_m[:, sites.node], atol=1)
    np.testing.assert_array_equal(from_sites_m[sites.of_node, range(500)], from_sites_m.min(axis=0))


def test_a_moves_saving_is_the_fall_in_the_models_whole_cost(scenario):
    """The kernels update in place, over runs of sites; the reference is dense and starts afresh."""
    rng, sites = np.random.default_rng(0), choose_sites(scenario, reach_m=1500)
    cover = rings.new_cover(sites, 1500, 300)
    requests = rng.random(cover.free.shape) * 0.02
    radius_m, horizon_m, miss_s = (cover.rings[f] for f in ("radius_m", "horizon_m", "miss_s"))
    near = np.maximum(1 - sites.distance_m / radius_m[:, None, None], 0)
    free = rings.MOST_FREE / (1 + rings.RIVALRY * np.einsum("rvs,rs->rv", near, requests))
    busy = [(site, 3000 * rng.random()) for site in rng.integers(len(sites.node), size=5)]

    def met(site, arrived):
        return (arrived * free[:, site])[:, None] * near[:, site]

    def cost_s(here, there):
        missed = requests * np.prod([1 - met(s, np.exp(-m / horizon_m)) for s, m in busy], axis=0)
        arrived = np.exp(-float(sites.distance_m[here, there]) / (rings.IDLE_HASTE * horizon_m))
        return miss_s @ (missed * (1 - met(there, arrived) - met(here, 1 - arrived))).sum(axis=1)

    rings.expect(cover, requests)
    rings.clear_vehicles(cover)
    rings.count_idle(cover, 3, 90, False)
    for site, to_go_m in busy:
        rings.count_busy(cover, site, to_go_m)
    rings.count_idle(cover, 3, 90, True)
    options = sites.options[3]
    rings.note_staying(cover, 3)
    savings_s = [rings.saving_of_move_s(cover, 3, there) for there in options]
    expected_s = [cost_s(3, 3) - cost_s(3, there) for there in options]
    assert np.ptp(expected_s) > 20
    np.testing.assert_allclose(savings_s, expected_s, atol=0.01)


def test_gathered_demand_is_kept_whole_and_summed_nearly_as_it_was(scenario, monkeypatch):
    monkeypatch.setattr(rings, "MANY_SITES", 0)
    sites = choose_sites(scenario, reach_m=1500)
    cover, counts = rings.new_cover(sites, 1500, 300), np.ones(len(sites.node))
    rings.expect(cover, np.array([counts] * 4))
    assert cover.demand.sum() == pytest.approx(4 * rings.WHOLE)
    assert len(set(cover.point_of[-1])) < len(counts) / 4
    for ring, radius_m in enumerate(cover.rings["radius_m"]):
        exact = np.maximum(1 - sites.distance_m / radius_m, 0) @ counts
        error = abs(rings.sum_near(cover, ring, counts) / exact - 1)
        assert error.mean() < rings.GAP_IN_RADII  # about as far as any demand is moved


def test_resting_vehicles_take_turns_where_there_are_many():
    planner = Planner(price_s_per_km=1e9)
    first_orders(avenue(), [6] * 1200, planner)
    assert set(planner.review_at_s) == {180}
