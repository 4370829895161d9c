"""The minimum-cost flow between zones, by successive shortest paths on whole numbers.

With ``gained[z]`` the vehicles that zone z receives less those it sends, the flow minimises

    Σ flow[i, j] × cost[i, j]  −  Σ (worth[z] × gained[z] − fade × gained[z]²)

and no zone sends more than it has to spare. So a vehicle moves only while it is worth more, by
the cost of the trip, where it arrives than where it leaves; and each move narrows that gap.
"""

import numpy as np

from ...base.arrays import Ints, Records
from ...base.kernels.jit import inline_kernel, kernel, record_type
from ...base.kernels.structs import Struct

UNREACHED = 2**60

MARKET = record_type(
    # Given
    worth=np.int64,
    spare=np.int64,
    # Found
    gained=np.int64,
    # Working memory
    price=np.int64,  # of the cheapest way to bring one more vehicle here
    came_from=np.int64,  # -1 if that is to take one of its own
    changed=np.bool_,
)


class Network(Struct):
    cost: Ints  # (from, to) such that a trip by way of a third zone always costs more
    fade: int
    zones: Records  # MARKET
    flow: Ints  # (from, to) vehicles


def new_network(cost: Ints, fade: int) -> Network:
    return Network(cost, fade, np.zeros(len(cost), MARKET), np.zeros(cost.shape, np.int32))


@kernel
def solve(network: Network) -> None:
    """Fill ``network.flow``, given each zone's ``worth`` and ``spare``."""
    network.flow[:] = 0
    for zone in network.zones:
        zone.gained = 0
    while True:
        _find_prices(network)
        buyer = _best_buyer(network)
        if buyer < 0:
            return
        _move_one(network, buyer)


@inline_kernel
def _find_prices(network: Network) -> None:
    """Bellman-Ford from every zone that has a vehicle left. Undoing a move refunds its cost."""
    zones = network.zones
    for zone in zones:
        zone.changed, zone.came_from = zone.spare + zone.gained > 0, -1
        loss = zone.worth - network.fade * (2 * zone.gained - 1)
        zone.price = loss if zone.changed else UNREACHED
    settled = False
    while not settled:
        settled = True
        for start in range(len(zones)):
            if zones[start].changed:
                zones[start].changed = settled = False
                _offer(network, start)


@inline_kernel
def _offer(network: Network, start: int) -> None:
    for end in range(len(network.zones)):
        zone = network.zones[end]
        trip = -network.cost[end, start] if network.flow[end, start] else network.cost[start, end]
        if network.zones[start].price + trip < zone.price:
            zone.price, zone.came_from = network.zones[start].price + trip, start
            zone.changed = True


@inline_kernel
def _best_buyer(network: Network) -> int:
    """Return the zone where one more vehicle is worth most above its price, or -1 if none."""
    best, best_profit = -1, 0
    for index in range(len(network.zones)):
        zone = network.zones[index]
        profit = zone.worth - network.fade * (2 * zone.gained + 1) - zone.price
        if profit > best_profit:
            best, best_profit = index, profit
    return best


@inline_kernel
def _move_one(network: Network, end: int) -> None:
    network.zones[end].gained += 1
    while network.zones[end].came_from >= 0:
        start = network.zones[end].came_from
        if network.flow[end, start]:
            network.flow[end, start] -= 1
        else:
            network.flow[start, end] += 1
        end = start
    network.zones[end].gained -= 1
