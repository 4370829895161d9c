"""An episode's metrics: the environment's own, and those that wrappers add."""

from dataclasses import fields
from numbers import Real
from typing import Any

import gymnasium as gym
import numpy as np

from ...sim.metrics import METRICS
from ...sim.settings import Settings

_TAKEN_NAMES = {
    *("policy", "seed", "gridlock", "clairvoyant", "own_settings"),
    *("rank", "gap", "p_value", "seeds", "gridlocks", "against"),
    *(setting.name for setting in fields(Settings)),
}


class Scored(gym.Wrapper[Any, Any, Any, Any]):
    """Keeps the day's last ``info`` as it was before any wrapper around this one had it."""

    ending: dict[str, Any] | None = None

    def step(self, action: Any) -> Any:
        result = self.env.step(action)
        if "metrics" in (info := result[4]):  # the real day's comes last, after any trial's
            self.ending = info | {"metrics": dict(info["metrics"])}
        return result


def columns(own: dict[Any, Any], wrapped: dict[Any, Any], remarks: list[str]) -> dict[str, Any]:
    """Return the numbers that can be stored, and remark on the rest. The run sets the scoring."""
    numbers = {}
    for name, value in (wrapped | own).items():
        if name in own and repr(wrapped.get(name, value)) != repr(value):
            remarks.append(
                f"has a wrapper that changes the metric {name!r}, which is kept as it was. Give "
                "yours another name."
            )
        if name in METRICS and type(value) in (int, float):
            numbers[name] = value
            continue
        number = np.asarray(value) if isinstance(value, Real | np.generic | np.ndarray) else None
        if number is None or number.size != 1 or number.dtype.kind not in "biuf":
            remarks.append(f"has a metric {name!r} that is no number, and is left out.")
        elif not isinstance(name, str) or name in _TAKEN_NAMES or name.endswith("_margin"):
            remarks.append(f"has a metric {name!r} whose name is taken, and is left out.")
        else:
            numbers[name] = (number + 0).item()
    return numbers
