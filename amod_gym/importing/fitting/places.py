"""Fit where trips start and end, and how far they go."""

import math
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import brentq
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

from ...base.arrays import Floats, Ints
from ...city.demand import DemandPeriod
from ...city.gravity import Gravity
from ...city.mixture import Mixture
from ...city.roads import Roads

COMPONENT_CHOICES = (1, 2, 3, 4, 5, 6, 8, 10, 12)
MOST_POINTS = 5000  # more would slow the fit and hardly change it
PERIOD_STARTS = (0, 6, 10, 16, 20)  # night, morning, midday, afternoon, evening
FEWEST_PERIOD_TRIPS = 200


def fit_mixture(roads: Roads, counts: Floats) -> Mixture:
    """Fit a mixture to trips counted at nodes, choosing the number of components by BIC."""
    size = int(np.clip(counts.sum(), np.count_nonzero(counts), None))
    nodes = even_sample(counts, min(max(size, 2), MOST_POINTS))
    # Snapping piles trips on nodes, and a component must not shrink onto one of them.
    narrowest_m = max(float(np.median(roads.length_m)), 10.0)
    points_m, places = roads.xy_m[nodes], len(np.unique(nodes))
    # One thread, so that sums are in the same order whatever the number of cores.
    with (
        threadpool_limits(1),
        warnings.catch_warnings(action="ignore", category=ConvergenceWarning),
    ):
        # Every size is tried: fits stop at local optima, so BIC does not fall and rise smoothly.
        models = [
            GaussianMixture(components, reg_covar=narrowest_m**2, random_state=0).fit(points_m)
            for components in COMPONENT_CHOICES
            if components <= places
        ]
        best = min(models, key=lambda model: model.bic(points_m))
    fitted = Mixture(best.weights_, best.means_.round(2), best.covariances_.round(2))
    return _weighted_for_nodes(fitted, roads)


def _weighted_for_nodes(mixture: Mixture, roads: Roads) -> Mixture:
    """Requests are drawn from the density at nodes, so dense streets would draw too many."""
    at_nodes = [
        np.exp(Mixture(np.ones(1), mean_m[None], covariance[None]).log_density(roads.xy_m)).sum()
        for mean_m, covariance in zip(mixture.means_m, mixture.covariances_m2, strict=True)
    ]
    weights = mixture.weights / np.maximum(at_nodes, 1e-3 * max(at_nodes))
    return replace(mixture, weights=weights / weights.sum())


def fit_periods(
    roads: Roads, origin: Ints, destination: Ints, hour: Ints, count: Floats | None
) -> tuple[DemandPeriod, ...]:
    """Fit densities by time of day. A period with few trips joins the one before it."""
    period = np.searchsorted(PERIOD_STARTS, hour, side="right") - 1
    trips = np.bincount(period, count, len(PERIOD_STARTS))
    starts = np.array(PERIOD_STARTS)[trips >= FEWEST_PERIOD_TRIPS]
    if len(starts) < 2:
        return ()
    period = (np.searchsorted(starts, hour, side="right") - 1) % len(starts)
    periods = []
    for index, start_hour in enumerate(starts):
        weight = (period == index) * (1.0 if count is None else count)
        origins, destinations = (
            fit_mixture(roads, np.bincount(end, weight, roads.node_count).astype(float))
            for end in (origin, destination)
        )
        periods.append(DemandPeriod(int(start_hour), origins, destinations))
    return tuple(periods)


def fit_trip_decay_m(
    roads: Roads, origins: Mixture, destinations: Mixture, mean_straight_m: float
) -> float:
    """Return the λ at which sampled trips are as long as the real ones, in a straight line."""
    shares = origins.shares(roads.xy_m), destinations.shares(roads.xy_m)
    start_m = max(mean_straight_m / 2, 1.0)

    @cache
    def excess_m(doublings: float) -> float:
        return (
            Gravity(roads.xy_m, *shares, start_m * 2**doublings).mean_distance_m - mean_straight_m
        )

    # Trips grow with λ, so walk until the error changes sign.
    step = -1.0 if excess_m(0.0) > 0 else 1.0
    for near in step * np.arange(3 if step < 0 else 6):
        if excess_m(near) * excess_m(near + step) <= 0:
            return float(round(start_m * 2 ** brentq(excess_m, near, near + step, xtol=0.02), 1))
    # Shorter than the two densities allow, or as long as if the ends were paired at random.
    return round(start_m / 8, 1) if step < 0 else math.inf


def even_sample(weights: Floats, size: int) -> Ints:
    """Return ``size`` indices in proportion to ``weights``, with no luck involved."""
    total = np.cumsum(weights)
    chosen: Ints = np.searchsorted(total, (np.arange(size) + 0.5) / size * total[-1])
    return chosen
