"""Hub labels: exact costs between any two nodes, from a few hundred numbers a node.

A node's hubs are the nodes of every cut of a part that held it, from the first cut down. A cheapest
route lies wholly in the smallest part whose cut it touches, so it passes a hub that both its ends
have. The hubs that two nodes share are a prefix of both lists.
"""

import numpy as np

from ...base.arrays import Ints
from ...base.kernels.jit import inline_kernel, kernel
from ...base.kernels.pointers import lowest_bit
from ...base.kernels.structs import Struct
from ...base.table_cache import building
from .search import FAR, Adjacency, Search, clear, new_search, spread_from


class Hubs(Struct):
    sides: Ints  # (nodes,) of each cut, as bits
    count: Ints  # (nodes, levels) a node's hubs down to each level
    first: Ints  # (nodes + 1,) where each node's label starts
    in_order: Ints  # (nodes,) from the first cut down
    place: Ints  # (nodes,) where each stands in the labels that have it as a hub


NO_HUBS = Hubs(np.empty(0, np.int64), np.empty((0, 0), np.int32), *np.zeros((3, 1), np.int64))


def find_hubs(level: Ints, sides: Ints) -> Hubs:
    """Lay out the labels for what ``dissect`` returned."""
    count = np.zeros((len(level), level.max() + 1), np.int32)
    place, so_far = np.zeros((2, len(level)), np.int64)
    for depth in range(count.shape[1]):
        (inside,) = (level >= depth).nonzero()
        part = np.unique(sides[inside] & ((1 << depth) - 1), return_inverse=True)[1]
        (cut,) = (level[inside] == depth).nonzero()
        cut = cut[np.argsort(part[cut], kind="stable")]
        within_cut = np.arange(len(cut)) - np.searchsorted(part[cut], part[cut])
        place[inside[cut]] = so_far[inside[cut]] + within_cut
        so_far[inside] += np.bincount(part[cut], minlength=part.max() + 1)[part]
        count[:, depth] = so_far
    return Hubs(sides, count, np.r_[0, np.cumsum(so_far)], np.argsort(level, kind="stable"), place)


def measure_labels(hubs: Hubs, links: Adjacency) -> Ints:
    """Return, for each set, the costs from hubs to nodes; or to hubs, given the inward links."""
    labels = np.full((len(links.cost), hubs.first[-1]), FAR, np.int32)
    # The first hubs take far the longest.
    steps = np.split(hubs.in_order, np.geomspace(8, len(hubs.in_order), 24).astype(int))
    with building("routes", labels, len(labels) * len(steps)) as advance:
        for link_set, row in enumerate(labels):
            search = new_search(links)
            for nodes in steps:
                _measure_from(hubs, nodes, links, link_set, search, row)
                advance()
    return labels


@kernel
def _measure_from(
    hubs: Hubs, nodes: Ints, links: Adjacency, link_set: int, search: Search, labels: Ints
) -> None:
    for index in range(len(nodes)):
        spread_from(links, link_set, search, nodes[index : index + 1], FAR - 1)
        for node in search.reached[1 : search.reached[0] + 1]:
            labels[hubs.first[node] + hubs.place[nodes[index]]] = search.cost[node]
        clear(search)
        search.cost[nodes[index]] = -1  # a wall, which keeps later searches within their parts


@inline_kernel
def cost_by_hubs(hubs: Hubs, to_hubs: Ints, from_hubs: Ints, origin: int, destination: int) -> int:
    apart = hubs.sides[origin] ^ hubs.sides[destination]
    level = lowest_bit(apart | 1 << (hubs.count.shape[1] - 1))
    up, down = to_hubs[hubs.first[origin] :], from_hubs[hubs.first[destination] :]
    least = np.int32(FAR)
    for hub in range(min(hubs.count[origin, level], hubs.count[destination, level])):
        least = min(least, np.int32(up[hub] + down[hub]))
    return int(least)
