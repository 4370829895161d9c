"""Tiny networks at 10 m/s, worked on paper."""

import math

import numpy as np
import pytest
from towns import finish, make, random_town, scripted, start_at, street

from amod_gym.city import SpeedModel
from amod_gym.envs.reward import GridlockWarning
from amod_gym.sim.traffic import share_of_free_speed


def hold_all(city, nodes, **settings):
    env = start_at(city, nodes, **settings)
    metrics = finish(env, len(nodes))["metrics"]
    return env.unwrapped.request_table(), metrics


def test_the_wait_is_the_drive_to_the_rider():
    table, metrics = hold_all(street([0, 1005, 1500], [(20, 1, 2)]), [0])
    assert table.loc[0, ["matched_s", "picked_up_s", "dropped_s"]].tolist() == [20, 120.5, 170]
    assert metrics["mean_wait_s"] == metrics["mean_system_time_s"] == metrics["cost_s"] == 100.5
    assert metrics["rebalancing_km"] == metrics["active_idle_km"] == 0


@pytest.mark.parametrize(("away_m", "served"), [(3000, True), (3001, False)])
def test_the_pickup_tolerance_is_inclusive(away_m, served):
    table, metrics = hold_all(street([0, away_m], [(0, 1, 0)]), [0])
    assert metrics["completion_rate"] == served
    assert metrics["mean_system_time_s"] == (300 if served else 450)
    assert table.loc[0, "status"] == ("dropped" if served else "cancelled")
    assert served or table.loc[0, "cancelled_s"] == 60


@pytest.mark.parametrize(("match_retry_s", "wait_s"), [(1, 25 + 35), (10, 30 + 35)])
def test_a_rider_waits_for_the_vehicle_to_come_free(match_retry_s, wait_s):
    # The vehicle is busy until 35 s, and then 350 m from the rider who asked at 10 s.
    city = street([0, 350], [(0, 0, 1), (10, 0, 1)])
    table, _ = hold_all(city, [0], match_retry_s=match_retry_s)
    assert table["wait_s"].tolist() == [0, wait_s]


def test_time_already_waited_counts_against_the_tolerance():
    # Free at 50 s and 2600 m away: 50 + 260 > 300.
    _, metrics = hold_all(street([0, 500, 3100], [(0, 0, 1), (0, 2, 0)]), [0])
    assert metrics["completion_rate"] == 0.5
    assert metrics["mean_system_time_s"] == (0 + 450) / 2


def test_the_oldest_request_goes_first_even_if_it_is_further():
    city = street([0, 300, 400, 2300], [(0, 0, 1), (5, 3, 0), (6, 2, 0)])
    table, _ = hold_all(city, [0], match_retry_s=1)
    assert table["status"].tolist() == ["dropped", "dropped", "cancelled"]
    assert table.loc[1, "wait_s"] == 25 + 200


def test_nearest_means_by_road_in_the_direction_of_travel():
    square = [(0, 0), (500, 0), (500, 500), (0, 500)]
    ring = scripted(square, [(0, 1), (1, 2), (2, 3), (3, 0)], [(0, 0, 1)], two_way=False)
    table, _ = hold_all(ring, [1, 2])
    assert table.loc[0, ["vehicle", "wait_s"]].tolist() == [1, 100]


def test_a_matched_vehicle_finishes_its_link_before_it_turns():
    env = start_at(street([0, 1000, 2000], [(10, 0, 2)]), [0], action_mode="targets")
    env.step([2])
    metrics = finish(env, [4])["metrics"]
    assert metrics["mean_wait_s"] == (900 + 1000) / 10
    assert metrics["rebalancing_km"] == 0.1
    assert metrics["cost_s"] == 190 + 30 * 0.1


def test_a_held_vehicle_stops_at_its_next_intersection():
    env = start_at(street([0, 1000, 2000], [(600, 0, 2)]), [0], action_mode="targets")
    env.step([2])
    metrics = finish(env, [3])["metrics"]
    assert (metrics["rebalancing_km"], metrics["active_idle_km"]) == (1.0, 0.1)
    assert metrics["mean_wait_s"] == 100


def test_a_request_in_the_last_second_is_settled():
    table, metrics = hold_all(street([0, 2000], [(1199, 1, 0)]), [0])
    assert (metrics["mean_wait_s"], table.loc[0, "dropped_s"]) == (200, 1599)


def test_a_cancelled_rider_drives_and_slows_the_rest():
    city = street([0, 9000, 10_000], [(0, 1, 2)], speed=SpeedModel(36, 72))
    env = start_at(city, [0])
    finish(env, 1)
    series = env.unwrapped.time_series().set_index("time_s")
    alone_kmh, shared_kmh = (36 * math.exp(-29 * m / 72_000) for m in (100, 200))
    # It sets off at 60 s, and needs 108 s for its 1000 m.
    expected_kmh = [alone_kmh, shared_kmh, shared_kmh, alone_kmh]
    np.testing.assert_allclose(series.loc[[50, 60, 160, 170], "speed_kmh"], expected_kmh)


@pytest.mark.parametrize(
    ("vehicles", "kmh"), [(0, 36), (150, 33.89), (4320, 6.32), (5760, 3.16), (7200, 0), (9000, 0)]
)
def test_equation_15(vehicles, kmh):
    assert 36 * share_of_free_speed(float(vehicles), 7200.0) == pytest.approx(kmh, abs=0.01)


def test_gridlock_ends_the_episode_and_says_so():
    env = make(random_town(0), background_vehicles=170)
    env.reset(seed=0)
    cost_s, done = 0.0, False
    with pytest.warns(GridlockWarning, match="background_vehicles"):
        while not done:
            *_, done, _, info = env.step(0)
            cost_s += info["waiting_cost_s"] + info["cancel_cost_s"] + info["distance_cost_s"]
    metrics = info["metrics"]
    assert info["gridlock"]
    assert env.unwrapped.time_series()["time_s"].max() < 3600
    assert metrics["requests"] > 90, "the riders still to come are lost too"
    assert cost_s == pytest.approx(metrics["cost_s"] * metrics["requests"])


def test_a_day_without_riders():
    env = make(random_town(0), demand_per_hour=0)
    env.reset(seed=0)
    metrics = finish(env, 0)["metrics"]
    assert metrics["requests"] == 0
    assert math.isnan(metrics["mean_wait_s"])
