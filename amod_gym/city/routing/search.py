"""Dijkstra's search on preallocated arrays, bounded by a cost or guided to a goal."""

import numpy as np

from ...base.arrays import Floats, Ints, read_only
from ...base.kernels.heap import empty_heap, pop, push
from ...base.kernels.jit import inline_kernel, inner_kernel, kernel
from ...base.kernels.structs import Struct

FAR = 2**30 - 1  # two of them add up within 32 bits


class Adjacency(Struct):
    first: Ints  # (nodes + 1,) a node's links are those from first[node] to first[node + 1]
    node: Ints  # (links,) at the other end
    cost: Ints  # (sets, links)


class Search(Struct):
    """The working memory of a search, and its result until the next one. One for each thread."""

    cost: Ints  # (nodes,) FAR where not reached
    source: Ints  # (nodes,) the label of the start that a reached node is nearest to
    reached: Ints  # (nodes + 1,) a count, then that many nodes
    heap: Ints


def adjacency(node_count: int, tail: Ints, head: Ints, cost: Floats) -> Adjacency:
    order = np.lexsort((head, tail))
    first = np.searchsorted(tail[order], np.arange(node_count + 1))
    arrays = first, head[order], cost[:, order]
    return Adjacency(*(read_only(np.ascontiguousarray(array, np.int32)) for array in arrays))


def new_search(links: Adjacency) -> Search:
    nodes = len(links.first) - 1
    return Search(
        cost=np.full(nodes, FAR, np.int32),
        source=np.zeros(nodes, np.int32),
        reached=np.zeros(nodes + 1, np.int32),
        heap=empty_heap(len(links.node) + nodes),
    )


@inner_kernel
def clear(search: Search) -> None:
    for index in range(1, search.reached[0] + 1):
        search.cost[search.reached[index]] = FAR
    search.reached[0] = search.heap[0] = 0


@inline_kernel
def offer(search: Search, node: int, cost: int, source: int) -> bool:
    """Note a way to a node, and return whether it is the cheapest yet. Ties go to the low label."""
    known = search.cost[node]
    if cost >= known:
        if cost == known:
            search.source[node] = min(source, search.source[node])
        return False
    if known == FAR:
        search.reached[0] += 1
        search.reached[search.reached[0]] = node
    search.cost[node], search.source[node] = cost, source
    return True


@inner_kernel
def spread(links: Adjacency, link_set: int, search: Search, limit: int) -> None:
    """Find every node within ``limit`` of the starts offered since :func:`clear`."""
    for index in range(1, search.reached[0] + 1):
        start = search.reached[index]
        push(search.heap, search.cost[start], start)
    while search.heap[0]:
        cost, node = pop(search.heap)
        if cost > search.cost[node]:
            continue
        for link in range(links.first[node], links.first[node + 1]):
            onward = cost + links.cost[link_set, link]
            if onward <= limit and offer(search, links.node[link], onward, search.source[node]):
                push(search.heap, onward, links.node[link])


@kernel
def spread_from(links: Adjacency, link_set: int, search: Search, starts: Ints, limit: int) -> None:
    """Find every node within ``limit`` of any start, and label it with the nearest one's index."""
    clear(search)
    for index in range(len(starts)):
        offer(search, starts[index], 0, index)
    spread(links, link_set, search, limit)


def costs_from(links: Adjacency, link_set: int, search: Search, start: int) -> Ints:
    """Return the cost from one node to every other, valid until the next search."""
    spread_from(links, link_set, search, np.array([start]), FAR - 1)
    return search.cost


@inner_kernel
def search_back(
    inward: Adjacency, link_set: int, landmarks: Ints, search: Search, origin: int, destination: int
) -> None:
    """Find the cost to ``destination`` from every node of every cheapest route to it (A*)."""
    clear(search)
    offer(search, destination, 0, 0)
    push(search.heap, 0, destination)
    while search.heap[0]:
        estimate, node = pop(search.heap)
        if estimate > search.cost[origin]:
            return
        for link in range(inward.first[node], inward.first[node + 1]):
            before, onward = inward.node[link], search.cost[node] + inward.cost[link_set, link]
            if offer(search, before, onward, 0):
                push(search.heap, onward + _least_cost(landmarks, origin, before), before)


@inline_kernel
def _least_cost(landmarks: Ints, origin: int, destination: int) -> int:
    """Bound a cost from below by the triangle inequality (Goldberg and Harrelson's ALT)."""
    bound = np.int32(0)
    for mark in range(landmarks.shape[1]):
        bound = max(bound, np.int32(landmarks[destination, mark] - landmarks[origin, mark]))
    return int(bound)
