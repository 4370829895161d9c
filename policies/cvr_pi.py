"""CVR-PI: Section VI-A2 and Appendix B of Zhu et al."""

import math
from typing import Any

import gymnasium as gym

from amod_gym.api import RECENT_S, Feature, Floats, Policy

from .parameters import number, over_coverage

PAPER_FLEET = 150


class CVRPI(Policy):
    """Every five minutes, a PI controller sets how many idle vehicles hold.

    Its signal y grows with the wait and with the number of busy vehicles. While y is at most
    ``y_quiet``, service is good and all hold.

    The constants are for the paper's 150 vehicles. Any other fleet is counted in 150ths, so at
    equal service the same share of it holds.
    """

    version = 2

    def __init__(
        self,
        y_ref: float = 60.0,
        k_p: float = 0.2,
        k_i: float = 0.4,
        y_quiet: float = 90.0,
        coverage: str | None = None,
    ) -> None:
        self.y_ref, self.y_quiet = number("y_ref", y_ref), number("y_quiet", y_quiet)
        self.k_p, self.k_i = number("k_p", k_p), number("k_i", k_i)
        self.env_kwargs = over_coverage("hold_count", coverage)

    def reset(self, env: gym.Env[Any, Any], seed: int | None = None) -> None:
        super().reset(env, seed)
        self.fleet_size = self.hold_count = self.scenario.settings.fleet_size
        self.u_not = float(self.fleet_size)
        self.error_sum = 0.0
        self.since_update_s = 0

    def act(self, observation: Floats) -> int:
        if self.since_update_s >= RECENT_S:
            self.since_update_s %= RECENT_S
            y = self.signal(observation)
            self.hold_count = self.fleet_size if y <= self.y_quiet else self.control(y)
        self.since_update_s += self.scenario.settings.decision_period_s
        return self.hold_count

    def signal(self, observation: Floats) -> float:
        wait_s = observation[Feature.RECENT_WAIT] * self.scenario.settings.pickup_tolerance_s
        busy = (1 - observation[Feature.RECENT_IDLE]) * PAPER_FLEET
        return math.sqrt(wait_s * busy)

    def control(self, y: float) -> int:
        error = self.y_ref - y  # Eq. 24
        change = self.k_p * error + self.k_i * (self.error_sum + error)  # Eq. 25
        wanted = self.u_not + change * (self.fleet_size / PAPER_FLEET)  # Eq. 26
        self.u_not = min(max(wanted, 0.0), self.fleet_size)
        if self.u_not == wanted:  # no wind-up against either bound
            self.error_sum += error
        return math.floor(self.u_not)
