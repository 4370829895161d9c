"""A closing check of the whole: do lengths, straight lines, distances and durations agree?

It catches misreadings that no single file shows. Each warning names the flags to look at.
"""

from collections.abc import Iterator

import numpy as np
from scipy.stats import spearmanr

from ..base.arrays import Floats
from ..city.model import City
from .fitting.sample import Sample
from .trips.observed import Observed

FEWEST_COMPARED = 20
FEWEST_REQUESTS = 100  # in the default episode
CITY_WIDTH_KM = (0.3, 300)
MOST_DETOUR = 2.5  # of routes over straight lines
DISTANCE_OVER_ROUTE = (0.8, 1.45)
DURATION_OVER_LINK_TIMES = (0.75, 1.33)
CITY_KMH = (5, 70)
LEAST_CORRELATION = 0.2
_SCALE_FLAGS = "--network-crs and --length-unit"


def check_whole(
    city: City, observed: Observed, sample: Sample, *, times_are_given: bool
) -> list[str]:
    found = [
        *_size(city, sample),
        *_distances(observed, sample),
        *_durations(city, observed, sample),
        *(_given_times(city, sample) if times_are_given else ()),
        *_demand(city, observed),
    ]
    return [note if note[0].isupper() else f"Warning: {note}" for note in found]


def _size(city: City, sample: Sample) -> Iterator[str]:
    width_km = np.ptp(city.roads.xy_m, axis=0).max() / 1000
    if not CITY_WIDTH_KM[0] <= width_km <= CITY_WIDTH_KM[1]:
        yield (
            f"the roads are {width_km:,.3g} km across, which is no city's size. Check "
            f"{_SCALE_FLAGS}."
        )
    detour = np.median(sample.route_m / np.maximum(sample.straight_m, 1))
    if detour > MOST_DETOUR:
        yield (
            f"routes are typically {detour:.2g} times as long as the straight line. Links may be "
            f"missing, or wrongly one-way: check --direction, {_SCALE_FLAGS}."
        )


def _distances(observed: Observed, sample: Sample) -> Iterator[str]:
    known = sample.distance_m > 0
    if known.sum() < FEWEST_COMPARED:
        return
    recorded, route_m = sample.distance_m[known], sample.route_m[known]
    if _unrelated(recorded, route_m):
        yield f"the recorded distances hardly follow the routes' lengths. {_check_ends(observed)}"
        return
    ratio = float(np.median(recorded / route_m))
    as_unit = f", if in {sample.distance_unit}," if sample.distance_unit else ""
    said = f"distances{as_unit} are typically {ratio:.2f} times the shortest route"
    if DISTANCE_OVER_ROUTE[0] <= ratio <= DISTANCE_OVER_ROUTE[1]:
        yield f"Recorded {said}."
    else:
        yield f"recorded {said}. Check {_SCALE_FLAGS}, --direction, and --column distance=NAME."


def _durations(city: City, observed: Observed, sample: Sample) -> Iterator[str]:
    known = sample.duration_s >= 0
    if observed.duration_s is not None and not (sample.duration_s > 0).any():
        yield (
            "no duration can be read and is above 0. Check --column duration=NAME or end_time=NAME."
        )
    elif known.sum() >= FEWEST_COMPARED:
        duration_s, route_m = sample.duration_s[known], sample.route_m[known]
        # Means of the middle, since rounded durations may be mostly 0.
        usual = duration_s <= np.quantile(duration_s, 0.9)
        kmh = 3.6 * route_m[usual].sum() / max(duration_s[usual].sum(), 1e-9)
        if not CITY_KMH[0] <= kmh <= CITY_KMH[1]:
            yield (
                f"by their routes and durations the trips go at {kmh:,.3g} km/h. Check "
                f"--duration-unit, --column duration=NAME, {_SCALE_FLAGS}."
            )
        elif _unrelated(duration_s, route_m):
            yield f"the durations hardly follow the routes' lengths. {_check_ends(observed)}"


def _given_times(city: City, sample: Sample) -> Iterator[str]:
    assert city.travel_times is not None
    if not CITY_KMH[0] <= city.speed.free_kmh <= 2 * CITY_KMH[1]:
        yield (
            f"by the link times a typical trip goes at {city.speed.free_kmh:g} km/h. Check "
            f"--travel-time-unit, {_SCALE_FLAGS}."
        )
    known = (sample.duration_s >= 0) & (sample.duration_s <= 3 * 3600)
    if known.sum() < FEWEST_COMPARED or not sample.duration_s[known].any():
        return
    duration_s, route_m = sample.duration_s[known], sample.route_m[known]
    time_s = sample.times_s(city.travel_times)[known]
    ratio = duration_s.sum() / time_s.sum()
    one_speed_s = route_m * np.median(duration_s / route_m)
    errors = (
        f"mean error is {np.abs(time_s - duration_s).mean():,.0f} s, against "
        f"{np.abs(one_speed_s - duration_s).mean():,.0f} s at one speed"
    )
    if DURATION_OVER_LINK_TIMES[0] <= ratio <= DURATION_OVER_LINK_TIMES[1]:
        yield f"On the trips' durations, the link times' {errors}."
    else:
        yield (
            f"the trips took {ratio:.2g} times as long as the link times say; the {errors}. Fit "
            "the times to the trips with --travel-times fit, or check --travel-time-unit."
        )


def _demand(city: City, observed: Observed) -> Iterator[str]:
    if (requests := sum(city.demand.per_hour)) < FEWEST_REQUESTS:
        yield (
            f"the default episode has only {requests:.3g} requests, too few to rank policies by. "
            "If the trips are a sample, lower --days, or set demand_per_hour."
        )
    if observed.time_s is not None and len(observed.time_s) >= 50 and np.ptp(observed.time_s) < 300:
        yield (
            "all trips start within five minutes. If the times count hours or minutes, end the "
            "column's name with that unit, as in time_min; or name another with --column "
            "start_time=NAME."
        )
    if observed.time_s is not None and len(observed.time_s) >= 500:
        by_hour = np.bincount(observed.time_s // 3600 % 24, observed.count, 24)
        if np.count_nonzero(by_hour) >= 20 and by_hour[2:6].mean() > 1.25 * by_hour.mean():
            yield (
                "02:00 to 06:00 is busier than the rest of the day. If times are in UTC, pass "
                "--timezone."
            )


def _unrelated(recorded: Floats, route_m: Floats) -> bool:
    if len(recorded) < 100 or np.ptp(recorded) == 0 or route_m.std() < 0.2 * route_m.mean():
        return False
    return bool(spearmanr(recorded, route_m).statistic < LEAST_CORRELATION)


def _check_ends(observed: Observed) -> str:
    flags = "--zones and --column zone_id=NAME" if observed.zones else "--column and --trips-crs"
    return f"The trips' ends may be misread: check {flags}."
