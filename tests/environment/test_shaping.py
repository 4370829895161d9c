import math
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from scipy.signal import lfilter
from towns import blob, make, random_town, start_at, street

from amod_gym.envs.summary import Feature


def play(env, actions):
    """Return each step's observation before it, reward and info."""
    observation, steps = env.reset(seed=3)[0], []
    for action in actions:
        after, reward, done, _, info = env.step(action)
        steps.append((observation, reward, info))
        observation = env.reset()[0] if done else after
    return steps


def shaping_on_a_street(trips, **settings):
    """One vehicle, 600 m from the demand's peak, where riders ask e times as often."""
    city = street([0, 600], trips)
    peak = blob(600, 0, 600 / math.sqrt(2))
    city = replace(city, demand=replace(city.demand, origins=peak, concentration=1.0))
    env = start_at(city, [0], coverage="graph", replay_until="1970-01-01 01:00", **settings)
    return np.array([env.step(0)[-1]["shaping_cost_s"] for _ in range(360)])


@pytest.mark.parametrize("shaping_s", [250, 40])
def test_a_move_towards_demand_is_paid_at_once_and_taken_back_at_the_match(shaping_s):
    costs_s = shaping_on_a_street([(205, 1, 0)], shaping_s=shaping_s)
    # It sets off at once, is matched at 205 s, is free at the far end at 265 s, and sets off again.
    assert np.flatnonzero(costs_s[:240]).tolist() == [0, 20, 27]
    assert costs_s[[0, 20, 27]] == pytest.approx([-shaping_s, shaping_s, -shaping_s], rel=0.01)


def test_what_is_still_owed_is_taken_back_evenly_over_the_last_twenty_minutes():
    costs_s = shaping_on_a_street([(205, 1, 0)])
    assert costs_s[240:] == pytest.approx(np.full(120, 250 / 120), rel=0.01)
    assert costs_s.sum() == pytest.approx(0, abs=1e-9)


def test_shaping_changes_nothing_but_the_timing_of_rewards():
    actions = np.random.default_rng(0).integers(11, size=360)
    shaped, plain = (play(make(random_town(0), shaping_s=s), actions) for s in (250, 0))
    np.testing.assert_array_equal([step[0] for step in shaped], [step[0] for step in plain])
    assert shaped[-1][2]["metrics"] == plain[-1][2]["metrics"]
    assert not any(info["shaping_cost_s"] for *_, info in plain)
    gaps = np.array([step[1] for step in shaped]) - [step[1] for step in plain]
    assert np.abs(gaps).max() > 0.01
    assert gaps.sum() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("action_mode", ["targets", "zones"])
def test_an_agent_that_chooses_places_is_not_paid_to_crowd_them(action_mode):
    env = make(random_town(0), action_mode=action_mode, zone_count=4)
    env.action_space.seed(0)
    steps = play(env, [env.action_space.sample() for _ in range(30)])
    assert any(info["distance_cost_s"] for *_, info in steps)
    assert not any(info["shaping_cost_s"] for *_, info in steps)


@pytest.mark.parametrize(
    ("settings", "moving_is_rewarded"),
    [({}, True), ({"shaping_s": 0}, False), ({"distance_cost_s_per_km": 200}, False)],
)
def test_a_short_sighted_learner_sees_that_moving_pays_unless_distance_is_dear(
    settings, moving_is_rewarded
):
    envs = gym.make_vec("AMoD-Shenzhen-v0", num_envs=32, num_threads=1, **settings)
    observations, _ = envs.reset(seed=[0] * 32)  # the same day, so that its luck cancels
    more_than_usual, rewards = [], []
    for counts in np.random.default_rng(0).integers(151, size=(1080, 32)):
        idle = observations[:, Feature.IDLE] * 150
        more_than_usual.append(np.clip(1 - counts / idle.clip(1), 0, 1) - (idle + 1) / 2 / 151)
        observations, reward, *_ = envs.step(counts)
        rewards.append(reward - reward.mean())
    advantages = lfilter([1], [1, -0.99 * 0.95], rewards[::-1], axis=0)[::-1]  # PPO's γ and λ
    assert ((more_than_usual * advantages).sum() > 0) == moving_is_rewarded
