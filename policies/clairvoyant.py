"""A yardstick that is told the coming requests. It is a reference, not a proven bound."""

from typing import Any

import gymnasium as gym
import numpy as np
from scipy.optimize import linear_sum_assignment

from amod_gym.api import AmodError, Floats, Ints, Policy, coming_requests

from .planning.price import checked_price, price_per_m
from .planning.timer import Timer

PERIOD_S = 30
HORIZON_IN_TOLERANCES = 4  # pick-up tolerances; a rider that far ahead counts for 1/e
WORTH_IN_TOLERANCES = 2  # of serving a rider at once
SLOWEST_MPS = 0.1
MAX_FLEET = 5000  # the assignment holds several tables of fleet × fleet


class Clairvoyant(Policy):
    """Assign the coming requests to vehicles, idle or not, and drive each idle one to its rider.

    It only moves idle vehicles: the environment still matches each request with the nearest.
    ``price_s_per_km`` prices empty distance, by default at ``distance_cost_s_per_km``.
    """

    env_kwargs = {"action_mode": "targets"}  # noqa: RUF012
    clairvoyant = True

    def __init__(self, price_s_per_km: float | None = None) -> None:
        self.price_s_per_km = checked_price(price_s_per_km)

    def reset(self, env: gym.Env[Any, Any], seed: int | None = None) -> None:
        super().reset(env, seed)
        settings = self.scenario.settings
        if settings.fleet_size > MAX_FLEET:
            raise AmodError(
                f"{settings.fleet_size:,} vehicles to assign at once is past the limit of "
                f"{MAX_FLEET:,}. Lower fleet_size, or leave out the clairvoyant policy."
            )
        requests = coming_requests(env)
        self.issued_s, self.origin = requests.time_s, requests.origin
        self.horizon_s = HORIZON_IN_TOLERANCES * settings.pickup_tolerance_s
        self.price_s_per_m = price_per_m(self.price_s_per_km, settings)
        self.timer = Timer(PERIOD_S)

    def act(self, observation: dict[str, Any]) -> Ints:
        time_s, fleet_size = int(observation["time_s"][0]), self.scenario.settings.fleet_size
        if not self.timer.is_due(time_s):
            return np.full(fleet_size, self.carry_on)
        first, end = np.searchsorted(self.issued_s, [time_s, time_s + self.horizon_s])
        coming = slice(first, min(end, first + fleet_size))
        origin = self.origin[coming]
        gain_s = self._gains_s(observation, origin, self.issued_s[coming] - time_s)
        vehicles, riders = linear_sum_assignment(gain_s, maximize=True)
        worthwhile = gain_s[vehicles, riders] > 0
        orders = np.full(fleet_size, self.hold)
        orders[vehicles[worthwhile]] = origin[riders[worthwhile]]
        return orders

    def _gains_s(self, observation: dict[str, Any], origin: Ints, due_in_s: Ints) -> Floats:
        """Return what serving each rider with each vehicle is worth, or 0 if it cannot be done."""
        settings = self.scenario.settings
        tolerance_s = settings.pickup_tolerance_s
        speed_mps = max(float(observation["speed_mps"][0]), SLOWEST_MPS)
        drive_m = self.scenario.router.matrix_m(observation["vehicle_node"], origin)
        free_after_s = observation["vehicle_to_go_m"][:, None] / speed_mps - due_in_s
        wait_s = np.maximum(free_after_s + drive_m / speed_mps, 0)
        in_time = (free_after_s <= settings.match_tolerance_s) & (wait_s <= tolerance_s)
        saved_s = (WORTH_IN_TOLERANCES * tolerance_s - wait_s) * np.exp(-due_in_s / self.horizon_s)
        gain_s: Floats = np.maximum(saved_s - self.price_s_per_m * drive_m, 0) * in_time
        return gain_s
