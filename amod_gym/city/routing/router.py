"""Routing questions from Python."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Floats, Ints
from ...base.errors import AmodError
from ...base.kernels.jit import inner_kernel, kernel
from ..roads import Roads
from .preparing import Method, prepare_routes
from .queries import Routes, cost_between, link_onward
from .search import FAR, spread_from


class Router:
    """Shortest routes by length. Its tables are shared; the router is for one thread."""

    def __init__(self, roads: Roads, method: Method = "auto") -> None:
        self.roads, self._method = roads, method
        self.routes = prepare_routes(roads, method)

    def __reduce__(self) -> tuple[object, ...]:
        return Router, (self.roads, self._method)

    def distances_m(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        """Return the length of the shortest route from each origin to its own destination."""
        starts, ends = _flat(origins), _flat(destinations)
        if len(starts) != len(ends):
            raise AmodError(f"{len(starts)} origins cannot pair with {len(ends)} destinations.")
        return pair_costs(self.routes, np.zeros_like(starts), starts, ends) / 100

    def matrix_m(
        self, origins: ArrayLike, destinations: ArrayLike, limit_m: float = math.inf
    ) -> Floats:
        """Return distances indexed [origin, destination], with ``inf`` beyond ``limit_m``."""
        starts, ends = _flat(origins), _flat(destinations)
        lengths_m = np.empty((len(ends), len(starts)))  # a destination's distances lie together
        limit_cm = int(min(limit_m * 100, FAR - 1))
        _check(self.routes, _fill_matrix(self.routes, starts, ends, limit_cm, lengths_m))
        return lengths_m.T

    def path(self, origin: int, destination: int) -> tuple[Ints, Floats]:
        """Return the nodes of the shortest route, ends included, and the distance to each."""
        return trace_route(self.routes, 0, origin, destination)


def pair_costs(
    routes: Routes, link_sets: ArrayLike, origins: ArrayLike, destinations: ArrayLike
) -> Floats:
    """Return the cost from each origin to its own destination, in its own set, as a flat array."""
    starts = _flat(origins)
    costs = np.empty(len(starts))
    _check(routes, _fill_pairs(routes, _flat(link_sets), starts, _flat(destinations), costs))
    return costs


def trace_route(
    routes: Routes, link_set: int, origin: int, destination: int
) -> tuple[Ints, Floats]:
    """Return the nodes of the cheapest route, ends included, and the metres to each."""
    nodes = np.empty(len(routes.outward.first) - 1, np.int32)
    _check(routes, all(0 <= node < len(nodes) for node in (origin, destination)))
    along_m = np.empty(len(nodes))
    count = _fill_path(routes, link_set, int(origin), int(destination), nodes, along_m)
    return nodes[:count].copy(), along_m[:count].copy()


def _flat(nodes: ArrayLike) -> Ints:
    return np.array(nodes, dtype=np.int64, order="C").reshape(-1)


def _check(routes: Routes, nodes_exist: bool) -> None:
    if not nodes_exist:
        raise AmodError(f"Nodes are numbered 0 to {len(routes.outward.first) - 2}.")


@inner_kernel
def _exist(routes: Routes, nodes: Ints) -> bool:
    known = True
    for node in nodes:
        known &= 0 <= node < len(routes.outward.first) - 1
    return known


@kernel
def _fill_pairs(routes: Routes, sets: Ints, origins: Ints, destinations: Ints, out: Floats) -> bool:
    if not (_exist(routes, origins) and _exist(routes, destinations)):
        return False
    for pair in range(len(origins)):
        out[pair] = cost_between(routes, sets[pair], origins[pair], destinations[pair])
    return True


@kernel
def _fill_matrix(
    routes: Routes, origins: Ints, destinations: Ints, limit_cm: int, lengths_m: Floats
) -> bool:
    if not (_exist(routes, origins) and _exist(routes, destinations)):
        return False
    searched = len(routes.landmarks) > 0  # then one search serves a whole column
    for column, destination in enumerate(destinations):
        if searched:
            spread_from(routes.inward, 0, routes.search, destinations[column:][:1], limit_cm)
        for row in range(len(origins)):
            if searched:
                length_cm = routes.search.cost[origins[row]]
            else:
                length_cm = cost_between(routes, 0, origins[row], destination)
            lengths_m[column, row] = length_cm / 100 if length_cm <= limit_cm else np.inf
    return True


@kernel
def _fill_path(
    routes: Routes, link_set: int, origin: int, destination: int, nodes: Ints, along_m: Floats
) -> int:
    nodes[0], along_m[0] = origin, 0.0
    count, left = 1, cost_between(routes, link_set, origin, destination)
    while nodes[count - 1] != destination:
        link = link_onward(routes, link_set, nodes[count - 1], destination, left)
        left -= routes.outward.cost[link_set, link]
        nodes[count] = routes.outward.node[link]
        along_m[count] = along_m[count - 1] + routes.length_cm[link] / 100
        count += 1
    return count
