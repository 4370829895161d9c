"""Zone-level LP, adaptive coverage and the clairvoyant, on cases worked by hand."""

import itertools

import numpy as np
import pytest
from towns import make, play, random_town, start_at, street

from amod_policies import CVR, Clairvoyant, CVRAdaptive, ZoneLP
from amod_policies.zone_lp import least_flow

TARGETS = {"action_mode": "targets"}


def follow(env, policy, until_s):
    policy.reset(env)
    observation, *_ = env.step(np.full(env.action_space.shape, policy.hold))
    while observation["time_s"][0] < until_s:
        observation, *_ = env.step(policy.act(observation))
    return observation


@pytest.mark.parametrize("seed", range(20))
def test_the_least_flow_is_the_best_of_all_pairings(seed):
    rng = np.random.default_rng(seed)
    distance_m, surplus = rng.uniform(100, 5000, (5, 5)), rng.integers(-2, 3, 5)
    spare = rng.integers(0, 3, 5)
    offered, wanted = np.clip(surplus, 0, spare), np.maximum(-surplus, 0)
    givers, takers = np.repeat(range(5), offered), np.repeat(range(5), wanted)
    trips = min(len(givers), len(takers))
    least_m = min(
        distance_m[list(starts), list(ends)].sum()
        for starts in itertools.combinations(givers, trips)
        for ends in itertools.permutations(takers, trips)
    )
    flow = least_flow(distance_m, surplus, spare)
    assert flow.sum() == trips
    assert np.all(flow.sum(axis=1) <= offered)
    assert np.all(flow.sum(axis=0) <= wanted)
    assert (flow * distance_m).sum() == pytest.approx(least_m)


def test_equal_shares_spread_the_fleet_evenly_and_then_rest():
    env = start_at(street([0, 1000, 2000], [(1190, 0, 1)]), [0] * 6, zone_count=3, **TARGETS)
    observation = follow(env, ZoneLP(shares="equal"), until_s=900)
    assert np.bincount(observation["vehicle_node"]).tolist() == [2, 2, 2]
    assert env.unwrapped.sim.tally["rebalancing_m"] == pytest.approx(2 * 1000 + 2 * 2000)


def test_with_an_overwhelming_prior_adaptive_coverage_is_cvr():
    town = random_town(1)
    adaptive = play(make(town, **TARGETS), CVRAdaptive(prior_requests=1e15))
    assert adaptive == pytest.approx(play(make(town), CVR()))


def test_each_request_is_counted_once_where_it_was_made_and_fades():
    city = street(range(0, 9001, 1000), [(time_s, 7, 6) for time_s in (10, 19, 20, 45)])
    policy = CVRAdaptive(memory_s=1e9, bandwidth_m=0, prior_requests=0.001)
    follow(start_at(city, [0], **TARGETS), policy, until_s=300)
    assert policy.density(300)[0, 70] == pytest.approx(4, abs=0.001)
    assert policy.density(300 + 10**9).sum() == pytest.approx(4 / np.e, abs=0.002)


def test_the_clairvoyant_is_waiting_when_each_rider_comes():
    city = street(range(0, 9001, 1000), [(400, 0, 1), (400, 9, 8)])
    env = start_at(city, [6, 3], **TARGETS)
    follow(env, Clairvoyant(), until_s=1200)
    requests = env.unwrapped.sim.requests
    assert requests["picked_up_s"].tolist() == [400, 400]
    assert requests["vehicle"].tolist() == [1, 0]
    assert env.unwrapped.sim.tally["rebalancing_m"] == pytest.approx(6000)


def test_the_clairvoyant_leaves_a_rider_to_a_vehicle_that_will_drop_off_there():
    city = street(range(0, 9001, 1000), [(0, 2, 0), (400, 0, 1)])
    env = start_at(city, [2, 3], **TARGETS)
    follow(env, Clairvoyant(), until_s=1200)
    assert env.unwrapped.sim.requests["picked_up_s"].tolist() == [0, 400]
    assert env.unwrapped.sim.tally["rebalancing_m"] == 0
