"""What the harness expects of a policy."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import gymnasium as gym

from .env import AMoDEnv
from .modes.targets import carry_on_order, hold_order

Wrapper = Callable[[gym.Env[Any, Any]], gym.Env[Any, Any]]


class _Needs(dict[str, Any]):
    """A class's ``env_kwargs``. Each object gets a copy, so that editing it leaves rivals alone."""

    def __get__(self, policy: object, kind: type | None = None) -> dict[str, Any]:
        if policy is None:
            return self
        own: dict[str, Any] = vars(policy).setdefault("env_kwargs", dict(self))
        return own


class Policy(ABC):
    """Turns observations into actions. Only :meth:`act` must be written.

    After :meth:`reset`, ``self.scenario`` holds what an operator knows in advance: the city, the
    settings, the routes and the demand forecast. With ``action_mode="targets"``, ``self.hold``
    and ``self.carry_on`` are the two values in an action that are not nodes.
    """

    env_kwargs: Mapping[str, Any] = _Needs()
    """The settings that this policy needs, such as its ``action_mode``."""

    env_wrappers: Sequence[Wrapper] = ()
    """Gymnasium wrappers, innermost first, through which it observes and acts."""

    clairvoyant = False
    """Whether it is told the coming requests. Rankings keep such a policy apart."""

    version = 1
    """Raised whenever its results change, so that stored episodes are played again."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if type(needs := vars(cls).get("env_kwargs")) is dict:
            cls.env_kwargs = _Needs(needs)

    def __getstate__(self) -> object:
        """Merely reading ``env_kwargs`` must not make a stored run take it for another policy."""
        state = super().__getstate__()
        needs = type(self).env_kwargs
        if (
            isinstance(state, dict)
            and isinstance(needs, _Needs)
            and state.get("env_kwargs") == needs
        ):
            return {name: part for name, part in state.items() if name != "env_kwargs"} or None
        return state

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
