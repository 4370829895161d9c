"""How vehicles take orders and move. They stop and turn only at intersections."""

from ..base.arrays import Record
from ..base.jit import inline_kernel, inner_kernel
from ..city.routing.queries import next_link
from .matching import note_free_vehicle
from .state import ASSIGNED, CARRYING, COMPLIANCE_WINDOW_S, DROPPED, IDLE, RIDING, Sim


@inline_kernel
def hold(sim: Sim, index: int) -> None:
    """Stop an idle vehicle at its next intersection."""
    vehicle = sim.vehicles[index]
    sim.tally[0].held += not vehicle.held
    vehicle.held, vehicle.dispatched, vehicle.target = True, False, vehicle.node


@inline_kernel
def send(sim: Sim, index: int, target: int) -> None:
    """Order an idle vehicle to a node. A driver who ignores the order stays put."""
    tally, vehicle = sim.tally[0], sim.vehicles[index]
    if len(sim.obeys) and not sim.obeys[tally.time_s // COMPLIANCE_WINDOW_S, index]:
        hold(sim, index)
    else:
        tally.held -= vehicle.held
        vehicle.held, vehicle.dispatched, vehicle.target = False, False, target


@inline_kernel
def idle_position_m(sim: Sim, vehicle: Record) -> tuple[float, float]:
    behind = vehicle.to_go_m / vehicle.link_m
    x_m, y_m = sim.xy_m[vehicle.node, 0], sim.xy_m[vehicle.node, 1]
    return (
        x_m + behind * (sim.xy_m[vehicle.last_node, 0] - x_m),
        y_m + behind * (sim.xy_m[vehicle.last_node, 1] - y_m),
    )


@inline_kernel
def drive_fleet(sim: Sim, step_m: float) -> float:
    """Move every vehicle for one second, and return the distance that idle ones drove."""
    idle_m = 0.0
    for vehicle in sim.vehicles:
        idle = vehicle.state == IDLE
        parked = idle & (vehicle.to_go_m == 0) & (vehicle.node == vehicle.target)
        moved_m = step_m * (not parked)
        if parked | (vehicle.to_go_m > step_m):  # nearly always, and without a branch to guess
            vehicle.to_go_m -= moved_m
            idle_m += moved_m * idle
        elif idle:
            idle_m += _pass_intersections(sim, vehicle, step_m)
        else:
            _arrive(sim, vehicle, step_m)
    return idle_m


@inline_kernel
def _pass_intersections(sim: Sim, vehicle: Record, step_m: float) -> float:
    left_m = step_m
    while vehicle.to_go_m < left_m and vehicle.node != vehicle.target:
        left_m -= vehicle.to_go_m
        link = next_link(sim.routes, vehicle.node, vehicle.target)
        vehicle.last_node, vehicle.node = vehicle.node, link.node
        vehicle.to_go_m = vehicle.link_m = link.length_cm / 100
    last_m = min(left_m, vehicle.to_go_m)
    vehicle.to_go_m -= last_m
    return float(step_m - left_m + last_m)


@inner_kernel
def _arrive(sim: Sim, vehicle: Record, step_m: float) -> None:
    """Pick up or drop off, or on a very short trip both, at the exact moment in this second."""
    tally, request = sim.tally[0], sim.requests[vehicle.request]
    if vehicle.state == ASSIGNED:
        into_second_s = vehicle.to_go_m / step_m
        request.status, request.picked_up_s = RIDING, tally.time_s + into_second_s
        tally.picked_up += 1
        tally.served_wait_s += request.picked_up_s - request.issued_s
        tally.waiting_cost_s += into_second_s
        vehicle.state, vehicle.via, vehicle.node = CARRYING, request.origin, request.destination
        vehicle.to_go_m += request.trip_m
    if vehicle.to_go_m > step_m:
        vehicle.to_go_m -= step_m
        return
    request.status, request.dropped_s = DROPPED, tally.time_s + vehicle.to_go_m / step_m
    tally.dropped += 1
    tally.idle += 1
    tally.held += 1
    vehicle.state, vehicle.to_go_m, vehicle.held = IDLE, 0.0, True
    vehicle.freed_at = vehicle.last_node = vehicle.target = vehicle.node
    note_free_vehicle(sim, vehicle.node)
