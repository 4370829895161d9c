"""The paper's LP baseline, after Alonso-Mora et al. (2017)."""

from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from amod_gym.api import Bools, Floats, Ints, Policy, RequestStatus, VehicleState

IDLE, WAITING, CANCELLED = map(
    int, (VehicleState.IDLE, RequestStatus.WAITING, RequestStatus.CANCELLED)
)
FEW_VEHICLES = 200  # up to here, choosing among them costs more than it saves


class LP(Policy):
    """Send idle vehicles to the requests left unserved in the last step, at least total distance.

    Vehicles that are not chosen carry on to their earlier targets.
    """

    env_kwargs = {"action_mode": "targets"}  # noqa: RUF012

    def act(self, observation: dict[str, Any]) -> Ints:
        orders = np.full(self.scenario.settings.fleet_size, self.carry_on)
        unserved = observation["request_origin"][self._is_unserved(observation)]
        if len(unserved):
            (idle,) = (observation["vehicle_state"] == IDLE).nonzero()
            distance_m = self.scenario.router.matrix_m(observation["vehicle_node"][idle], unserved)
            distance_m += observation["vehicle_to_go_m"][idle, None]
            if len(idle) > max(FEW_VEHICLES, len(unserved)):
                near = _candidates(distance_m)
                idle, distance_m = idle[near], distance_m[near]
            vehicles, requests = linear_sum_assignment(distance_m)
            orders[idle[vehicles]] = unserved[requests]
        return orders

    def _is_unserved(self, observation: dict[str, Any]) -> Bools:
        status, settings = observation["request_status"], self.scenario.settings
        unserved: Bools = (status == WAITING) | (status == CANCELLED)
        if settings.matching not in ("nearest", "insertion"):  # some have not met a batch yet
            since_batch_s = (observation["time_s"][0] - 1) % settings.batch_period_s + 1
            unserved &= observation["request_age_s"] >= since_batch_s
        return unserved


def _candidates(distance_m: Floats) -> Bools:
    """Of n requests, each gets one of its n nearest vehicles. Return which vehicles those are."""
    count = distance_m.shape[1]
    furthest_m = np.partition(distance_m.T, count - 1)[:, count - 1]
    near: Bools = (distance_m <= furthest_m + 1e-3).any(axis=1)
    near[: count + 1] = True  # SciPy settles ties by an order that depends on the first few
    return near
