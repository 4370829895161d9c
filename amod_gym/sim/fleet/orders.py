"""Orders for idle vehicles. They stop and turn only at intersections."""

from ...base.kernels.jit import inline_kernel, inner_kernel
from ..state import COMPLIANCE_WINDOW_S, IDLE, NONE, ROAMING, Sim


@inline_kernel
def hold(sim: Sim, index: int) -> None:
    """Stop an idle vehicle at its next intersection."""
    vehicle = sim.vehicles[index]
    sim.tally[0].held += not vehicle.held
    vehicle.held, vehicle.dispatched = True, False
    vehicle.target, vehicle.order = vehicle.node, NONE


@inline_kernel
def send(sim: Sim, index: int, target: int) -> None:
    """Order an idle vehicle to a node. A driver who ignores the order stays put."""
    vehicle = sim.vehicles[index]
    if _obeys(sim, index):
        sim.tally[0].held -= vehicle.held
        vehicle.held, vehicle.dispatched, vehicle.target = False, False, target
        sim.motion[index] = ROAMING if target != vehicle.node else sim.motion[index]
    else:
        hold(sim, index)
    vehicle.order = target


@inline_kernel
def set_dispatched(sim: Sim, index: int, dispatched: bool) -> None:
    """Mark a vehicle as sent from above, so that coverage control lets it be; or hand it back."""
    sim.vehicles[index].dispatched = dispatched


@inner_kernel
def ask_drivers_again(sim: Sim) -> None:
    """As drivers change their minds, some give up a standing order and some take it up."""
    for index in range(len(sim.vehicles)):
        vehicle = sim.vehicles[index]
        if vehicle.state == IDLE and vehicle.order != NONE and vehicle.held == _obeys(sim, index):
            send(sim, index, vehicle.order)


@inline_kernel
def _obeys(sim: Sim, index: int) -> bool:
    return len(sim.obeys) == 0 or sim.obeys[sim.tally[0].time_s // COMPLIANCE_WINDOW_S, index]
