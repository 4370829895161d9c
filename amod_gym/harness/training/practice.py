"""The batch as a model practises on it, and the separate days on which it is tested."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn, VecEnvWrapper

from ...arrays import Floats
from ...envs.modes.zones import CITY_FEATURES
from ...errors import AmodError
from .network import ZONE_WEIGHTS, Scale, rate_zones, zone_rows
from .vec_env import SB3VecEnv

FIRST_VALIDATION_SEED = 1000  # rankings count from 0
FIRST_TRAINING_SEED = 1_000_000
LEAST_SPREAD = 0.1  # a feature that hardly varies here may vary in another city
ZONE_GAIN = 0.5  # what a weight of 1 adds to a zone's value for each standard deviation

_NONE_HOLD = {"hold_count": 0, "hold_fraction": -1, "zones": 0}


class Validation(NamedTuple):
    costs_s: Floats  # (members,)
    observations: Floats  # (steps, members, features)
    rewards: Floats  # (steps, members)


class Practice(VecEnvWrapper):
    """All members play the same day, and each is rewarded for how it does against the others.

    That takes the luck of the day, which dwarfs the effect of an action, out of the reward. The
    model sees the city's features; for zones, its action is the weights of ``rate_zones``.
    """

    venv: SB3VecEnv

    def __init__(self, venv: SB3VecEnv) -> None:
        self.settings = venv.batch.settings
        zones = self.settings.action_mode == "zones"
        super().__init__(
            venv,
            spaces.Box(0, 1, (CITY_FEATURES,), np.float32),
            spaces.Box(-1, 1, (ZONE_WEIGHTS,), np.float32) if zones else venv.action_space,
        )
        self.day_steps = -(
            -venv.batch.scenario.forecast.duration_s // self.settings.decision_period_s
        )
        self._seed = FIRST_TRAINING_SEED
        batched: Any = venv.batch.action_space
        none_hold = np.full(batched.shape, _NONE_HOLD[self.settings.action_mode], batched.dtype)
        coverage = self.validate(lambda _: none_hold)
        if np.isnan(coverage.costs_s).any():
            raise AmodError("Some days have no request to learn from. Raise the demand.")
        self.coverage_costs_s = coverage.costs_s
        self.city_scale = _fit_scale(coverage.observations[..., :CITY_FEATURES])
        self.zone_scale = _fit_scale(zone_rows(coverage.observations), ZONE_GAIN) if zones else None
        self._reward_spread = float(np.sqrt(coverage.rewards.var(axis=1).mean())) or 1.0

    def validate(self, act: Callable[[Floats], Any]) -> Validation:
        """Play one day in each member, on seeds that training never uses."""
        self.venv.seed(FIRST_VALIDATION_SEED)
        observations, rewards, costs_s = [self.venv.reset()], [], {}  # type: ignore[var-annotated]
        while len(costs_s) < self.num_envs:
            observation, reward, ended, infos = self.venv.step(act(observations[-1]))
            observations.append(observation)
            rewards.append(reward)
            for index in np.flatnonzero(ended):  # gridlock ends a day early
                costs_s.setdefault(index, infos[index]["metrics"]["cost_s"])
        in_order = [costs_s[index] for index in range(self.num_envs)]
        return Validation(np.array(in_order), np.array(observations[:-1]), np.array(rewards))

    def seed(self, seed: int | None = None) -> list[int | None]:
        self._seed = FIRST_TRAINING_SEED + (seed or 0)
        return [self._seed] * self.num_envs

    def reset(self) -> Floats:
        self._seen, _ = self.venv.batch.reset(seed=[self._seed] * self.num_envs)
        return np.array(self._seen[:, :CITY_FEATURES])

    def step_async(self, actions: Any) -> None:
        zone_scale = self.zone_scale
        self.venv.step_async(rate_zones(self._seen, zone_scale, actions) if zone_scale else actions)

    def step_wait(self) -> VecEnvStepReturn:
        self._seen, rewards, ended, infos = self.venv.step_wait()
        for index in np.flatnonzero(ended):
            info = infos[index]
            info["terminal_observation"] = info["terminal_observation"][:CITY_FEATURES]
        relative = (rewards - rewards.mean()) / self._reward_spread
        return self._seen[:, :CITY_FEATURES], relative, ended, infos


def _fit_scale(features: Floats, gain: float = 1.0) -> Scale:
    rows = features.reshape(-1, features.shape[-1]).astype(np.float64)
    spread = rows.std(axis=0).clip(LEAST_SPREAD) / gain
    return Scale(rows.mean(axis=0).astype(np.float32), spread.astype(np.float32))
