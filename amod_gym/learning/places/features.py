"""What the agent knows before the day starts, and its few features that mean the same anywhere."""

import math

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.kernels.jit import inline_kernel, kernel
from ...base.kernels.structs import Struct
from ...sim.scenario import Scenario
from .sites import (
    NARROWEST_IN_REACHES,
    RINGS,
    WIDEST_IN_REACHES,
    Sites,
    choose_sites,
    usual_reach_m,
)

FEATURES = 10
FEATURE_LIMIT = 1.25  # a city beyond all those learned in is taken as their edge
ORIGINS, DESTINATIONS = range(2)
OUTLOOK_PERIOD_S = 60
LONGEST_CYCLE_S = 4 * 3600.0
F = np.float32


class Survey(Struct):
    sites: Sites
    shares: Floats  # (patterns, ORIGINS or DESTINATIONS, rings, sites) of all requests
    per_s: Floats  # (periods + 1,) the forecast rate of requests, which ends with 0
    pattern: Ints  # (periods + 1,)
    cycle_s: float  # from one of a vehicle's riders to the next, if all were served
    tolerance_s: float
    price_s_per_m: float
    features: Floats  # (FEATURES,)


def survey_city(scenario: Scenario) -> Survey:
    settings, forecast, sites = scenario.settings, scenario.forecast, choose_sites(scenario)
    time_s = np.arange(0, forecast.duration_s + OUTLOOK_PERIOD_S, OUTLOOK_PERIOD_S)
    per_s = forecast.rate_per_hour(time_s) / 3600
    felt_per_s = max(float(per_s @ per_s / (per_s.sum() or 1)), 1e-9)  # as the mean rider finds it
    cycle_s = float(min(settings.fleet_size / felt_per_s, LONGEST_CYCLE_S))
    ends = np.array(
        [
            [np.bincount(sites.of_node, p, len(sites.node)) for p in (x.origin_p, x.destination_p)]
            for x in forecast.patterns
        ]
    )
    shares = np.zeros((len(ends), 2, RINGS, len(sites.node)), F)
    for index in np.ndindex(ends.shape[:2]):
        _count_all(sites, ends[index], shares[index])
    return Survey(
        sites=sites,
        shares=shares,
        per_s=per_s,
        pattern=forecast.pattern_index(time_s),
        cycle_s=cycle_s,
        tolerance_s=float(settings.pickup_tolerance_s),
        price_s_per_m=settings.distance_cost_s_per_km / 1000,
        features=_features(scenario, sites, cycle_s, *ends.mean(axis=0)),
    )


def _features(
    scenario: Scenario, sites: Sites, cycle_s: float, origins: Floats, destinations: Floats
) -> Floats:
    """Each is the logarithm of a ratio, scaled to about ±1 over the cities of training."""
    settings, reach_m = scenario.settings, usual_reach_m(scenario)
    speed_mps = reach_m / settings.pickup_tolerance_s
    trip_s = _mean_trip_m(scenario, sites, origins, destinations) / speed_mps
    busy_s = trip_s + 2 * settings.boarding_s + settings.pickup_tolerance_s / 3
    features = [
        0.6 * math.log(busy_s / cycle_s / 0.5),
        0.5 * math.log(cycle_s / settings.pickup_tolerance_s / 4),
        0.8 * math.log(sites.radii_m[0] / reach_m / NARROWEST_IN_REACHES),
        0.8 * math.log(sites.radii_m[-1] / reach_m / WIDEST_IN_REACHES),
        0.4 * math.log(settings.fleet_size / 100),
        0.6 * math.log(settings.distance_cost_s_per_km / 1000 * speed_mps / 0.25 + 0.2),
        math.log((settings.cancel_penalty + 0.5) / 2),
        math.log(1 + 2 * float(np.abs(origins - destinations).sum())) - 0.7,
        math.log(1 if settings.matching == "nearest" else 2),
        0.6 * math.log(min(settings.seats, 4)),
    ]
    return np.clip(features, -FEATURE_LIMIT, FEATURE_LIMIT).astype(F)


def _mean_trip_m(scenario: Scenario, sites: Sites, origins: Floats, destinations: Floats) -> float:
    """Roughly, from a sample of the sites."""
    settings, some = scenario.settings, slice(None, None, len(origins) // 200 + 1)
    distance_m = sites.distance_m[some, some].astype(float)
    local = settings.od_balance * np.exp(-distance_m / settings.trip_decay_m)
    local /= local.mean(axis=1, keepdims=True) + 1e-300
    trips = settings.od_balance * local + 1 - settings.od_balance
    trips *= np.outer(origins[some], destinations[some]) + 1e-12
    return float((trips * distance_m).sum() / trips.sum())


@kernel
def _count_all(sites: Sites, amounts: Floats, counts: Floats) -> None:
    for site in range(len(amounts)):
        for ring in range(RINGS):
            count(sites, ring, site, amounts[site], counts)


@inline_kernel
def count(sites: Sites, ring: int, site: int, amount: float, counts: Floats) -> None:
    """Add an amount at one site to one ring of all sites, in (rings, sites) ``counts``."""
    distance_m, row, slope = sites.distance_m[site], counts[ring], F(1) / sites.radii_m[ring]
    for other in range(len(row)):
        row[other] += F(amount) * nearness(distance_m[other], slope)


@inline_kernel
def nearness(distance_m: F, slope: F) -> F:
    """What something counts for in a ring: 1 − distance / radius, and nothing outside."""
    return max(F(1) - distance_m * slope, F(0))
