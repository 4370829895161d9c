"""Fit link times to trips' durations, in as much detail as trips that are held out bear out."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from ...base.arrays import Floats, Ints
from ...city.roads import Roads
from ...city.travel_times import TravelTimes
from .places import PERIOD_STARTS
from .regression import QUARTERS, Regression, Timed
from .routes import fastest_routes

PLAUSIBLE_KMH = (2, 130)
LONGEST_TRIP_S = 3 * 3600
FEWEST_TRIPS = 100
FEWEST_SET_TRIPS = 500
MOST_TRIPS = 400_000
MOST_ROUTE_LINKS = 12_000_000  # of all trips together, which are held in memory
MOST_SEARCHED_NODES = 40_000_000  # in one turn of routing: a few seconds
HELD_OUT_SHARE = 0.2
LEAST_GAIN = 0.01  # of the error, for which a city carries more detail
LEAST_NOISE = 0.03


@dataclass(frozen=True)
class Fit:
    times: TravelTimes | None  # None if nothing beats one speed
    detail: str
    trips: int  # those used, of which a fifth were held out
    error_s: float  # the mean absolute error on those held out
    one_speed_error_s: float
    mean_s: float


def fit_link_times(roads: Roads, trips: Timed, first_guess_s: Floats | None = None) -> Fit | None:
    """Fit a pace, then link times, then a set for each period. None if trips are too few.

    ``first_guess_s``, such as the links' times at their speed limits, matters only in proportion.
    """
    trips, route_m = _usable(roads, trips)
    if len(trips) < FEWEST_TRIPS:
        return None
    held = np.random.default_rng(0).permutation(len(trips)) < HELD_OUT_SHARE * len(trips)
    seen, unseen = trips[~held], trips[held]
    speed_mps = np.median(route_m[~held] / seen.duration_s)
    misses_s = np.abs(route_m[held] / speed_mps - unseen.duration_s)
    mean_s = float(unseen.duration_s.mean())
    fit = Fit(None, "one speed", len(trips), misses_s.mean(), misses_s.mean(), mean_s)
    guess_s = roads.length_m if first_guess_s is None else first_guess_s
    model, best = (
        Regression(roads, guess_s / guess_s.sum() * roads.length_m.sum() / speed_mps),
        None,
    )
    noise = _noise(route_m[held] / speed_mps, unseen)
    with threadpool_limits(1):  # so that sums are in the same order whatever the number of cores
        routes, unseen_routes = model.routes(seen), model.routes(unseen)
        for detail, turns in _stages(model, seen, by_link=first_guess_s is not None):
            if model.set_count > 1:
                routes = model.routes(seen)
            for _ in range(turns):
                model.improve(seen, routes, noise)
                if model.has_free_links:  # a pace changes no route
                    routes, unseen_routes = model.routes(seen), model.routes(unseen)
                predicted_s = model.predict_s(unseen, unseen_routes)
                noise = _noise(predicted_s, unseen)
            predicted_s *= _level(model.predict_s(seen, routes), seen)
            new_misses_s = np.abs(predicted_s - unseen.duration_s)
            if _clearly_less(new_misses_s, misses_s):
                misses_s, best = new_misses_s, (copy(model), noise)
                fit = replace(fit, detail=detail, error_s=misses_s.mean())
        return fit if best is None else replace(fit, times=_finished(*best, trips))


def _stages(model: Regression, trips: Timed, by_link: bool) -> Iterator[tuple[str, int]]:
    """Give the model more to fit, step by step. Yield what it has, and the turns that it takes."""
    yield "a pace for each quarter hour" + " on the links' own times" * by_link, 3
    model.free_links()
    yield "link times, with a pace for each quarter hour", 3
    period = np.searchsorted(PERIOD_STARTS, np.arange(QUARTERS) // 4, side="right") - 1
    starts = np.flatnonzero(
        np.bincount(period[trips.quarter], minlength=len(PERIOD_STARTS)) >= FEWEST_SET_TRIPS
    )
    if len(starts) > 1:  # a period with few trips joins the one before it
        model.split_day((np.searchsorted(starts, period, side="right") - 1) % len(starts))
        yield f"{len(starts)} sets of link times, with a pace for each quarter hour", 1


def _finished(model: Regression, noise: float, trips: Timed) -> TravelTimes:
    """Take one more turn, with the trips that were held out too."""
    model.improve(trips, model.routes(trips), noise)
    routes = model.routes(trips)
    return model.travel_times(routes, _level(model.predict_s(trips, routes), trips))


def _usable(roads: Roads, trips: Timed) -> tuple[Timed, Floats]:
    """Return as many plausible trips as can be routed in good time, and their shortest routes."""
    rng = np.random.default_rng(0)
    rows = np.flatnonzero((trips.duration_s > 0) & (trips.duration_s <= LONGEST_TRIP_S))
    trips = trips[rows]
    links = _straight_m(roads, trips).sum() / roads.length_m.mean()
    most = int(min(MOST_TRIPS, len(trips) * MOST_ROUTE_LINKS / max(links, 1)))
    if len(trips) > most:
        trips = trips[np.sort(rng.choice(len(trips), most, replace=False))]
    trips = trips[np.isin(trips.origin, _affordable_origins(roads, trips, rng))]
    route_m = (
        fastest_routes(roads, roads.length_m / 10, trips.origin, trips.destination) @ roads.length_m
    )
    kmh = 3.6 * route_m / trips.duration_s
    plausible = (kmh >= PLAUSIBLE_KMH[0]) & (kmh <= PLAUSIBLE_KMH[1])
    if plausible.sum() < len(kmh) / 2:  # then the durations were misread
        plausible[:] = False
    return trips[plausible], route_m[plausible]


def _affordable_origins(roads: Roads, trips: Timed, rng: np.random.Generator) -> Ints:
    """One search serves all trips of an origin, and covers about a circle out to their ends."""
    reach_m = np.zeros(roads.node_count)
    np.maximum.at(reach_m, trips.origin, _straight_m(roads, trips))
    origins = rng.permutation(np.unique(trips.origin))
    if len(origins) * roads.node_count <= MOST_SEARCHED_NODES:
        return origins
    some = origins[:200]
    searched = KDTree(roads.xy_m).query_ball_point(
        roads.xy_m[some], reach_m[some], return_length=True
    )
    return origins[: int(MOST_SEARCHED_NODES / searched.mean())]


def _straight_m(roads: Roads, trips: Timed) -> Floats:
    straight_m: Floats = np.hypot(*(roads.xy_m[trips.origin] - roads.xy_m[trips.destination]).T)
    return straight_m


def _noise(predicted_s: Floats, trips: Timed) -> float:
    """Estimate the standard deviation of the log errors, by their median."""
    return max(1.48 * float(np.median(np.abs(np.log(trips.duration_s / predicted_s)))), LEAST_NOISE)


def _level(predicted_s: Floats, trips: Timed) -> float:
    """Return the factor that gets the total time right, which is what occupies a fleet.

    The regression finds the typical trip, and the mean one is slower.
    """
    ratio = trips.duration_s / predicted_s
    ordinary = np.abs(np.log(ratio / np.median(ratio))) <= np.log(3)
    return float(trips.duration_s[ordinary].sum() / predicted_s[ordinary].sum())


def _clearly_less(misses_s: Floats, than_s: Floats) -> bool:
    gain_s = than_s - misses_s
    standard_error_s = gain_s.std() / np.sqrt(len(gain_s))
    return bool(gain_s.mean() > max(standard_error_s, LEAST_GAIN * than_s.mean(), 0.5))
