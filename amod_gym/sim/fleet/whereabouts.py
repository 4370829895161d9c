"""The whole fleet on the map, for frames and figures."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Bools, Floats, Ints, Record
from ...base.kernels.jit import inner_kernel, kernel
from ...city.routing.queries import cost_between, link_onward
from ..state import ASSIGNED, IDLE, Sim
from .queries import between_m


class Whereabouts(NamedTuple):
    """Positions are from the city's south-west corner."""

    state: Ints
    held: Bools
    riders: Ints
    target: Ints  # of an idle vehicle
    xy_m: Floats
    approach_xy_m: Floats  # the roads that empty vehicles have yet to drive to their pick-ups
    approach_starts: Bools  # where each one's run of points begins


def idle_vehicles(sim: Sim) -> Ints:
    return np.flatnonzero(sim.vehicles["state"] == IDLE)


def locate_fleet(sim: Sim) -> Whereabouts:
    xy_m, points = np.empty((len(sim.vehicles), 2)), np.empty((40 * len(sim.vehicles), 3))
    while (count := _locate(sim, xy_m, points)) > len(points):
        points = np.empty((count, 3))
    state, held, riders, target = (sim.vehicles[key].copy() for key in Whereabouts._fields[:4])
    return Whereabouts(state, held, riders, target, xy_m, points[:count, :2], points[:count, 2] > 0)


@kernel
def _locate(sim: Sim, xy_m: Floats, points: Floats) -> int:
    """Return how many points the approaches have, even if they did not all fit."""
    count = 0
    for index in range(len(sim.vehicles)):
        vehicle = sim.vehicles[index]
        tail, head, left = _link_under(sim, vehicle, sim.to_go[index])
        xy_m[index, 0], xy_m[index, 1] = between_m(sim, tail, head, left)
        if vehicle.state == ASSIGNED:
            count = _add_point(points, count, xy_m[index], True)
            count = _add_approach(sim, vehicle, head, points, count)
    return count


@inner_kernel
def _link_under(sim: Sim, vehicle: Record, to_go: float) -> tuple[int, int, float]:
    """Return the ends of the link that a vehicle is on, and the share of it that is left."""
    routes, link_set, link_cost = sim.routes, vehicle.link_set, vehicle.link_cost
    tail, head = vehicle.last_node, vehicle.node if vehicle.state == IDLE else vehicle.via
    beyond = cost_between(routes, link_set, head, vehicle.node)
    while beyond / 100 > to_go:
        link = link_onward(routes, link_set, head, vehicle.node, beyond)
        tail, head = head, routes.outward.node[link]
        link_cost = routes.outward.cost[link_set, link] / 100
        beyond -= routes.outward.cost[link_set, link]
    return tail, head, (to_go - beyond / 100) / link_cost


@inner_kernel
def _add_approach(sim: Sim, vehicle: Record, node: int, points: Floats, count: int) -> int:
    routes, pickup = sim.routes, sim.stops[vehicle.first_stop].node
    left = cost_between(routes, vehicle.link_set, node, pickup)
    count = _add_point(points, count, sim.xy_m[node], False)
    while node != pickup:
        link = link_onward(routes, vehicle.link_set, node, pickup, left)
        node, left = routes.outward.node[link], left - routes.outward.cost[vehicle.link_set, link]
        count = _add_point(points, count, sim.xy_m[node], False)
    return count


@inner_kernel
def _add_point(points: Floats, count: int, xy_m: Floats, starts: bool) -> int:
    if count < len(points):
        points[count, 0], points[count, 1], points[count, 2] = xy_m[0], xy_m[1], starts
    return count + 1
