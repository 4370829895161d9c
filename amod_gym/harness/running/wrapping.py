"""Which of a run's wrappers suit a shipped policy, and which settings suit a wrapped model."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import gymnasium as gym

from ...base.errors import AmodError
from ...base.values import format_value
from ...envs.episodes import wrap
from ...envs.policy import Wrapper
from ..loading.loaded import LoadedPolicy

EnvMaker = Callable[[LoadedPolicy], gym.Env[Any, Any]]


def fit_wrappers(
    loaded: LoadedPolicy, make: EnvMaker, rivals: Iterable[LoadedPolicy]
) -> tuple[LoadedPolicy, list[str]]:
    """Return the policy as it can be played, and what the user must be told of that."""
    if _is_model(loaded):
        fitted = _fit_model(loaded, make)
    elif loaded.is_ours and loaded.wrappers:
        if all(rival.is_ours and not _is_model(rival) for rival in rivals):
            wrap(make(loaded), loaded.wrappers)  # one that fails can be meant for nobody else
        fitted = replace(loaded, wrappers=_keeping_spaces(make(loaded), loaded.wrappers))
    else:
        if loaded.wrappers:
            wrap(make(loaded), loaded.wrappers)  # a bad one is refused now
        return loaded, []
    left_out = ", ".join(format_value(w) for w in loaded.wrappers if w not in fitted.wrappers)
    note = f"{loaded.label} is made for the plain observation and action, and plays without"
    return fitted, [f"{note} {left_out}."] if left_out else []


def _is_model(loaded: LoadedPolicy) -> bool:
    return hasattr(loaded.source, "possible_settings")  # its class would import torch


def _keeping_spaces(env: gym.Env[Any, Any], wrappers: tuple[Wrapper, ...]) -> tuple[Wrapper, ...]:
    def spaces(one: gym.Env[Any, Any]) -> object:
        return one.observation_space, one.action_space

    kept = []
    for wrapper in wrappers:
        with suppress(AmodError):  # as it is for another action mode
            if spaces(wrap(env, [wrapper])) == spaces(env):
                kept.append(wrapper)
    return tuple(kept)


def _fit_model(loaded: LoadedPolicy, make: EnvMaker) -> LoadedPolicy:
    """A model's file has only its spaces, which wrappers may have changed beyond recognition."""
    model: Any = loaded.source
    if not loaded.wrappers:
        return loaded
    for settings in model.possible_settings():
        trial = replace(loaded, env_kwargs=settings)
        with suppress(Exception):  # these settings were not the ones
            env = wrap(make(trial), loaded.wrappers)
            if model.fits(env):
                env.reset(seed=0)
                env.action_space.seed(0)
                env.step(env.action_space.sample())
                return trial
    if loaded.env_kwargs:
        env = make(loaded)
        wrappers = _keeping_spaces(env, loaded.wrappers)
        if model.fits(wrap(env, wrappers)):
            return replace(loaded, wrappers=wrappers)
    raise AmodError(
        f"{loaded.label} fits no action_mode behind these wrappers: {model.describe_spaces()}. "
        "Give the wrappers and the settings that it was trained with."
    )
