"""Checks on policies' parameters."""

import math
from numbers import Real

from amod_gym.api import AmodError


def number(name: str, value: object, low: float = 0.0, high: float = math.inf) -> float:
    """Return ``value`` if it is a finite number from ``low`` to ``high``."""
    if isinstance(value, Real) and math.isfinite(value) and low <= float(value) <= high:
        return float(value)
    span = f"from {low:g} to {high:g}" if high < math.inf else f"of {low:g} or more"
    raise AmodError(f"{name} must be a number {span}, not {value!r}.")


def over_coverage(action_mode: str, coverage: str | None) -> dict[str, str]:
    """Return the ``env_kwargs`` of a policy that works over either kind of coverage."""
    return {"action_mode": action_mode} | ({"coverage": coverage} if coverage else {})
