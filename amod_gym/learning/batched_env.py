"""What Stable-Baselines3 asks of a vector environment, where members are no objects."""

from typing import Any

from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices

from ..base.errors import AmodError


class BatchedEnv(VecEnv):
    members: str  # what they are instead

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AmodError(f"Members are {self.members}, not objects: there is no {attr_name} to set.")

    def env_method(self, method_name: str, *args: Any, **kwargs: Any) -> list[Any]:
        raise AmodError(
            f"Members are {self.members}, not objects: there is no {method_name} to call."
        )

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
