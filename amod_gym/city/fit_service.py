"""Fit when trips start and how fast they go, and choose the default episode and fleet."""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..limits import MAX_VEHICLES
from .speed import SpeedModel

HOUR_S = 3600
MOST_DEFAULT_REQUESTS = 50_000  # past it, the default episode is only the busiest hours
SHORT_EPISODE_HOURS = 3
LONGEST_KEPT_LULL_HOURS = 3
FEWEST_SPEEDS = 10
PLAUSIBLE_KMH = (2, 130)
TYPICAL_PICKUP_S = 150
REACH_S = 300  # the default pickup_tolerance_s


def hourly_profile(time_s: Ints, count: Floats | None, days: float | None) -> tuple[Floats, int]:
    """Return the trips in each of an average day's 24 hours, and the number of dates covered."""
    hours = time_s // HOUR_S
    first_day = hours.min() // 24
    hours = hours - first_day * 24
    per_day = np.bincount(hours // 24, count)
    # A few stragglers on another date do not make it a day of service.
    typical = (per_day**2).sum() / per_day.sum()
    service_days = np.flatnonzero(per_day >= 0.05 * typical)
    trips = np.bincount(hours % 24, count, 24)
    if days is not None:
        return trips / days, len(service_days)
    # A record that starts or ends in mid-day has seen some hours once less than others.
    recorded = hours[np.isin(hours // 24, service_days)]
    slots = service_days[:, None] * 24 + np.arange(24)
    times_seen = ((slots >= recorded.min()) & (slots <= recorded.max())).sum(axis=0)
    return trips / np.maximum(times_seen, 1), len(service_days)


def service_hours(profile: Floats) -> tuple[int, int]:
    """Return the first hour and the length of the day, less its longest spell with no trips."""
    busy = np.flatnonzero(profile)
    gaps = np.diff(busy, prepend=busy[-1] - 24)
    longest = int(gaps.argmax())
    if gaps[longest] - 1 <= LONGEST_KEPT_LULL_HOURS:
        longest = 0
    return int(busy[longest]), 25 - int(gaps[longest])


def busiest_hours(profile: Floats, length: int) -> tuple[int, int]:
    totals = [np.roll(profile, -start)[:length].sum() for start in range(24)]
    return int(np.argmax(totals)), length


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
