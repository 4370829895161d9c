"""The cheapest place for a ride in a vehicle's stops that keeps every seat and promise.

A plan costs the time until its last stop begins, plus each rider's time from request to drop-off.
"""

import math

import numpy as np

from ...base.arrays import Record, Records
from ...base.kernels.jit import inline_kernel, inner_kernel, record_type
from ...base.kernels.structs import Struct
from ...city.routing.queries import cost_between
from ..fleet.places import find_nearest
from ..fleet.stops import commit, drop_off_deadline_s
from ..riders import is_due_a_try, reach_of
from ..state import NONE, RIDING, ROUNDING_S, Sim

VISIT = record_type(
    node=np.int32,
    stop=np.int32,
    pickup=np.int32,  # the visit at which a drop-off's rider is yet to board; else 0
    riders=np.int32,  # aboard afterwards
    joined=np.bool_,  # the next stop is made together with this one
    arrives_s=np.float64,
    leaves_s=np.float64,
    late_s=np.float64,  # already, because traffic has slowed
    delay_s=np.float64,  # under the insertion that is being tried
)


class Inserter(Struct):
    visits: Records  # VISIT: where one vehicle can next turn, and then its stops
    seat_to_the_end: bool  # a new rider must find a seat free at every later stop


def new_inserter(requests: int, *, seat_to_the_end: bool) -> Inserter:
    return Inserter(np.empty(2 * requests + 1, VISIT), seat_to_the_end)


def match_by_insertion(sim: Sim, inserter: Inserter) -> None:
    """Give each request at once to the vehicle whose plan it adds least to."""
    tally = sim.tally[0]
    for rider in range(tally.oldest_waiting, tally.issued):
        if is_due_a_try(sim, sim.requests[rider]):
            best, least_s = NONE, math.inf
            for place in range(find_candidates(sim, rider, len(sim.vehicles), False)):
                index = sim.found[place].vehicle
                cost_s = cheapest_insertion(sim, inserter, index, rider)[0]
                if cost_s < least_s or (cost_s == least_s and index < best):
                    best, least_s = index, cost_s
            if best != NONE:
                insert(sim, inserter, best, rider)


@inline_kernel
def find_candidates(sim: Sim, rider: int, most: int, idle_only: bool) -> int:
    """Find the vehicles that could reach a rider in time if they turned there at once."""
    request = sim.requests[rider]
    reach = reach_of(sim, request) + ROUNDING_S * sim.tally[0].pace
    return find_nearest(sim, request.origin, reach, min(most, len(sim.vehicles)), idle_only)


@inline_kernel
def insert(sim: Sim, inserter: Inserter, index: int, rider: int) -> bool:
    """Give a rider to a vehicle if it can keep every promise, and return whether it could."""
    cost_s, before_pickup, before_drop_off = cheapest_insertion(sim, inserter, index, rider)
    if cost_s < math.inf:
        commit(sim, index, rider, before_pickup, before_drop_off)
    return cost_s < math.inf


@inner_kernel
def cheapest_insertion(
    sim: Sim, inserter: Inserter, index: int, rider: int
) -> tuple[float, int, int]:
    """Return the added cost, or inf, and how many old stops precede each new one."""
    visits, request = inserter.visits, sim.requests[rider]
    last = _read_plan(sim, visits, index)
    deadline_s = request.issued_s + sim.rules.pickup_tolerance_s + ROUNDING_S
    least_s, best_pickup, best_drop_off = math.inf, 0, 0
    for pickup in range(_first_with_room(sim, inserter, last), last + 1):
        before = visits[pickup]
        if before.arrives_s > deadline_s:
            break
        # Boarding after the stops on the rider's own node is the same as before, with more room.
        at_next = pickup < last and visits[pickup + 1].node == request.origin
        if not (before.joined or at_next or before.riders >= sim.rules.seats):
            picked_up_s = _arrival_s(
                sim, before.node, before.arrives_s, before.leaves_s, request.origin
            )
            if picked_up_s <= deadline_s:
                cost_s, drop_off = _cheapest_drop_off(
                    sim, inserter, last, request, pickup, picked_up_s
                )
                if cost_s < least_s - ROUNDING_S:
                    least_s, best_pickup, best_drop_off = cost_s, pickup, drop_off
    if last == 0:
        least_s += visits[0].arrives_s - _free_since_s(sim, index)
    return least_s, best_pickup, best_drop_off


@inline_kernel
def _read_plan(sim: Sim, visits: Records, index: int) -> int:
    """Time a vehicle's stops at the present pace, and return their number."""
    tally, vehicle, visit = sim.tally[0], sim.vehicles[index], visits[0]
    ready_s = vehicle.leaves_s if vehicle.at_stop else tally.time_s + sim.to_go[index] / tally.pace
    visit.node, visit.riders, visit.joined = vehicle.node, vehicle.riders, False
    visit.arrives_s = visit.leaves_s = ready_s
    last, place = 0, vehicle.first_stop
    while place != NONE:
        last += 1
        stop, before, visit = sim.stops[place], visits[last - 1], visits[last]
        before.joined = last > 1 and before.node == stop.node
        visit.node, visit.stop, visit.joined = stop.node, place, False
        visit.riders, visit.pickup = before.riders + stop.boards, 0
        driven_s = before.leaves_s + stop.cost / 100 / tally.pace
        visit.arrives_s = before.arrives_s if before.joined else driven_s
        visit.leaves_s, visit.delay_s = visit.arrives_s + sim.rules.boarding_s, 0.0
        if stop.boards < 0 and sim.requests[stop.request].status != RIDING:
            while visit.pickup == 0 or sim.stops[visits[visit.pickup].stop].request != stop.request:
                visit.pickup += 1
        visit.late_s = max(_lateness_s(sim, visits, visit), 0.0)
        place = stop.next
    return last


@inline_kernel
def _free_since_s(sim: Sim, index: int) -> float:
    """Return where a plan with no stop left ends: as the stop under way began, or else now."""
    vehicle = sim.vehicles[index]
    began_s = vehicle.leaves_s - sim.rules.boarding_s
    return float(began_s if vehicle.at_stop else sim.tally[0].time_s)


@inline_kernel
def _first_with_room(sim: Sim, inserter: Inserter, last: int) -> int:
    if inserter.seat_to_the_end:
        for place in range(last, 0, -1):
            if (
                inserter.visits[place].riders >= sim.rules.seats
                and not inserter.visits[place].joined
            ):
                return place
    return 0


@inner_kernel
def _cheapest_drop_off(
    sim: Sim, inserter: Inserter, last: int, request: Record, pickup: int, picked_up_s: float
) -> tuple[float, int]:
    """Return the least cost with the pick-up after one visit, and the visit before the drop-off."""
    visits, boarding_s = inserter.visits, sim.rules.boarding_s
    deadline_s = drop_off_deadline_s(sim, request, picked_up_s) + ROUNDING_S
    for place in range(pickup + 1):
        visits[place].delay_s = 0.0
    node, arrives_s = request.origin, picked_up_s
    delay_s = _delay_s(sim, visits, pickup, last, node, arrives_s)
    so_far_s, least_s, best = 0.0, math.inf, pickup
    for place in range(pickup, last + 1):
        visit = visits[place]
        if place > pickup:
            node, arrives_s = visit.node, visit.arrives_s + delay_s
            so_far_s += _delay_cost_s(sim, inserter, visit, delay_s)
            full = visit.riders >= sim.rules.seats and not visit.joined
            if full or arrives_s > deadline_s or so_far_s == math.inf:
                break
        dropped_s = _arrival_s(sim, node, arrives_s, arrives_s + boarding_s, request.destination)
        # A direct ride is always allowed, whatever the traffic has done since the request.
        if not visit.joined and (dropped_s <= deadline_s or place == pickup):
            rest_s = _cost_after_s(sim, inserter, place, last, request.destination, dropped_s)
            cost_s = so_far_s + dropped_s - request.issued_s + rest_s
            if cost_s < least_s - ROUNDING_S:
                least_s, best = cost_s, place
    return least_s, best


@inline_kernel
def _cost_after_s(
    sim: Sim, inserter: Inserter, place: int, last: int, node: int, dropped_s: float
) -> float:
    """Return what a drop-off after one visit costs the later ones, and the vehicle."""
    visits = inserter.visits
    if place == last:
        return float(dropped_s - visits[last].arrives_s)
    cost_s = delay_s = _delay_s(sim, visits, place, last, node, dropped_s)
    for later in range(place + 1, last + 1):
        cost_s += _delay_cost_s(sim, inserter, visits[later], delay_s)
    return cost_s


@inline_kernel
def _delay_s(
    sim: Sim, visits: Records, place: int, last: int, node: int, arrives_s: float
) -> float:
    """Return how much later the visit after ``place`` begins, if it follows a new stop."""
    if place == last:
        return 0.0
    after, leaves_s = visits[place + 1], arrives_s + sim.rules.boarding_s
    return float(_arrival_s(sim, node, arrives_s, leaves_s, after.node) - after.arrives_s)


@inline_kernel
def _delay_cost_s(sim: Sim, inserter: Inserter, visit: Record, delay_s: float) -> float:
    """Delay a visit. Return inf if that breaks a promise, or makes a broken one worse."""
    visit.delay_s = delay_s
    if _lateness_s(sim, inserter.visits, visit) > visit.late_s + ROUNDING_S:
        return math.inf
    return delay_s if sim.stops[visit.stop].boards < 0 else 0.0


@inline_kernel
def _lateness_s(sim: Sim, visits: Records, visit: Record) -> float:
    stop = sim.stops[visit.stop]
    deadline_s = stop.deadline_s
    if visit.pickup:
        picked_up_s = visits[visit.pickup].arrives_s + visits[visit.pickup].delay_s
        deadline_s = drop_off_deadline_s(sim, sim.requests[stop.request], picked_up_s)
    return float(visit.arrives_s + visit.delay_s - deadline_s)


@inline_kernel
def _arrival_s(sim: Sim, node: int, arrives_s: float, leaves_s: float, next_node: int) -> float:
    """Return when a stop begins that follows a visit. On the same node, it joins that visit."""
    if node == next_node:
        return arrives_s
    tally = sim.tally[0]
    return float(
        leaves_s + cost_between(sim.routes, tally.link_set, node, next_node) / 100 / tally.pace
    )
