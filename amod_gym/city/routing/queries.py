"""The seam between the simulator and routing: four questions, answered by table or by search.

Lengths are whole centimetres, so both ways give the same answers to the last digit.
"""

from typing import NamedTuple

from ...base.arrays import Ints, Record
from ...base.jit import inline_kernel, inner_kernel, view_kernel
from .search import Adjacency, Search, landmark_bound_cm, search_back, spread_from


class Routes(NamedTuple):
    outward: Adjacency
    inward: Adjacency
    table_cm: Ints  # (destination, origin); empty where routes are searched
    landmarks_cm: Ints  # (nodes, marks) from each landmark, then minus the distance to each
    search: Search


@view_kernel
def distances_to_cm(routes: Routes, destination: int, limit_cm: int) -> Ints:
    """Return each node's distance to ``destination``, valid until the next question.

    A distance above ``limit_cm`` may be overstated.
    """
    if len(routes.table_cm):
        return routes.table_cm[destination]  # type: ignore[no-any-return]
    spread_from(routes.inward, routes.search, destination, limit_cm)
    return routes.search.distance_cm


@view_kernel
def _distances_along_cm(routes: Routes, origin: int, destination: int) -> Ints:
    if len(routes.table_cm):
        return routes.table_cm[destination]  # type: ignore[no-any-return]
    search_back(routes.inward, routes.landmarks_cm, routes.search, origin, destination)
    return routes.search.distance_cm


@inner_kernel
def distance_m(routes: Routes, origin: int, destination: int) -> float:
    return float(_distances_along_cm(routes, origin, destination)[origin] / 100)


@inline_kernel
def least_distance_m(routes: Routes, origin: int, destination: int) -> float:
    """Return a quick lower bound on :func:`distance_m`."""
    if len(routes.table_cm):
        return float(routes.table_cm[destination, origin] / 100)
    return landmark_bound_cm(routes.landmarks_cm, origin, destination) / 100


@inner_kernel
def next_link(routes: Routes, origin: int, destination: int) -> Record:
    """Return the first link of a shortest route; of several, the one to the lowest node."""
    to_go_cm = _distances_along_cm(routes, origin, destination)
    links = routes.outward.links
    index, last = routes.outward.first[origin], routes.outward.first[origin + 1] - 1
    while index < last and links[index].length_cm + to_go_cm[links[index].node] > to_go_cm[origin]:
        index += 1
    return links[index]
