"""Algorithm 1 of Zhu et al. in plain NumPy. Copy this file to make a variant of CVR."""

from typing import Any

import gymnasium as gym
import numpy as np
from scipy.spatial import KDTree

from amod_gym.api import Coverage, Ints, Policy, VehicleState


class CVRPlain(Policy):
    """Every idle vehicle heads for the centroid of the demand in its Voronoi cell."""

    env_kwargs = {"action_mode": "targets"}  # noqa: RUF012

    def reset(self, env: gym.Env[Any, Any], seed: int | None = None) -> None:
        super().reset(env, seed)
        self.coverage = Coverage(self.scenario)

    def act(self, observation: dict[str, Any]) -> Ints:
        orders = observation["vehicle_node"].copy()  # a vehicle with nothing to cover stays
        (idle,) = (observation["vehicle_state"] == VehicleState.IDLE).nonzero()
        if len(idle) == 0:
            return np.asarray(orders)
        x = np.column_stack([observation["vehicle_x_m"], observation["vehicle_y_m"]])[idle]
        q = self.coverage.pixels_m.reshape(-1, 2)
        phi = self.coverage.density(observation["time_s"][0]).ravel()

        distance_m, cell = KDTree(self.coverage.nudged(x, idle)).query(q)  # V, Eq. 1
        phi = phi * (distance_m <= self.scenario.settings.radius_m)  # W, Eq. 8
        mass = np.bincount(cell, phi, len(idle))  # Eq. 7
        moment = np.column_stack([np.bincount(cell, phi * axis, len(idle)) for axis in q.T])
        covers = mass > 0
        centroid_m = moment[covers] / mass[covers, None]  # Eq. 7

        orders[idle[covers]] = self.coverage.nearest_nodes(centroid_m)
        return np.asarray(orders)
