"""What the rest of the package may ask about a vehicle, by its number."""

from ...base.kernels.jit import inline_kernel
from ..state import IDLE, NONE, Sim


@inline_kernel
def size(sim: Sim) -> int:
    return len(sim.vehicles)


@inline_kernel
def state(sim: Sim, index: int) -> int:
    return int(sim.vehicles[index].state)


@inline_kernel
def is_idle(sim: Sim, index: int) -> bool:
    """Whether it can be steered."""
    return bool(sim.vehicles[index].state == IDLE)


@inline_kernel
def is_held(sim: Sim, index: int) -> bool:
    return bool(sim.vehicles[index].held)


@inline_kernel
def is_dispatched(sim: Sim, index: int) -> bool:
    return bool(sim.vehicles[index].dispatched)


@inline_kernel
def riders_aboard(sim: Sim, index: int) -> int:
    return int(sim.vehicles[index].riders)


@inline_kernel
def next_node(sim: Sim, index: int) -> int:
    """An idle vehicle's next intersection."""
    return int(sim.vehicles[index].node)


@inline_kernel
def to_next_node_m(sim: Sim, index: int) -> float:
    return float(sim.to_go[index] * sim.vehicles[index].m_per_cost)


@inline_kernel
def target(sim: Sim, index: int) -> int:
    """Where an idle vehicle is going."""
    return int(sim.vehicles[index].target)


@inline_kernel
def freed_at(sim: Sim, index: int) -> int:
    """The node on which an idle vehicle came free."""
    return int(sim.vehicles[index].freed_at)


@inline_kernel
def rebalanced_m(sim: Sim, index: int) -> float:
    return float(sim.vehicles[index].rebalancing_m)


@inline_kernel
def idle_position_m(sim: Sim, index: int) -> tuple[float, float]:
    vehicle = sim.vehicles[index]
    return between_m(sim, vehicle.last_node, vehicle.node, sim.to_go[index] / vehicle.link_cost)


@inline_kernel
def between_m(sim: Sim, tail: int, head: int, left: float) -> tuple[float, float]:
    """The point on a link with this share of it left to drive."""
    x_m, y_m = sim.xy_m[head, 0], sim.xy_m[head, 1]
    return x_m + left * (sim.xy_m[tail, 0] - x_m), y_m + left * (sim.xy_m[tail, 1] - y_m)


@inline_kernel
def comes_free(sim: Sim, index: int) -> tuple[int, float, float]:
    """The node on which a vehicle next takes a new order, and the metres and seconds until then.

    The seconds are at the present pace. Within a leg that is driven whole, metres fall evenly.
    """
    tally, vehicle = sim.tally[0], sim.vehicles[index]
    node, place, cost = vehicle.node, vehicle.first_stop, sim.to_go[index]
    length_m = cost * vehicle.m_per_cost
    standing_s = vehicle.leaves_s - tally.time_s if vehicle.at_stop else 0.0
    while place != NONE:
        stop = sim.stops[place]
        standing_s += sim.rules.boarding_s * (place == vehicle.first_stop or stop.node != node)
        cost += stop.cost / 100
        length_m += stop.length_cm / 100
        node, place = stop.node, stop.next
    return node, length_m, cost / max(tally.pace, 1e-6) + standing_s
