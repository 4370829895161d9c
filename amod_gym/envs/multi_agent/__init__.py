"""The same simulator as a PettingZoo environment, with each vehicle an agent."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import gymnasium as gym

from ...base.errors import AmodError, suggest

if TYPE_CHECKING:
    from .env import AMoDParallelEnv


def parallel_env(env_id: str | None = None, **settings: Any) -> "AMoDParallelEnv":
    """Return a PettingZoo parallel environment. It takes the arguments of ``gym.make``.

    The id defaults to AMoD-Shenzhen-v0, or to AMoD-v0 if ``city`` is given. With ``reward="team"``
    the agents share the cost of distance too; with ``"own"``, the default, each bears its own.
    """
    if find_spec("pettingzoo") is None:
        raise AmodError(
            'parallel_env needs PettingZoo. In the amod-gym folder, run: pip install ".[marl]"'
        )
    from .env import AMoDParallelEnv

    if env_id is None:
        env_id = "AMoD-v0" if "city" in settings else "AMoD-Shenzhen-v0"
    ours = {key: spec for key, spec in gym.registry.items() if "amod_gym." in str(spec.entry_point)}
    name = str(env_id).removeprefix("amod_gym:")
    if name not in ours:
        raise AmodError(f"There is no amod-gym environment {name!r}. {suggest(name, ours)}")
    return AMoDParallelEnv(**ours[name].kwargs | settings)
