"""What an episode cost: step by step as reward terms, and at the end as the paper's metrics."""

import math

from ..base.jit import inline_kernel
from .state import Sim

METRICS = (
    "requests",
    "completion_rate",
    "mean_wait_s",
    "mean_system_time_s",
    "rebalancing_km",
    "active_idle_km",
    "cost_s",
)

Costs = tuple[float, float, float]


@inline_kernel
def costs_since_s(sim: Sim, period: int) -> Costs:
    """Return the cost of waiting, of cancellations and of empty distance since a period began."""
    now, then = sim.tally[0], sim.log[period]
    return (
        now.waiting_cost_s - then.waiting_cost_s,
        now.cancel_cost_s - then.cancel_cost_s,
        (now.rebalancing_m - then.rebalancing_m) / 1000 * sim.rules[0].distance_cost_s_per_km,
    )


def episode_metrics(sim: Sim) -> dict[str, float]:
    """Return the metrics of a finished episode. A mean over no riders is NaN."""
    tally, rules = sim.tally[0], sim.rules[0]
    requests, served = len(sim.requests), int(tally["picked_up"])
    wait_s, rebalancing_km = float(tally["served_wait_s"]), float(tally["rebalancing_m"]) / 1000
    system_time_s = wait_s + (requests - served) * float(rules["cancel_cost_s"])
    distance_cost_s = rebalancing_km * float(rules["distance_cost_s_per_km"])
    return {
        "requests": requests,
        "completion_rate": _mean(served, requests),
        "mean_wait_s": _mean(wait_s, served),  # Eq. 16
        "mean_system_time_s": _mean(system_time_s, requests),  # Eq. 17
        "rebalancing_km": rebalancing_km,
        "active_idle_km": float(tally["active_idle_m"]) / 1000,
        "cost_s": _mean(system_time_s + distance_cost_s, requests),
    }


def _mean(total: float, count: int) -> float:
    return total / count if count else math.nan
