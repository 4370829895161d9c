"""Zones, what an action does in them, and what is observed."""

import numpy as np
import pytest
from towns import finish, make, random_town, start_at, street

from amod_gym import AmodError
from amod_gym.control.zones.clusters import cluster
from amod_gym.control.zones.zoning import zone_city
from amod_gym.envs.summary import Feature
from amod_gym.envs.zone_summary import ZoneFeature

TWO_VILLAGES_M = [0, 200, 400, 3000, 3200, 3400]
LATE_TRIP = (1199, 0, 1)


def villages(nodes, trips=(LATE_TRIP,), **settings):
    city = street(TWO_VILLAGES_M, trips)
    return start_at(city, nodes, action_mode="zones", zone_count=2, **settings)


def by_zone(observation, feature):
    return observation[len(Feature) :].reshape(-1, len(ZoneFeature))[:, feature]


def test_clusters_are_found_and_numbered_from_the_west():
    rng = np.random.default_rng(0)
    truth = rng.integers(3, size=90)
    xy_m = np.array([(0, 5000), (4000, 0), (9000, 6000)])[truth] + rng.normal(0, 200, (90, 2))
    zone_of, centres = cluster(xy_m, np.ones(90), 3)
    assert zone_of.tolist() == truth.tolist()
    assert truth[centres].tolist() == [0, 1, 2]


@pytest.mark.parametrize("count", [1, 7, 60, 1000])
def test_every_zone_holds_its_centre_however_many_are_asked_for(count):
    env = make(random_town(0, one_way=True), action_mode="zones", zone_count=count)
    zoning = zone_city(env.unwrapped.scenario)
    assert zoning.zone_of[zoning.centres].tolist() == list(range(min(count, 60)))
    assert env.action_space.shape == (min(count, 60),)


def test_nodes_on_one_spot_share_a_zone():
    zone_of, centres = cluster(np.array([(5.0, 0), (0, 0), (5, 0)]), np.ones(3), 3)
    assert (zone_of.tolist(), len(centres)) == ([1, 0, 1], 2)


@pytest.mark.parametrize("coverage", ["continuous", "graph"])
def test_the_zero_action_is_plain_coverage_control(coverage):
    settings = {"coverage": coverage, "decision_period_s": 60, "noncompliant_share": 0.3}
    zones = make(random_town(1), action_mode="zones", **settings)
    plain = make(random_town(1), **settings)
    zones.reset(seed=3), plain.reset(seed=3)
    metrics = finish(plain, 0)["metrics"]
    assert metrics["rebalancing_km"] > 0
    assert finish(zones, np.zeros(32))["metrics"] == metrics


@pytest.mark.parametrize(("value", "sent"), [(0.4, 0), (0.6, 1), (1.0, 1)])
def test_a_gap_in_value_sends_the_nearest_vehicles(value, sent):
    # The trip takes 3 km / 15 km = 0.2 of the gap. With two vehicles a zone, the first move takes
    # a further 1/3 and the second 1.
    env = villages([0, 1, 0, 0])
    observation = env.step([0, value])[0]
    assert np.flatnonzero(env.unwrapped.sim.vehicles["dispatched"]).tolist() == [1] * sent
    assert by_zone(observation, ZoneFeature.INBOUND) == pytest.approx([0, sent / (sent + 2)])


def test_a_sent_vehicle_keeps_going_and_then_returns_to_coverage_control():
    env = villages([0, 1, 0, 0])
    env.step([0, 1])
    for _ in range(30):
        observation = env.step([0, 0])[0]
    vehicle = env.unwrapped.sim.vehicles[1]
    assert vehicle["node"] >= 3
    assert not vehicle["dispatched"]
    assert by_zone(observation, ZoneFeature.IDLE) == pytest.approx([3 / 5, 1 / 3])


def test_negative_values_save_distance():
    env = make(random_town(2), action_mode="zones", decision_period_s=300)
    driven_km = []
    for value in (0, -0.3, -1):
        env.reset(seed=0)
        driven_km.append(finish(env, np.full(32, value))["metrics"]["rebalancing_km"])
    assert driven_km[0] > driven_km[1] > driven_km[2] == 0


def test_requests_and_arrivals_are_counted_in_their_zones():
    # The one vehicle takes the first rider east; the other two find none. A count n reads n/(n+½).
    env = villages([0], [(1, 0, 3), (2, 4, 5), (3, 5, 4)], decision_period_s=40)
    observation = env.step([0, 0])[0]
    assert by_zone(observation, ZoneFeature.RECENT) == pytest.approx([2 / 3, 4 / 5])
    assert by_zone(observation, ZoneFeature.UNSERVED) == pytest.approx([0, 4 / 5])
    assert by_zone(observation, ZoneFeature.ARRIVING) == pytest.approx([0, 2 / 3])
    assert not by_zone(observation, ZoneFeature.IDLE).any()


@pytest.mark.parametrize("action", [[0], [0, 0, 0], [0, 1.5], [0, np.nan], "ab", None, [[0, 0]]])
def test_a_malformed_action_is_refused_before_anything_moves(action):
    env = villages([0, 1]).unwrapped
    with pytest.raises(AmodError, match="2 numbers from -1 to 1"):
        env.step(action)
    assert env.sim.tally[0]["time_s"] == 0
