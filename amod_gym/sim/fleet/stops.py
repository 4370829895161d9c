"""A vehicle's list of stops: how a ride enters it, and what happens at each.

Stops that follow each other on one node are made together, and last ``boarding_s`` in all.
"""

import math

from ...base.arrays import Record
from ...base.kernels.jit import inline_kernel, inner_kernel
from ...city.routing.queries import measure_route, next_link
from ..state import (
    ASSIGNED,
    CARRYING,
    DROPPED,
    IDLE,
    MATCHED,
    NONE,
    PARKED,
    RIDING,
    ROUNDING_S,
    SERVING,
    Sim,
)
from .places import enlist, unlist


@inline_kernel
def drop_off_deadline_s(sim: Sim, request: Record, picked_up_s: float) -> float:
    rules = sim.rules
    longest_s = (1 + rules.detour_tolerance) * (request.direct_s + rules.boarding_s)
    return float(math.ceil(picked_up_s + longest_s + rules.detour_allowance_s - ROUNDING_S))


@inner_kernel
def commit(sim: Sim, index: int, rider: int, before_pickup: int, before_drop_off: int) -> None:
    """Give a request to a vehicle, with that many of its old stops ahead of each new one."""
    tally, vehicle, request = sim.tally[0], sim.vehicles[index], sim.requests[rider]
    request.status, request.vehicle, request.matched_s = MATCHED, index, tally.time_s
    tally.matched += 1
    pickup, drop_off = sim.stops[2 * rider], sim.stops[2 * rider + 1]
    pickup.node, pickup.request, pickup.boards = request.origin, rider, 1
    pickup.deadline_s = request.issued_s + sim.rules.pickup_tolerance_s
    drop_off.node, drop_off.request, drop_off.boards = request.destination, rider, -1
    _link(sim, vehicle, 2 * rider + 1, before_drop_off)
    _link(sim, vehicle, 2 * rider, before_pickup)
    _route_legs(sim, vehicle, rider)
    if vehicle.state == IDLE:
        _leave_idle(sim, index)


@inner_kernel
def route_again(sim: Sim) -> None:
    """Route every leg that has not begun with the set of link times that now holds."""
    for vehicle in sim.vehicles:
        _route_legs(sim, vehicle, NONE)


@inline_kernel
def _link(sim: Sim, vehicle: Record, new: int, stops_before: int) -> None:
    last, following = NONE, vehicle.first_stop
    for _ in range(stops_before):
        last, following = following, sim.stops[following].next
    sim.stops[new].next = following
    if last == NONE:
        vehicle.first_stop = new
    else:
        sim.stops[last].next = new


@inner_kernel
def _route_legs(sim: Sim, vehicle: Record, rider: int) -> None:
    """Route the legs to and from one rider's stops, or with NONE all that have not begun."""
    link_set, node, place = sim.tally[0].link_set, vehicle.node, vehicle.first_stop
    stale = rider == NONE and vehicle.at_stop
    while place != NONE:
        stop = sim.stops[place]
        if stale or stop.request == rider:
            request = sim.requests[stop.request]
            if (node, stop.node, link_set) == (
                request.origin,
                request.destination,
                request.link_set,
            ):
                stop.cost, stop.length_cm = request.trip_cost, round(100 * request.trip_m)
            else:
                stop.cost, stop.length_cm = measure_route(sim.routes, link_set, node, stop.node)
            if place == vehicle.first_stop:
                vehicle.link_set = link_set
        node, place, stale = stop.node, stop.next, rider == NONE or stop.request == rider


@inline_kernel
def _leave_idle(sim: Sim, index: int) -> None:
    tally, vehicle = sim.tally[0], sim.vehicles[index]
    tally.idle -= 1
    tally.held -= vehicle.held
    vehicle.state, vehicle.order, sim.motion[index] = ASSIGNED, NONE, SERVING
    vehicle.held = vehicle.dispatched = False
    link_m = sim.to_go[index] * vehicle.m_per_cost
    vehicle.pickup_m += link_m
    if not sim.rules.diverts:
        unlist(sim, index)
        if vehicle.node != sim.stops[vehicle.first_stop].node:
            leg_m = sim.stops[vehicle.first_stop].length_cm / 100
            sim.to_go[index] += drive_on(sim, index)
            vehicle.m_per_cost = (link_m + leg_m) / sim.to_go[index]


@inner_kernel
def drive_on(sim: Sim, index: int) -> float:
    """Enter the next link towards the first stop, and return its cost.

    A vehicle that cannot be diverted takes the whole leg as one link.
    """
    vehicle, routes = sim.vehicles[index], sim.routes
    stop = sim.stops[vehicle.first_stop]
    if sim.rules.diverts:
        link = next_link(routes, vehicle.link_set, vehicle.node, stop.node)
        cost, length_cm = routes.outward.cost[vehicle.link_set, link], routes.length_cm[link]
        enter_link(sim, vehicle, vehicle.link_set, link)
        enlist(sim, index)
    else:
        cost, length_cm = stop.cost, stop.length_cm
        vehicle.via, vehicle.node, vehicle.m_per_cost = vehicle.node, stop.node, length_cm / cost
    stop.cost -= cost
    stop.length_cm -= length_cm
    if vehicle.riders:
        vehicle.occupied_m += length_cm / 100
    else:
        vehicle.pickup_m += length_cm / 100
    return float(cost / 100)


@inline_kernel
def enter_link(sim: Sim, vehicle: Record, link_set: int, link: int) -> None:
    links, cost = sim.routes.outward, sim.routes.outward.cost[link_set, link]
    vehicle.last_node, vehicle.node, vehicle.via = vehicle.node, links.node[link], links.node[link]
    vehicle.link_cost, vehicle.m_per_cost = cost / 100, sim.routes.length_cm[link] / cost


@inner_kernel
def arrive(sim: Sim, vehicle: Record, into_second_s: float) -> None:
    """Begin the stops on this node, at their exact moment in this second."""
    tally = sim.tally[0]
    now_s, was_occupied = tally.time_s + into_second_s, vehicle.riders > 0
    while vehicle.first_stop != NONE and sim.stops[vehicle.first_stop].node == vehicle.node:
        stop = sim.stops[vehicle.first_stop]
        if stop.boards > 0:
            _pick_up(sim, stop, now_s)
            tally.waiting_cost_s += into_second_s
        else:
            _drop_off(sim, stop, now_s)
        vehicle.riders += stop.boards
        vehicle.first_stop = stop.next
    emptied = int(was_occupied) - int(vehicle.riders > 0)
    tally.occupied_vehicle_s += emptied * min(now_s, sim.rules.duration_s)
    tally.carrying += vehicle.state != CARRYING
    vehicle.state, vehicle.at_stop, vehicle.via = CARRYING, True, vehicle.node
    vehicle.leaves_s = now_s + sim.rules.boarding_s


@inline_kernel
def _pick_up(sim: Sim, stop: Record, now_s: float) -> None:
    tally, request = sim.tally[0], sim.requests[stop.request]
    request.status, request.picked_up_s, request.late_s = RIDING, now_s, _late_s(stop, now_s)
    sim.stops[2 * stop.request + 1].deadline_s = drop_off_deadline_s(sim, request, now_s)
    tally.picked_up += 1
    tally.served_wait_s += now_s - request.issued_s


@inline_kernel
def _drop_off(sim: Sim, stop: Record, now_s: float) -> None:
    tally, request = sim.tally[0], sim.requests[stop.request]
    request.status, request.dropped_s = DROPPED, now_s
    request.late_s += _late_s(stop, now_s)
    # A lone rider takes the direct route, however the traffic changes.
    extra_s = now_s - request.picked_up_s - sim.rules.boarding_s - request.direct_s
    request.detour_s = extra_s if request.shared and extra_s > ROUNDING_S else 0.0
    tally.dropped += 1
    tally.detour_cost_s += request.detour_s


@inline_kernel
def _late_s(stop: Record, now_s: float) -> float:
    late_s: float = now_s - stop.deadline_s
    return late_s if late_s > 10 * ROUNDING_S else 0.0


@inner_kernel
def leave_stop(sim: Sim, index: int) -> None:
    tally, vehicle = sim.tally[0], sim.vehicles[index]
    vehicle.at_stop, vehicle.link_set = False, tally.link_set
    if vehicle.riders > 1 and sim.stops[vehicle.first_stop].node != vehicle.node:
        _note_sharing(sim, vehicle)
    if vehicle.riders == 0:
        tally.carrying -= 1
        vehicle.state = ASSIGNED
    if vehicle.first_stop == NONE:
        tally.idle += 1
        tally.held += 1
        vehicle.state, vehicle.held, sim.motion[index] = IDLE, True, PARKED
        vehicle.freed_at = vehicle.last_node = vehicle.target = vehicle.node
        enlist(sim, index)


@inline_kernel
def _note_sharing(sim: Sim, vehicle: Record) -> None:
    place = vehicle.first_stop
    while place != NONE:
        request = sim.requests[sim.stops[place].request]
        request.shared |= request.status == RIDING
        place = sim.stops[place].next
