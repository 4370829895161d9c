"""The action names a node for each vehicle; the observation shows every vehicle and request."""

import math
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from ...base.arrays import Floats, Ints
from ...base.jit import inline_kernel, kernel
from ...base.limits import MAX_ROUTE_M
from ...sim.clock import run_period
from ...sim.fleet import hold, idle_position_m, send
from ...sim.metrics import costs_since_s
from ...sim.scenario import Scenario
from ...sim.state import ASSIGNED, CANCELLED, CARRYING, IDLE, UNISSUED, Sim
from .base import Mode, Outcome


class View(NamedTuple):
    """The observation, as kernels fill it. A busy vehicle is shown where it will come free."""

    time_s: Floats  # (1,)
    speed_mps: Floats  # (1,)
    vehicle_state: Ints
    vehicle_node: Ints  # idle: its next intersection; busy: its drop-off
    vehicle_to_go_m: Floats  # to vehicle_node
    vehicle_target: Ints  # idle: where it is going; busy: its drop-off
    vehicle_x_m: Floats  # from the city's south-west corner
    vehicle_y_m: Floats
    request_status: Ints  # recent requests, newest first; UNISSUED marks an empty slot
    request_origin: Ints
    request_destination: Ints
    request_age_s: Floats


def hold_order(scenario: Scenario) -> int:
    """Return the value in an action that stops a vehicle at its next intersection."""
    return scenario.city.roads.node_count


def carry_on_order(scenario: Scenario) -> int:
    """Return the value in an action that leaves a vehicle's last order standing."""
    return scenario.city.roads.node_count + 1


class Targets(Mode):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.fleet_size = scenario.settings.fleet_size
        self.action_space = spaces.MultiDiscrete([carry_on_order(scenario) + 1] * self.fleet_size)
        boxes = _boxes(scenario)
        self.observation_space = spaces.Dict(boxes)
        self._layout = [(boxes[name].shape, boxes[name].dtype) for name in View._fields]

    def observe(self, sim: Sim) -> dict[str, Any]:
        view = self._new_view()
        fill_view(sim, view)
        return view._asdict()

    def step(self, sim: Sim, action: Any) -> tuple[dict[str, Any], Outcome]:
        orders = self.read(action)
        view = self._new_view()
        outcome = targets_step(sim, orders, view)
        return view._asdict(), outcome

    def read(self, action: Any) -> Ints:
        """Check an action and return it as int64."""
        carry_on = carry_on_order(self.scenario)
        try:
            orders = np.asarray(action).astype(np.int64, casting="same_kind")
            valid = orders.shape == (self.fleet_size,) and _all_within(orders, carry_on)
        except (TypeError, ValueError):
            valid = False
        if not valid:
            raise self.refusal(
                action,
                f"{self.fleet_size} whole numbers, each a node from 0 to {carry_on - 2}, "
                f"{carry_on - 1} to hold or {carry_on} to carry on",
            )
        return orders

    def _new_view(self) -> View:
        return View._make([np.zeros(shape, dtype) for shape, dtype in self._layout])


def _boxes(scenario: Scenario) -> dict[str, Any]:
    settings = scenario.settings
    window_s = settings.decision_period_s + settings.match_tolerance_s
    fleet, slots = settings.fleet_size, _request_slots(scenario, window_s)
    last_node, extent_m = scenario.city.roads.node_count - 1, scenario.xy_m.max() + 1

    def box(size: int, high: float, dtype: Any = np.float32) -> spaces.Box:
        return spaces.Box(0, dtype(high), (size,), dtype)

    return {
        "time_s": box(1, scenario.forecast.duration_s),
        "speed_mps": box(1, (settings.speed_kmh or scenario.city.speed.free_kmh) / 3.6),
        "vehicle_state": box(fleet, CARRYING, np.int32),
        "vehicle_node": box(fleet, last_node, np.int32),
        "vehicle_to_go_m": box(fleet, 2 * MAX_ROUTE_M),
        "vehicle_target": box(fleet, last_node, np.int32),
        "vehicle_x_m": box(fleet, extent_m),
        "vehicle_y_m": box(fleet, extent_m),
        "request_status": box(slots, CANCELLED, np.int32),
        "request_origin": box(slots, last_node, np.int32),
        "request_destination": box(slots, last_node, np.int32),
        "request_age_s": box(slots, window_s),
    }


def _request_slots(scenario: Scenario, window_s: int) -> int:
    """Return more slots than one window's requests fill, but for a chance of about 1e-15."""
    forecast = scenario.forecast
    expected, recorded = scenario.settings.surge_per_hour * window_s / 3600, 0
    if forecast.recorded is None:
        expected += forecast.per_hour.max() * min(window_s, forecast.duration_s) / 3600
    else:
        time_s = forecast.recorded.time_s
        ends = np.searchsorted(time_s, time_s + window_s, side="right")
        recorded = int((ends - np.arange(len(time_s))).max())
    return recorded + math.ceil(expected + 8 * math.sqrt(expected)) + 16


@kernel
def _all_within(orders: Ints, highest: int) -> bool:
    within = True
    for order in orders:
        within &= 0 <= order <= highest
    return within


@kernel
def targets_step(sim: Sim, orders: Ints, view: View) -> Outcome:
    tally, nodes = sim.tally[0], len(sim.xy_m)
    for index in range(len(orders)):
        if orders[index] <= nodes and sim.vehicles[index].state == IDLE:
            if orders[index] == nodes:
                hold(sim, index)
            else:
                send(sim, index, orders[index])
    start = tally.period
    while tally.period < start + sim.rules[0].periods_per_step and not tally.over:
        run_period(sim)
    fill_view(sim, view)
    return costs_since_s(sim, start), 0.0, tally.over


@kernel
def fill_view(sim: Sim, view: View) -> None:
    view.time_s[0] = min(sim.tally[0].time_s, sim.rules[0].duration_s)
    view.speed_mps[0] = sim.tally[0].speed_mps
    for index in range(len(sim.vehicles)):
        _show_vehicle(sim, index, view)
    _show_requests(sim, view)


@inline_kernel
def _show_vehicle(sim: Sim, index: int, view: View) -> None:
    vehicle = sim.vehicles[index]
    node, target, to_go_m = vehicle.node, vehicle.target, vehicle.to_go_m
    if vehicle.state == IDLE:
        x_m, y_m = idle_position_m(sim, vehicle)
    else:
        request = sim.requests[vehicle.request]
        node = target = request.destination
        to_go_m += request.trip_m * (vehicle.state == ASSIGNED)
        x_m, y_m = sim.xy_m[node, 0], sim.xy_m[node, 1]
    view.vehicle_state[index], view.vehicle_node[index] = vehicle.state, node
    view.vehicle_target[index], view.vehicle_to_go_m[index] = target, to_go_m
    view.vehicle_x_m[index], view.vehicle_y_m[index] = max(x_m, 0.0), max(y_m, 0.0)


@inline_kernel
def _show_requests(sim: Sim, view: View) -> None:
    """Show every request that can have been waiting during the last step."""
    rules, tally = sim.rules[0], sim.tally[0]
    window_s = rules.control_period_s * rules.periods_per_step + rules.match_tolerance_s
    for slot in range(len(view.request_status)):
        status, origin, destination, age_s = UNISSUED, 0, 0, 0
        if slot < tally.issued:
            request = sim.requests[tally.issued - 1 - slot]
            if 0 <= tally.time_s - request.issued_s < window_s:
                status, age_s = request.status, tally.time_s - request.issued_s
                origin, destination = request.origin, request.destination
        view.request_status[slot], view.request_age_s[slot] = status, age_s
        view.request_origin[slot], view.request_destination[slot] = origin, destination
