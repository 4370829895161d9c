"""Fit when trips start, and choose the hours of the default episode."""

import math

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.errors import AmodError
from ...base.limits import MAX_REQUESTS, check_limit
from ..trips.observed import Observed

HOUR_S = 3600
MOST_DEFAULT_REQUESTS = 50_000  # past it, the default episode is only the busiest hours
ENOUGH_REQUESTS = 2400  # the paper's episode
SHORT_EPISODE_HOURS = 3
LONGEST_KEPT_LULL_HOURS = 3


def fit_episode(
    observed: Observed, hours: tuple[int, int] | None, days: float | None, notes: list[str]
) -> tuple[int, tuple[float, ...], tuple[float, ...]]:
    """Return the default episode's first hour, its requests in each hour, and the whole day's."""
    profile: Floats
    if observed.time_s is None:
        total = len(observed.origin) if observed.count is None else observed.count.sum()
        profile = np.full(24, total / (days or 1) / 24)
        start, length = 0, steady_hours(profile[0])
        notes.append(
            f"With no times of day, the trips are spread evenly over {24 * (days or 1):g} hours "
            "(--days says how many days they cover: 0.0417 for one hour)."
        )
    else:
        profile, dates = hourly_profile(observed.time_s, observed.count, days)
        start, length = service_hours(profile)
        if (days or dates) != 1:
            notes.append(
                f"The hourly profile is the mean of {days or dates:g} days (--days overrules this)."
            )
        too_large = profile.sum() > MOST_DEFAULT_REQUESTS
        if hours is None and too_large and length > SHORT_EPISODE_HOURS:
            start, length = busiest_hours(profile, SHORT_EPISODE_HOURS)
            notes.append(
                f"A whole day has {profile.sum():,.0f} trips, so the default episode is its "
                f"busiest {length} hours (--hours 0-24 keeps the whole day)."
            )
    if hours is not None:
        start, length = int(hours[0]), int(hours[1] - hours[0]) % 24 or 24
    per_hour = np.roll(profile, -start)[:length]
    if not per_hour.any():
        raise AmodError(f"No trip starts in the {length} hours from {start}:00. Change --hours.")
    check_limit(per_hour.sum(), MAX_REQUESTS, "requests an episode", "Check --days and --hours.")
    return start, _rounded(per_hour), _rounded(profile)


def _rounded(rates: Floats) -> tuple[float, ...]:
    return tuple(float(f"{rate:.7g}") for rate in rates)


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


def steady_hours(per_hour: float) -> int:
    """Return how long an episode at one rate needs to be, for enough requests to rank by."""
    return math.ceil(min(max(ENOUGH_REQUESTS / per_hour, SHORT_EPISODE_HOURS), 24))
