"""A model that was trained with Stable-Baselines3 or sb3-contrib, as a policy."""

import inspect
import json
import math
import warnings
import zipfile
from dataclasses import fields
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.vec_env.stacked_observations import StackedObservations

from ...base.errors import AmodError, describe_error
from ...envs.episodes import search_current_folder
from ...envs.modes.zones import CITY_FEATURES
from ...envs.policy import Policy
from ...envs.zone_summary import ZONE_FEATURES
from ...sim.settings import Settings
from .normalising import load_normaliser
from .zoo import read_config

Space = spaces.Space[Any]

_NEEDED = {  # the rest is for training, and may need modules or a Python that are not here
    *("policy_class", "policy_kwargs", "observation_space", "action_space"),
    *("_last_obs", "_last_original_obs", "ep_info_buffer"),
}


class SB3Agent(Policy):
    """Takes the model's deterministic action. Its spaces say which settings it needs."""

    def __init__(self, path: Path, *, behind_wrappers: bool = False) -> None:
        search_current_folder()
        self.policy, data = _load_policy(path)
        zoo = read_config(path)
        self.env_wrappers = zoo.wrappers
        self.trained_with = _of_control(zoo.settings)
        self.trained_steps = max((one["l"] for one in data.get("ep_info_buffer") or ()), default=0)
        self.normaliser = load_normaliser(path, data)
        self.is_maskable = "action_masks" in inspect.signature(self.policy.predict).parameters
        self.was_masked = self.is_maskable and data["num_timesteps"] > 0

        settings, size = _settings_for(self.policy.action_space)
        observed, plain = self.policy.observation_space, not (behind_wrappers or zoo.wrappers)
        frames, rest = divmod(math.prod(observed.shape or [1]), size)
        if isinstance(observed, spaces.Dict) and "vehicle_node" in observed.spaces:
            frames, rest = divmod(observed["vehicle_node"].shape[0], size)  # type: ignore[index]
            if "vehicle_free_in_s" in observed.spaces:
                self.trained_with["observe_service"] = True
        elif settings.get("action_mode") == "hold_fraction" and rest:
            settings = {"action_mode": "zones", "zone_count": 1}
            frames, rest = divmod(math.prod(observed.shape or [1]), size + ZONE_FEATURES)
        fits = bool(settings) and not rest and len(observed.shape or [1]) == 1
        if plain and not fits:
            raise AmodError(
                f"{path} fits no action_mode: {self.describe_spaces()}. If it was trained behind "
                "wrappers, give those as --wrappers, or wrappers= from Python."
            )
        self.env_kwargs = settings | self.trained_with if fits else {}
        self.frames = zoo.frames or (frames if plain else 1)
        if self.frames > 1 and not zoo.frames:
            warnings.warn(
                f"{path} observes {frames} frames at once, and is taken to have had VecFrameStack. "
                "If a wrapper stacked them, give that.",
                stacklevel=2,
            )
        self._start(None)

    def possible_settings(self) -> list[dict[str, Any]]:
        """Return the settings that it may have had behind wrappers, the likeliest first."""
        by_actions = _settings_for(self.policy.action_space)[0]
        modes = [by_actions.get("action_mode"), "hold_count", "hold_fraction", "zones", "targets"]
        guesses = [{"action_mode": mode} for mode in dict.fromkeys(modes) if mode] + [by_actions]
        return [guess | self.trained_with for guess in guesses]

    def describe_spaces(self) -> str:
        observed, acted = self.policy.observation_space, self.policy.action_space
        return f"it observes {_describe(observed)} and acts in {_describe(acted)}"

    def fits(self, env: gym.Env[Any, Any]) -> bool:
        observed = env.observation_space
        if self.frames > 1:
            observed = self._new_stack(observed).stacked_observation_space
        alike = _alike(observed, self.policy.observation_space)
        return alike and bool(env.action_space == self.policy.action_space)

    def reset(self, env: gym.Env[Any, Any], seed: int | None = None) -> None:
        if not self.fits(env):
            raise AmodError(
                f"The model's spaces are not this environment's: {self.describe_spaces()}. Give "
                "the city, the settings and the wrappers that it was trained with."
            )
        shapes = _shapes(env.observation_space), _shapes(self.policy.observation_space)
        if self.normaliser and _shapes(self.normaliser.space) not in shapes:
            raise AmodError(f"{self.normaliser.path} does not fit the model. Save its own there.")
        self._start(env)
        if self.was_masked and self._masks is None:
            raise AmodError(
                "The model was trained with action masks. Give the wrapper that has action_masks()."
            )

    def _start(self, env: gym.Env[Any, Any] | None) -> None:
        self._memory, self._is_first = None, True
        self._stack = self._new_stack(env.observation_space) if env and self.frames > 1 else None
        has_masks = self.is_maskable and env and env.has_wrapper_attr("action_masks")
        self._masks = env.get_wrapper_attr("action_masks") if env and has_masks else None

    def _new_stack(self, space: Any) -> Any:
        return StackedObservations(1, self.frames, space)

    def act(self, observation: Any) -> Any:
        normaliser = self.normaliser
        if (
            normaliser
            and self._stack
            and _shapes(normaliser.space) != _shapes(self.policy.observation_space)
        ):
            observation, normaliser = normaliser(observation), None  # it came before the stack
        if self._stack:
            observation = self._stacked(observation)
        if normaliser:
            observation = normaliser(observation)
        masks = {"action_masks": self._masks()} if self._masks else {}
        action, self._memory = self.policy.predict(
            observation, self._memory, deterministic=True, **masks
        )
        self._is_first = False
        return action

    def _stacked(self, observation: Any) -> Any:
        stack: Any = self._stack
        batch = _each(observation, lambda part: np.asarray(part)[None])
        stacked = stack.reset(batch) if self._is_first else stack.update(batch, [False], [{}])[0]
        return _each(stacked, lambda part: part[0].copy())


def _of_control(settings: dict[str, Any]) -> dict[str, Any]:
    """Leave out the world and the scoring, which are the run's, and what only shapes a reward."""
    names = {one.name for one in fields(Settings) if Settings.kind_of(one.name) == "control"}
    return {name: settings[name] for name in sorted(names - {"shaping_s"}) if name in settings}


def _each(observation: Any, change: Any) -> Any:
    if isinstance(observation, dict):
        return {key: change(part) for key, part in observation.items()}
    return change(observation)


def _load_policy(path: Path) -> tuple[Any, dict[str, Any]]:
    """Make the policy alone. A zip file names that, but not the algorithm that trained it."""
    try:
        with zipfile.ZipFile(path) as archive:
            stored = json.loads(archive.read("data"))
        pickled = {key for key, value in stored.items() if isinstance(value, dict)}
        skipped = dict.fromkeys(pickled - _NEEDED)
        data: Any
        data, weights, _ = load_from_zip_file(path, custom_objects=skipped, device="cpu")
        kind, options = data["policy_class"], dict(data["policy_kwargs"])
        options.pop("device", None)
        if data.get("use_sde"):
            options["use_sde"] = True
        schedule = (
            [] if any(base.__name__ == "ARSPolicy" for base in kind.__mro__) else [_no_learning]
        )
        policy = kind(data["observation_space"], data["action_space"], *schedule, **options)
        policy.load_state_dict(weights["policy"])
    except Exception as error:
        mend = ""
        if isinstance(error, ModuleNotFoundError):
            mend = ". Run from the folder that holds it, or install it."
            mend = ". Run: pip install sb3-contrib" if "sb3_contrib" in str(error.name) else mend
        raise AmodError(
            f"Cannot load {path} as a Stable-Baselines3 model: {describe_error(error)}{mend}"
        ) from error
    return policy, data


def _no_learning(_: float) -> float:
    return 1e-9  # some optimisers refuse 0


def _settings_for(acted: Space) -> tuple[dict[str, Any], int]:
    """Return the settings that have these actions, and the length of their observation."""
    if isinstance(acted, spaces.MultiDiscrete):
        return {"action_mode": "targets", "fleet_size": len(acted.nvec)}, len(acted.nvec)
    if isinstance(acted, spaces.Discrete) and acted.n > 1:
        return {"action_mode": "hold_count", "fleet_size": int(acted.n) - 1}, CITY_FEATURES
    if isinstance(acted, spaces.Box) and acted.shape == (1,):
        return {"action_mode": "hold_fraction"}, CITY_FEATURES
    if isinstance(acted, spaces.Box) and len(acted.shape) == 1:
        zones = acted.shape[0]
        return {"action_mode": "zones", "zone_count": zones}, CITY_FEATURES + ZONE_FEATURES * zones
    return {}, 1


def _alike(first: Space, second: Space) -> bool:
    """Bounds show a wrapper that rescales. Those of a dict's parts vary with the city."""
    if _shapes(first) != _shapes(second):
        return False
    if isinstance(first, spaces.Box) and isinstance(second, spaces.Box):
        return np.allclose([first.low, first.high], [second.low, second.high])
    return True


def _shapes(space: Space) -> object:
    if isinstance(space, spaces.Dict):
        return {key: part.shape for key, part in space.items()}
    return space.shape


def _describe(space: Space) -> str:
    if isinstance(space, spaces.Box):
        return f"Box{space.shape} from {space.low.min():g} to {space.high.max():g}"
    return str(space)[:60]
