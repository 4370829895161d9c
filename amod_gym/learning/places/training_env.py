"""Stable-Baselines3's view: a step is a whole day, played under the terms that the action sets."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from ...base.arrays import Floats
from ...base.errors import AmodError
from ..batched_env import BatchedEnv
from ..training_env import FIRST_TRAINING_SEED, FIRST_VALIDATION_SEED
from .cities import draw_world
from .features import FEATURE_LIMIT, FEATURES
from .value import ACTION_LIMIT, ACTIONS
from .worlds import World

WORLDS = 400  # of one training; each is set up once, and gives a new day every time
RIVALS = 4  # members that play the same day
LEAST_SPREAD = 0.03  # of their costs, as a share of the mean


class PlacesEnv(BatchedEnv):
    """A member is rewarded for its lead over a few rivals on the same day.

    The lead is counted in the spread of their costs, so that a tiny fleet's luck does not drown
    what a large one shows. Without a ``world``, each day is in a made-up one.
    """

    members = "days"
    day_steps = 1
    render_mode = None

    def __init__(self, world: World | None, num_envs: int, seed: int, threads: int | None) -> None:
        observations = spaces.Box(-FEATURE_LIMIT, FEATURE_LIMIT, (FEATURES,), np.float32)
        actions = spaces.Box(-ACTION_LIMIT, ACTION_LIMIT, (ACTIONS,), np.float32)
        super().__init__(num_envs, observations, actions)
        self._world = cache(lambda number: world or World(*draw_world(number)))
        self._first_world, self._threads = FIRST_TRAINING_SEED + seed * WORLDS, threads
        self._rng = np.random.default_rng(seed)
        self._group = np.arange(num_envs) * max(num_envs // RIVALS, 1) // num_envs
        seeds = range(FIRST_VALIDATION_SEED, FIRST_VALIDATION_SEED + num_envs)
        self._validation = [(self._world(seed), seed) for seed in seeds]
        self.coverage_costs_s = np.array([w.coverage_cost_s(seed) for w, seed in self._validation])
        if np.isnan(self.coverage_costs_s).any():
            raise AmodError("Some days have no request to learn from. Raise the demand.")

    def validation_costs_s(self, act: Callable[[Floats], Any]) -> Floats:
        """Play one day in each member, in worlds and on seeds that training never uses."""
        return self._play(self._validation, [act(w.survey.features) for w, _ in self._validation])

    def seed(self, seed: int | None = None) -> list[int | None]:
        self._rng = np.random.default_rng(seed)
        return [seed] * self.num_envs

    def reset(self) -> Floats:
        groups = self._group[-1] + 1
        worlds = (self._first_world + self._rng.integers(WORLDS, size=groups)).tolist()
        seeds = (FIRST_TRAINING_SEED + self._rng.integers(2**31, size=groups)).tolist()
        self._days = [(self._world(worlds[group]), seeds[group]) for group in self._group]
        return np.array([world.survey.features for world, _ in self._days])

    def step_wait(self) -> VecEnvStepReturn:
        costs_s = np.nan_to_num(self._play(self._days, list(self._actions)))
        leads = np.zeros(self.num_envs, np.float32)
        for group in np.unique(self._group):
            rivals_s = costs_s[self._group == group]
            spread_s = rivals_s.std() + LEAST_SPREAD * rivals_s.mean()
            leads[self._group == group] = (rivals_s.mean() - rivals_s) / (spread_s or 1)
        return self.reset(), leads, np.ones(self.num_envs, bool), [{} for _ in leads]

    def _play(self, days: Sequence[tuple[World, int]], actions: Sequence[Floats]) -> Floats:
        with ThreadPoolExecutor(self._threads or os.cpu_count()) as pool:
            costs_s = [
                pool.submit(world.start(action, seed))
                for (world, seed), action in zip(days, actions, strict=True)
            ]
            return np.array([cost_s.result() for cost_s in costs_s])

    def close(self) -> None:
        self._world.cache_clear()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]
