"""What the harness expects of a policy."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import gymnasium as gym

from .env import AMoDEnv
from .modes.targets import carry_on_order, hold_order

Wrapper = Callable[[gym.Env[Any, Any]], gym.Env[Any, Any]]


class Policy(ABC):
    """Turns observations into actions. Only :meth:`act` must be written.

    After :meth:`reset`, ``self.scenario`` holds what an operator knows in advance: the city, the
    settings, the routes and the demand forecast. With ``action_mode="targets"``, ``self.hold``
    and ``self.carry_on`` are the two values in an action that are not nodes.
    """

    env_kwargs: Mapping[str, Any] = {}
    """The settings that this policy needs, such as its ``action_mode``."""

    env_wrappers: Sequence[Wrapper] = ()
    """Gymnasium wrappers, innermost first, through which it observes and acts."""

    clairvoyant = False
    """Whether it is told the coming requests. Rankings keep such a policy apart."""

    version = 1
    """Raised whenever its results change, so that stored episodes are played again."""

    def reset(self, env: gym.Env[Any, Any], seed: int | None = None) -> None:
        """Get ready for the episode that ``env`` has just been reset to."""
        core = env.unwrapped
        if not isinstance(core, AMoDEnv):
            raise TypeError(f"{type(self).__name__} needs an amod-gym environment, not {core}.")
        core.settings.require(self.env_kwargs, needed_by=type(self).__name__)
        self.scenario = core.scenario
        self.hold, self.carry_on = hold_order(core.scenario), carry_on_order(core.scenario)

    @abstractmethod
    def act(self, observation: Any) -> Any:
        """Return the action for one step."""
