"""Algorithm 2: first come, first served, by the nearest idle vehicle."""

import numpy as np

from ..base.arrays import Record
from ..base.jit import inline_kernel, inner_kernel
from ..city.routing.queries import distances_to_cm, least_distance_m
from ..city.routing.search import FAR_CM
from .state import ASSIGNED, CANCELLED, IDLE, MATCHED, WAITING, Sim
from .traffic import add_private_car

LOOK_BEYOND_REACH = 1.1  # so that a small rise in speed does not call for a new search
ROUNDING_M = 1e-3


@inline_kernel
def issue_requests(sim: Sim) -> None:
    tally, requests = sim.tally[0], sim.requests
    while tally.issued < len(requests) and requests[tally.issued].issued_s <= tally.time_s:
        requests[tally.issued].status = WAITING
        tally.issued += 1


@inline_kernel
def cancel_overdue(sim: Sim) -> None:
    """Riders who have waited too long for a match drive themselves."""
    tally = sim.tally[0]
    while tally.oldest_waiting < tally.issued:
        request = sim.requests[tally.oldest_waiting]
        if request.status == WAITING:
            if tally.time_s - request.issued_s < sim.rules[0].match_tolerance_s:
                return
            cancel(sim, request)
            add_private_car(sim, request.trip_m)
        tally.oldest_waiting += 1


@inline_kernel
def cancel(sim: Sim, request: Record) -> None:
    tally = sim.tally[0]
    request.status, request.cancelled_s = CANCELLED, max(tally.time_s, request.issued_s)
    tally.cancelled += 1
    tally.cancel_cost_s += sim.rules[0].cancel_cost_s - (request.cancelled_s - request.issued_s)


@inline_kernel
def match_waiting(sim: Sim) -> None:
    """Try each request whose turn it is, oldest first, unless no vehicle can be within reach."""
    rules, tally = sim.rules[0], sim.tally[0]
    for index in range(tally.oldest_waiting, tally.issued):
        request = sim.requests[index]
        if request.status != WAITING:
            continue
        waited_s = tally.time_s - request.issued_s
        reach_m = (rules.pickup_tolerance_s - waited_s) * tally.speed_mps
        if request.gap_m <= reach_m + ROUNDING_M and waited_s % rules.match_retry_s == 0:
            _try_to_match(sim, index, reach_m)
        request.gap_m -= tally.speed_mps


@inner_kernel
def _try_to_match(sim: Sim, index: int, reach_m: float) -> None:
    request = sim.requests[index]
    look_cm = int(min(100 * LOOK_BEYOND_REACH * max(reach_m, 0.0) + 1, FAR_CM - 1))
    to_origin_cm = distances_to_cm(sim.routes, request.origin, look_cm)
    nearest, nearest_m = -1, np.inf
    for candidate in range(len(sim.vehicles)):
        vehicle = sim.vehicles[candidate]
        if vehicle.state == IDLE:
            away_m = vehicle.to_go_m + to_origin_cm[vehicle.node] / 100
            if away_m < nearest_m:
                nearest, nearest_m = candidate, away_m
    if nearest_m <= reach_m:
        _assign(sim, nearest, index, nearest_m)
    else:
        request.gap_m = min(nearest_m, look_cm / 100)


@inline_kernel
def _assign(sim: Sim, vehicle_index: int, request_index: int, away_m: float) -> None:
    tally, vehicle, request = sim.tally[0], sim.vehicles[vehicle_index], sim.requests[request_index]
    request.status, request.vehicle, request.matched_s = MATCHED, vehicle_index, tally.time_s
    tally.matched += 1
    tally.idle -= 1
    tally.held -= vehicle.held
    vehicle.state, vehicle.request = ASSIGNED, request_index
    vehicle.via, vehicle.node, vehicle.to_go_m = vehicle.node, request.origin, away_m
    vehicle.held = vehicle.dispatched = False


@inner_kernel
def note_free_vehicle(sim: Sim, node: int) -> None:
    """Keep each waiting request's ``gap_m`` true now that a vehicle has come free at ``node``."""
    tally = sim.tally[0]
    for index in range(tally.oldest_waiting, tally.issued):
        request = sim.requests[index]
        if request.status == WAITING:
            request.gap_m = min(request.gap_m, least_distance_m(sim.routes, node, request.origin))
