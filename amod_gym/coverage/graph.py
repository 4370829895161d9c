"""Coverage control on the road graph (Eqs. 18 to 22). Distance runs from vehicle to rider.

Few nodes change hands from one partition to the next, so each node's worth as a centroid is
updated, not summed afresh. The sums are whole numbers: the result does not depend on what came
before.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Record, Records
from ..city.routing import Router
from ..city.routing.queries import Routes
from ..city.routing.search import FAR_CM, clear, offer, spread
from ..errors import AmodError
from ..jit import inline_kernel, kernel, record_type, view_kernel
from .neighbourhoods import LONGEST_M, Neighbourhoods, neighbourhoods

TOTAL_MASS = 2**30
VEHICLE_BITS = 24
STEP_ASIDE_CHOICES = 6

CELL = record_type(size=np.int64, best_worth=np.int64, centroid=np.int64)


class GraphCover(NamedTuple):
    """Cells are numbered as their vehicles. One more, the last, has the nodes that none covers."""

    reach_m: int  # r^G
    near: Neighbourhoods
    mass: Ints  # (densities, nodes) φ^G
    # The last partition
    density: Ints  # (1,)
    owner: Ints  # (nodes,)
    worth: Ints  # (nodes,) Σ φ(p) (span² − d(q, p)²) over the p of q's cell: Eq. 22, negated
    cells: Records
    # Working memory
    claims: Ints  # (nodes,) distance and vehicle in one number, so that the least wins


def graph_cover(
    router: Router, densities: Sequence[Floats], radius_m: float, fleet_size: int
) -> GraphCover:
    reach_m = max(round(math.sqrt(2) * radius_m), 1)
    # On two-way roads, no two nodes of a cell are further apart than twice the reach.
    span_m = 2 * reach_m
    if span_m > LONGEST_M:
        raise AmodError(f"With coverage='graph', radius_m is at most 23,000, not {radius_m:,.0f}.")
    nodes = router.roads.node_count
    return GraphCover(
        reach_m=reach_m,
        near=neighbourhoods(router, span_m),
        mass=np.array([np.round(p * (TOTAL_MASS / p.sum())) for p in densities], np.int64),
        density=np.full(1, -1),
        owner=np.zeros(nodes, np.int32),
        worth=np.zeros(nodes, np.int64),
        cells=np.zeros(fleet_size + 1, CELL),
        claims=np.zeros(nodes, np.int64),
    )


@kernel
def place_on_graph(
    cover: GraphCover, routes: Routes, sites: Records, density: int, moments: bool
) -> None:
    """Find each site's centroid, and if asked J(W) and J(V)."""
    if density != cover.density[0]:
        _forget(cover, density)
    _claim_nodes(cover, sites)
    for node in range(len(cover.owner)):
        owner = cover.claims[node] & ((1 << VEHICLE_BITS) - 1)
        if owner != cover.owner[node]:
            _hand_over(cover, cover.mass[density], node, owner)
    _find_centroids(cover)
    for site in sites:
        site.target = _target(cover, site)
    if moments:
        _add_moments(cover, routes, sites, cover.mass[density])


@inline_kernel
def _forget(cover: GraphCover, density: int) -> None:
    cover.density[0] = density
    for node in range(len(cover.owner)):
        cover.owner[node] = len(cover.cells) - 1
    for cell in cover.cells:
        cell.size = 0


@view_kernel
def _around(near: Neighbourhoods, node: int) -> Records:
    return near.neighbours[near.first[node] : near.first[node + 1]]


@inline_kernel
def _claim_nodes(cover: GraphCover, sites: Records) -> None:
    """Eqs. 18 and 19: a node goes to the nearest vehicle within reach; of several, the lowest."""
    claims = cover.claims
    for node in range(len(claims)):
        claims[node] = ((cover.reach_m + 1) << VEHICLE_BITS) | (len(cover.cells) - 1)
    for site in sites:
        to_go_m, vehicle = int(site.to_go_m + 0.5), site.vehicle
        for neighbour in _around(cover.near, site.node):
            distance_m = to_go_m + np.int64(neighbour.out_m)
            if distance_m > cover.reach_m:
                break
            node = np.uint32(neighbour.node)
            claims[node] = min(claims[node], (distance_m << VEHICLE_BITS) | vehicle)


@inline_kernel
def _hand_over(cover: GraphCover, mass: Ints, node: int, new: int) -> None:
    """Move a node to another cell, and update the worth of the nodes in both."""
    old, nobody, span_m2 = cover.owner[node], len(cover.cells) - 1, cover.near.span_m**2
    cover.cells[old].size -= 1
    unseen = cover.cells[old].size * (old != nobody) + cover.cells[new].size * (new != nobody)
    node_mass = mass[node]
    worth = node_mass * span_m2
    for neighbour in _around(cover.near, node)[1:]:
        if unseen == 0:
            break
        other = np.uint32(neighbour.node)
        owner = cover.owner[other]
        joins, leaves = int(owner == new), int(owner == old)
        cover.worth[other] += (
            (joins - leaves) * node_mass * (span_m2 - np.int64(neighbour.back_m) ** 2)
        )
        worth += joins * mass[other] * (span_m2 - np.int64(neighbour.out_m) ** 2)
        unseen -= (joins + leaves) * (owner != nobody)
    cover.owner[node], cover.worth[node] = new, worth
    cover.cells[new].size += 1


@inline_kernel
def _find_centroids(cover: GraphCover) -> None:
    """Eq. 22; of several, the lowest node."""
    for cell in cover.cells:
        cell.best_worth = 0
    for node in range(len(cover.owner)):
        cell = cover.cells[cover.owner[node]]
        if cover.worth[node] > cell.best_worth:
            cell.best_worth, cell.centroid = cover.worth[node], node


@inline_kernel
def _target(cover: GraphCover, site: Record) -> int:
    cell = cover.cells[site.vehicle]
    if cell.best_worth > 0:
        return int(cell.centroid)
    others = _around(cover.near, site.node)[1 : 1 + STEP_ASIDE_CHOICES]
    if cell.size == 0 and site.to_go_m == 0 and len(others):
        # Another vehicle on this node has the whole cell. One step aside earns a cell of its own.
        return int(others[site.vehicle % len(others)].node)
    return int(site.node)


@kernel
def _add_moments(cover: GraphCover, routes: Routes, sites: Records, mass: Ints) -> None:
    """Eq. 20's J over each limited cell and over the whole one, from one search."""
    search = routes.search
    clear(search)
    for index in range(len(sites)):
        sites[index].near_moment_m2 = sites[index].whole_moment_m2 = 0.0
        offer(search, sites[index].node, int(100 * sites[index].to_go_m + 0.5), index)
    spread(routes.outward, search, FAR_CM - 1)
    for node in range(search.reached[0]):  # every node, unless there is no site
        site, distance_m = sites[search.source[node]], search.distance_cm[node] / 100
        moment_m2 = mass[node] / TOTAL_MASS * distance_m**2
        site.whole_moment_m2 += moment_m2
        site.near_moment_m2 += moment_m2 * (distance_m <= cover.reach_m)
