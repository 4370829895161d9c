"""For each node, the nodes near it by road: all that graph coverage needs to know of routes."""

from typing import NamedTuple

import numpy as np

from ..arrays import Ints, Records
from ..city.routing import Router
from ..city.routing.queries import Routes
from ..city.routing.search import FAR_CM, Search, spread_from
from ..city.tables import shared_table
from ..heap import pop, push
from ..jit import inline_kernel, kernel, record_type
from ..limits import MAX_NEIGHBOUR_PAIRS, check_limit

NEIGHBOUR = record_type(node=np.int32, out_m=np.uint16, back_m=np.uint16)
LONGEST_M = 2**16 - 1


class Neighbourhoods(NamedTuple):
    """Each node, then the others within ``span_m`` of it either way, nearest by ``out_m`` first.

    Distances are whole metres, and stop at ``span_m``.
    """

    span_m: int
    first: Ints  # (nodes + 1,) where each node's run starts in `neighbours`
    neighbours: Records


def neighbourhoods(router: Router, span_m: int) -> Neighbourhoods:
    routes, back = router.new_routes(), router.new_routes().search
    inputs = (router.roads.fingerprint, span_m)

    def count() -> Ints:
        first = np.zeros(router.roads.node_count + 1, np.int64)
        _count(routes, back, span_m, first)
        check_limit(
            first[-1],
            MAX_NEIGHBOUR_PAIRS,
            "or more pairs of nearby nodes",
            "Lower radius_m, simplify the network, or use coverage='continuous'.",
        )
        return first

    def fill() -> Records:
        neighbours = np.empty(first[-1], NEIGHBOUR)
        _fill(routes, back, span_m, first, neighbours)
        return neighbours

    first = shared_table("neighbour-counts", inputs, count)
    return Neighbourhoods(span_m, first, shared_table("neighbours", inputs, fill).view(NEIGHBOUR))


@inline_kernel
def _whole_m(distance_cm: int, span_m: int) -> int:
    return min((distance_cm + 50) // 100, span_m)


@kernel
def _search_both_ways(routes: Routes, back: Search, node: int, span_m: int) -> int:
    """Leave a node's neighbours in ``routes.search.reached``, and return how many there are."""
    out = routes.search
    spread_from(routes.outward, out, node, 100 * span_m)
    spread_from(routes.inward, back, node, 100 * span_m)
    for other in back.reached[1 : back.reached[0] + 1]:
        if out.distance_cm[other] == FAR_CM:
            out.reached[0] += 1
            out.reached[out.reached[0]] = other
    return int(out.reached[0])


@kernel
def _count(routes: Routes, back: Search, span_m: int, first: Ints) -> None:
    for node in range(len(first) - 1):
        first[node + 1] = first[node]
        if first[node] <= MAX_NEIGHBOUR_PAIRS:
            first[node + 1] += _search_both_ways(routes, back, node, span_m)


@kernel
def _fill(routes: Routes, back: Search, span_m: int, first: Ints, neighbours: Records) -> None:
    out = routes.search
    for node in range(len(first) - 1):
        for other in out.reached[1 : _search_both_ways(routes, back, node, span_m) + 1]:
            push(out.heap, out.distance_cm[other], other)
        for neighbour in neighbours[first[node] : first[node + 1]]:
            out_cm, neighbour.node = pop(out.heap)
            neighbour.out_m = _whole_m(out_cm, span_m)
            neighbour.back_m = _whole_m(back.distance_cm[neighbour.node], span_m)
