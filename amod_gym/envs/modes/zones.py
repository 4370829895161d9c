"""The action says how much idle vehicles are wanted in each zone."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from ...base.arrays import Floats, Records
from ...base.jit import kernel
from ...control.steering import Steering, new_steering, steer
from ...control.zones.dispatch import dispatch, hold_unwanted, release_arrivals, zone_network
from ...control.zones.flow import Network
from ...control.zones.zoning import Zoning, zone_city
from ...sim.clock import run_period
from ...sim.metrics import costs_since_s
from ...sim.scenario import Scenario
from ...sim.state import Sim
from ..summary import Feature, relative_demand, summarise
from ..zone_summary import COUNT, ZONE_FEATURES, summarise_zones
from .base import Mode, Outcome

CITY_FEATURES = len(Feature)


class ZoneControl(NamedTuple):
    """Tables and working memory for one simulation."""

    zoning: Zoning
    network: Network
    counts: Records  # (zones,) COUNT
    steering: Steering
    demand: Floats
    radius_m: float


class Zones(Mode):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.zoning = zone_city(scenario)
        self.demand = relative_demand(scenario)
        self.zone_count = len(self.zoning.centres)
        self.features = CITY_FEATURES + self.zone_count * ZONE_FEATURES
        self.action_space = spaces.Box(-1, 1, (self.zone_count,), np.float32)
        self.observation_space = spaces.Box(0, 1, (self.features,), np.float32)
        self.control = self.new_control()

    def new_control(self) -> ZoneControl:
        settings = self.scenario.settings
        return ZoneControl(
            self.zoning,
            zone_network(self.zoning, settings.fleet_size),
            np.zeros(self.zone_count, COUNT),
            new_steering(self.scenario),
            self.demand,
            settings.radius_m,
        )

    def observe(self, sim: Sim) -> Floats:
        observation = np.empty(self.features, np.float32)
        _observe(sim, self.control, observation)
        return observation

    def step(self, sim: Sim, action: Any) -> tuple[Floats, Outcome]:
        values = self.read(action)
        observation = np.empty(self.features, np.float32)
        return observation, zones_step(sim, self.control, values, observation)

    def read(self, action: Any) -> Floats:
        """Check an action and return it as float32."""
        try:
            values = np.asarray(action).astype(np.float32, casting="same_kind")
            valid = values.shape == (self.zone_count,) and np.abs(values).max() <= 1
        except (TypeError, ValueError):
            valid = False
        if not valid:
            raise self.refusal(action, f"{self.zone_count} numbers from -1 to 1, one for each zone")
        return values


@kernel
def zones_step(sim: Sim, control: ZoneControl, values: Floats, observation: Floats) -> Outcome:
    tally = sim.tally[0]
    start = tally.period
    dispatch(sim, control.zoning, control.network, values)
    while tally.period < start + sim.rules[0].periods_per_step and not tally.over:
        steer(sim, control.steering, 0)
        hold_unwanted(sim, control.zoning, values, control.radius_m)
        run_period(sim)
        release_arrivals(sim, control.zoning)
    _observe(sim, control, observation)
    return costs_since_s(sim, start), 0.0, tally.over


@kernel
def _observe(sim: Sim, control: ZoneControl, observation: Floats) -> None:
    summarise(sim, control.demand, observation)
    summarise_zones(sim, control.zoning, control.counts, observation[CITY_FEATURES:])
