"""A model that was trained with plain Stable-Baselines3, as a policy."""

import json
import pickle
import re
import zipfile
from pathlib import Path
from typing import Any

from gymnasium import spaces
from stable_baselines3 import A2C, DQN, PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import VecNormalize

from ..base.errors import AmodError, describe_error
from ..envs.modes.zones import CITY_FEATURES
from ..envs.policy import Policy
from ..envs.zone_summary import ZONE_FEATURES

# A zip file does not name its algorithm, but each has an attribute that the later ones lack.
_ALGORITHMS: dict[str, type[BaseAlgorithm]] = {
    "clip_range": PPO,
    "gae_lambda": A2C,
    "exploration_fraction": DQN,
    "target_entropy": SAC,
    "policy_delay": TD3,
}


class SB3Agent(Policy):
    """Takes the model's deterministic action. Its spaces say which settings it needs."""

    def __init__(self, path: Path) -> None:
        try:
            model = _load_model(path)
        except Exception as error:
            raise AmodError(
                f"Cannot load {path} as a model of Stable-Baselines3's PPO, A2C, DQN, SAC or TD3: "
                f"{describe_error(error)}"
            ) from error
        self.policy = model.policy
        fitting = _settings_that_fit(model.observation_space, model.action_space)
        if fitting is None:
            raise AmodError(
                f"{path} fits no action_mode: it observes {_describe(model.observation_space)} "
                f"and acts in {_describe(model.action_space)}. If it was trained behind wrappers, "
                "load it in a Policy of your own."
            )
        self.env_kwargs = fitting
        self.normaliser = _load_normaliser(path, model)

    def reset(self, env: Any, seed: int | None = None) -> None:
        super().reset(env, seed)
        if env.action_space != self.policy.action_space or (
            _shapes(env.observation_space) != _shapes(self.policy.observation_space)
        ):
            raise AmodError(
                "The model's spaces are not this environment's. Give the city and the settings "
                "that it was trained with."
            )

    def act(self, observation: Any) -> Any:
        if self.normaliser is not None:
            observation = self.normaliser.normalize_obs(observation)
        return self.policy.predict(observation, deterministic=True)[0]


def _load_model(path: Path) -> BaseAlgorithm:
    with zipfile.ZipFile(path) as archive:
        attributes = json.loads(archive.read("data"))
    for attribute, algorithm in _ALGORITHMS.items():
        if attribute in attributes:
            # Acting needs no replay buffer, and by default that has a million rows.
            return algorithm.load(path, device="cpu", custom_objects={"buffer_size": 1})
    raise AmodError("it is of another algorithm. Load it in a Policy of your own.")


def _load_normaliser(path: Path, model: BaseAlgorithm) -> VecNormalize | None:
    """Return the model's ``VecNormalize``, if it had one."""
    seen = model._last_obs  # raw observations are never negative, and normalised ones often are
    parts = [] if seen is None else seen.values() if isinstance(seen, dict) else [seen]
    if not any((part < 0).any() for part in parts):
        return None
    found = _find_statistics(path)
    if found is None:
        raise AmodError(
            f"{path} was trained on normalised observations. Save its VecNormalize beside it, as "
            "vecnormalize.pkl."
        )
    try:
        normaliser: VecNormalize = pickle.loads(found.read_bytes())
        if _shapes(normaliser.observation_space) == _shapes(model.observation_space):
            return normaliser
    except Exception as error:
        raise AmodError(f"Cannot load {found}: {describe_error(error)}") from error
    raise AmodError(f"{found} does not fit {path}. Save the model's own VecNormalize there.")


def _find_statistics(path: Path) -> Path | None:
    """Know the names that SB3's examples, its ``CheckpointCallback`` and RL Zoo give that file."""
    by_model = {}
    for file in [*path.parent.glob("*.pkl"), *path.with_suffix("").glob("*.pkl")]:
        model_name, marks = re.subn("_?vec_?normalize", "", file.stem)
        if marks:
            by_model[model_name.strip("_")] = file
    return by_model.get(path.stem) or by_model.get("")


def _settings_that_fit(
    observed: spaces.Space[Any], acted: spaces.Space[Any]
) -> dict[str, Any] | None:
    if isinstance(acted, spaces.MultiDiscrete) and isinstance(observed, spaces.Dict):
        if "vehicle_node" in observed.spaces:
            return {"action_mode": "targets", "fleet_size": len(acted.nvec)}
    elif isinstance(acted, spaces.Discrete):
        if observed.shape == (CITY_FEATURES,) and acted.n > 1:
            return {"action_mode": "hold_count", "fleet_size": int(acted.n) - 1}
    elif isinstance(acted, spaces.Box) and len(acted.shape) == 1:
        if observed.shape == (CITY_FEATURES,) and acted.shape == (1,):
            return {"action_mode": "hold_fraction"}
        if observed.shape == (CITY_FEATURES + ZONE_FEATURES * acted.shape[0],):
            return {"action_mode": "zones", "zone_count": acted.shape[0]}
    return None


def _shapes(space: spaces.Space[Any]) -> object:
    return (
        {k: box.shape for k, box in space.items()}
        if isinstance(space, spaces.Dict)
        else space.shape
    )


def _describe(space: spaces.Space[Any]) -> str:
    return f"Box{space.shape}" if isinstance(space, spaces.Box) else str(space)[:60]
