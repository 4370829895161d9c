"""Stable-Baselines3's models: how each is set up, trained for a day, and turned into arrays."""

import math
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor, nn

from .network import Layer, Network, Output
from .places.agent import PlaceNetwork
from .places.training_env import PlacesEnv
from .recipes import Job
from .training_env import TrainingEnv

AnyEnv = TrainingEnv | PlacesEnv

HIDDEN_LAYERS, PLACE_LAYERS = [32, 32], [16]
REPLAY_STEPS = 100_000
LEAST_EXPLORATION = 0.05  # DQN's share of random actions, from half way on
FIRST_HOLD_LEVEL = -1.3  # clipped to -1, at which none hold, but within reach of the noise
FIRST_LOGIT_OF_ALL_HOLDING = -4.0


class Normalise(BaseFeaturesExtractor):
    """Scales observations inside the model, so that no second file has to travel with it."""

    mean: Tensor
    spread: Tensor

    def __init__(self, space: spaces.Box, mean: list[float], spread: list[float]) -> None:
        super().__init__(space, len(mean))
        self.register_buffer("mean", torch.tensor(mean))
        self.register_buffer("spread", torch.tensor(spread))

    def forward(self, observations: Tensor) -> Tensor:
        return (observations - self.mean) / self.spread


def new_model(job: Job, env: AnyEnv) -> BaseAlgorithm:
    model = _place_model(job, env) if isinstance(env, PlacesEnv) else _stepping_model(job, env)
    model.set_logger(Logger(None, []))  # or each call of learn() leaves a temporary folder
    return model


def _place_model(job: Job, env: PlacesEnv) -> PPO:
    policy = {
        "net_arch": {"pi": PLACE_LAYERS, "vf": []},
        "log_std_init": math.log(job.recipe.noise),
    }
    batch: dict[str, Any] = {"n_steps": 1, "batch_size": env.num_envs, "n_epochs": 2}
    model = PPO(
        "MlpPolicy", env, **batch, vf_coef=0, policy_kwargs=policy, seed=job.seed, device="cpu"
    )
    nn.init.zeros_(model.policy.value_net.weight)  # a lead's mean is 0, so no critic is needed
    first: Any = model.policy.mlp_extractor.policy_net[0]
    nn.init.uniform_(first.bias, -1, 1)  # so that what holds in all cities is learned first
    nn.init.orthogonal_(first.weight, gain=2.5)  # the features are small
    return model


def _stepping_model(job: Job, env: TrainingEnv) -> BaseAlgorithm:
    recipe, day = job.recipe, env.day_steps * env.num_envs
    policy: dict[str, Any] = {
        "net_arch": HIDDEN_LAYERS,
        "activation_fn": nn.Tanh,
        "features_extractor_class": Normalise,
        "features_extractor_kwargs": {k: v.tolist() for k, v in env.city_scale._asdict().items()},
    }
    common: dict[str, Any] = {
        "policy": "MlpPolicy",
        "env": env,
        "learning_rate": recipe.learning_rate,
        "gamma": math.exp(-env.settings.decision_period_s / recipe.horizon_s),
        "policy_kwargs": policy,
        "seed": job.seed,
        "device": "cpu",
    }
    replay: dict[str, Any] = {
        "buffer_size": REPLAY_STEPS,
        "learning_starts": day,
        "batch_size": 256,
        "train_freq": 1,
        "n_steps": 3,  # a move pays back only after several steps
    }
    model: BaseAlgorithm
    if job.algo == "ppo":
        policy["log_std_init"] = math.log(recipe.noise or 1)
        batch_size = max(day // math.gcd(day, 4), 2)  # whole minibatches, or SB3 warns
        model = PPO(**common, n_steps=env.day_steps, batch_size=batch_size, n_epochs=4)
        _start_at_coverage_control(model.policy.action_net.bias, env.settings.action_mode)
    elif job.algo == "dqn":
        every_step = env.num_envs
        model = DQN(**common | replay, gradient_steps=8, target_update_interval=every_step, tau=0.1)
    else:
        model = SAC(**common | replay, gradient_steps=4, tau=0.02, ent_coef="auto_0.1")
    return model


def _start_at_coverage_control(bias: Any, mode: str) -> None:
    """Holding seldom pays, so PPO should hold only where it has found a reason to."""
    if mode == "hold_fraction":
        bias.data.fill_(FIRST_HOLD_LEVEL)
    elif mode == "hold_count":
        bias.data = torch.linspace(0, FIRST_LOGIT_OF_ALL_HOLDING, len(bias))


def learn_a_day(model: BaseAlgorithm, job: Job, env: AnyEnv) -> None:
    """Train on one episode in each member. All chance is seeded anew, so resuming is exact."""
    done = episodes_played(model, env)
    left = 1 - done / job.episodes
    model.lr_schedule = lambda _: job.recipe.learning_rate * left
    if isinstance(model, DQN):
        exploration = model.exploration_rate = max(2 * left - 1, LEAST_EXPLORATION)
        model.exploration_schedule = lambda _: exploration
    model.set_env(env)  # so that learn() resets it
    model.set_random_seed(int(np.random.default_rng([job.seed, done]).integers(2**31)))
    model.learn(env.day_steps * env.num_envs, reset_num_timesteps=False)


def episodes_played(model: BaseAlgorithm, env: AnyEnv) -> int:
    return model.num_timesteps // env.day_steps


def export(model: BaseAlgorithm, env: AnyEnv) -> Network | PlaceNetwork:
    """Return the model's deterministic actor."""
    policy: Any = model.policy
    output: Output
    if isinstance(model, DQN):
        parts, output = [policy.q_net.q_net], "argmax"
    elif isinstance(model, SAC):
        parts, output = [policy.actor.latent_pi, policy.actor.mu], "tanh"
    else:
        parts = [policy.mlp_extractor.policy_net, policy.action_net]
        output = "argmax" if isinstance(model.action_space, spaces.Discrete) else "clip"
    layers = [
        Layer(part.weight.detach().numpy().copy(), part.bias.detach().numpy().copy())
        for part in nn.Sequential(*parts).modules()
        if isinstance(part, nn.Linear)
    ]
    if isinstance(env, PlacesEnv):
        return PlaceNetwork(layers)
    return Network(env.city_scale, layers, output, env.decoder)
