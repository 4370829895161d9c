"""Dijkstra's search on preallocated arrays, bounded by a distance or guided to a goal."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Ints, Records
from ...base.heap import empty_heap, pop, push
from ...base.jit import inline_kernel, inner_kernel, kernel, record_type

FAR_CM = 2**30
LINK = record_type(node=np.int32, length_cm=np.int32)


class Adjacency(NamedTuple):
    first: Ints  # (nodes + 1,) a node's links are links[first[node] : first[node + 1]]
    links: Records  # LINK


class Search(NamedTuple):
    """The working memory of a search, and its result until the next one. One for each thread."""

    distance_cm: Ints  # (nodes,) FAR_CM where not reached
    source: Ints  # (nodes,) the label of the start that a reached node is nearest to
    reached: Ints  # (nodes + 1,) a count, then that many nodes
    heap: Ints


def adjacency(node_count: int, tail: Ints, head: Ints, length_cm: Ints) -> Adjacency:
    order = np.lexsort((head, tail))
    links = np.empty(len(order), LINK)
    links["node"], links["length_cm"] = head[order], length_cm[order]
    first = np.searchsorted(tail[order], np.arange(node_count + 1))
    return Adjacency(first.astype(np.int32), links)


def new_search(node_count: int, link_count: int) -> Search:
    return Search(
        distance_cm=np.full(node_count, FAR_CM, np.int32),
        source=np.zeros(node_count, np.int32),
        reached=np.zeros(node_count + 1, np.int32),
        heap=empty_heap(link_count + node_count),
    )


@inline_kernel
def landmark_bound_cm(landmarks_cm: Ints, origin: int, destination: int) -> int:
    """Bound a distance from below by the triangle inequality (Goldberg and Harrelson's ALT)."""
    bound_cm = np.int32(0)
    for mark in range(landmarks_cm.shape[1]):
        gap_cm = np.int32(landmarks_cm[destination, mark] - landmarks_cm[origin, mark])
        bound_cm = max(bound_cm, gap_cm)
    return int(bound_cm)


@inner_kernel
def clear(search: Search) -> None:
    for index in range(1, search.reached[0] + 1):
        search.distance_cm[search.reached[index]] = FAR_CM
    search.reached[0] = search.heap[0] = 0


@inline_kernel
def offer(search: Search, node: int, distance_cm: int, source: int) -> bool:
    """Note a way to a node, and return whether it is the shortest yet. Ties go to the low label."""
    known_cm = search.distance_cm[node]
    if distance_cm >= known_cm:
        if distance_cm == known_cm:
            search.source[node] = min(source, search.source[node])
        return False
    if known_cm == FAR_CM:
        search.reached[0] += 1
        search.reached[search.reached[0]] = node
    search.distance_cm[node], search.source[node] = distance_cm, source
    return True


@inner_kernel
def spread(roads: Adjacency, search: Search, limit_cm: int) -> None:
    """Find every node within ``limit_cm`` of the starts offered since :func:`clear`."""
    for index in range(1, search.reached[0] + 1):
        start = search.reached[index]
        push(search.heap, search.distance_cm[start], start)
    while search.heap[0]:
        distance_cm, node = pop(search.heap)
        if distance_cm > search.distance_cm[node]:
            continue
        for index in range(roads.first[node], roads.first[node + 1]):
            link = roads.links[index]
            onward_cm = distance_cm + link.length_cm
            if onward_cm <= limit_cm and offer(search, link.node, onward_cm, search.source[node]):
                push(search.heap, onward_cm, link.node)


@kernel
def spread_from(roads: Adjacency, search: Search, start: int, limit_cm: int) -> None:
    """Find every node within ``limit_cm`` of one start."""
    clear(search)
    offer(search, start, 0, start)
    spread(roads, search, limit_cm)


@inner_kernel
def search_back(
    inward: Adjacency, landmarks_cm: Ints, search: Search, origin: int, destination: int
) -> None:
    """Find the distance to ``destination`` from every node of every shortest route to it (A*)."""
    clear(search)
    offer(search, destination, 0, destination)
    push(search.heap, 0, destination)
    while search.heap[0]:
        estimate_cm, node = pop(search.heap)
        if estimate_cm > search.distance_cm[origin]:
            return
        for index in range(inward.first[node], inward.first[node + 1]):
            link = inward.links[index]
            onward_cm = search.distance_cm[node] + link.length_cm
            if offer(search, link.node, onward_cm, destination):
                rest_cm = landmark_bound_cm(landmarks_cm, origin, link.node)
                push(search.heap, onward_cm + rest_cm, link.node)
