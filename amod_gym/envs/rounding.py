"""Wrappers such as ``RescaleAction`` work in float32, and can overshoot a bound by a last digit."""

from typing import Any

import numpy as np

SLACK = 1e-4


def within_bounds(action: Any) -> Any:
    """Return an action that rounding took just past ±1 at that bound, and any other as it is."""
    try:
        values = np.asarray(action)
    except ValueError:  # ragged
        return action
    if values.dtype.kind == "f" and 1 < np.abs(values).max(initial=0) <= 1 + SLACK:
        return values.clip(-1, 1)
    return action
