"""The adapter against Stable-Baselines3's own loop over single environments."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from towns import make, random_town

sb3_vec_env = pytest.importorskip("stable_baselines3.common.vec_env")

from amod_gym.learning import SB3VecEnv  # noqa: E402


@pytest.mark.parametrize("mode", ["hold_count", "hold_fraction", "targets", "zones"])
def test_it_steps_and_resets_as_dummy_vec_env_does(mode):
    settings = {"city": random_town(0), "action_mode": mode, "decision_period_s": 1200}
    ours = SB3VecEnv("AMoD-v0", 2, **settings)
    theirs = sb3_vec_env.DummyVecEnv([lambda: make(**settings)] * 2)
    ours.seed(5), theirs.seed(5)
    assert same(ours.reset(), theirs.reset())
    actions = gym.vector.utils.batch_space(theirs.action_space, 2)
    actions.seed(0)
    for step in range(1, 8):
        action = actions.sample()
        *arrays, infos = ours.step(action)
        *expected, expected_infos = theirs.step(action)
        assert all(map(same, arrays, expected))
        for info, expected_info in zip(infos, expected_infos, strict=True):
            assert not expected_info.pop("TimeLimit.truncated")
            assert ("terminal_observation" in info) == (step % 3 == 0)
            assert data_equivalence(info, expected_info, exact=True)


def same(ours, theirs):
    theirs = theirs if isinstance(theirs, np.ndarray) else dict(theirs)
    return data_equivalence(ours, theirs, exact=True)


def test_sb3s_wrappers_accept_it():
    from stable_baselines3.common.evaluation import evaluate_policy

    class NoneHold:
        def predict(self, observations, **_):
            return np.zeros(len(observations), int), None

    envs = SB3VecEnv("AMoD-v0", 2, city=random_town(0), decision_period_s=1200)
    wrapped = sb3_vec_env.VecNormalize(sb3_vec_env.VecMonitor(envs))
    returns, lengths = evaluate_policy(NoneHold(), wrapped, 4, return_episode_rewards=True)
    assert lengths == [3] * 4
    assert len(set(returns)) == 4
    assert wrapped.get_attr("settings")[1].decision_period_s == 1200
