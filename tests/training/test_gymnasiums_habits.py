"""Gymnasium's own arguments and wrappers, used as its docs say."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from towns import make, random_town

from amod_gym import AmodError

TOWN, DAY = random_town(0), {"decision_period_s": 600}


@pytest.mark.parametrize("limit", [4, 6, 9])  # a day has six steps
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_a_batch_is_cut_short_as_gymnasiums_own_is(limit, mode):
    def steps(**options):
        envs = gym.make_vec("AMoD-v0", 2, city=TOWN, max_episode_steps=limit, **DAY, **options)
        envs.reset(seed=0)
        results = [envs.step(np.array([0, 5])) for _ in range(14)]
        scored = ["metrics" in info.get("final_info", info) for *_, info in results]
        return np.array([np.column_stack(result[:4]) for result in results]), scored

    own, own_scored = steps(autoreset_mode=mode)
    expected, scored = steps(vectorization_mode="sync", vector_kwargs={"autoreset_mode": mode})
    assert np.array_equal(own, expected)
    assert own_scored == scored


def test_stable_baselines_is_told_of_a_truncation():
    pytest.importorskip("stable_baselines3")
    from amod_gym.learning import SB3VecEnv

    envs = SB3VecEnv("AMoD-v0", 2, city=TOWN, max_episode_steps=1, **DAY)
    envs.reset()
    _, _, done, infos = envs.step(np.zeros(2, int))
    assert done.all()
    assert all(info["TimeLimit.truncated"] and "terminal_observation" in info for info in infos)


@pytest.mark.parametrize("action_mode", ["hold_fraction", "zones"])
def test_an_action_rounded_past_a_bound_is_at_the_bound(action_mode):
    def reward(env, action):
        env.reset(seed=0)
        return env.step(action)[1]

    single = make(TOWN, action_mode=action_mode, **DAY)
    batch = gym.make_vec("AMoD-v0", 2, city=TOWN, action_mode=action_mode, **DAY)
    for env in (single, batch):
        for bound in (env.action_space.low, env.action_space.high):
            assert np.all(reward(env, np.nextafter(bound, 2 * bound)) == reward(env, bound))
            with pytest.raises(AmodError, match="from -1"):
                reward(env, bound * 1.001)
