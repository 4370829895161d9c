"""Draws one episode's requests."""

import numpy as np

from ...base.arrays import Floats, Ints
from ...city import Trips
from ..settings import Settings
from .forecast import Forecast, Pattern
from .replay import HOUR_S

SURGE_SPREAD_M = 500.0
REDRAWS = 20

Columns = tuple[Ints, Ints, Ints]


def draw_trips(
    forecast: Forecast, recorded: Trips | None, settings: Settings, rng: np.random.Generator
) -> Trips:
    """Return an episode's requests in order of time. A surge leaves the others as they were."""
    usual_rng, surge_rng = rng.spawn(2)
    if recorded is None:
        trips = poisson_trips(forecast, usual_rng, 0, forecast.duration_s)
    else:
        kept = usual_rng.random(len(recorded.time_s)) < settings.replay_share
        trips = Trips(*(column[kept] for column in _columns(recorded)))
    if settings.surge_per_hour == 0:
        return trips
    surge = _surge(forecast, settings.surge_per_hour, surge_rng)
    both = [np.concatenate(pair) for pair in zip(_columns(trips), surge, strict=True)]
    order = np.argsort(both[0], kind="stable")
    return Trips(*(column[order] for column in both))


def _columns(trips: Trips) -> Columns:
    return trips.time_s, trips.origin, trips.destination


def poisson_trips(forecast: Forecast, rng: np.random.Generator, from_s: int, until_s: int) -> Trips:
    """Draw the requests of part of the day from the forecast."""
    hours = np.arange(from_s // HOUR_S, -(-until_s // HOUR_S))
    hours = np.repeat(hours, rng.poisson(forecast.per_hour[hours]))
    time_s = np.sort(hours * HOUR_S + rng.integers(HOUR_S, size=len(hours)))
    time_s = time_s[(from_s <= time_s) & (time_s < until_s)]
    origin, destination = np.empty((2, len(time_s)), np.int32)
    pattern_index = forecast.pattern_index(time_s)
    for index in np.unique(pattern_index):
        pattern, now = forecast.patterns[index], pattern_index == index
        origin[now] = _draw_nodes(pattern.origin_p, int(now.sum()), rng)
        destination[now] = _draw_destinations(pattern, origin[now], rng)
    return Trips(time_s, origin, destination)


def _surge(forecast: Forecast, per_hour: float, rng: np.random.Generator) -> Columns:
    """An hour's crowd at a random time, around a node drawn from where demand is low."""
    length_s = min(HOUR_S, forecast.duration_s)
    start_s = int(rng.integers(forecast.duration_s - length_s + 1))
    pattern = forecast.patterns[int(forecast.pattern_index(start_s))]
    centre_m = pattern.xy_m[_draw_nodes(pattern.complement_p, 1, rng)]
    nearness = np.exp(-((pattern.xy_m - centre_m) ** 2).sum(axis=1) / (2 * SURGE_SPREAD_M**2))
    count = int(rng.poisson(per_hour * length_s / HOUR_S))
    origin = _draw_nodes(nearness, count, rng)
    time_s = start_s + rng.integers(length_s, size=count)
    return time_s, origin, _draw_destinations(pattern, origin, rng)


def _draw_nodes(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    return rng.choice(len(weights), count, p=weights / weights.sum())


def _draw_destinations(pattern: Pattern, origin: Ints, rng: np.random.Generator) -> Ints:
    """Eq. 14: from the gravity model with chance γ, else from the complement."""
    destination = origin.copy()
    for _ in range(REDRAWS):
        undrawn = np.flatnonzero(destination == origin)
        if len(undrawn) == 0:
            return destination
        balanced = rng.random(len(undrawn)) < pattern.settings.od_balance
        near, far = undrawn[balanced], undrawn[~balanced]
        destination[near] = pattern.gravity.draw(origin[near], rng)
        destination[far] = _draw_nodes(pattern.complement_p, len(far), rng)
    # Nearly all demand is on one node, and a trip must still go somewhere.
    nodes, stuck = len(pattern.origin_p), destination == origin
    destination[stuck] = (origin[stuck] + rng.integers(1, nodes, size=stuck.sum())) % nodes
    return destination
