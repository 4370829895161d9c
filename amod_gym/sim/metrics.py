"""What an episode cost: step by step as reward terms, and at the end as metrics."""

import math
from typing import SupportsFloat

import numpy as np

from ..base.arrays import Floats
from ..base.kernels.jit import inline_kernel
from .state import DROPPED, IDLE, Sim

METRICS = (
    "requests",
    "completion_rate",
    "mean_wait_s",
    "mean_system_time_s",
    "rebalancing_km",
    "active_idle_km",
    "cost_s",
    "pickup_km",
    "occupied_km",
    "empty_share",
    "utilisation",
    "wait_p90_s",
    "mean_ride_s",
    "mean_detour_s",
    "shared_share",
    "late_share",
)

Costs = tuple[float, float, float, float]


@inline_kernel
def costs_since_s(sim: Sim, period: int) -> Costs:
    """Return the cost of waits, cancellations, idle distance and detours since a period began."""
    now, then = sim.tally[0], sim.log[period]
    return (
        now.waiting_cost_s - then.waiting_cost_s,
        now.cancel_cost_s - then.cancel_cost_s,
        (now.rebalancing_m - then.rebalancing_m) / 1000 * sim.rules.distance_cost_s_per_km,
        now.detour_cost_s - then.detour_cost_s,
    )


def episode_metrics(sim: Sim) -> dict[str, float]:
    """Return the metrics of a finished episode. A mean over no riders is NaN."""
    metrics = _papers_metrics(sim) | _fleet_metrics(sim) | _rider_metrics(sim)
    return {name: metrics[name] for name in METRICS}


def _papers_metrics(sim: Sim) -> dict[str, float]:
    tally, requests, served = sim.tally[0], len(sim.requests), int(sim.tally[0]["picked_up"])
    wait_s, rebalancing_km = float(tally["served_wait_s"]), float(tally["rebalancing_m"]) / 1000
    lost_s = wait_s + float(tally["detour_cost_s"])
    system_time_s = lost_s + (requests - served) * sim.rules.cancel_cost_s
    distance_cost_s = rebalancing_km * sim.rules.distance_cost_s_per_km
    return {
        "requests": requests,
        "completion_rate": _ratio(served, requests),
        "mean_wait_s": _ratio(wait_s, served),  # Eq. 16
        "mean_system_time_s": _ratio(system_time_s, requests),  # Eq. 17, with detours
        "rebalancing_km": rebalancing_km,
        "active_idle_km": float(tally["active_idle_m"]) / 1000,
        "cost_s": _ratio(system_time_s + distance_cost_s, requests),
    }


def _fleet_metrics(sim: Sim) -> dict[str, float]:
    tally, driven_m = sim.tally[0], odometers_m(sim)
    idle_km, pickup_km, occupied_km = (float(each.sum()) / 1000 for each in driven_m.values())
    day_s = min(int(tally["time_s"]), sim.rules.duration_s)
    occupied_s = tally["occupied_vehicle_s"] + day_s * np.count_nonzero(sim.vehicles["riders"])
    return {
        "pickup_km": pickup_km,
        "occupied_km": occupied_km,
        "empty_share": _ratio(idle_km + pickup_km, idle_km + pickup_km + occupied_km),
        "utilisation": _ratio(occupied_s, day_s * len(sim.vehicles)),
    }


def _rider_metrics(sim: Sim) -> dict[str, float]:
    requests = sim.requests
    wait_s = requests["picked_up_s"] - requests["issued_s"]
    wait_s, arrived = wait_s[~np.isnan(wait_s)], np.count_nonzero(requests["status"] == DROPPED)
    return {
        "wait_p90_s": float(np.percentile(wait_s, 90)) if len(wait_s) else math.nan,
        "mean_ride_s": _ratio(np.nansum(requests["dropped_s"] - requests["picked_up_s"]), arrived),
        "mean_detour_s": _ratio(sim.tally[0]["detour_cost_s"], arrived),
        "shared_share": _ratio(np.count_nonzero(requests["shared"]), len(wait_s)),
        "late_share": _ratio(np.count_nonzero(requests["late_s"] > 0), len(wait_s)),
    }


def odometers_m(sim: Sim) -> dict[str, Floats]:
    """Return how far each vehicle has driven idle, empty to a pick-up, and with riders."""
    vehicles = sim.vehicles
    ahead_m = sim.to_go * vehicles["m_per_cost"] * (vehicles["state"] != IDLE)
    return {
        "rebalancing_m": vehicles["rebalancing_m"].copy(),
        "pickup_m": vehicles["pickup_m"] - ahead_m * (vehicles["riders"] == 0),
        "occupied_m": vehicles["occupied_m"] - ahead_m * (vehicles["riders"] > 0),
    }


def _ratio(total: SupportsFloat, count: SupportsFloat) -> float:
    return float(total) / float(count) if count else math.nan
