"""The batch as a model practises on it, and the separate days on which it is validated."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn, VecEnvWrapper

from ..base.arrays import Floats
from ..base.errors import AmodError
from ..envs.env import DISTANCE_TERM, AMoDEnv
from ..envs.modes.zones import CITY_FEATURES
from ..envs.reward import REWARD_SCALE_S
from ..sim.settings import Settings
from .network import Decoder, Scale, zone_rows
from .vec_env import SB3VecEnv

FIRST_VALIDATION_SEED = 1000  # rankings count from 0
FIRST_TRAINING_SEED = 1_000_000
LEAST_SPREAD = 0.1  # a feature that hardly varies here may vary in another city
ZONE_GAIN = 0.5  # what a weight of 1 adds to a zone's value for each standard deviation
HOLD_SHARES = (0, 0.1, 0.2, 0.3, 0.5, 1)  # of the fleet: the counts that a model chooses from

_NONE_HOLD = {"hold_count": 0, "hold_fraction": -1, "zones": 0}


class Validation(NamedTuple):
    costs_s: Floats  # (members,)
    observations: Floats  # (steps, members, features)
    rewards: Floats  # (steps, members)


class TrainingEnv(VecEnvWrapper):
    """All members play the same day, and each is rewarded for how it does against a rival on it.

    That takes the luck of the day, which dwarfs the effect of an action, out of the reward. The
    members' mean is the steadiest rival. But it improves as they do, so a model that ``replays``
    old steps plays against plain coverage control.

    Where holding saves about as much as it costs, noise alone would decide. A ``distance_rebate``
    makes driving cheaper in training_env, so that a model holds only where that pays by a margin.
    """

    venv: SB3VecEnv

    def __init__(self, venv: SB3VecEnv, *, replays: bool, distance_rebate: float = 0.0) -> None:
        self.venv, batch = venv, venv.batch
        self.settings = settings = batch.settings
        self.day_steps = math.ceil(batch.scenario.forecast.duration_s / settings.decision_period_s)
        self._none_hold = np.full_like(
            batch.action_space.sample(), _NONE_HOLD[settings.action_mode]
        )
        coverage = self.validate(lambda _: self._none_hold)
        if np.isnan(coverage.costs_s).any():
            raise AmodError("Some days have no request to learn from. Raise the demand.")
        self.coverage_costs_s = coverage.costs_s
        self.city_scale = _fit_scale(coverage.observations[..., :CITY_FEATURES])
        self.decoder = _fit_decoder(settings, coverage.observations)
        self._reward_spread = float(np.sqrt(coverage.rewards.var(axis=1).mean())) or 1.0
        self._distance_rebate = distance_rebate
        self._rival = AMoDEnv(batch.city, **asdict(settings)) if replays else None
        self._seed = FIRST_TRAINING_SEED
        size, discrete = self.decoder.size, self.decoder.hold_counts is not None
        choices = spaces.Discrete(size) if discrete else spaces.Box(-1, 1, (size,), np.float32)
        super().__init__(venv, spaces.Box(0, 1, (CITY_FEATURES,), np.float32), choices)

    def validate(self, act: Callable[[Floats], Any]) -> Validation:
        """Play one day in each member, on seeds that training never uses."""
        self.venv.seed(FIRST_VALIDATION_SEED)
        observations, rewards = [self.venv.reset()], []
        costs_s: dict[int, float] = {}
        while len(costs_s) < self.venv.num_envs:
            observation, reward, ended, infos = self.venv.step(act(observations[-1]))
            observations.append(observation)
            rewards.append(reward)
            for index in np.flatnonzero(ended).tolist():  # gridlock ends a day early
                costs_s.setdefault(index, infos[index]["metrics"]["cost_s"])
        in_order = [costs_s[index] for index in sorted(costs_s)]
        return Validation(np.array(in_order), np.array(observations[:-1]), np.array(rewards))

    def validation_costs_s(self, act: Callable[[Floats], Any]) -> Floats:
        return self.validate(act).costs_s

    def seed(self, seed: int | None = None) -> list[int | None]:
        self._seed = FIRST_TRAINING_SEED + (seed or 0)
        return [self._seed] * self.num_envs

    def reset(self) -> Floats:
        if self._rival:
            self._rival.reset(seed=self._seed)
        self._seen, _ = self.venv.batch.reset(seed=[self._seed] * self.num_envs)
        return np.array(self._seen[:, :CITY_FEATURES])

    def step_async(self, actions: Any) -> None:
        self.venv.step_async(self.decoder.action(self._seen, actions))

    def step_wait(self) -> VecEnvStepReturn:
        self._seen, rewards, ended, infos = self.venv.step_wait()
        for index in np.flatnonzero(ended):
            info = infos[index]
            info["terminal_observation"] = info["terminal_observation"][:CITY_FEATURES]
        rewards += [self._rebate(info) for info in infos]
        lead = rewards - (self._step_rival(self._rival) if self._rival else rewards.mean())
        return self._seen[:, :CITY_FEATURES], lead / self._reward_spread, ended, infos

    def _step_rival(self, rival: AMoDEnv) -> float:
        _, reward, ended, _, info = rival.step(self._none_hold[0])
        if ended:
            rival.reset()
        return reward + self._rebate(info)

    def _rebate(self, info: dict[str, Any]) -> float:
        return self._distance_rebate * float(info[DISTANCE_TERM]) / REWARD_SCALE_S


def _fit_decoder(settings: Settings, observations: Floats) -> Decoder:
    if settings.action_mode == "zones":
        return Decoder(zone_scale=_fit_scale(zone_rows(observations), ZONE_GAIN))
    if settings.action_mode == "hold_count":
        counts = [round(share * settings.fleet_size) for share in HOLD_SHARES]
        return Decoder(hold_counts=np.unique(counts))
    return Decoder()


def _fit_scale(features: Floats, gain: float = 1.0) -> Scale:
    rows = features.reshape(-1, features.shape[-1]).astype(np.float64)
    spread = rows.std(axis=0).clip(LEAST_SPREAD) / gain
    return Scale(rows.mean(axis=0).astype(np.float32), spread.astype(np.float32))
