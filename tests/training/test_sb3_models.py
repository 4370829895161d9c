"""Models from plain Stable-Baselines3, loaded as policies."""

import gymnasium as gym
import numpy as np
import pytest
from towns import make, play, random_town

import amod_gym
from amod_gym import AmodError
from amod_gym.learning import load_agent

sb3 = pytest.importorskip("stable_baselines3")

from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize  # noqa: E402

TOWN = random_town(0)


@pytest.mark.parametrize(
    ("algo", "settings"),
    [
        ("PPO", {"action_mode": "hold_count", "fleet_size": 7}),
        ("DQN", {"action_mode": "hold_count", "fleet_size": 10}),
        ("SAC", {"action_mode": "hold_fraction"}),
        ("TD3", {"action_mode": "zones", "zone_count": 3}),
        ("A2C", {"action_mode": "targets", "fleet_size": 4}),
    ],
)
def test_a_zip_file_brings_its_algorithm_and_settings(tmp_path, algo, settings):
    env = make(TOWN, **settings)
    kind = "MultiInputPolicy" if settings["action_mode"] == "targets" else "MlpPolicy"
    model = getattr(sb3, algo)(kind, env, seed=0)
    model.save(tmp_path / "model.zip")
    agent = load_agent(tmp_path / "model.zip")
    assert agent.env_kwargs == settings
    observation, _ = env.reset(seed=0)
    agent.reset(env)
    assert np.array_equal(agent.act(observation), model.predict(observation, deterministic=True)[0])


@pytest.mark.parametrize(
    "name", ["vecnormalize.pkl", "rl_8_steps/vec_normalize.pkl", "rl_vecnormalize_8_steps.pkl"]
)
def test_normalisation_is_restored_or_asked_for(tmp_path, name):
    envs = VecNormalize(DummyVecEnv([lambda: make(TOWN, action_mode="hold_fraction")]))
    model = sb3.PPO("MlpPolicy", envs, n_steps=8, batch_size=8, n_epochs=1, seed=0).learn(8)
    model.save(path := tmp_path / "rl_8_steps.zip")
    envs.save(tmp_path / "rl_vecnormalize_16_steps.pkl")  # another checkpoint's
    with pytest.raises(AmodError, match="normalised observations"):
        load_agent(path)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    envs.save(tmp_path / name)
    observation = envs.get_original_obs()[0]
    expected = model.predict(envs.normalize_obs(observation), deterministic=True)[0]
    assert (
        load_agent(path).act(observation)
        == expected
        != model.predict(observation, None, None, True)[0]
    )


def test_a_model_is_ranked_where_it_fits_and_refused_elsewhere(tmp_path):
    sb3.PPO("MlpPolicy", make(TOWN), seed=0).save(path := tmp_path / "model.zip")
    ranked = amod_gym.evaluate([path], city=TOWN, seeds=1, jobs=1, decision_period_s=600)
    alone = play(make(TOWN, decision_period_s=600), load_agent(path))
    assert ranked.cost_s.item() == alone["cost_s"]
    with pytest.raises(AmodError, match="needs fleet_size=10"):
        amod_gym.evaluate([path], city=TOWN, seeds=1, fleet_size=11)

    sb3.PPO("MlpPolicy", gym.make("CartPole-v1"), seed=0).save(path)
    with pytest.raises(AmodError, match=r"fits no action_mode: it observes Box\(4,\)"):
        load_agent(path)

    sb3.PPO("MultiInputPolicy", make(TOWN, action_mode="targets"), seed=0).save(path)
    with pytest.raises(AmodError, match="not this environment's"):
        play(make(random_town(0, nodes=50), action_mode="targets"), load_agent(path))
