"""A city under one set of settings: all that is known before an episode, and how one starts."""

import math
from typing import Any

import numpy as np

from ..base.arrays import Bools, Floats, Records
from ..base.jit import kernel
from ..city import City, SpeedModel
from ..city.routing import Router
from .arrivals import draw_trips
from .forecast import Forecast
from .settings import Settings
from .state import COMPLIANCE_WINDOW_S, OUTLOOK, REQUEST, RULES, TALLY, VEHICLE, Sim
from .traffic import update_speed


class Scenario:
    def __init__(self, city: City, settings: Settings) -> None:
        self.city = city
        self.settings = settings
        self.forecast = Forecast(city, settings)
        self.router = Router(city.roads, settings.routing)
        self.corner_m: Floats = city.roads.xy_m.min(axis=0)
        self.xy_m: Floats = city.roads.xy_m - self.corner_m
        """Node positions from the south-west corner, as observations give them."""
        self._rules = self._make_rules()
        self._outlook = self._make_outlook()

    def __reduce__(self) -> tuple[Any, ...]:
        # A copy maps the shared tables again instead of carrying them.
        return Scenario, (self.city, self.settings)

    def start(self, rng: np.random.Generator) -> Sim:
        """Draw a new episode. Requests, places and drivers each have their own random stream."""
        streams = np.random.default_rng(rng.integers(2**63)).spawn(3)
        requests = self._draw_requests(streams[0])
        sim = Sim(
            rules=self._rules,
            routes=self.router.new_routes(),
            xy_m=self.xy_m,
            outlook=self._outlook,
            obeys=self._draw_compliance(streams[2]),
            vehicles=self._draw_vehicles(streams[1]),
            requests=requests,
            private_to_go_m=np.zeros(len(requests)),
            tally=np.zeros(1, TALLY),
            log=np.zeros(len(self._outlook), TALLY),
        )
        _open_day(sim)
        return sim

    def _make_rules(self) -> Records:
        settings = self.settings
        speed = SpeedModel(settings.speed_kmh) if settings.speed_kmh else self.city.speed
        rules = np.zeros(1, RULES)
        rules["duration_s"] = self.forecast.duration_s
        rules["control_period_s"] = settings.control_period_s
        rules["periods_per_step"] = settings.decision_period_s // settings.control_period_s
        rules["match_retry_s"] = settings.match_retry_s
        rules["match_tolerance_s"] = settings.match_tolerance_s
        rules["pickup_tolerance_s"] = settings.pickup_tolerance_s
        rules["cancel_cost_s"] = settings.cancel_penalty * settings.pickup_tolerance_s
        rules["distance_cost_s_per_km"] = settings.distance_cost_s_per_km
        rules["free_mps"] = speed.free_kmh / 3.6
        rules["jam_vehicles"] = speed.jam_vehicles
        rules["base_vehicles"] = settings.fleet_size + settings.background_vehicles
        return rules

    def _make_outlook(self) -> Records:
        period_s = self.settings.control_period_s
        time_s = np.arange(math.ceil(self.forecast.duration_s / period_s) + 1) * period_s
        outlook = np.zeros(len(time_s), OUTLOOK)
        outlook["per_hour"] = self.forecast.rate_per_hour(time_s)
        outlook["pattern"] = self.forecast.pattern_index(time_s)
        return outlook

    def _draw_requests(self, rng: np.random.Generator) -> Records:
        trips = draw_trips(self.forecast, self.settings, rng)
        requests = np.zeros(len(trips.time_s), REQUEST)
        requests["issued_s"] = trips.time_s
        requests["origin"], requests["destination"] = trips.origin, trips.destination
        requests["trip_m"] = self.router.distances_m(trips.origin, trips.destination)
        for event in ("matched_s", "picked_up_s", "dropped_s", "cancelled_s"):
            requests[event] = np.nan
        requests["vehicle"] = -1
        return requests

    def _draw_vehicles(self, rng: np.random.Generator) -> Records:
        vehicles = np.zeros(self.settings.fleet_size, VEHICLE)
        nodes = rng.integers(self.city.roads.node_count, size=len(vehicles))
        for place in ("node", "last_node", "target", "freed_at"):
            vehicles[place] = nodes
        vehicles["link_m"] = 1.0  # divides the 0 m that a parked vehicle has to go
        vehicles["held"] = True
        return vehicles

    def _draw_compliance(self, rng: np.random.Generator) -> Bools:
        settings = self.settings
        wilful = round(settings.noncompliant_share * settings.fleet_size)
        windows = math.ceil(self.forecast.duration_s / COMPLIANCE_WINDOW_S) if wilful else 0
        obeys = np.ones((windows, settings.fleet_size), bool)
        drivers = rng.permutation(settings.fleet_size)[:wilful]
        obeys[:, drivers] = rng.random((windows, wilful)) < settings.compliance_probability
        return obeys


@kernel
def _open_day(sim: Sim) -> None:
    tally = sim.tally[0]
    tally.idle = tally.held = len(sim.vehicles)
    update_speed(sim)
    sim.log[0] = tally
