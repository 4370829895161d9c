"""Which recorded trips a replay plays, and what the city's other days say about them."""

from datetime import datetime

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.errors import AmodError
from ...city import City, Trips
from ...city.travel_times import DAY_S
from ..settings import Settings

HOUR_S = 3600
LEAST_OF_A_DAY = 0.1  # of a typical day's trips; a date with fewer holds only strays


def replay_windows(city: City, trips: Trips, settings: Settings) -> tuple[list[int], int]:
    """Return when each window that a seed may pick starts, and their length."""
    start_s, end_s = int(trips.time_s[0]), int(trips.time_s[-1]) + 1
    by_hours = settings.replay_any_day or settings.hours is not None
    if by_hours:
        start_s = int(_days(trips)[0]) * DAY_S + settings.start_hour(city) * HOUR_S
    start_s = _seconds(settings.replay_from, start_s)
    if by_hours:
        rates = city.demand.per_hour if settings.hours is None else settings.demand_per_hour
        end_s = start_s + len(rates) * HOUR_S
    duration_s = _seconds(settings.replay_until, end_s) - start_s
    starts_s = np.array([start_s])
    if settings.replay_any_day:
        if duration_s > DAY_S:
            raise AmodError("With replay_any_day, replay_from and replay_until span at most a day.")
        starts_s = _days(trips) * DAY_S + start_s % DAY_S
    counts = _count(trips, starts_s, duration_s)
    if counts.max() <= 0:
        earliest, latest = trips.time_s[[0, -1]].astype("datetime64[s]").tolist()
        raise AmodError(
            "No recorded trip starts within hours, or between replay_from and replay_until. "
            f"The trips run from {earliest} to {latest}."
        )
    return starts_s[counts >= LEAST_OF_A_DAY * _typical(counts)].tolist(), duration_s


def trips_within(trips: Trips, start_s: int, duration_s: int) -> Trips:
    """Return a window's trips, timed from its start."""
    within = slice(*np.searchsorted(trips.time_s, [start_s, start_s + duration_s]))
    return Trips(trips.time_s[within] - start_s, trips.origin[within], trips.destination[within])


def trips_outside(trips: Trips, start_s: int, duration_s: int) -> Trips | None:
    outside = (trips.time_s < start_s) | (trips.time_s >= start_s + duration_s)
    columns = trips.time_s, trips.origin, trips.destination
    return Trips(*(column[outside] for column in columns)) if outside.any() else None


def other_days_per_hour(trips: Trips, start_s: int, duration_s: int) -> tuple[Floats, int]:
    """Return each hour's mean count at that time on other days, or NaN; and how many days."""
    hours_s = np.arange(start_s, start_s + duration_s, HOUR_S)
    others_s = _days(trips)[:, None] * DAY_S + hours_s % DAY_S
    apart = (others_s + HOUR_S <= start_s) | (others_s >= start_s + duration_s)
    # A record that starts or ends in mid-day says nothing of the hours that it missed.
    middle_s = others_s + HOUR_S // 2
    usable = apart & (middle_s >= trips.time_s[0]) & (middle_s <= trips.time_s[-1])
    with np.errstate(invalid="ignore"):
        per_hour = (_count(trips, others_s, HOUR_S) * usable).sum(axis=0) / usable.sum(axis=0)
    return per_hour, int(usable.any(axis=1).sum())


def _days(trips: Trips) -> Ints:
    days, counts = np.unique(trips.time_s // DAY_S, return_counts=True)
    in_service: Ints = days[counts >= LEAST_OF_A_DAY * _typical(counts)]
    return in_service


def _typical(counts: Ints) -> int:
    """Return the count of the day on which the median trip lies."""
    ordered = np.sort(counts)
    return int(ordered[np.searchsorted(ordered.cumsum(), ordered.sum() / 2)])


def _count(trips: Trips, starts_s: Ints, length_s: int) -> Ints:
    first, end = np.searchsorted(trips.time_s, [starts_s, starts_s + length_s])
    counts: Ints = end - first
    return counts


def _seconds(moment: str | None, default_s: int) -> int:
    if moment is None:
        return default_s
    return int((datetime.fromisoformat(moment) - datetime(1970, 1, 1)).total_seconds())
