"""Rides worked on paper. Streets are driven at 10 m/s unless they have times of their own."""

from dataclasses import replace

import numpy as np
import pytest
from towns import finish, make, random_town, scripted, start_at, street

from amod_gym import AmodError
from amod_gym.city import TravelTimes

KILOMETRES = np.arange(7) * 1000


def rides(city, nodes, **settings):
    env = start_at(city, nodes, **settings)
    metrics = finish(env, len(nodes))["metrics"]
    return env.unwrapped.request_table(), metrics


def times(table):
    return table[["picked_up_s", "dropped_s"]].fillna(-1).round(6).to_numpy().tolist()


def bypass(trips, **periods):
    """From node 0 to node 1: 1,000 m in 200 s, or 2,000 m by node 2 in 80 s, later in 400 s."""
    links = [(0, 1), (0, 2), (2, 1)]
    city = scripted([(0, 0), (1000, 0), (500, 800)], links, trips, length_m=[1000] * 3)
    by_node_2 = (city.roads.tail == 2) | (city.roads.head == 2)
    link_s = [np.where(by_node_2, 40, 200), np.full(6, 200)][: 1 + bool(periods)]
    return replace(city, travel_times=TravelTimes.from_sets(link_s, **periods))


def test_boarding_is_in_the_ride_and_keeps_the_vehicle_busy():
    city = street(KILOMETRES, [(0, 1, 2), (259, 2, 3), (260, 2, 1)])
    table, metrics = rides(city, [0], boarding_s=30, match_tolerance_s=1)
    assert times(table) == [[100, 230], [-1, -1], [260, 390]]
    expected = {"pickup_km": 1, "occupied_km": 2, "empty_share": 1 / 3, "utilisation": 260 / 1200}
    expected |= {"wait_p90_s": 90, "mean_ride_s": 130, "mean_detour_s": 0, "shared_share": 0}
    assert {name: metrics[name] for name in expected} == pytest.approx(expected)


def test_routes_are_the_fastest_and_distances_their_lengths():
    city = bypass([(0, 0, 1)])
    table, metrics = rides(city, [0])
    assert (times(table), table["trip_m"][0], metrics["occupied_km"]) == ([[0, 80]], 2000, 2)
    scenario = make(city).unwrapped.scenario
    assert scenario.travel_time_s([[0], [1]], [1, 2]).tolist() == [[80, 40], [0, 40]]
    assert scenario.route(0, 1)[0].tolist() == [0, 2, 1]
    assert scenario.router.distances_m([0], [1]) == 1000
    assert times(rides(city, [0], speed_kmh=36)[0]) == [[0, 100]]


def test_a_leg_keeps_its_route_and_feels_a_change_of_pace():
    city = bypass([(80, 0, 1), (300, 1, 0)], starts_s=[0, 100], pace=[1, 0.5])
    table, _ = rides(city, [0])
    assert times(table) == [[80, 100 + 60 * 2], [300, 700]]
    assert table["late_s"].tolist() == pytest.approx([220 - (80 + 1.4 * 80), 0])
    assert table["detour_s"].tolist() == [0, 0]
    scenario = make(city).unwrapped.scenario
    assert scenario.travel_time_s(0, 1, [99, 100, 86_400]).tolist() == [80, 400, 80]


def test_observed_distances_are_metres_under_link_times():
    env = start_at(bypass([(0, 0, 1)]), [0], action_mode="targets", observe_service=True)
    seen = env.step([4])[0]
    keys = "vehicle_to_go_m", "vehicle_free_in_s", "vehicle_riders", "speed_mps"
    assert [seen[key][0] for key in keys] == [1750, 70, 1, 10]


@pytest.mark.parametrize(("matching", "second"), [("nearest", -1), ("insertion", 200)])
def test_a_busy_vehicle_takes_a_ride_after_its_own(matching, second):
    table, _ = rides(street(KILOMETRES, [(0, 0, 1), (5, 2, 3)]), [0], matching=matching)
    assert table["picked_up_s"].fillna(-1).tolist() == [0, second]


POOL = {"matching": "insertion", "seats": 2, "boarding_s": 10}


def test_a_detour_counts_in_the_score():
    # At 50 s the vehicle is short of node 3. It goes on to there, and turns back for node 2.
    city = street(KILOMETRES / 2, [(0, 2, 6), (50, 2, 6)])
    table, metrics = rides(city, [2], detour_tolerance=0, detour_allowance_s=110, **POOL)
    assert times(table) == [[0, 320], [110, 320]]
    assert table["detour_s"].tolist() == pytest.approx([110, 0])
    assert metrics["mean_system_time_s"] == pytest.approx((110 + 60) / 2)
    assert (metrics["shared_share"], metrics["occupied_km"]) == (1, 3)
    tighter, _ = rides(city, [2], detour_tolerance=0, detour_allowance_s=109, **POOL)
    assert times(tighter) == [[0, 210], [-1, -1]]


def test_a_batch_weighs_its_riders_together():
    city = street(KILOMETRES, [(1, 2, 6), (2, 0, 6)])
    assert rides(city, [1, 4], matching="insertion")[0]["vehicle"].fillna(-1).tolist() == [0, -1]
    table, _ = rides(city, [1, 4], matching="batch")
    assert (table["vehicle"].tolist(), table["matched_s"].tolist()) == ([1, 0], [10, 10])


def test_one_batch_can_fill_a_vehicle():
    city = street(KILOMETRES, [(1, 1, 5), (2, 1, 5), (3, 1, 5)])
    table, _ = rides(city, [0], **POOL | {"matching": "batch"})
    assert sorted(times(table)) == [[-1, -1], [110, 520], [110, 520]]


def test_vehicles_start_where_they_are_told():
    town = random_town(0)
    env = make(town, start_nodes=["n7", "n3"], action_mode="targets")
    assert env.reset(seed=0)[0]["vehicle_node"].tolist() == [7, 3]
    env = make(town, start_nodes="demand", fleet_size=20_000, action_mode="targets")
    shares = np.bincount(env.reset(seed=0)[0]["vehicle_node"], minlength=60) / 20_000
    assert shares == pytest.approx(env.unwrapped.scenario.forecast.patterns[0].origin_p, abs=0.006)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"seats": 2}, "seats=2 needs matching='insertion' or 'batch'"),
        ({"matching": "batch", "match_tolerance_s": 5}, "match_tolerance_s=5.*batch_period_s"),
        ({"matching": "closest"}, "matching must be 'nearest'"),
        ({"matching": "no_such_module:f"}, "Cannot find matching="),
        ({"start_nodes": ["n1", "n99"]}, "start_nodes has 'n99'"),
        ({"start_nodes": ["n1"], "fleet_size": 3}, "start_nodes has 1 ids, but fleet_size is 3"),
    ],
)
def test_an_impossible_service_is_refused_by_name(settings, message):
    with pytest.raises(AmodError, match=message):
        make(random_town(0), **settings).reset()
