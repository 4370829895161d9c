"""Where and when requests are expected: what an operator knows before the day starts."""

import math
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.errors import AmodError
from ..base.limits import MAX_CONTROL_PERIODS, MAX_REQUESTS, check_limit
from ..city import City, Mixture, Trips
from ..city.gravity import Gravity
from .settings import DAY_S, Settings

HOUR_S = 3600


@dataclass(frozen=True, eq=False)
class Pattern:
    """Where trips start and end while one density holds."""

    mixture: Mixture  # of origins, before it is raised to demand_concentration
    origin_p: Floats  # (nodes,) Eq. 12
    balanced_p: Floats  # (nodes,) destinations at γ = 1
    xy_m: Floats
    settings: Settings

    @cached_property
    def complement_p(self) -> Floats:
        """Eq. 13, normalised."""
        room: Floats = self.origin_p.max() - self.origin_p
        return room / room.sum() if room.any() else self.origin_p

    @property
    def destination_p(self) -> Floats:
        """Eq. 14."""
        balance = self.settings.od_balance
        return balance * self.balanced_p + (1 - balance) * self.complement_p

    @cached_property
    def gravity(self) -> Gravity:
        return Gravity(self.xy_m, self.origin_p, self.balanced_p, self.settings.trip_decay_m)


class Forecast:
    """The episode's length, and its expected demand hour by hour. A surge is not in it."""

    def __init__(self, city: City, settings: Settings) -> None:
        self.recorded: Trips | None = None  # to replay, timed from the episode's start
        if settings.replay and city.trips is not None:
            self.start_s, self.duration_s = _replay_window(city.trips, settings)
            self.recorded = _trips_within(city.trips, self.start_s, self.duration_s)
        else:
            self.start_s = city.demand.start_hour * HOUR_S
            self.duration_s = len(settings.demand_per_hour) * HOUR_S
        check_limit(
            self.duration_s / settings.control_period_s,
            MAX_CONTROL_PERIODS,
            "control periods",
            "Shorten the episode (demand_per_hour, or replay_from and replay_until).",
        )
        self.per_hour: Floats = self._hourly_rates(settings)
        check_limit(
            float(self.per_hour @ self._hour_lengths_s()) / HOUR_S + settings.surge_per_hour,
            MAX_REQUESTS,
            "requests",
            "Lower demand_per_hour, or replay a shorter window or a smaller replay_share.",
        )
        self.patterns = _patterns(city, settings)
        periods = city.demand.periods if settings.moving_demand else ()
        self._pattern_starts_s = np.array([period.start_hour * HOUR_S for period in periods])

    def rate_per_hour(self, time_s: Ints | int) -> Floats:
        """Return the expected rate of requests at times from the episode's start; 0 after it."""
        hour = np.minimum(np.asarray(time_s) // HOUR_S, len(self.per_hour) - 1).astype(np.int64)
        return np.where(np.asarray(time_s) < self.duration_s, self.per_hour[hour], 0.0)

    def pattern_index(self, time_s: Ints | int) -> Ints:
        """Return which of :attr:`patterns` holds at times from the episode's start."""
        clock_s = (self.start_s + np.asarray(time_s)) % DAY_S
        started: Ints = np.searchsorted(self._pattern_starts_s, clock_s, side="right")
        return (started - 1) % len(self.patterns)

    def _hour_lengths_s(self) -> Ints:
        starts_s = np.arange(math.ceil(self.duration_s / HOUR_S)) * HOUR_S
        return np.minimum(self.duration_s - starts_s, HOUR_S)

    def _hourly_rates(self, settings: Settings) -> Floats:
        if self.recorded is None:
            return np.array(settings.demand_per_hour)
        lengths_s = self._hour_lengths_s()
        counts = np.bincount(self.recorded.time_s // HOUR_S, minlength=len(lengths_s))
        # A last hour of a few seconds would read as a flood.
        return settings.replay_share * counts * HOUR_S / np.maximum(lengths_s, 600)


def _patterns(city: City, settings: Settings) -> tuple[Pattern, ...]:
    demand, xy_m = city.demand, city.roads.xy_m

    def shares(mixture: Mixture, counts: Floats | None) -> Floats:
        if settings.node_demand == "counts" and counts is not None:
            return counts / float(counts.sum())
        return mixture.shares(xy_m, settings.demand_concentration)

    return tuple(
        Pattern(
            mixture=period.origins,
            origin_p=shares(period.origins, demand.origin_counts),
            balanced_p=shares(period.destinations, demand.destination_counts),
            xy_m=xy_m,
            settings=settings,
        )
        for period in (demand.periods if settings.moving_demand else (demand,))
    )


def _replay_window(trips: Trips, settings: Settings) -> tuple[int, int]:
    def seconds(moment: str | None, default_s: int) -> int:
        if moment is None:
            return int(default_s)
        return int((datetime.fromisoformat(moment) - datetime(1970, 1, 1)).total_seconds())

    start_s = seconds(settings.replay_from, trips.time_s[0])
    end_s = seconds(settings.replay_until, trips.time_s[-1] + 1)
    return start_s, end_s - start_s


def _trips_within(trips: Trips, start_s: int, duration_s: int) -> Trips:
    first, end = np.searchsorted(trips.time_s, [start_s, start_s + duration_s])
    if end <= first:
        earliest, latest = trips.time_s[[0, -1]].astype("datetime64[s]").tolist()
        raise AmodError(
            "No recorded trip starts between replay_from and replay_until. "
            f"The trips run from {earliest} to {latest}."
        )
    return Trips(
        trips.time_s[first:end] - start_s, trips.origin[first:end], trips.destination[first:end]
    )
