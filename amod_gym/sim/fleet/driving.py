"""One second of the whole fleet's driving."""

from ...base.kernels.jit import inline_kernel, inner_kernel
from ...base.kernels.pointers import lowest_bit
from ...city.routing.queries import next_link
from ..state import IDLE, PARKED, ROAMING, SERVING, Sim
from .places import enlist
from .stops import arrive, drive_on, enter_link, leave_stop


@inline_kernel
def drive_fleet(sim: Sim, pace: float) -> float:
    """Move every vehicle, and return the distance that idle ones drove within the day."""
    to_go, motion, due = sim.to_go, sim.motion, sim.due
    for index in range(len(to_go)):
        cruising = (motion[index] == SERVING) & (to_go[index] > pace)
        to_go[index] -= pace if cruising else 0.0
        due[index] = (motion[index] != PARKED) & ~cruising
    counts, idle_m = sim.tally[0].time_s < sim.rules.duration_s, 0.0
    for word in range(len(sim.due_words)):
        bits = sim.due_words[word]
        while bits:
            index = 8 * word + (lowest_bit(bits) >> 3)
            bits &= bits - 1
            if motion[index] == ROAMING:
                driven_m = _roam(sim, index, pace) * counts
                sim.vehicles[index].rebalancing_m += driven_m
                idle_m += driven_m
            else:
                _serve(sim, index, pace)
    return idle_m


@inline_kernel
def _roam(sim: Sim, index: int, pace: float) -> float:
    if sim.to_go[index] > pace:  # nearly always
        sim.to_go[index] -= pace
        return float(pace * sim.vehicles[index].m_per_cost)
    return _pass_intersections(sim, index, pace)


@inner_kernel
def _pass_intersections(sim: Sim, index: int, pace: float) -> float:
    vehicle, link_set = sim.vehicles[index], sim.tally[0].link_set
    to_go, left, driven_m = sim.to_go[index], pace, 0.0
    while to_go < left and vehicle.node != vehicle.target:
        left -= to_go
        driven_m += to_go * vehicle.m_per_cost
        link = next_link(sim.routes, link_set, vehicle.node, vehicle.target)
        enter_link(sim, vehicle, link_set, link)
        enlist(sim, index)
        to_go = vehicle.link_cost
    last = min(left, to_go)
    sim.to_go[index] = to_go - last
    if to_go == last and vehicle.node == vehicle.target:
        sim.motion[index] = PARKED
    if sim.routes.by_length:  # the same sum, rounded as pinned episodes have it
        return float(pace - left + last)
    return float(driven_m + last * vehicle.m_per_cost)


@inner_kernel
def _serve(sim: Sim, index: int, pace: float) -> None:
    """Take a busy vehicle through all that happens to it in this second, each at its moment."""
    vehicle, time_s = sim.vehicles[index], sim.tally[0].time_s
    due = sim.to_go[index]  # the cost from the second's start to what happens next
    while due <= pace and vehicle.state != IDLE:
        if vehicle.at_stop:
            if vehicle.leaves_s > time_s + 1:
                break
            if sim.rules.boarding_s:
                due = (vehicle.leaves_s - time_s) * pace
            leave_stop(sim, index)
        elif vehicle.node == sim.stops[vehicle.first_stop].node:
            arrive(sim, vehicle, due / pace)
        elif due == pace and sim.rules.diverts:
            break  # on an intersection, where it may yet be diverted
        else:
            due += drive_on(sim, index)
    sim.to_go[index] = max(due - pace, 0.0)
