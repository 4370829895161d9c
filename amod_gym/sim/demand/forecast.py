"""Where and when requests are expected: what an operator knows before the day starts."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...base.arrays import Floats, Ints, read_only
from ...base.limits import MAX_CONTROL_PERIODS, check_limit
from ...city import City, Mixture, Trips
from ...city.gravity import Gravity
from ...city.travel_times import DAY_S
from ..settings import Settings
from .replay import HOUR_S, other_days_per_hour, trips_outside


@dataclass(frozen=True, eq=False)
class Pattern:
    """Where trips start and end while one density holds."""

    mixture: Mixture  #: of origins, before it is raised to demand_concentration
    origin_p: Floats  #: (nodes,) Eq. 12
    balanced_p: Floats  #: (nodes,) destinations at γ = 1
    xy_m: Floats
    settings: Settings

    @property
    def complement_p(self) -> Floats:
        """Eq. 13, normalised."""
        room: Floats = self.origin_p.max() - self.origin_p
        return room / room.sum() if room.any() else self.origin_p

    @property
    def destination_p(self) -> Floats:
        """Eq. 14."""
        balance = self.settings.od_balance
        return balance * self.balanced_p + (1 - balance) * self.complement_p

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "gravity"}

    @cached_property
    def gravity(self) -> Gravity:
        return Gravity(self.xy_m, self.origin_p, self.balanced_p, self.settings.trip_decay_m)


class Forecast:
    """The episode's length, and its expected demand hour by hour. A surge is not in it."""

    start_s: int  #: Seconds after midnight; in a replay, after 1970 began on the city's clock.
    duration_s: int
    per_hour: Floats  #: (hours,) the requests expected in each hour of the episode.
    patterns: tuple[Pattern, ...]  #: One, or with ``moving_demand`` one for each period of the day.
    other_days: int  #: In a replay, how many other days ``per_hour`` is the mean of.

    def __init__(
        self, city: City, settings: Settings, replayed: tuple[int, int] | None = None
    ) -> None:
        drawn = settings.start_hour(city) * HOUR_S, len(settings.demand_per_hour) * HOUR_S
        self.start_s, self.duration_s = replayed or drawn
        check_limit(
            self.duration_s / settings.control_period_s,
            MAX_CONTROL_PERIODS,
            "control periods",
            "Shorten the episode (demand_per_hour, or replay_from and replay_until).",
        )
        per_hour, self.other_days = np.array(settings.demand_per_hour), 0
        if replayed and city.trips is not None:
            seen, self.other_days = other_days_per_hour(city.trips, *replayed)
            fitted = _fitted_per_hour(city, self.start_s + HOUR_S * np.arange(len(seen)))
            per_hour = settings.replay_share * np.where(np.isnan(seen), fitted, seen)
            city = _counted_on_other_days(city, city.trips, replayed, settings)
        self.per_hour, self.patterns = read_only((per_hour, _patterns(city, settings)))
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


def _counted_on_other_days(
    city: City, trips: Trips, replayed: tuple[int, int], settings: Settings
) -> City:
    others = trips_outside(trips, *replayed) if settings.node_demand == "counts" else None
    if others is None:
        return city
    starts, ends = (
        np.bincount(end, minlength=city.roads.node_count).astype(float)
        for end in (others.origin, others.destination)
    )
    return replace(city, demand=replace(city.demand, origin_counts=starts, destination_counts=ends))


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


def _fitted_per_hour(city: City, hours_s: Ints) -> Floats:
    """Return the model's rate at these times of day; where it knows none, its mean."""
    known = city.demand.known_per_hour((hours_s + HOUR_S // 2) // HOUR_S)
    return np.where(np.isnan(known), np.mean(city.demand.per_hour), known)
