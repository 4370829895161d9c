"""The action says how much idle vehicles are wanted in each zone."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ...base.arrays import Floats, Records
from ...base.kernels.structs import kernel_method
from ...control.steering import Steering, new_steering, steer
from ...control.zones.dispatch import dispatch, hold_unwanted, release_arrivals, zone_network
from ...control.zones.flow import Network
from ...control.zones.zoning import Zoning, zone_city
from ...sim.clock import Controller
from ...sim.state import Sim
from ..summary import Feature, relative_demand, summarise
from ..zone_summary import COUNT, ZONE_FEATURES, summarise_zones
from .base import Mode

CITY_FEATURES = len(Feature)


class ZonesController(Controller):
    values: Floats
    observation: Floats
    zoning: Zoning
    network: Network
    counts: Records  # (zones,) COUNT
    steering: Steering
    demand: Floats
    radius_m: float

    @kernel_method
    def begin(self, sim: Sim) -> None:
        dispatch(sim, self.zoning, self.network, self.values)

    @kernel_method
    def before_period(self, sim: Sim) -> None:
        steer(sim, self.steering, 0)
        hold_unwanted(sim, self.zoning, self.values, self.radius_m)

    @kernel_method
    def after_period(self, sim: Sim) -> None:
        release_arrivals(sim, self.zoning)

    @kernel_method
    def observe(self, sim: Sim) -> None:
        summarise(sim, self.demand, self.observation)
        summarise_zones(sim, self.zoning, self.counts, self.observation[CITY_FEATURES:])


class Zones(Mode):
    action_dtype = np.float32

    def prepare(self) -> None:
        self.zoning, self.demand = zone_city(self.scenario), relative_demand(self.scenario)
        self.zone_count = len(self.zoning.centres)
        features = CITY_FEATURES + self.zone_count * ZONE_FEATURES
        self.action_space = spaces.Box(-1, 1, (self.zone_count,), np.float32)
        self.observation_space = spaces.Box(0, 1, (features,), np.float32)

    def new_controller(self, action: NDArray[Any], observation: Floats) -> ZonesController:
        settings = self.scenario.settings
        return ZonesController(
            values=action,
            observation=observation,
            zoning=self.zoning,
            network=zone_network(self.zoning, settings.fleet_size),
            counts=np.zeros(self.zone_count, COUNT),
            steering=new_steering(self.scenario),
            demand=self.demand,
            radius_m=settings.radius_m,
        )

    def read(self, action: Any) -> Floats:
        try:
            values = np.asarray(action).astype(np.float32, casting="same_kind")
            valid = values.shape == (self.zone_count,) and np.abs(values).max() <= 1
        except (TypeError, ValueError):
            valid = False
        if not valid:
            raise self.refusal(action, f"{self.zone_count} numbers from -1 to 1, one for each zone")
        return values
