"""Whether a model was trained behind ``VecNormalize``, and where its statistics are."""

import pickle
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from ...base.arrays import Floats
from ...base.errors import AmodError, describe_error
from .zoo import zoo_folder


class Normaliser(NamedTuple):
    """``VecNormalize.normalize_obs`` as arrays: one with no environment cannot be copied."""

    scales: dict[str | None, tuple[Floats, Floats]]  # mean and spread, by key if it has keys
    clip: float
    space: spaces.Space[Any]
    path: str

    def __call__(self, observation: Any, key: str | None = None) -> Any:
        if isinstance(observation, dict):
            return {name: self(part, name) for name, part in observation.items()}
        if key not in self.scales:
            return observation
        mean, spread = self.scales[key]
        return np.clip((observation - mean) / spread, -self.clip, self.clip).astype(np.float32)


def load_normaliser(model: Path, data: dict[str, Any]) -> Normaliser | None:
    """``data`` is what the model's zip file holds besides its weights."""
    was_normalised = _was_normalised(data)
    found = None if was_normalised is False else _find_statistics(model)
    if found is None and was_normalised:
        raise AmodError(
            f"{model} was trained on normalised observations. Save its VecNormalize beside it, as "
            "vecnormalize.pkl."
        )
    if was_normalised is None and data["num_timesteps"]:
        guess = f"it is ranked with {found}" if found else "it is ranked without"
        warnings.warn(
            f"{model} does not show whether it had a VecNormalize: {guess}.", stacklevel=2
        )
    if found is None:
        return None
    try:
        saved = vars(pickle.loads(found.read_bytes()))
        moments = saved["obs_rms"] if saved["norm_obs"] else {}
        by_key = moments if isinstance(moments, dict) else {None: moments}
        scales = {key: (m.mean, np.sqrt(m.var + saved["epsilon"])) for key, m in by_key.items()}
        return Normaliser(scales, saved["clip_obs"], saved["observation_space"], found.name)
    except Exception as error:
        raise AmodError(
            f"Cannot load {found} as a VecNormalize: {describe_error(error)}"
        ) from error


def _was_normalised(data: dict[str, Any]) -> bool | None:
    """A model does not record it, but keeps its last observation as seen, and as it came."""
    seen, original = data.get("_last_obs"), data.get("_last_original_obs")
    if seen is not None:
        space = data["observation_space"]
        pairs = [(space[k], seen[k]) for k in seen] if isinstance(seen, dict) else [(space, seen)]
        boxes = [(box, part) for box, part in pairs if isinstance(box, spaces.Box)]
        if any(((part < box.low - 1e-3) | (part > box.high + 1e-3)).any() for box, part in boxes):
            return True
        if all(box.is_bounded() for box, _ in boxes):
            return False
    # Loading with an environment forgets the first. Only off-policy models always keep the second.
    if "buffer_size" in data or "gae_lambda" not in data or not data["num_timesteps"]:
        return None
    return original is not None


def _find_statistics(model: Path) -> Path | None:
    """Know the names that SB3's examples, its ``CheckpointCallback`` and RL Zoo give that file."""
    by_model = {}
    for folder in filter(None, [zoo_folder(model.parent), model.parent, model.with_suffix("")]):
        for file in sorted(folder.glob("*.pkl")):
            model_name, marks = re.subn("_?vec_?normalize", "", file.stem, flags=re.IGNORECASE)
            if marks:
                by_model[model_name.strip("_")] = file
    return by_model.get(model.stem) or by_model.get("")
