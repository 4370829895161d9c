"""The seam between the simulator and routing, answered by table, by hub labels or by search.

A link's cost is a whole number, so all three give the same answers to the last digit.
"""

import numpy as np

from ...base.arrays import Ints
from ...base.kernels.jit import inline_kernel, inner_kernel
from ...base.kernels.pointers import ask
from ...base.kernels.structs import Struct
from .labels import Hubs, cost_by_hubs
from .search import Adjacency, Search, search_back


class Routes(Struct):
    """Of the table, the labels and the landmarks, only one is filled."""

    outward: Adjacency
    inward: Adjacency
    length_cm: Ints  # (links,) in the order of `outward`
    by_length: bool  # whether the cost is that length
    table: Ints  # (sets, destination, origin)
    finder: int  # without a table, the address of `cost_by_labels` or `cost_by_search`
    hubs: Hubs
    to_hubs: Ints  # (sets, labels)
    from_hubs: Ints
    landmarks: Ints  # (sets, nodes, marks) costs from each landmark, then minus those to each
    search: Search


@inline_kernel
def cost_between(routes: Routes, link_set: int, origin: int, destination: int) -> int:
    if len(routes.table):  # unsigned, or numba tests each index for its sign
        return int(routes.table[np.uint64(link_set), np.uint64(destination), np.uint64(origin)])
    return ask(routes.finder, routes, link_set, origin, destination)


def cost_by_labels(routes: Routes, link_set: int, origin: int, destination: int) -> int:
    to_hubs, from_hubs = routes.to_hubs[link_set], routes.from_hubs[link_set]
    return cost_by_hubs(routes.hubs, to_hubs, from_hubs, origin, destination)


def cost_by_search(routes: Routes, link_set: int, origin: int, destination: int) -> int:
    landmarks = routes.landmarks[link_set]
    search_back(routes.inward, link_set, landmarks, routes.search, origin, destination)
    return int(routes.search.cost[origin])


@inline_kernel
def next_link(routes: Routes, link_set: int, origin: int, destination: int) -> int:
    """Return the first link of a cheapest route; of several, the one to the lowest node."""
    cost = cost_between(routes, link_set, origin, destination)
    return link_onward(routes, link_set, origin, destination, cost)


@inner_kernel
def link_onward(routes: Routes, link_set: int, node: int, destination: int, cost: int) -> int:
    """Like :func:`next_link`, for a node that is ``cost`` from the end of the last route asked."""
    links, searched = routes.outward, len(routes.landmarks) > 0
    for link in range(links.first[node], links.first[node + 1] - 1):
        ahead = links.node[link]
        if searched:
            rest = routes.search.cost[ahead]
        else:
            rest = cost_between(routes, link_set, ahead, destination)
        if links.cost[link_set, link] + rest == cost:
            return link
    return int(links.first[node + 1] - 1)


@inner_kernel
def measure_route(routes: Routes, link_set: int, origin: int, destination: int) -> tuple[int, int]:
    """Return the cost of the cheapest route, and its length in centimetres."""
    cost = cost_between(routes, link_set, origin, destination)
    if routes.by_length:
        return cost, cost
    node, left, length_cm = origin, cost, 0
    while node != destination:
        link = link_onward(routes, link_set, node, destination, left)
        node, left = routes.outward.node[link], left - routes.outward.cost[link_set, link]
        length_cm += routes.length_cm[link]
    return cost, length_cm
