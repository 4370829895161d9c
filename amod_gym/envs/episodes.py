"""Make the environment that a policy needs, and play one episode in it."""

import importlib
import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from ..base.errors import AmodError, describe_error, suggest
from ..base.values import format_value
from ..city.catalogue import CityLike
from ..sim.settings import Settings
from .policy import Policy, Wrapper

DEFAULT_ENV_ID = "AMoD-Shenzhen-v0"
ANY_CITY_ENV_ID = "AMoD-v0"
ENDED_EARLY = (
    "A wrapper ended the episode before the day was over, or dropped its metrics. Only whole days "
    "are scored: leave it out, or shorten the day by demand_per_hour."
)


def make_env(
    policy: Policy | None = None,
    env_id: str | None = None,
    city: CityLike | None = None,
    *,
    render_mode: str | None = None,
    **settings: Any,
) -> gym.Env[Any, Any]:
    """Make an environment with the user's settings and those that ``policy`` needs."""
    if policy is not None:
        settings = merge_settings(settings, policy.env_kwargs, type(policy).__name__)
    spec, city = find_env(env_id, city)
    env = gym.make(spec, city=city, render_mode=render_mode, **settings)
    return env if policy is None else wrap(env, policy.env_wrappers)


def wrap(env: gym.Env[Any, Any], wrappers: Iterable[Wrapper]) -> gym.Env[Any, Any]:
    for wrapper in wrappers:
        try:
            wrapped = wrapper(env)
        except Exception as error:
            name = format_value(wrapper)
            raise AmodError(f"The wrapper {name} failed: {describe_error(error)}") from error
        if not isinstance(wrapped, gym.Env) or wrapped.unwrapped is not env.unwrapped:
            raise AmodError(
                f"The wrapper {format_value(wrapper)} must wrap the environment that it is given, "
                "and return that."
            )
        env = wrapped
    return env


def find_env(env_id: str | None, city: CityLike | None) -> tuple[EnvSpec, CityLike]:
    """Return the registration and the city that an id, a city or neither of them names."""
    if env_id is None:
        env_id = DEFAULT_ENV_ID if city is None else ANY_CITY_ENV_ID
    module, _, name = str(env_id).rpartition(":")
    try:
        if module:
            search_current_folder()
            importlib.import_module(module)
    except ImportError as error:
        raise AmodError(f"Cannot import {module}, which {env_id} names: {error}.") from error
    ours = {key: spec for key, spec in gym.registry.items() if _takes_a_city(spec)}
    if name not in ours:
        hint = "Give a city's folder as --city." if os.path.isdir(name) else suggest(name, ours)  # noqa: PTH112
        raise AmodError(f"There is no amod-gym environment {name!r}. {hint}")
    own_city = ours[name].kwargs.get("city")
    if own_city is None and city is None:
        raise AmodError(f"{name} needs a city: pass --city DIR, or city= from Python.")
    if own_city is not None and city is not None:
        raise AmodError(f"{name} has its own city. Give an environment id or a city, not both.")
    return ours[name], city if own_city is None else own_city  # type: ignore[return-value]


def search_current_folder() -> None:
    """Let users' modules be found there. An installed script, unlike ``python``, does not look."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    importlib.invalidate_caches()


def _takes_a_city(spec: EnvSpec) -> bool:
    return "city" in spec.kwargs or "amod_gym." in str(spec.entry_point)


def merge_settings(
    given: Mapping[str, Any], needed: Mapping[str, Any], needed_by: str
) -> dict[str, Any]:
    """Join the user's settings with a policy's ``env_kwargs``. Neither may overrule the other."""
    return join_settings(Settings.parse(given), parse_needs(needed, needed_by), needed_by)


def parse_needs(needed: Mapping[str, Any], needed_by: str) -> dict[str, Any]:
    try:
        return Settings.parse(needed)
    except (AmodError, AttributeError) as error:
        raise AmodError(f"{needed_by} asks for settings that cannot be met. {error}") from None


def join_settings(
    given: Mapping[str, Any], needed: Mapping[str, Any], needed_by: str
) -> dict[str, Any]:
    for name, value in needed.items():
        if given.get(name, value) != value:
            raise AmodError(
                f"{needed_by} needs {name}={format_value(value)}, which contradicts your "
                f"{name}={format_value(given[name])}. Leave out that setting or that policy."
            )
    return {**given, **needed}


def run_episode(env: gym.Env[Any, Any], policy: Policy, seed: int) -> dict[str, Any]:
    """Play one episode and return its last ``info``, which holds ``metrics`` and ``gridlock``."""
    observation, _ = env.reset(seed=seed)
    env.action_space.seed(seed)
    policy.reset(env, seed=seed)
    while True:
        observation, _, terminated, truncated, info = env.step(policy.act(observation))
        if (terminated or truncated) and "metrics" not in info:
            raise AmodError(ENDED_EARLY)
        if terminated or truncated:
            return info
