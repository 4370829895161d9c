"""Requests as they come, and as they give up."""

from ..base.arrays import Record
from ..base.kernels.jit import inline_kernel, inner_kernel
from ..city.routing.queries import measure_route
from .state import CANCELLED, WAITING, Sim
from .traffic import add_private_car


@inline_kernel
def issue_requests(sim: Sim) -> None:
    tally = sim.tally[0]
    while tally.issued < len(sim.requests) and sim.requests[tally.issued].issued_s <= tally.time_s:
        issue_next(sim)


@inner_kernel
def issue_next(sim: Sim) -> None:
    tally = sim.tally[0]
    request = sim.requests[tally.issued]
    cost, length_cm = measure_route(sim.routes, tally.link_set, request.origin, request.destination)
    request.status, request.link_set, request.trip_cost = WAITING, tally.link_set, cost
    request.trip_m, request.direct_s = length_cm / 100, cost / 100 / tally.pace
    tally.issued += 1


@inline_kernel
def cancel_overdue(sim: Sim) -> None:
    """Riders who have waited too long for a match drive themselves."""
    tally = sim.tally[0]
    while tally.oldest_waiting < tally.issued:
        request = sim.requests[tally.oldest_waiting]
        if request.status == WAITING:
            if tally.time_s - request.issued_s < sim.rules.match_tolerance_s:
                return
            cancel(sim, request)
            add_private_car(sim, request.trip_cost / 100)
        tally.oldest_waiting += 1


@inline_kernel
def cancel(sim: Sim, request: Record) -> None:
    tally = sim.tally[0]
    request.status, request.cancelled_s = CANCELLED, max(tally.time_s, request.issued_s)
    tally.cancelled += 1
    tally.cancel_cost_s += sim.rules.cancel_cost_s - (request.cancelled_s - request.issued_s)


@inline_kernel
def is_due_a_try(sim: Sim, request: Record) -> bool:
    """Whether a request is new, or has waited a whole number of ``match_retry_s``."""
    waited_s = sim.tally[0].time_s - request.issued_s
    return bool(request.status == WAITING and waited_s % sim.rules.match_retry_s == 0)


@inline_kernel
def reach_of(sim: Sim, request: Record) -> float:
    """Return the cost that a vehicle can cover in the time that a rider will still wait."""
    tally = sim.tally[0]
    return float((sim.rules.pickup_tolerance_s - (tally.time_s - request.issued_s)) * tally.pace)
