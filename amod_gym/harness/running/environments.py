"""The environments of a run: one id and one city, under each set of settings."""

import copy
import warnings
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any, cast

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec, load_env_creator

from ...city import City
from ...envs.env import AMoDEnv
from ..loading.footprint import Footprint, footprint_of
from ..loading.functions import Functions
from ..loading.parcel import copy_of

_KEPT = 6


@dataclass(frozen=True)
class Setup:
    """What an environment turned out to be."""

    settings: dict[str, Any]  # all of them, defaults included
    start_s: int  # from midnight
    corrections: tuple[str, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[Warning, ...]  # from making it, such as of a setting that has no effect


class Environments:
    def __init__(self, spec: EnvSpec, city: City, functions: Functions) -> None:
        self.spec, self.city, self.functions = spec, city, functions
        self._recent: dict[str, gym.Env[Any, Any]] = {}
        self._setups: dict[str, Setup] = {}

    def get(self, settings: dict[str, Any]) -> gym.Env[Any, Any]:
        """Return a recent one again, unless a user's code in it might carry state over."""
        key = _key(settings)
        if key in self._recent:
            return self._recent[key]
        env = self.make(settings, self.city)
        if not self.users_code(settings):
            if len(self._recent) == _KEPT:
                del self._recent[next(iter(self._recent))]
            self._recent[key] = env
        return env

    def make(self, settings: dict[str, Any], city: City) -> gym.Env[Any, Any]:
        """Return a new one. Its warnings are kept for the results, which say each once."""
        with warnings.catch_warnings(record=True, action="always") as caught:
            env = self._for_whole_days(settings, city)
        if (key := _key(settings)) not in self._setups:
            said = [one.message for one in caught if isinstance(one.message, UserWarning)]
            self._setups[key] = self._describe(cast(AMoDEnv, env.unwrapped), settings, said)
        return env

    def _for_whole_days(self, settings: dict[str, Any], city: City) -> gym.Env[Any, Any]:
        spec, given = copy.copy(self.spec), self._functions_copied().resolved(settings)
        # Gymnasium's checker would add its own warnings to a policy's first action only.
        make = partial(gym.make, spec, disable_env_checker=True, city=city, **given)
        env = make()
        core, limit = cast(AMoDEnv, env.unwrapped), spec.max_episode_steps
        if limit and limit * core.settings.decision_period_s < core.scenario.forecast.duration_s:
            text = f"{spec.id} has max_episode_steps={limit}. A ranking plays whole days."
            warnings.warn(text, stacklevel=1)
            spec.max_episode_steps = None
            return make()
        return env

    def setup(self, settings: dict[str, Any]) -> Setup:
        """Make the environment if need be, so that bad settings are refused now."""
        if (key := _key(settings)) not in self._setups:
            self.get(settings)
        return self._setups[key]

    def users_code(self, settings: dict[str, Any]) -> dict[str, object]:
        """Return the user's own code in an environment, by what it is."""
        functions = {name: self.functions[value] for name, value in self._named(settings).items()}
        return functions | ({"the environment": self._registered} if self._registered else {})

    def footprints(self, settings: dict[str, Any]) -> dict[str, Footprint]:
        code = self.users_code(settings)
        return {name: self._footprints[id(value)] for name, value in code.items()}

    @cached_property
    def _footprints(self) -> dict[int, Footprint]:
        return {id(one): footprint_of(one) for one in (self._registered, *self.functions.values())}

    @cached_property
    def _registered(self) -> list[object]:
        """What the id's registration adds: a class of its own, wrappers, and functions."""
        entry: Any = self.spec.entry_point
        creator = load_env_creator(entry) if isinstance(entry, str) else entry
        added: list[object] = [
            (load_env_creator(wrapper.entry_point), wrapper.kwargs)
            for wrapper in self.spec.additional_wrappers
        ]
        functions = Functions()
        functions.named(self.spec.kwargs)
        added += functions.values()
        if creator is not AMoDEnv:
            added.append((creator, {k: v for k, v in self.spec.kwargs.items() if k != "city"}))
        return added

    def _named(self, settings: dict[str, Any]) -> dict[str, str]:
        return {k: v for k, v in settings.items() if isinstance(v, str) and v in self.functions}

    def _functions_copied(self) -> Functions:
        return cast(Functions, copy_of(self.functions)) if self.functions else self.functions

    def _describe(self, env: AMoDEnv, given: dict[str, Any], said: list[UserWarning]) -> Setup:
        values = {field.name: getattr(env.settings, field.name) for field in fields(env.settings)}
        return Setup(
            Functions().named(values) | self._named(given),
            int(env.scenario.forecast.start_s) % 86_400,
            env.settings.corrections(),
            tuple(env.scenario.assumptions()),
            tuple(said),
        )


def _key(settings: dict[str, Any]) -> str:
    return repr(sorted(settings.items()))
