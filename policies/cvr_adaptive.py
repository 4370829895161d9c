"""CVR with a density that follows recent requests: future work in Zhu et al."""

from typing import Any

import gymnasium as gym
import numpy as np
from scipy.ndimage import gaussian_filter

from amod_gym.api import Coverage, Floats, Ints, Policy, VehicleState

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
        self.coverage = Coverage(self.scenario)
        shape = self.coverage.pixels_m.shape[:2]
        pixel_m = self.scenario.settings.pixel_m
        column, row = np.floor(self.scenario.xy_m / pixel_m + 0.5).astype(np.int64).T
        pixel_of_node = np.ravel_multi_index((row, column), shape)
        self.recent = RecentRequests(
            self.scenario, pixel_of_node, shape[0] * shape[1], self.memory_s
        )
        self.timer = Timer(ESTIMATE_PERIOD_S)

    def act(self, observation: dict[str, Any]) -> Ints:
        time_s = int(observation["time_s"][0])
        self.recent.note(observation)
        if self.timer.is_due(time_s):
            self.coverage.use_density(self.density(time_s))
        (idle,) = (observation["vehicle_state"] == VehicleState.IDLE).nonzero()
        xy_m = np.column_stack([observation["vehicle_x_m"], observation["vehicle_y_m"]])
        cells = self.coverage.cells(xy_m[idle], vehicles=idle)
        orders: Ints = observation["vehicle_node"].copy()
        orders[idle[cells.mass > 0]] = cells.node[cells.mass > 0]
        return orders

    def density(self, time_s: int) -> Floats:
        """Return the estimate by row and column of pixels, in requests."""
        prior = self.coverage.density(time_s)
        counts = self.recent.counts_at(time_s).reshape(prior.shape)
        spread = self.bandwidth_m / self.scenario.settings.pixel_m
        seen: Floats = gaussian_filter(counts, spread, mode="constant")
        return seen + self.prior_requests * prior
