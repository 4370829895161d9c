import dataclasses
import math

import numpy as np
import pytest
from scipy.stats import multivariate_normal
from towns import blob, make, random_town, street

from amod_gym import AmodError
from amod_gym.city import DemandPeriod
from amod_gym.city.gravity import Gravity

TOWN = random_town(0)


def drawn(city=TOWN, seed=0, **settings):
    env = make(city, **settings)
    env.reset(seed=seed)
    return env.unwrapped.sim.requests


def with_demand(city, **changes):
    return dataclasses.replace(city, demand=dataclasses.replace(city.demand, **changes))


def at_nodes(city, mixture, power=1):
    density = multivariate_normal(mixture.means_m[0], mixture.covariances_m2[0]).pdf(
        city.roads.xy_m
    )
    return density**power / (density**power).sum()


def distance_from(nodes, probabilities):
    """Total variation between drawn nodes and a distribution."""
    shares = np.bincount(nodes, minlength=len(probabilities)) / len(nodes)
    return np.abs(shares - probabilities).sum() / 2


def test_arrivals_are_poisson_at_each_hours_rate():
    counts = [
        np.bincount(drawn(seed=seed, demand_per_hour=(50, 200, 0))["issued_s"] // 3600, minlength=3)
        for seed in range(200)
    ]
    np.testing.assert_allclose(np.mean(counts, axis=0), [50, 200, 0], rtol=0.03)
    np.testing.assert_allclose(np.var(counts, axis=0), [50, 200, 0], rtol=0.3)


@pytest.mark.parametrize("balance", [0, 0.5, 1])
def test_equations_12_to_14(balance):
    city = random_town(1, nodes=300)
    requests = drawn(city, demand_per_hour=400_000, od_balance=balance, demand_concentration=1.5)
    origin_p = at_nodes(city, city.demand.origins, 1.5)
    complement_p = (origin_p.max() - origin_p) / (origin_p.max() - origin_p).sum()
    balanced_p = at_nodes(city, city.demand.destinations, 1.5)
    assert distance_from(requests["origin"], origin_p) < 0.015
    expected_p = balance * balanced_p + (1 - balance) * complement_p
    assert distance_from(requests["destination"], expected_p) < 0.015
    assert (requests["origin"] != requests["destination"]).all()


def test_a_shorter_decay_gives_shorter_trips_as_the_model_says():
    xy_m = random_town(1, nodes=300).roads.xy_m
    even, rng = np.full(300, 1 / 300), np.random.default_rng(0)
    origins, means_m = rng.integers(300, size=20_000), []
    for decay_m in (500, 2000, math.inf):
        gravity = Gravity(xy_m, even, even, decay_m)
        trips_m = np.linalg.norm(xy_m[origins] - xy_m[gravity.draw(origins, rng)], axis=1)
        assert trips_m.mean() == pytest.approx(gravity.mean_distance_m, rel=0.03)
        means_m.append(trips_m.mean())
    assert means_m == sorted(means_m)
    at_random_m = np.linalg.norm(xy_m[:, None] - xy_m, axis=2).mean()
    assert means_m[-1] == pytest.approx(at_random_m, rel=0.02)


def test_raw_counts_even_when_all_are_on_one_node():
    counts = np.eye(60)[7]
    city = with_demand(TOWN, origin_counts=counts, destination_counts=counts)
    requests = drawn(city, node_demand="counts", od_balance=1)
    assert set(requests["origin"]) == {7}
    assert 7 not in requests["destination"]


@pytest.mark.parametrize("coverage", ["continuous", "graph"])
def test_moving_demand_follows_the_clock_and_the_fleet_follows_it(coverage):
    west, east = blob(50_500, 51_400, 500), blob(53_500, 51_400, 500)
    periods = (DemandPeriod(6, west, west), DemandPeriod(23, east, east))
    city = with_demand(TOWN, periods=periods, start_hour=5, per_hour=(30, 30))
    env = make(city, moving_demand=True, coverage=coverage, od_balance=1, decision_period_s=3600)
    env.reset(seed=0)
    fleet_x_m = []
    for _ in range(2):
        env.step(0)
        fleet_x_m.append(city.roads.xy_m[env.unwrapped.sim.vehicles["node"], 0].mean())
    table = env.unwrapped.request_table()
    assert ((table["origin_x_m"] > 52_000) == (table["issued_s"] < 3600)).mean() > 0.95
    assert fleet_x_m[0] > 52_500 > 51_500 > fleet_x_m[1]


def test_a_surge_adds_a_crowd_that_the_forecast_does_not_know():
    city, settings = random_town(1, nodes=300, side_m=9000), {"demand_per_hour": (100, 100, 100)}
    usual, surged = drawn(city, **settings), drawn(city, surge_per_hour=500, **settings)
    trips = ["issued_s", "origin", "destination"]
    extra = np.array(sorted(set(surged[trips].tolist()) - set(usual[trips].tolist())))
    assert len(extra) == len(surged) - len(usual) == pytest.approx(500, abs=80)
    assert np.ptp(extra[:, 0]) < 3600
    assert city.roads.xy_m[extra[:, 1]].std(axis=0).max() < 700
    forecast = make(city, surge_per_hour=500, **settings).unwrapped.scenario.forecast
    assert forecast.rate_per_hour(np.array([0, 5000, 10_800])).tolist() == [100, 100, 0]


def test_replay_plays_a_window_of_the_recorded_trips():
    times_s = 86_400 + 3 * np.arange(2000)
    city = street([0, 100], [(time_s, 0, 1) for time_s in times_s])
    assert drawn(city, replay=True)["issued_s"].tolist() == (times_s - 86_400).tolist()
    window = {"replay_from": "1970-01-02 00:01", "replay_until": "1970-01-02 00:02"}
    assert drawn(city, replay=True, **window)["issued_s"].tolist() == list(range(0, 60, 3))
    thinned = drawn(city, replay=True, replay_share=0.25)["issued_s"]
    assert len(thinned) == pytest.approx(500, abs=60)
    assert set(thinned) < set(times_s - 86_400)
    with pytest.raises(AmodError, match="run from 1970-01-02 00:00:00 to 1970-01-02 01:39:57"):
        drawn(city, replay=True, replay_from="2015-01-15")
