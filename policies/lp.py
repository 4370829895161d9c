"""The paper's LP baseline, after Alonso-Mora et al. (2017)."""

from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from amod_gym.api import Ints, Policy, RequestStatus, VehicleState


class LP(Policy):
    """Send idle vehicles to the requests left unserved in the last step, at least total distance.

    Vehicles that are not chosen carry on to their earlier targets.
    """

    env_kwargs = {"action_mode": "targets"}  # noqa: RUF012

    def act(self, observation: dict[str, Any]) -> Ints:
        orders = np.full(self.scenario.settings.fleet_size, self.carry_on)
        status = observation["request_status"]
        unserved = observation["request_origin"][
            (status == RequestStatus.WAITING) | (status == RequestStatus.CANCELLED)
        ]
        if len(unserved):
            (idle,) = (observation["vehicle_state"] == VehicleState.IDLE).nonzero()
            distance_m = self.scenario.router.matrix_m(observation["vehicle_node"][idle], unserved)
            distance_m += observation["vehicle_to_go_m"][idle, None]
            vehicles, requests = linear_sum_assignment(distance_m)
            orders[idle[vehicles]] = unserved[requests]
        return orders
