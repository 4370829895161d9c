"""What a value for each zone does to the idle vehicles."""

import math

import numpy as np

from ...base.arrays import Floats
from ...base.kernels.jit import inline_kernel, inner_kernel
from ...sim.fleet import queries as fleet
from ...sim.fleet.orders import hold, send, set_dispatched
from ...sim.state import Sim
from .flow import Network, new_network, solve
from .zoning import Zoning

WORTH_M = 15_000  # the drive that a gap of 1 pays for; at 30 s/km, the cost of one cancellation
FADE_PER_FAIR_SHARE = 2 / 3  # how far a zone's value falls as it gains fleet_size / zones vehicles


def zone_network(zoning: Zoning, fleet_size: int) -> Network:
    """Return the flow problem in centimetres. The 1 cm on each trip keeps every trip direct."""
    cost = np.round(zoning.distance_m * 100).astype(np.int64) + 1
    fade = FADE_PER_FAIR_SHARE / 2 * WORTH_M * 100 * len(cost) / fleet_size
    return new_network(cost, math.ceil(fade))


@inner_kernel
def dispatch(sim: Sim, zoning: Zoning, network: Network, values: Floats) -> None:
    """Solve the flow, and send for each of its moves the vehicle nearest to the new zone."""
    for zone in range(len(values)):
        network.zones[zone].worth = round(values[zone] * WORTH_M * 100)
        network.zones[zone].spare = 0
    for index in range(fleet.size(sim)):
        if _is_spare(sim, index):
            network.zones[zoning.zone_of[fleet.next_node(sim, index)]].spare += 1
    solve(network)
    for start in range(len(values)):
        for end in range(len(values)):
            for _ in range(network.flow[start, end]):
                index = _nearest_spare(sim, zoning, start, zoning.centres[end])
                send(sim, index, zoning.centres[end])
                set_dispatched(sim, index, True)
    release_arrivals(sim, zoning)  # a driver who ignored the order has not left


@inner_kernel
def release_arrivals(sim: Sim, zoning: Zoning) -> None:
    """Hand the dispatched vehicles that have entered their new zone back to coverage control."""
    for index in range(fleet.size(sim)):
        if zoning.zone_of[fleet.next_node(sim, index)] == zoning.zone_of[fleet.target(sim, index)]:
            set_dispatched(sim, index, False)


@inner_kernel
def hold_unwanted(sim: Sim, zoning: Zoning, values: Floats, radius_m: float) -> None:
    """In a zone of negative value, hold those within −value × radius_m of their centroid."""
    for index in range(fleet.size(sim)):
        if _is_spare(sim, index):
            node = fleet.next_node(sim, index)
            slack_m = -values[zoning.zone_of[node]] * radius_m
            if slack_m > 0 and _gap_m2(sim, node, fleet.target(sim, index)) < slack_m**2:
                hold(sim, index)


@inline_kernel
def _nearest_spare(sim: Sim, zoning: Zoning, zone: int, node: int) -> int:
    nearest, nearest_m2 = -1, math.inf
    for index in range(fleet.size(sim)):
        if _is_spare(sim, index) and zoning.zone_of[fleet.next_node(sim, index)] == zone:
            gap_m2 = _gap_m2(sim, fleet.next_node(sim, index), node)
            if gap_m2 < nearest_m2:
                nearest, nearest_m2 = index, gap_m2
    return nearest


@inline_kernel
def _is_spare(sim: Sim, index: int) -> bool:
    return fleet.is_idle(sim, index) and not fleet.is_dispatched(sim, index)


@inline_kernel
def _gap_m2(sim: Sim, node: int, other: int) -> float:
    xy_m = sim.xy_m
    return float((xy_m[node, 0] - xy_m[other, 0]) ** 2 + (xy_m[node, 1] - xy_m[other, 1]) ** 2)
