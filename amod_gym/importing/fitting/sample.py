"""An even sample of the trips, routed: what speed, fleet and checks are judged by."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, Ints
from ...city.roads import Roads
from ...city.routing import Router
from ...city.travel_times import DAY_S, TravelTimes
from ..columns import METRES
from ..options import LENGTH_UNITS
from ..trips.observed import Observed
from .places import even_sample
from .routes import trip_times_s

ROUTED_TRIPS = 2000
USUAL_DETOUR = 1.05  # of a driven route over the shortest


@dataclass(frozen=True)
class Sample:
    roads: Roads
    origin: Ints
    destination: Ints
    departure_s: Ints  # all over the day, if the trips have no times
    route_m: Floats  # the shortest
    duration_s: Floats  # NaN where unknown, and where a row is drawn again
    distance_m: Floats
    distance_unit: str | None  # that was inferred, for want of a stated one

    @property
    def straight_m(self) -> Floats:
        xy_m = self.roads.xy_m
        straight_m: Floats = np.hypot(*(xy_m[self.origin] - xy_m[self.destination]).T)
        return straight_m

    def times_s(self, times: TravelTimes) -> Floats:
        return trip_times_s(self.roads, times, self.origin, self.destination, self.departure_s)


def draw_sample(roads: Roads, observed: Observed) -> Sample:
    weights = np.ones(len(observed.origin)) if observed.count is None else observed.count
    if (
        observed.duration_s is not None
        and 10 <= (timed := np.isfinite(observed.duration_s)).sum() < len(timed) / 10
    ):
        weights = weights * timed  # or too few of them would be drawn
    rows = even_sample(weights, ROUTED_TRIPS)
    origin, destination = observed.origin[rows], observed.destination[rows]
    again = np.r_[False, np.diff(rows) == 0]
    duration_s, distance_m = (
        np.where(again, np.nan, np.nan if recorded is None else recorded[rows])
        for recorded in (observed.duration_s, observed.distance_m)
    )
    departure_s = observed.departure_s
    departure_s = (
        np.arange(len(rows)) * DAY_S // len(rows) if departure_s is None else departure_s[rows]
    )
    route_m = Router(roads, "search").distances_m(origin, destination)
    unit = None
    if observed.distance_is_bare and (known := distance_m > 0).any():
        ratio = np.median(distance_m[known] / route_m[known])
        unit = min(LENGTH_UNITS, key=lambda unit: abs(np.log(ratio * METRES[unit] / USUAL_DETOUR)))
        distance_m = distance_m * METRES[unit]
    return Sample(roads, origin, destination, departure_s, route_m, duration_s, distance_m, unit)
