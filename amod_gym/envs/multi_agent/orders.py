"""Each vehicle's own order, and one step of the fleet under them."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...base.arrays import Floats, Ints, Record
from ...base.jit import inline_kernel, inner_kernel, kernel
from ...city.routing.queries import distance_m
from ...control.steering import Steering, new_steering, partition
from ...sim.clock import run_period
from ...sim.fleet import hold, send
from ...sim.metrics import Costs, costs_since_s
from ...sim.scenario import Scenario
from ...sim.state import IDLE, Sim


class Action(IntEnum):
    HOLD = 0
    CENTROID = 1
    NORTH = 2
    EAST = 3
    SOUTH = 4
    WEST = 5


HOLD, CENTROID, FIRST_HEADING = Action.HOLD.value, Action.CENTROID.value, Action.NORTH.value
COMPASS = ((0, 1), (1, 0), (0, -1), (-1, 0))
HEADINGS = len(COMPASS)
NOWHERE = -1
NEAR_AIM = 8  # nodes around the point aimed at that may stand for it


class Control(NamedTuple):
    """Tables and working memory. It holds nothing that results depend on."""

    steering: Steering
    ahead: Ints  # (nodes, headings) where each heading leads from each node, or NOWHERE
    route_m: Floats  # (vehicles,) how far each drives while idle in this control period


def new_control(scenario: Scenario) -> Control:
    ahead = heading_targets(scenario.xy_m, scenario.settings.radius_m)
    return Control(new_steering(scenario), ahead, np.zeros(scenario.settings.fleet_size))


def heading_targets(xy_m: Floats, reach_m: float) -> Ints:
    """Find the node nearest to the point ``reach_m`` away that lies within 45° of each heading."""
    tree, nodes = KDTree(xy_m), np.arange(len(xy_m))
    ahead = np.empty((len(xy_m), HEADINGS), np.int32)
    for heading, unit in enumerate(np.array(COMPASS)):
        _, near = tree.query(xy_m + reach_m * unit, k=min(NEAR_AIM, len(xy_m)))
        offset_m = xy_m[near] - xy_m[:, None]
        along_m = offset_m @ unit
        that_way = (along_m > 0) & (along_m >= np.abs(offset_m @ unit[::-1]))
        ahead[:, heading] = np.where(that_way.any(1), near[nodes, that_way.argmax(1)], NOWHERE)
    return ahead


@inline_kernel
def heading_target(control: Control, vehicle: Record, order: int, action: int) -> int:
    """Return where a heading would send an idle vehicle whose standing order is ``order``.

    A repeated heading keeps its target: aiming afresh at each corner could go round in circles.
    """
    if action == order and vehicle.node != vehicle.target:
        return int(vehicle.target)
    return int(control.ahead[vehicle.node, action - FIRST_HEADING])


@kernel
def step_fleet(
    sim: Sim, control: Control, orders: Ints, actions: Ints, distance_cost_s: Floats
) -> tuple[Costs, bool]:
    """Update the standing ``orders``, run one step, and add up each vehicle's cost of distance."""
    for index in range(len(orders)):
        if sim.vehicles[index].state == IDLE:
            orders[index] = _take_order(sim, control, index, orders[index], actions[index])
    tally = sim.tally[0]
    start = tally.period
    while tally.period < start + sim.rules[0].periods_per_step and not tally.over:
        _follow_centroids(sim, control.steering, orders)
        _measure_routes(sim, control.route_m)
        run_period(sim)
        _charge_distances(sim, control.route_m, distance_cost_s)
    return costs_since_s(sim, start), tally.over


@inner_kernel
def _take_order(sim: Sim, control: Control, index: int, order: int, action: int) -> int:
    if action == CENTROID:
        return CENTROID
    if action != HOLD:
        target = heading_target(control, sim.vehicles[index], order, action)
        if target != NOWHERE:
            send(sim, index, target)
            return action
    hold(sim, index)
    return HOLD


@inner_kernel
def _follow_centroids(sim: Sim, steering: Steering, orders: Ints) -> None:
    """Algorithm 1. Every idle vehicle has a cell, whatever its own order."""
    for site in steering.sites[: partition(sim, steering, False)]:
        if orders[site.vehicle] == CENTROID:
            send(sim, site.vehicle, site.target)


@inner_kernel
def _measure_routes(sim: Sim, route_m: Floats) -> None:
    """Note how far each idle vehicle is set to drive in the coming control period."""
    rules, tally = sim.rules[0], sim.tally[0]
    reach_m = tally.speed_mps * min(rules.control_period_s, rules.duration_s - tally.time_s)
    for index in range(len(route_m)):
        vehicle, to_go_m = sim.vehicles[index], 0.0
        if vehicle.state == IDLE:
            to_go_m = vehicle.to_go_m
            if to_go_m < reach_m and vehicle.node != vehicle.target:
                to_go_m += distance_m(sim.routes, vehicle.node, vehicle.target)
        route_m[index] = min(to_go_m, reach_m)


@inner_kernel
def _charge_distances(sim: Sim, route_m: Floats, cost_s: Floats) -> None:
    """Share the last control period's cost of distance among those who drove it.

    The simulator keeps only the fleet's total. The shares are exact where the speed is steady.
    """
    period = sim.tally[0].period - 1
    before = sim.log[period]
    for request in sim.requests[before.oldest_waiting : sim.tally[0].issued]:
        if request.matched_s >= before.time_s:  # a match cuts a route short
            driven_m = (request.matched_s - before.time_s) * before.speed_mps
            route_m[request.vehicle] = min(route_m[request.vehicle], driven_m)
    total_m = route_m.sum()
    if total_m > 0:
        cost_s_per_m = costs_since_s(sim, period)[2] / total_m
        for index in range(len(cost_s)):
            cost_s[index] += cost_s_per_m * route_m[index]
