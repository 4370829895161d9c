"""Fit how fast trips go, and choose the default fleet."""

import math

import numpy as np

from ...base.arrays import Floats
from ...base.limits import MAX_VEHICLES
from ...city.roads import Roads
from ...city.routing import Router
from ...city.speed import SpeedModel
from ...city.travel_times import DAY_S, TravelTimes
from ..trips.records import Observed
from .places import even_sample
from .routes import trip_times_s
from .times import HOUR_S

ROUTED_TRIPS = 2000
FEWEST_SPEEDS = 10
PLAUSIBLE_KMH = (2, 130)
TYPICAL_PICKUP_S = 150
REACH_S = 300  # the default pickup_tolerance_s


def fit_speed_and_fleet(
    roads: Roads,
    observed: Observed,
    travel_times: TravelTimes | None,
    peak_per_hour: float,
    congestion: bool,
    notes: list[str],
) -> tuple[SpeedModel, int]:
    """Return the city's speed model and default fleet size, from a sample of routed trips."""
    weights = np.ones(len(observed.origin)) if observed.count is None else observed.count
    rows = even_sample(weights, ROUTED_TRIPS)
    origin, destination = observed.origin[rows], observed.destination[rows]
    route_m = Router(roads, "search").distances_m(origin, destination)
    speed = None
    if travel_times is not None:
        all_day_s = np.arange(len(rows)) * DAY_S // len(rows)
        clock_s = all_day_s if observed.time_s is None else observed.time_s[rows]
        time_s = trip_times_s(roads, travel_times, origin, destination, clock_s)
        speed = SpeedModel(float(np.clip(np.median(3.6 * route_m / time_s).round(1), 0.1, 1000)))
    elif observed.duration_s is not None:
        _, once = np.unique(rows, return_index=True)
        speed = fit_speed(route_m[once], observed.duration_s[rows[once]])
        if speed is not None:
            notes.append("The speed is the trips' median: shortest route over recorded duration.")
    curve = SpeedModel.scaled_to(roads.street_km)
    if speed is None:
        speed = curve
        why = "There are no" if observed.duration_s is None else "Too few trips have plausible"
        notes.append(
            f"{why} durations, so the speed follows the paper's curve, scaled to the roads."
        )
    fleet_size = choose_fleet_size(
        peak_per_hour, float(route_m.mean()), speed.free_kmh, roads.xy_m[origin]
    )
    crowded = fleet_size > curve.jam_vehicles / 4
    if congestion:
        speed = SpeedModel(speed.free_kmh, curve.jam_vehicles)
        if crowded:
            notes.append("Warning: the fleet alone nearly jams these roads under --congestion.")
    elif crowded and speed is curve:
        speed = SpeedModel(speed.free_kmh)
        notes.append(
            "That curve would jam with the fleet alone, so its free speed is used instead."
        )
    return speed, fleet_size


def fit_speed(route_m: Floats, duration_s: Floats) -> SpeedModel | None:
    """Return the median speed along shortest routes, or None if durations cannot be trusted."""
    timed = duration_s > 0
    kmh = 3.6 * route_m[timed] / duration_s[timed]
    plausible = kmh[(kmh >= PLAUSIBLE_KMH[0]) & (kmh <= PLAUSIBLE_KMH[1])]
    if len(plausible) < max(FEWEST_SPEEDS, len(kmh) / 2):
        return None
    return SpeedModel(round(float(np.median(plausible)), 1))


def choose_fleet_size(
    peak_per_hour: float, mean_route_m: float, speed_kmh: float, origins_m: Floats
) -> int:
    """Return a fleet that is busy at the peak, yet has vehicles to spare for policies to place."""
    speed_mps = speed_kmh / 3.6
    busy = peak_per_hour / HOUR_S * (mean_route_m / speed_mps + TYPICAL_PICKUP_S)  # Little's law
    # However few the riders, each needs a vehicle in reach: count the squares that hold them.
    _, riders = np.unique(origins_m // (speed_mps * REACH_S), axis=0, return_counts=True)
    squares = np.searchsorted(np.cumsum(np.sort(riders)[::-1]), 0.9 * riders.sum()) + 1
    return min(max(math.ceil(busy + squares), 2), MAX_VEHICLES)
