"""The policy, and its network as plain arrays."""

from typing import Any, NamedTuple, Self

import gymnasium as gym
import numpy as np

from ...base.arrays import Floats, Ints
from ...envs.policy import Policy
from ..network import Layer, apply_layers, listed, read_layers
from .features import FEATURES, survey_city
from .fleet import give_orders, new_fleet
from .value import ACTION_LIMIT, ACTIONS

SETTINGS = {"action_mode": "targets", "observe_service": True}


class PlaceNetwork(NamedTuple):
    """From a city's features to the terms of its value of place."""

    layers: list[Layer]  # with tanh between them

    def act(self, features: Floats) -> Floats:
        return apply_layers(self.layers, features).clip(-ACTION_LIMIT, ACTION_LIMIT)

    def to_json(self) -> dict[str, Any]:
        return {"layers": [listed(layer) for layer in self.layers]}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """Raise ValueError, LookupError or TypeError unless the arrays make a network."""
        layers = read_layers(stored["layers"], FEATURES)
        if len(layers[-1].bias) != ACTIONS:
            raise ValueError(f"the last layer has not {ACTIONS} values")
        return cls(layers)


class PlaceAgent(Policy):
    """Sends each idle vehicle where a learned value of place, less the drive's price, is most."""

    def __init__(self, network: PlaceNetwork) -> None:
        self.network, self.env_kwargs = network, dict(SETTINGS)

    def reset(self, env: gym.Env[Any, Any], seed: int | None = None) -> None:
        super().reset(env, seed)
        survey = survey_city(self.scenario)
        action = self.network.act(survey.features)
        self.fleet = new_fleet(survey, self.scenario.settings.fleet_size, action)

    def act(self, observation: dict[str, Any]) -> Ints:
        orders = np.empty(len(self.fleet.vehicles), np.int64)
        give_orders(
            self.fleet,
            observation["time_s"],
            observation["speed_mps"],
            observation["vehicle_state"],
            observation["vehicle_node"],
            observation["vehicle_target"],
            observation["vehicle_free_in_s"],
            observation["request_status"],
            observation["request_origin"],
            observation["request_age_s"],
            orders,
        )
        return orders
