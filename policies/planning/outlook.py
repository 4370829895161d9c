"""The requests that the planner expects: the forecast, and any crowd that it did not foresee."""

import math

import numpy as np

from amod_gym.api import Floats, Ints, Scenario

from .recent import RecentRequests
from .rings import Cover, sum_near

HOUR_S = 3600
MOMENTS = -np.log((np.arange(8) + 0.5) / 8)  # in horizons: quantiles of an exponential wait
MEMORY_S = 400.0  # of recent requests
CROWD_RING = 1  # the size of a crowd that is looked for
CROWD_SIGMAS = 2.0  # by how much it must stand out


class Outlook:
    def __init__(self, scenario: Scenario, cover: Cover, speed_mps: float) -> None:
        self.forecast, self.cover = scenario.forecast, cover
        self.horizons_s = cover.rings["horizon_m"][:, None] / speed_mps
        of_node, sites = cover.sites.of_node, len(cover.sites.node)
        self.origin_p = np.array(
            [np.bincount(of_node, pattern.origin_p, sites) for pattern in self.forecast.patterns]
        )
        self.recent = RecentRequests(scenario, of_node, sites, MEMORY_S)
        self.foreseen = np.zeros(sites)  # what the recent counts would be, by the forecast
        self.foreseen_at_s = 0

    def requests(self, time_s: int) -> Floats:
        """Return the requests expected within each ring's horizon, as [ring, site]."""
        moments_s = time_s + (self.horizons_s * MOMENTS).astype(np.int64)
        day_left = (moments_s < self.forecast.duration_s).mean(axis=1, keepdims=True)
        per_s = self._forecast_per_s(moments_s).mean(axis=1) + day_left * self._crowd_per_s(time_s)
        requests: Floats = per_s * self.horizons_s
        return requests

    def _forecast_per_s(self, time_s: Ints | int) -> Floats:
        per_s = self.forecast.rate_per_hour(time_s)[..., None] / HOUR_S
        by_site: Floats = per_s * self.origin_p[self.forecast.pattern_index(time_s)]
        return by_site

    def _crowd_per_s(self, time_s: int) -> Floats:
        """Return the rate of recent requests beyond what the forecast and chance explain."""
        kept = math.exp((self.foreseen_at_s - time_s) / MEMORY_S)
        steady = MEMORY_S * self._forecast_per_s(self.foreseen_at_s)
        self.foreseen, self.foreseen_at_s = kept * self.foreseen + (1 - kept) * steady, time_s
        counts = self.recent.counts_at(time_s)
        seen, foreseen = (sum_near(self.cover, CROWD_RING, x) for x in (counts, self.foreseen))
        crowded = seen > foreseen + CROWD_SIGMAS * np.sqrt(foreseen + 1)
        unforeseen: Floats = crowded * (1 - foreseen / np.maximum(seen, 1))
        return unforeseen * counts / MEMORY_S
