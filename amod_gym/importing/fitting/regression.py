"""A regression of trips' durations on the links of their fastest routes and the time of day.

The log of a link's time is that of a first guess plus small terms: for its district, for its
neighbourhood and heading, and for itself. Each set of times adds such terms of its own, and each
quarter hour has a pace. All have normal priors, so whatever few trips say stays near the first
guess. Routing and fitting take turns.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from ...base.arrays import Bools, Floats, Ints
from ...city.roads import Roads
from ...city.travel_times import DAY_S, LONGEST_LINK_S, TravelTimes
from .routes import fastest_routes

QUARTER_S = 900
QUARTERS = DAY_S // QUARTER_S
# The priors' standard deviations, in logs.
DISTRICT_SD, NEIGHBOURHOOD_SD, LINK_SD = 0.15, 0.15, 0.3
SET_SHARE = 0.6  # of those, for a set's own terms
PACE_SD_BY_HOURS = {3.0: 0.15, 1.0: 0.08, 0.25: 0.02}
DISTRICT_M, NEIGHBOURHOOD_M = 1500, 400
HEADINGS = 8
STEPS_A_TURN = 25


@dataclass(frozen=True)
class Timed:
    """Trips with durations. Their ends are node numbers."""

    origin: Ints
    destination: Ints
    start_s: Ints  # on the city's clock; only the time of day counts
    duration_s: Floats

    def __getitem__(self, rows: Ints | Bools) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def quarter(self) -> Ints:
        return self.start_s % DAY_S // QUARTER_S


class Regression:
    """Starts with a pace alone. ``free_links`` and ``split_day`` give it more to fit."""

    def __init__(self, roads: Roads, first_guess_s: Floats) -> None:
        self._roads, self._first_guess_s = roads, first_guess_s
        self._set_of_quarter: Ints = np.zeros(QUARTERS, np.int64)
        self._pace_terms = _pace_terms()
        self._link_terms = sparse.csr_array((len(first_guess_s), 0))  # (sets × links, terms)
        self._weights = np.zeros(self._pace_terms.shape[1])  # of the pace's terms, then the links'

    @property
    def has_free_links(self) -> bool:
        return bool(self._link_terms.shape[1])

    @property
    def set_count(self) -> int:
        return int(self._set_of_quarter.max()) + 1

    def free_links(self) -> None:
        self._use_link_terms(_link_terms(self._roads))

    def split_day(self, set_of_quarter: Ints) -> None:
        self._set_of_quarter = set_of_quarter
        sets, terms = self.set_count, self._link_terms
        shared, own = sparse.vstack([terms] * sets), sparse.block_diag([terms * SET_SHARE] * sets)
        self._use_link_terms(sparse.hstack([shared, own]))

    def travel_times(self, routes: Any, factor: float) -> TravelTimes:
        """Return the fit times ``factor``, with every set at one level over these routes."""
        link_s, slowness = self._unpack(self._weights)
        link_s = link_s.reshape(-1, len(self._first_guess_s))
        route_s = link_s @ routes.sum(axis=0).reshape(link_s.shape).sum(axis=0)
        level = route_s / route_s.mean()
        slowness = slowness * level[self._set_of_quarter] * factor
        middle = np.median(slowness)
        return TravelTimes.from_sets(
            np.minimum(link_s / level[:, None] * middle, LONGEST_LINK_S),
            np.arange(QUARTERS) * QUARTER_S,
            self._set_of_quarter,
            np.clip(middle / slowness, 0.01, 100).round(4),
        )

    def routes(self, trips: Timed) -> Any:
        """Return the trips' fastest routes, as a matrix [trip, set × link]."""
        sets_s = self._unpack(self._weights)[0].reshape(-1, len(self._first_guess_s))
        rows = [
            np.flatnonzero(self._set_of_quarter[trips.quarter] == s) for s in range(len(sets_s))
        ]
        blocks = [
            fastest_routes(self._roads, link_s, trips.origin[these], trips.destination[these])
            for link_s, these in zip(sets_s, rows, strict=True)
        ]
        return sparse.block_diag(blocks, format="csr")[np.argsort(np.concatenate(rows))]

    def predict_s(self, trips: Timed, routes: Any) -> Floats:
        link_s, slowness = self._unpack(self._weights)
        time_s: Floats = routes @ link_s * slowness[trips.quarter]
        return time_s

    def improve(self, trips: Timed, routes: Any, noise: float) -> None:
        """Fit on fixed routes. ``noise`` is the spread of the logs of actual over predicted."""
        quarter, log_s = trips.quarter, np.log(trips.duration_s)
        scale = self._curvature(quarter, routes, noise) ** -0.5  # evens out the search

        def cost(scaled: Floats) -> tuple[float, Floats]:
            weights = scaled * scale
            link_s, slowness = self._unpack(weights)
            route_s = routes @ link_s
            miss = (np.log(route_s * slowness[quarter]) - log_s) / noise
            # Pseudo-Huber: a trip that stopped on the way pulls no harder than a slow one.
            root = np.sqrt(1 + miss**2)
            pull = miss / root / noise
            of_pace = np.bincount(quarter, pull, QUARTERS) @ self._pace_terms
            of_links = ((pull / route_s) @ routes * link_s) @ self._link_terms
            return root.sum() + weights @ weights / 2, (np.r_[of_pace, of_links] + weights) * scale

        options = {"maxiter": STEPS_A_TURN}
        found = minimize(cost, self._weights / scale, jac=True, method="L-BFGS-B", options=options)
        self._weights = found.x * scale

    def _use_link_terms(self, terms: Any) -> None:
        added = terms.shape[1] - self._link_terms.shape[1]
        self._link_terms, self._weights = terms.tocsr(), np.r_[self._weights, np.zeros(added)]

    def _unpack(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return the seconds of each set's links in one row, and each quarter hour's slowness."""
        of_pace, of_links = np.split(weights, [self._pace_terms.shape[1]])
        factor = np.exp(np.clip(self._link_terms @ of_links, -5, 5))
        link_s = factor.reshape(-1, len(self._first_guess_s)) * self._first_guess_s
        return link_s.ravel(), np.exp(np.clip(self._pace_terms @ of_pace, -5, 5))

    def _curvature(self, quarter: Ints, routes: Any, noise: float) -> Floats:
        """Estimate the diagonal of the cost's Hessian, from some of the trips."""
        link_s, every = self._unpack(self._weights)[0], len(quarter) // 40_000 + 1
        some = routes[::every]
        shares = sparse.diags_array(1 / (some @ link_s)) @ some @ sparse.diags_array(link_s)
        of_links = every * ((shares @ self._link_terms) ** 2).sum(axis=0)
        of_pace = np.bincount(quarter, minlength=QUARTERS) @ self._pace_terms**2
        curvature: Floats = 1 + np.r_[of_pace, of_links] / (2 * noise**2)
        return curvature


def _pace_terms() -> Floats:
    """Return one term for the whole day, and overlapping tents of a few widths."""
    terms = [np.ones((QUARTERS, 1))]
    for width_h, sd in PACE_SD_BY_HOURS.items():
        apart_h = (np.arange(QUARTERS)[:, None] * 24 / QUARTERS - np.arange(0, 24, width_h)) % 24
        terms.append(sd * np.maximum(1 - np.minimum(apart_h, 24 - apart_h) / width_h, 0))
    return np.hstack(terms)


def _link_terms(roads: Roads) -> Any:
    start_m, end_m = roads.xy_m[roads.tail], roads.xy_m[roads.head]
    middle_m = (start_m + end_m) / 2
    heading = np.round(np.arctan2(*(end_m - start_m).T) / (2 * np.pi) * HEADINGS) % HEADINGS
    links = np.arange(len(heading))

    def one_term_each(groups: Floats | Ints, sd: float) -> Any:
        _, group = np.unique(groups, axis=0, return_inverse=True)
        return sparse.csr_array((np.full(len(links), sd), (links, group.ravel())))

    return sparse.hstack(
        [
            one_term_each(middle_m // DISTRICT_M, DISTRICT_SD),
            one_term_each(np.c_[middle_m // DISTRICT_M, heading], DISTRICT_SD),
            one_term_each(np.c_[middle_m // NEIGHBOURHOOD_M, heading], NEIGHBOURHOOD_SD),
            one_term_each(links, LINK_SD),
        ]
    )
