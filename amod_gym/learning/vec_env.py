"""The native batch as a Stable-Baselines3 ``VecEnv``."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from ..base.errors import AmodError
from ..envs.vector import AMoDVectorEnv
from .batched_env import BatchedEnv


class SB3VecEnv(BatchedEnv):
    """Takes the arguments of ``gym.make_vec``. SB3 wants members reset in the step that ends."""

    members = "arrays"

    def __init__(self, env_id: str | gym.envs.registration.EnvSpec, num_envs: int, **settings: Any):
        batch = gym.make_vec(env_id, num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **settings)
        if not isinstance(batch, AMoDVectorEnv):
            raise AmodError(f"SB3VecEnv needs an id with amod-gym's own batches, not {env_id}.")
        self.batch = batch
        super().__init__(num_envs, batch.single_observation_space, batch.single_action_space)

    def reset(self) -> Any:
        observations, _ = self.batch.reset(seed=self._seeds)
        self._reset_seeds()
        return observations

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, batched = self.batch.step(self._actions)
        ended = terminated | truncated
        infos = [
            _member(batched["final_info"], index)
            | {"terminal_observation": batched["final_obs"][index]}
            | ({} if terminated[index] else {"TimeLimit.truncated": True})
            if ended[index]
            else _member(batched, index)
            for index in range(self.num_envs)
        ]
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.batch.close()

    def get_images(self) -> Any:
        return self.batch.render()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """Members share their ``settings``, ``city`` and the batch's other attributes."""
        return [getattr(self.batch, attr_name) for _ in self._get_indices(indices)]


def _member(infos: dict[str, Any], index: int) -> dict[str, Any]:
    """Take one member's ``info`` from Gymnasium's arrays, each of which has a mask ``_name``."""
    return {
        name: _member(values, index) if isinstance(values, dict) else values.item(index)
        for name, values in infos.items()
        if name[0] != "_" and infos[f"_{name}"][index]
    }
