"""Models from sb3-contrib, from behind wrappers, and from RL Zoo's folders, as they are ranked.

Each must cost what it does when Stable-Baselines3 itself plays it, in the stack it was trained in.
"""

import warnings
from collections import OrderedDict

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import RescaleObservation, TransformAction
from towns import make, random_town

from amod_gym import evaluate
from amod_gym.harness import EpisodesFailedError, RankingWarning

sb3 = pytest.importorskip("stable_baselines3")
contrib = pytest.importorskip("sb3_contrib")

import torch  # noqa: E402
import yaml  # noqa: E402
from sb3_contrib.common.wrappers import ActionMasker  # noqa: E402
from stable_baselines3.common.monitor import Monitor  # noqa: E402
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize  # noqa: E402

TOWN, DAY = random_town(0), {"decision_period_s": 300}
ON_POLICY = {"n_steps": 8, "batch_size": 8, "n_epochs": 1}
OFF_POLICY = {"buffer_size": 50, "learning_starts": 50}


def batch(wrapper=lambda env: env, **settings):
    return DummyVecEnv([lambda: wrapper(make(TOWN, **DAY | settings))])


def trained(kind, envs, policy="MlpPolicy", steps=8, **options):
    """Return a model whose weights are large, so that its actions turn on what it observes."""
    model = kind(policy, envs, seed=0, device="cpu", policy_kwargs={"net_arch": [8]}, **options)
    if steps:
        model.learn(steps)
    with torch.no_grad():
        for weights in model.policy.parameters():
            weights.normal_(0, 0.7)
    envs.training = False
    if normalise := model.get_vec_normalize_env():
        normalise.training = False
    return model


def cost_by_sb3_s(model, envs, **options):
    envs.seed(1)
    observation, memory = envs.reset(), None
    while True:
        action, memory = model.predict(observation, memory, deterministic=True, **options)
        observation, _, done, infos = envs.step(action)
        if done[0]:
            return infos[0]["metrics"]["cost_s"]


def ranked_cost_s(path, **more):
    """The second of two episodes, so that anything kept from the first would show."""
    return evaluate([path], city=TOWN, seeds=2, jobs=1, **DAY | more)["cost_s"][1]


@pytest.mark.parametrize(
    ("name", "policy", "mode", "options"),
    [
        ("RecurrentPPO", "MlpLstmPolicy", "hold_count", ON_POLICY),
        ("TRPO", "MlpPolicy", "hold_fraction", {"use_sde": True}),
        ("QRDQN", "MlpPolicy", "hold_count", OFF_POLICY),
        ("TQC", "MlpPolicy", "zones", OFF_POLICY),
        ("ARS", "MlpPolicy", "hold_fraction", {}),
    ],
)
def test_contribs_algorithms(tmp_path, name, policy, mode, options):
    envs = batch(action_mode=mode)
    model = trained(getattr(contrib, name), envs, policy, steps=0, **options)
    model.save(path := tmp_path / "model.zip")
    assert ranked_cost_s(path) == cost_by_sb3_s(model, envs)


@pytest.mark.parametrize(
    ("stack", "says"),
    [
        (VecNormalize, None),
        (lambda envs: VecNormalize(envs, norm_obs=False), None),
        (lambda envs: VecFrameStack(VecNormalize(envs), 3), "VecFrameStack"),
        (lambda envs: VecNormalize(VecFrameStack(envs, 3)), "VecFrameStack"),
    ],
)
def test_a_model_is_ranked_in_its_stack_even_if_saved_again(tmp_path, stack, says, recwarn):
    envs = stack(batch())
    model = trained(sb3.PPO, envs, **ON_POLICY)
    model.save(first := tmp_path / "first.zip")
    sb3.PPO.load(first, env=envs, device="cpu").save(again := tmp_path / "again.zip")
    model.get_vec_normalize_env().save(tmp_path / "vecnormalize.pkl")
    recwarn.clear()
    assert ranked_cost_s(first) == ranked_cost_s(again) == cost_by_sb3_s(model, envs)
    assert [says in str(warning.message) for warning in recwarn] == [True] * 2 * bool(says)


def test_another_models_statistics_are_left_alone(tmp_path):
    other = VecNormalize(batch())
    other.reset()
    other.save(tmp_path / "vecnormalize.pkl")
    model = trained(sb3.PPO, envs := batch(), **ON_POLICY)
    model.save(path := tmp_path / "model.zip")
    sb3.PPO.load(path, env=envs, device="cpu").save(path)
    assert ranked_cost_s(path) == cost_by_sb3_s(model, envs)


def test_a_model_with_spaces_of_its_own_is_ranked_only_behind_its_wrappers(tmp_path):
    def thirds(env):
        return TransformAction(env, lambda k: np.float32([k - 1]), gym.spaces.Discrete(3))

    def centred(env):
        return RescaleObservation(env, np.float32(-1), np.float32(1))

    envs = batch(lambda env: centred(thirds(env)), action_mode="hold_fraction")
    model = trained(sb3.PPO, envs, **ON_POLICY)
    model.save(path := tmp_path / "model.zip")
    assert ranked_cost_s(path, wrappers=[thirds, centred]) == cost_by_sb3_s(model, envs)
    with pytest.raises(EpisodesFailedError, match="from -1 to 1"):
        ranked_cost_s(path)


def test_a_masked_model_keeps_its_masks(tmp_path):
    allowed = np.arange(11) < 2

    def masked(env):
        return ActionMasker(env, lambda _: allowed)

    model = trained(contrib.MaskablePPO, envs := batch(masked), **ON_POLICY)
    model.save(path := tmp_path / "model.zip")
    expected_s = cost_by_sb3_s(model, envs, action_masks=allowed)
    assert ranked_cost_s(path, wrappers=[masked]) == expected_s != cost_by_sb3_s(model, envs)
    with pytest.raises(EpisodesFailedError, match="trained with action masks"):
        ranked_cost_s(path)


@pytest.mark.filterwarnings("ignore:.*precision lowered")
def test_a_zoo_folder_brings_its_settings_wrappers_and_statistics(tmp_path):
    """The files are dumped as RL Zoo 2.9 dumps them."""
    rescale = {"min_obs": -2.0, "max_obs": 2.0}
    inner = batch(lambda env: RescaleObservation(env, **rescale), radius_m=500)
    model = trained(sb3.PPO, envs := VecFrameStack(VecNormalize(inner), 2), **ON_POLICY)
    (about := tmp_path / "AMoD-v0").mkdir()
    model.save(tmp_path / "best_model.zip")
    envs.venv.save(about / "vecnormalize.pkl")
    wrappers = [{"gymnasium.wrappers.RescaleObservation": rescale}]
    config = OrderedDict(env_wrapper=wrappers, frame_stack=2, normalize=True, odd=(torch.nn.ReLU,))
    (about / "config.yml").write_text(yaml.dump(config))
    (about / "args.yml").write_text(yaml.dump(OrderedDict(env_kwargs={"radius_m": 500})))
    assert ranked_cost_s(tmp_path) == cost_by_sb3_s(model, envs)


def test_a_model_that_plays_at_another_pace_is_named(tmp_path):
    model = trained(sb3.PPO, batch(Monitor), steps=16, **ON_POLICY)
    model.save(path := tmp_path / "model.zip")
    with warnings.catch_warnings(action="error"):
        ranked_cost_s(path)
    with pytest.warns(RankingWarning, match="episodes of 12 steps, and plays 6 of 600 s"):
        ranked_cost_s(path, decision_period_s=600)


def test_a_model_that_observes_the_service_gets_it_and_its_statistics(tmp_path):
    inner = batch(action_mode="targets", observe_service=True)
    envs = VecNormalize(inner, norm_obs_keys=["vehicle_free_in_s"])
    model = trained(sb3.PPO, envs, "MultiInputPolicy", **ON_POLICY)
    model.save(path := tmp_path / "model.zip")
    envs.save(tmp_path / "vecnormalize.pkl")
    assert ranked_cost_s(path) == cost_by_sb3_s(model, envs)
