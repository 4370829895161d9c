"""The action says how many idle vehicles hold; the rest follow coverage control."""

import operator
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ...base.arrays import Floats
from ...base.kernels.structs import kernel_method
from ...control.steering import Steering, new_steering, steer
from ...sim.clock import Controller
from ...sim.state import Sim
from ..shaping import advanced_s, place_worth_s
from ..summary import Feature, relative_demand, summarise
from .base import Mode

FLOAT32_SLACK = 1e-7  # or 60 % of 5 vehicles, sent as a float32, could round down to 2


class HoldController(Controller):
    action: Floats  # (1,) a count, or a level from -1 to 1
    is_count: bool
    observation: Floats
    steering: Steering
    demand: Floats
    worth_s: Floats

    @kernel_method
    def before_period(self, sim: Sim) -> None:
        share = (self.action[0] + 1) / 2 + FLOAT32_SLACK
        count = self.action[0] if self.is_count else sim.tally[0].idle * share
        steer(sim, self.steering, int(count))

    @kernel_method
    def potential_s(self, sim: Sim) -> float:
        return advanced_s(sim, self.worth_s)

    @kernel_method
    def observe(self, sim: Sim) -> None:
        summarise(sim, self.demand, self.observation)


class Hold(Mode):
    action_dtype = np.float64

    def prepare(self) -> None:
        self.observation_space = spaces.Box(0, 1, (len(Feature),), np.float32)
        self.demand = relative_demand(self.scenario)
        self.worth_s = place_worth_s(self.demand, self.scenario.settings.shaping_s)

    def new_controller(self, action: NDArray[Any], observation: Floats) -> HoldController:
        is_count, steering = isinstance(self, HoldCount), new_steering(self.scenario)
        return HoldController(action, is_count, observation, steering, self.demand, self.worth_s)


class HoldCount(Hold):
    def prepare(self) -> None:
        super().prepare()
        self.bounds = 0, self.scenario.settings.fleet_size
        self.action_space = spaces.Discrete(self.bounds[1] + 1)

    def read(self, action: Any) -> int:
        try:
            count = operator.index(action)
        except TypeError:
            count = -1
        if not 0 <= count <= self.bounds[1]:
            raise self.refusal(action, f"a whole number from 0 to {self.bounds[1]}")
        return count


class HoldFraction(Hold):
    def prepare(self) -> None:
        super().prepare()
        self.action_space = spaces.Box(-1, 1, (1,), np.float32)

    def read(self, action: Any) -> Any:
        try:
            level = np.asarray(action).item()
            valid = -1 <= level <= 1
        except (TypeError, ValueError):
            valid = False
        if not valid:
            raise self.refusal(action, "one number from -1 (none hold) to 1 (all hold)")
        return level
