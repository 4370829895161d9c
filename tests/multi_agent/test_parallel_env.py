"""The PettingZoo interface, and its episodes against the single agent's."""

import copy
import pickle
import sys
import warnings

import joblib
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from towns import make, play, random_town

from amod_gym import AmodError, parallel_env
from amod_policies import CVR, CVRGraph, DoNothing

pettingzoo = pytest.importorskip("pettingzoo")
with warnings.catch_warnings(action="ignore"):  # its tests import its own deprecated games
    from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test, seed_test

HOLD, CENTROID = 0, 1


def town(**settings):
    return parallel_env(city=random_town(0), **settings)


def step_at_random(env, observations, rng):
    masks = {agent: seen["action_mask"] for agent, seen in observations.items()}
    return env.step({agent: rng.choice(np.flatnonzero(mask)) for agent, mask in masks.items()})


@pytest.mark.filterwarnings("error")
def test_pettingzoos_own_tests():
    def parallel():
        return parallel_env(fleet_size=8, decision_period_s=300)

    def in_turns():
        return pettingzoo.utils.parallel_to_aec(parallel())

    parallel_api_test(parallel(), num_cycles=50)
    parallel_seed_test(parallel)
    api_test(in_turns(), num_cycles=50)
    seed_test(in_turns)


@pytest.mark.parametrize(
    ("action", "policy"), [(CENTROID, CVR), (CENTROID, CVRGraph), (HOLD, DoNothing)]
)
@pytest.mark.parametrize("settings", [{}, {"decision_period_s": 120, "noncompliant_share": 0.5}])
def test_a_fleet_of_one_mind_gives_the_single_agents_episode(action, policy, settings):
    single = make(random_town(0), **policy().env_kwargs, **settings)
    metrics = play(single, policy(), seed=5)
    env = town(coverage=single.unwrapped.settings.coverage, **settings)
    env.reset(seed=5)
    while env.agents:
        *_, infos = env.step(dict.fromkeys(env.agents, action))
    assert all(info["metrics"] == metrics for info in infos.values())
    assert env.request_table().equals(single.unwrapped.request_table())
    assert env.time_series().equals(single.unwrapped.time_series())


def test_the_state_and_the_picture_are_the_single_agents():
    env, single = town(render_mode="rgb_array"), make(random_town(0), render_mode="rgb_array")
    env.reset(seed=1), single.reset(seed=1)
    for _ in range(40):
        env.step(dict.fromkeys(env.agents, CENTROID))
        np.testing.assert_array_equal(env.state(), single.step(0)[0])
    assert env.state() in env.state_space
    np.testing.assert_array_equal(env.render(), single.render())


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"decision_period_s": 210, "control_period_s": 70},
        {"fleet_size": 1},
        {"reward": "team", "decision_period_s": 120},
    ],
)
def test_rewards_add_up_to_the_cost_and_observations_stay_in_their_space(settings):
    env, rng, total = town(**settings), np.random.default_rng(0), 0.0
    observations, _ = env.reset(seed=0)
    while env.agents:
        observations, rewards, terminated, truncated, infos = step_at_random(env, observations, rng)
        assert observations["vehicle_0"] in env.observation_space("vehicle_0")
        assert settings.get("reward") != "team" or len({*rewards.values()}) == 1
        total += sum(rewards.values())
    assert all(terminated.values())
    assert not any(truncated.values())
    metrics = infos["vehicle_0"]["metrics"]
    assert metrics["rebalancing_km"] > 0
    assert total == pytest.approx(-metrics["cost_s"] * metrics["requests"] / 10_000)


def mapped_read_only(env):
    """As joblib hands large arrays to its workers."""
    return joblib.load(*joblib.dump(env, "env.pkl"), mmap_mode="r")


@pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env)), mapped_read_only]
)
def test_a_copy_carries_on_alike(duplicate, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    env = town()
    observations, _ = env.reset(seed=0)
    observations = step_at_random(env, observations, np.random.default_rng(0))[0]
    twin = duplicate(env)
    steps = [step_at_random(each, observations, np.random.default_rng(1)) for each in (env, twin)]
    np.testing.assert_equal(*steps)


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ([0, 0], "takes a dict"),
        ({"vehicle_0": 1}, "vehicle_1 needs an action"),
        ({"vehicle_0": 1, "vehicle_1": 0, "taxi": 0}, "no agent 'taxi'"),
        *(
            ({"vehicle_0": 1, "vehicle_1": bad}, "vehicle_1 must be a whole number from 0 to 5")
            for bad in (6, -1, 1.5, "hold", None, np.array([1, 2]), 10**30)
        ),
    ],
)
def test_a_bad_action_is_refused_before_anything_moves(actions, message):
    env = town(fleet_size=2)
    env.reset(seed=0)
    before = env.state()
    with pytest.raises(AmodError, match=message):
        env.step(actions)
    np.testing.assert_array_equal(env.state(), before)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"env_id": "AMoD-Shenzen-v0"}, "Did you mean 'AMoD-Shenzhen-v0'"),
        ({"env_id": "CartPole-v1"}, "no amod-gym environment"),
        ({"action_mode": "targets"}, "no action_mode"),
        ({"reward": "teams"}, "Did you mean 'team'"),
        ({"fleetsize": 3}, "Did you mean 'fleet_size'"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(AmodError, match=message):
        parallel_env(**arguments)


def test_no_step_outside_an_episode():
    env = town(decision_period_s=3600)
    with pytest.raises(ResetNeeded, match="no episode yet"):
        env.step({})
    env.reset(seed=0)
    env.step(dict.fromkeys(env.agents, HOLD))
    with pytest.raises(ResetNeeded, match="has ended"):
        env.step({})


def test_without_the_extra_the_message_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(AmodError, match=r"pip install .*\[marl\]"):
        parallel_env()
