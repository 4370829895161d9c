"""The action says how many idle vehicles hold; the rest follow coverage control."""

import operator
from abc import abstractmethod
from typing import Any

import numpy as np
from gymnasium import spaces

from ...base.arrays import Floats
from ...base.jit import kernel
from ...control.steering import Steering, new_steering, steer
from ...sim.clock import run_period
from ...sim.metrics import costs_since_s
from ...sim.scenario import Scenario
from ...sim.state import Sim
from ..shaping import advanced_s, place_worth_s
from ..summary import Feature, relative_demand, summarise
from .base import Mode, Outcome

FEATURES = len(Feature)
FLOAT32_SLACK = 1e-7  # or 60 % of 5 vehicles, sent as a float32, could round down to 2


class Hold(Mode):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.observation_space = spaces.Box(0, 1, (FEATURES,), np.float32)
        self.steering = new_steering(scenario)
        self.demand = relative_demand(scenario)
        self.worth_s = place_worth_s(self.demand, scenario.settings.shaping_s)

    @abstractmethod
    def read(self, action: Any) -> tuple[int, float]:
        """Check an action, and return it as a count plus a share of the idle vehicles."""

    def observe(self, sim: Sim) -> Floats:
        observation = np.empty(FEATURES, np.float32)
        summarise(sim, self.demand, observation)
        return observation

    def step(self, sim: Sim, action: Any) -> tuple[Floats, Outcome]:
        count, share = self.read(action)
        observation = np.empty(FEATURES, np.float32)
        return observation, hold_step(
            sim, self.steering, self.demand, self.worth_s, count, share, observation
        )


class HoldCount(Hold):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.most = scenario.settings.fleet_size
        self.action_space = spaces.Discrete(self.most + 1)

    def read(self, action: Any) -> tuple[int, float]:
        try:
            count = operator.index(action)
        except TypeError:
            count = -1
        if not 0 <= count <= self.most:
            raise self.refusal(action, f"a whole number from 0 to {self.most}")
        return count, 0.0


class HoldFraction(Hold):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.action_space = spaces.Box(-1, 1, (1,), np.float32)

    def read(self, action: Any) -> tuple[int, float]:
        try:
            level = np.asarray(action).item()
            valid = -1 <= level <= 1
        except (TypeError, ValueError):
            valid = False
        if not valid:
            raise self.refusal(action, "one number from -1 (none hold) to 1 (all hold)")
        return 0, (level + 1) / 2


@kernel
def hold_step(
    sim: Sim,
    steering: Steering,
    demand: Floats,
    worth_s: Floats,
    count: int,
    share: float,
    observation: Floats,
) -> Outcome:
    tally = sim.tally[0]
    start, before_s = tally.period, advanced_s(sim, worth_s)
    while tally.period < start + sim.rules[0].periods_per_step and not tally.over:
        steer(sim, steering, count + int(tally.idle * (share + FLOAT32_SLACK)))
        run_period(sim)
    summarise(sim, demand, observation)
    return costs_since_s(sim, start), before_s - advanced_s(sim, worth_s), tally.over
