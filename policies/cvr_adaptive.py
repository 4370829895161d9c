"""CVR with a density that follows recent requests: future work in Zhu et al."""

from typing import Any

import gymnasium as gym
import numpy as np
from scipy.ndimage import gaussian_filter

from amod_gym import Policy
from amod_gym.base.arrays import Floats, Ints, Records
from amod_gym.base.jit import kernel
from amod_gym.control.coverage.raster import (
    RasterCover,
    pixel_centres_m,
    place_on_raster,
    prefix_sums,
    raster_cover,
)
from amod_gym.control.coverage.sites import SITE
from amod_gym.sim.state import IDLE

from .parameters import number
from .planning.recent import RecentRequests
from .planning.timer import Timer

ESTIMATE_PERIOD_S = 60


class CVRAdaptive(Policy):
    """Coverage control as in CVR, under a density that is estimated again every minute.

    Each request adds a Gaussian of ``bandwidth_m``, which fades over ``memory_s``. The demand
    model counts as ``prior_requests`` more, so the policy starts as CVR.
    """

    env_kwargs = {"action_mode": "targets"}  # noqa: RUF012

    def __init__(
        self, memory_s: float = 600.0, bandwidth_m: float = 800.0, prior_requests: float = 20.0
    ) -> None:
        self.memory_s = number("memory_s", memory_s, 1)
        self.bandwidth_m = number("bandwidth_m", bandwidth_m, 0, 10_000)
        self.prior_requests = number("prior_requests", prior_requests, 0.001)

    def reset(self, env: gym.Env[Any, Any], seed: int | None = None) -> None:
        super().reset(env, seed)
        scenario, settings = self.scenario, self.scenario.settings
        self.pixels_m = pixel_centres_m(scenario.xy_m, settings.pixel_m) + scenario.corner_m
        self.priors: dict[int, Floats] = {}
        prior = self._prior(0)
        column, row = np.floor(scenario.xy_m / settings.pixel_m + 0.5).astype(np.int64).T
        pixel_of_node = np.ravel_multi_index((row, column), prior.shape)
        self.recent = RecentRequests(scenario, pixel_of_node, prior.size, self.memory_s)
        self.timer = Timer(ESTIMATE_PERIOD_S)
        self.cover = raster_cover(
            scenario.xy_m,
            prefix_sums([prior]),
            settings.pixel_m,
            settings.radius_m,
            settings.fleet_size,
        )
        self.sites = np.zeros(settings.fleet_size, SITE)

    def act(self, observation: dict[str, Any]) -> Ints:
        time_s = int(observation["time_s"][0])
        self.recent.note(observation)
        if self.timer.is_due(time_s):
            self.cover = self.cover._replace(prefix=prefix_sums([self.density(time_s)]))
        orders = np.full(len(self.sites), self.carry_on)
        _send_to_centroids(
            self.cover,
            self.sites,
            observation["vehicle_state"],
            observation["vehicle_node"],
            observation["vehicle_x_m"],
            observation["vehicle_y_m"],
            orders,
        )
        return orders

    def density(self, time_s: int) -> Floats:
        """Return the estimate by row and column of pixels, in requests."""
        prior = self._prior(time_s)
        counts = self.recent.counts_at(time_s).reshape(prior.shape)
        spread = self.bandwidth_m / self.scenario.settings.pixel_m
        seen: Floats = gaussian_filter(counts, spread, mode="constant")
        return seen + self.prior_requests * prior

    def _prior(self, time_s: int) -> Floats:
        forecast, power = self.scenario.forecast, self.scenario.settings.demand_concentration
        index = int(forecast.pattern_index(time_s))
        if index not in self.priors:
            self.priors[index] = forecast.patterns[index].mixture.shares(self.pixels_m, power)
        return self.priors[index]


@kernel
def _send_to_centroids(
    cover: RasterCover,
    sites: Records,
    state: Ints,
    node: Ints,
    x_m: Floats,
    y_m: Floats,
    orders: Ints,
) -> None:
    count = 0
    for vehicle in range(len(state)):
        if state[vehicle] == IDLE:
            site = sites[count]
            site.vehicle, site.node = vehicle, node[vehicle]
            site.x_m, site.y_m = x_m[vehicle], y_m[vehicle]
            count += 1
    place_on_raster(cover, sites[:count], 0, False)
    for site in sites[:count]:
        orders[site.vehicle] = site.target
