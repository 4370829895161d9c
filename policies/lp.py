"""The paper's LP baseline, after Alonso-Mora et al. (2017)."""

from typing import Any

import numpy as np

from amod_gym.api import Bools, Ints, Policy, RequestStatus, VehicleState, pair_nearest

IDLE, WAITING, CANCELLED = map(
    int, (VehicleState.IDLE, RequestStatus.WAITING, RequestStatus.CANCELLED)
)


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
            node, to_go_m = observation["vehicle_node"][idle], observation["vehicle_to_go_m"][idle]
            vehicles, requests = pair_nearest(self.scenario.router, node, to_go_m, unserved)
            orders[idle[vehicles]] = unserved[requests]
        return orders

    def _is_unserved(self, observation: dict[str, Any]) -> Bools:
        status, settings = observation["request_status"], self.scenario.settings
        unserved: Bools = (status == WAITING) | (status == CANCELLED)
        if settings.matching not in ("nearest", "insertion"):  # some have not met a batch yet
            since_batch_s = (observation["time_s"][0] - 1) % settings.batch_period_s + 1
            unserved &= observation["request_age_s"] >= since_batch_s
        return unserved
