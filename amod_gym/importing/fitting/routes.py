"""The fastest routes of many trips at once, as a matrix of the links that each uses."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ...base.arrays import Floats, Ints
from ...base.kernels.heap import empty_heap, pop, push
from ...base.kernels.jit import allocating_kernel, inner_kernel
from ...city.roads import Roads
from ...city.travel_times import TICKS_PER_S, TravelTimes

_UNREACHED = 1 << 62


def fastest_routes(roads: Roads, link_s: Floats, origin: Ints, destination: Ints) -> Any:
    """Return a sparse matrix [trip, link], with 1 where the trip's fastest route uses the link."""
    order = np.argsort(origin, kind="stable")
    first_link = np.searchsorted(roads.tail, np.arange(roads.node_count + 1))
    ticks = np.maximum(np.round(link_s * TICKS_PER_S), 1).astype(np.int64)
    ends = (end[order].astype(np.int32) for end in (origin, destination))
    heap = empty_heap(len(ticks) + 1)
    starts, links = _route(first_link, roads.tail, roads.head, ticks, heap, *ends)
    routes = csr_array((np.ones(len(links)), links, starts), shape=(len(order), len(ticks)))
    return routes[np.argsort(order)]


def trip_times_s(
    roads: Roads, times: TravelTimes, origin: Ints, destination: Ints, clock_s: Ints
) -> Floats:
    """Return how long trips take by the link times and pace that hold as they start."""
    period = times.period_at(clock_s)
    time_s = np.empty(len(origin))
    for index in np.unique(times.link_set[period]):
        now, link_s = times.link_set[period] == index, times.link_s[index]
        time_s[now] = fastest_routes(roads, link_s, origin[now], destination[now]) @ link_s
    return time_s / times.pace[period]


@allocating_kernel
def _route(
    first_link: Ints, tail: Ints, head: Ints, ticks: Ints, heap: Ints, origin: Ints, end: Ints
) -> tuple[Ints, Ints]:
    """Dijkstra's search, which carries on from one trip to the next of the same origin."""
    node_count = len(first_link) - 1
    best, came_by = np.empty(node_count, np.int64), np.empty(node_count, np.int32)
    starts, links = np.zeros(len(origin) + 1, np.int64), np.empty(node_count, np.int32)
    for trip in range(len(origin)):
        if trip == 0 or origin[trip] != origin[trip - 1]:
            best[:] = _UNREACHED
            best[origin[trip]] = heap[0] = 0
            push(heap, 0, origin[trip])
        _search_to(end[trip], first_link, head, ticks, heap, best, came_by)
        used, node = starts[trip], end[trip]
        if used + node_count > len(links):
            links = np.concatenate((links, links))
        while node != origin[trip]:
            links[used] = came_by[node]
            used, node = used + 1, tail[came_by[node]]
        starts[trip + 1] = used
    return starts, links[: starts[-1]]


@inner_kernel
def _search_to(
    goal: int, first_link: Ints, head: Ints, ticks: Ints, heap: Ints, best: Ints, came_by: Ints
) -> None:
    while heap[0] > 0:
        so_far, node = pop(heap)
        if so_far > best[node]:
            continue
        for link in range(first_link[node], first_link[node + 1]):
            if so_far + ticks[link] < best[head[link]]:
                best[head[link]], came_by[head[link]] = so_far + ticks[link], link
                push(heap, so_far + ticks[link], head[link])
        if so_far >= best[goal]:
            return
