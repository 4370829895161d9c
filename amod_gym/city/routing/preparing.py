"""Chooses how a network's routes are found, and builds the tables for that."""

from dataclasses import replace
from typing import Literal

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.errors import AmodError
from ...base.kernels.pointers import address_to_ask
from ...base.limits import MAX_ROUTE_M, MAX_TABLE_NODES, check_limit
from ...base.table_cache import building, shared_table
from ..roads import Roads
from ..travel_times import TICKS_PER_S
from .dissection import dissect
from .labels import NO_HUBS, find_hubs, measure_labels
from .queries import Routes, cost_by_labels, cost_by_search
from .search import Adjacency, adjacency, costs_from, new_search

Method = Literal["auto", "table", "search"]

AUTO_TABLE_BYTES = 400e6
AUTO_TABLE_NODES = 6000
LABEL_BYTES = 2e9  # past this, routes are searched one by one
LANDMARKS = 16
LONGEST = 100 * MAX_ROUTE_M

_NO_ROWS, _NO_TABLE = np.empty((0, 0), np.int32), np.empty((0, 0, 0), np.int32)


def prepare_routes(roads: Roads, method: Method, link_s: Floats | None = None) -> Routes:
    """Route by length in centimetres, or given sets of link times, by time in ticks."""
    outward, inward = links_by_length(roads)
    length_cm, nodes = outward.cost[0], roads.node_count
    if link_s is not None:
        outward, inward = _links(roads, np.round(link_s * TICKS_PER_S))
    routes = Routes(
        outward=outward,
        inward=inward,
        length_cm=length_cm,
        by_length=link_s is None,
        table=_NO_TABLE,
        finder=0,
        hubs=NO_HUBS,
        to_hubs=_NO_ROWS,
        from_hubs=_NO_ROWS,
        landmarks=_NO_TABLE,
        search=new_search(outward),
    )
    _check_longest(routes)
    small = nodes <= AUTO_TABLE_NODES and 4 * len(outward.cost) * nodes**2 <= AUTO_TABLE_BYTES
    if method == "table" or (method == "auto" and small):
        most = int(MAX_TABLE_NODES / len(outward.cost) ** 0.5)
        check_limit(nodes, most, "nodes in a route table", "Use routing='auto'.")
        table = shared_table("routes", (inward,), lambda: _rows(inward, np.arange(nodes)))
        return replace(routes, table=table)
    return _with_labels(routes, roads) or _with_landmarks(routes, roads)


def links_by_length(roads: Roads) -> tuple[Adjacency, Adjacency]:
    """Return the outward and the inward links, in centimetres."""
    check_limit(roads.length_m.max(), MAX_ROUTE_M, "m in one link", "Give lengths in metres.")
    return _links(roads, np.round(roads.length_m * 100)[None])


def _links(roads: Roads, cost: Floats) -> tuple[Adjacency, Adjacency]:
    nodes, tail, head = roads.node_count, roads.tail, roads.head
    return adjacency(nodes, tail, head, cost), adjacency(nodes, head, tail, cost)


def for_one_thread(routes: Routes) -> Routes:
    """Return the same routes with working memory of their own, if they need any."""
    return replace(routes, search=new_search(routes.outward)) if len(routes.landmarks) else routes


def _check_longest(routes: Routes) -> None:
    """No route costs more than the way round by node 0."""
    for link_set in range(len(routes.outward.cost)):
        both = routes.outward, routes.inward
        if sum(int(costs_from(way, link_set, routes.search, 0).max()) for way in both) > LONGEST:
            most = f"{MAX_ROUTE_M:,} m" if routes.by_length else f"{LONGEST // TICKS_PER_S:,} s"
            raise AmodError(
                f"A round trip across these roads is past the limit of {most}. Give lengths in "
                "metres, and times in seconds."
            )


def _rows(links: Adjacency, starts: Ints) -> Ints:
    rows = np.empty((len(links.cost), len(starts), len(links.first) - 1), np.int32)
    search = new_search(links)
    with building("routes", rows, len(rows) * len(starts)) as advance:
        for link_set, row in np.ndindex(rows.shape[:2]):
            rows[link_set, row] = costs_from(links, link_set, search, int(starts[row]))
            advance()
    return rows


def _with_labels(routes: Routes, roads: Roads) -> Routes | None:
    cuts = shared_table(
        "cuts", (roads.fingerprint,), lambda: dissect(roads.xy_m, roads.tail, roads.head)
    )
    hubs = find_hubs(*cuts)
    if 8 * len(routes.outward.cost) * hubs.first[-1] > LABEL_BYTES:
        return None

    def labels(links: Adjacency) -> Ints:  # one table for both ways, if streets are two-way
        return shared_table("labels", (links, cuts), lambda: measure_labels(hubs, links))

    to_hubs, from_hubs = labels(routes.inward), labels(routes.outward)
    finder = address_to_ask(cost_by_labels, routes)
    return replace(routes, finder=finder, hubs=hubs, to_hubs=to_hubs, from_hubs=from_hubs)


def _with_landmarks(routes: Routes, roads: Roads) -> Routes:
    """Measure from and to the outermost node in each of several directions."""
    xy_m = roads.xy_m - roads.xy_m.mean(axis=0)
    bearing, radius_m = np.arctan2(xy_m[:, 1], xy_m[:, 0]), np.hypot(*xy_m.T)
    sector = (bearing / (2 * np.pi) * LANDMARKS // 1).astype(int) % LANDMARKS
    marks = np.array([np.argmax(radius_m * (sector == index)) for index in range(LANDMARKS)])

    def measure() -> Ints:
        rows = np.hstack([_rows(routes.outward, marks), -_rows(routes.inward, marks)])
        return np.ascontiguousarray(rows.transpose(0, 2, 1))

    landmarks = shared_table("landmarks", (routes.outward, marks), measure)
    return replace(routes, finder=address_to_ask(cost_by_search, routes), landmarks=landmarks)
