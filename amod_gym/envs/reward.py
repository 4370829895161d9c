"""From a step's costs to its reward and ``info``."""

import warnings
from typing import Any

from ..sim.matching.rules import raise_matching_error
from ..sim.metrics import episode_metrics
from ..sim.state import Sim

REWARD_SCALE_S = 10_000.0
"""An episode's rewards add up to −cost_s × requests / REWARD_SCALE_S."""

COST_TERMS = (
    "waiting_cost_s",
    "cancel_cost_s",
    "distance_cost_s",
    "detour_cost_s",
    "shaping_cost_s",
)


class GridlockWarning(UserWarning):
    """Traffic came to a standstill, which ended the episode."""


def final_info(sim: Sim) -> dict[str, Any]:
    """Return what an episode's last step adds to ``info``."""
    raise_matching_error(sim)
    gridlock = bool(sim.tally[0]["gridlock"])
    if gridlock:
        warnings.warn(
            "Gridlock ended the episode, and every rider not picked up counts as cancelled. "
            "Lower fleet_size, background_vehicles or the demand, or set speed_kmh.",
            GridlockWarning,
            stacklevel=2,
        )
    return {"metrics": episode_metrics(sim), "gridlock": gridlock}
