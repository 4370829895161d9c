"""The action names a node for each vehicle; the observation shows every vehicle and request."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ...base.arrays import Floats, Ints
from ...base.kernels.jit import inline_kernel, kernel
from ...base.kernels.structs import kernel_method
from ...base.limits import MAX_ROUTE_M
from ...sim.clock import Controller
from ...sim.fleet import queries as fleet
from ...sim.fleet.orders import hold, send
from ...sim.scenario import Scenario
from ...sim.state import CANCELLED, CARRYING, UNISSUED, Sim
from .base import Mode

LONGEST_BUSY_S = 1e6
_UNOBSERVED = {
    "vehicle_free_in_s": np.empty(0, np.float32),
    "vehicle_riders": np.empty(0, np.int32),
}


class TargetsController(Controller):
    """The action, and the observation's arrays. A busy vehicle is shown where it will come free."""

    orders: Ints
    time_s: Floats  # (1,)
    speed_mps: Floats  # (1,)
    vehicle_state: Ints
    vehicle_node: Ints  # idle: its next intersection; busy: its last drop-off
    vehicle_to_go_m: Floats  # to vehicle_node
    vehicle_target: Ints  # idle: where it is going; busy: its last drop-off
    vehicle_x_m: Floats  # from the city's south-west corner
    vehicle_y_m: Floats
    vehicle_free_in_s: Floats  # empty without observe_service, as is the next
    vehicle_riders: Ints
    request_status: Ints  # recent requests, newest first; UNISSUED marks an empty slot
    request_origin: Ints
    request_destination: Ints
    request_age_s: Floats

    @kernel_method
    def begin(self, sim: Sim) -> None:
        nodes = len(sim.xy_m)
        for index in range(len(self.orders)):
            if self.orders[index] <= nodes and fleet.is_idle(sim, index):
                if self.orders[index] == nodes:
                    hold(sim, index)
                else:
                    send(sim, index, self.orders[index])

    @kernel_method
    def observe(self, sim: Sim) -> None:
        self.time_s[0] = min(sim.tally[0].time_s, sim.rules.duration_s)
        self.speed_mps[0] = sim.tally[0].speed_mps
        for index in range(fleet.size(sim)):
            _show_vehicle(sim, index, self)
        _show_requests(sim, self)


def hold_order(scenario: Scenario) -> int:
    """Return the value in an action that stops a vehicle at its next intersection."""
    return scenario.city.roads.node_count


def carry_on_order(scenario: Scenario) -> int:
    """Return the value in an action that leaves a vehicle's last order standing."""
    return scenario.city.roads.node_count + 1


class Targets(Mode):
    action_dtype = np.int64

    def prepare(self) -> None:
        self.bounds = 0, carry_on_order(self.scenario)
        self.fleet_size = self.scenario.settings.fleet_size
        self.action_space = spaces.MultiDiscrete([self.bounds[1] + 1] * self.fleet_size)
        self.observation_space = spaces.Dict(_boxes(self.scenario))

    def new_controller(self, action: NDArray[Any], observation: Any) -> TargetsController:
        return TargetsController(action, **_UNOBSERVED | observation)

    def read(self, action: Any) -> Ints:
        carry_on = self.bounds[1]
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


def _boxes(scenario: Scenario) -> dict[str, Any]:
    settings = scenario.settings
    vehicles, slots = settings.fleet_size, scenario.request_slots
    last_node, extent_m = scenario.city.roads.node_count - 1, scenario.xy_m.max() + 1

    def box(size: int, high: float, dtype: Any = np.float32) -> spaces.Box:
        return spaces.Box(0, dtype(high), (size,), dtype)

    service = {
        "vehicle_free_in_s": box(vehicles, LONGEST_BUSY_S),
        "vehicle_riders": box(vehicles, settings.seats, np.int32),
    }
    return {
        "time_s": box(1, scenario.forecast.duration_s),
        "speed_mps": box(1, scenario.rules.top_speed_mps),
        "vehicle_state": box(vehicles, CARRYING, np.int32),
        "vehicle_node": box(vehicles, last_node, np.int32),
        "vehicle_to_go_m": box(vehicles, 2 * MAX_ROUTE_M),
        "vehicle_target": box(vehicles, last_node, np.int32),
        "vehicle_x_m": box(vehicles, extent_m),
        "vehicle_y_m": box(vehicles, extent_m),
        "request_status": box(slots, CANCELLED, np.int32),
        "request_origin": box(slots, last_node, np.int32),
        "request_destination": box(slots, last_node, np.int32),
        "request_age_s": box(slots, settings.decision_period_s + settings.match_tolerance_s),
    } | (service if settings.observe_service else {})


@kernel
def _all_within(orders: Ints, highest: int) -> bool:
    within = True
    for order in orders:
        within &= 0 <= order <= highest
    return within


@inline_kernel
def _show_vehicle(sim: Sim, index: int, view: TargetsController) -> None:
    node, to_go_m, free_in_s = fleet.comes_free(sim, index)
    if fleet.is_idle(sim, index):
        target, (x_m, y_m) = fleet.target(sim, index), fleet.idle_position_m(sim, index)
    else:
        target, x_m, y_m = node, sim.xy_m[node, 0], sim.xy_m[node, 1]
    view.vehicle_state[index], view.vehicle_node[index] = fleet.state(sim, index), node
    view.vehicle_target[index], view.vehicle_to_go_m[index] = target, to_go_m
    view.vehicle_x_m[index], view.vehicle_y_m[index] = max(x_m, 0.0), max(y_m, 0.0)
    if len(view.vehicle_riders):
        view.vehicle_free_in_s[index] = min(free_in_s, LONGEST_BUSY_S)
        view.vehicle_riders[index] = fleet.riders_aboard(sim, index)


@inline_kernel
def _show_requests(sim: Sim, view: TargetsController) -> None:
    """Show every request that can have been waiting during the last step."""
    rules, tally = sim.rules, sim.tally[0]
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
