"""Which of a run's wrappers suit a shipped policy, and which settings suit a wrapped model."""

import math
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
"""A new one each time: some wrappers, as RL Zoo's do, overwrite the spaces of what they wrap."""


def fit_wrappers(
    loaded: LoadedPolicy, make: EnvMaker, rivals: Iterable[LoadedPolicy]
) -> tuple[LoadedPolicy, list[str]]:
    """Return the policy as it can be played, and what the user must be told of that."""
    if _is_model(loaded):
        fitted = _fit_model(loaded, make)
    elif loaded.is_ours and loaded.wrappers:
        if all(rival.is_ours and not _is_model(rival) for rival in rivals):
            wrap(make(loaded), loaded.wrappers)  # one that fails can be meant for nobody else
        fitted = replace(loaded, wrappers=_keeping_spaces(loaded, make))
    else:
        if loaded.wrappers:
            wrap(make(loaded), loaded.wrappers)  # a bad one is refused now
        return loaded, []
    left_out = ", ".join(format_value(w) for w in loaded.wrappers if w not in fitted.wrappers)
    note = f"{loaded.label} is made for the plain observation and action, and plays without"
    return fitted, [f"{note} {left_out}."] * bool(left_out) + _other_pace(fitted, make)


def _other_pace(loaded: LoadedPolicy, make: EnvMaker) -> list[str]:
    """A model's file does not record its decision period, but its episodes' lengths hint at it."""
    trained_steps = getattr(loaded.source, "trained_steps", 0)
    if not trained_steps or loaded.wrappers or "decision_period_s" in loaded.env_kwargs:
        return []
    scenario = make(loaded).get_wrapper_attr("scenario")
    day_s, period_s = scenario.forecast.duration_s, scenario.settings.decision_period_s
    if math.ceil(day_s / period_s) == trained_steps:
        return []
    return [
        f"{loaded.label} was trained on episodes of {trained_steps:,} steps, and plays "
        f"{math.ceil(day_s / period_s):,} of {period_s} s. Check that decision_period_s is as it "
        "was in training."
    ]


def _is_model(loaded: LoadedPolicy) -> bool:
    return hasattr(loaded.source, "possible_settings")  # its class would import torch


def _keeping_spaces(loaded: LoadedPolicy, make: EnvMaker) -> tuple[Wrapper, ...]:
    def spaces(one: gym.Env[Any, Any]) -> object:
        return one.observation_space, one.action_space

    plain, kept = spaces(make(loaded)), []
    for wrapper in loaded.wrappers:
        with suppress(AmodError):  # as it is for another action mode
            if spaces(wrap(make(loaded), [wrapper])) == plain:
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
        wrappers = _keeping_spaces(loaded, make)
        if model.fits(wrap(make(loaded), wrappers)):
            return replace(loaded, wrappers=wrappers)
    raise AmodError(
        f"{loaded.label} fits no action_mode behind these wrappers: {model.describe_spaces()}. "
        "Give the wrappers and the settings that it was trained with."
    )
