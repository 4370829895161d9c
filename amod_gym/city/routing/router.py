"""Chooses between a table and searches, and answers routing questions from Python."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Floats, Ints
from ...base.errors import AmodError
from ...base.jit import inner_kernel, kernel
from ...base.limits import MAX_ROUTE_M, MAX_TABLE_NODES, check_limit
from ...base.table_cache import shared_table
from ..roads import Roads
from .queries import Routes, distance_m, distances_to_cm, next_link
from .search import FAR_CM, Adjacency, adjacency, new_search, spread_from

Method = Literal["auto", "table", "search"]
AUTO_TABLE_NODES = 6000  # 144 MB
LANDMARKS = 16


class Router:
    """Shortest routes on one network. Its tables are shared; the router is for one thread."""

    def __init__(self, roads: Roads, method: Method = "auto") -> None:
        self.roads = roads
        nodes = roads.node_count
        check_limit(roads.length_m.max(), MAX_ROUTE_M, "m in one link", "Give lengths in metres.")
        length_cm = np.round(roads.length_m * 100).astype(np.int32)
        self._outward = adjacency(nodes, roads.tail, roads.head, length_cm)
        self._inward = adjacency(nodes, roads.head, roads.tail, length_cm)
        self._table_cm = self._landmarks_cm = np.empty((0, 0), np.int32)
        if method == "table" or (method == "auto" and nodes <= AUTO_TABLE_NODES):
            check_limit(nodes, MAX_TABLE_NODES, "nodes in a route table", "Use routing='auto'.")
            self._table_cm = shared_table(
                "routes", (roads.fingerprint,), lambda: self._rows_cm(self._inward, range(nodes))
            )
        else:
            self._landmarks_cm = shared_table("landmarks", (roads.fingerprint,), self._landmarks)
        self.routes = self.new_routes()

    def new_routes(self) -> Routes:
        """Return the arrays that kernels route with, with working memory of their own."""
        search = new_search(self.roads.node_count, len(self.roads.tail))
        return Routes(self._outward, self._inward, self._table_cm, self._landmarks_cm, search)

    def distances_m(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        """Return the length of the shortest route from each origin to its own destination."""
        starts, ends = _nodes(origins), _nodes(destinations)
        if len(starts) != len(ends):
            raise AmodError(f"{len(starts)} origins cannot pair with {len(ends)} destinations.")
        lengths_m = np.empty(len(starts))
        self._check(_fill_pairs(self.routes, starts, ends, lengths_m))
        return lengths_m

    def matrix_m(
        self, origins: ArrayLike, destinations: ArrayLike, limit_m: float = math.inf
    ) -> Floats:
        """Return distances indexed [origin, destination], with ``inf`` beyond ``limit_m``."""
        starts, ends = _nodes(origins), _nodes(destinations)
        lengths_m = np.empty((len(starts), len(ends)))
        limit_cm = int(min(limit_m * 100, FAR_CM - 1))
        self._check(_fill_matrix(self.routes, starts, ends, limit_cm, lengths_m))
        return lengths_m

    def path(self, origin: int, destination: int) -> tuple[Ints, Floats]:
        """Return the nodes that a vehicle passes, ends included, and the distance to each."""
        self._check(all(0 <= node < self.roads.node_count for node in (origin, destination)))
        nodes = np.empty(self.roads.node_count, np.int32)
        along_m = np.empty(len(nodes))
        count = _fill_path(self.routes, int(origin), int(destination), nodes, along_m)
        return nodes[:count].copy(), along_m[:count].copy()

    def _check(self, nodes_exist: bool) -> None:
        if not nodes_exist:
            raise AmodError(f"Nodes are numbered 0 to {self.roads.node_count - 1}.")

    def _rows_cm(self, links: Adjacency, starts: range | list[int]) -> Ints:
        search = new_search(self.roads.node_count, len(self.roads.tail))
        rows_cm = np.empty((len(starts), self.roads.node_count), np.int32)
        for row_cm, start in zip(rows_cm, starts, strict=True):
            spread_from(links, search, start, FAR_CM - 1)
            row_cm[:] = search.distance_cm
        check_limit(rows_cm.max() / 100, MAX_ROUTE_M, "m in one route", "Give lengths in metres.")
        return rows_cm

    def _landmarks(self) -> Ints:
        """Measure from and to the outermost node in each of several directions."""
        xy_m = self.roads.xy_m - self.roads.xy_m.mean(axis=0)
        bearing = np.arctan2(xy_m[:, 1], xy_m[:, 0])
        sector = (bearing / (2 * np.pi) * LANDMARKS // 1).astype(int) % LANDMARKS
        radius_m = np.hypot(*xy_m.T)
        marks = [int(np.argmax(radius_m * (sector == index))) for index in range(LANDMARKS)]
        rows_cm = [self._rows_cm(self._outward, marks), -self._rows_cm(self._inward, marks)]
        return np.ascontiguousarray(np.vstack(rows_cm).T)


def _nodes(nodes: ArrayLike) -> Ints:
    return np.array(nodes, dtype=np.int64).reshape(-1)


@inner_kernel
def _exist(routes: Routes, nodes: Ints) -> bool:
    known = True
    for node in nodes:
        known &= 0 <= node < len(routes.outward.first) - 1
    return known


@kernel
def _fill_pairs(routes: Routes, origins: Ints, destinations: Ints, lengths_m: Floats) -> bool:
    if not (_exist(routes, origins) and _exist(routes, destinations)):
        return False
    for pair in range(len(origins)):
        lengths_m[pair] = distance_m(routes, origins[pair], destinations[pair])
    return True


@kernel
def _fill_matrix(
    routes: Routes, origins: Ints, destinations: Ints, limit_cm: int, lengths_m: Floats
) -> bool:
    if not (_exist(routes, origins) and _exist(routes, destinations)):
        return False
    for column in range(len(destinations)):
        to_go_cm = distances_to_cm(routes, destinations[column], limit_cm)
        for row in range(len(origins)):
            length_cm = to_go_cm[origins[row]]
            lengths_m[row, column] = length_cm / 100 if length_cm <= limit_cm else np.inf
    return True


@kernel
def _fill_path(routes: Routes, origin: int, destination: int, nodes: Ints, along_m: Floats) -> int:
    nodes[0], along_m[0] = origin, 0.0
    count = 1
    while nodes[count - 1] != destination:
        link = next_link(routes, nodes[count - 1], destination)
        nodes[count], along_m[count] = link.node, along_m[count - 1] + link.length_cm / 100
        count += 1
    return count
