"""Coverage control on the road graph (Eqs. 18 to 22). Distance runs from vehicle to rider.

Few nodes change hands from one partition to the next, so each node's cost as a centroid is
updated, not summed afresh. The sums are whole numbers: the result does not depend on what came
before.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Floats, Ints, Record, Records
from ...base.errors import AmodError
from ...base.kernels.jit import inline_kernel, inner_kernel, kernel, view_kernel
from ...base.kernels.structs import Struct, kernel_method
from ...city import Roads
from ...city.routing.preparing import links_by_length
from ...city.routing.search import FAR, Adjacency, Search, clear, new_search, offer, spread
from .neighbourhoods import (
    BLOCK,
    LONGEST_M,
    Neighbourhoods,
    block_gaps_m,
    neighbourhoods,
    place_in_row,
    row_of,
    spatial_order,
)

TOTAL_MASS = 2**30
VEHICLE_BITS = 24
STAYED, JOINED, ALL = (0, 1), (1, 2), (0, 2)  # of a cell's two runs of members


class GraphCover(Struct):
    """Cells are numbered as their vehicles. One more, the last, has the nodes that none covers."""

    reach_m: int  # r^G
    roads: Adjacency
    node_at: Ints  # (slots,)
    slot_of: Ints  # (nodes,)
    outward: Neighbourhoods
    inward: Neighbourhoods
    first_in_reach: Ints  # (blocks + 1,) where each block's run starts in `blocks_in_reach`
    blocks_in_reach: Ints
    mass: Ints  # (densities, slots) φ^G
    # The last partition
    density: Ints  # (1,)
    owner: Ints  # (slots,)
    cost: Ints  # (slots,) Σ φ(p) d(q, p)² over the p of q's cell: Eq. 22
    members: Ints  # (slots,) cell by cell: those that stayed, then those that joined
    first_member: Ints  # (2 cells + 1,) where each of those runs starts
    # Working memory
    claims: Ints  # (whole blocks of slots,) distance and vehicle in one number: the least wins
    search: Search

    @kernel_method
    def place(self, sites: Records, density: int, moments: bool) -> None:
        _place_on_graph(self, sites, density, moments)


def graph_cover(
    roads: Roads, densities: Sequence[Floats], radius_m: float, fleet_size: int
) -> GraphCover:
    reach_m = max(round(math.sqrt(2) * radius_m), 1)
    # On two-way roads, no two nodes of a cell are further apart than twice the reach.
    span_m = 2 * reach_m
    if span_m > LONGEST_M:
        raise AmodError(f"With coverage='graph', radius_m is at most 23,000, not {radius_m:,.0f}.")
    (outward, inward), node_at = links_by_length(roads), spatial_order(roads.xy_m)
    in_reach = block_gaps_m(outward, node_at, span_m) <= reach_m
    masses = [np.round(p[node_at] * (TOTAL_MASS / p.sum())) for p in densities]
    return GraphCover(
        reach_m=reach_m,
        roads=outward,
        node_at=node_at,
        slot_of=np.argsort(node_at),
        outward=neighbourhoods(outward, node_at, span_m),
        inward=neighbourhoods(inward, node_at, span_m),  # one table, if streets are two-way
        first_in_reach=np.r_[0, np.cumsum(in_reach.sum(axis=1))],
        blocks_in_reach=in_reach.nonzero()[1].copy(),
        mass=np.array(masses, np.int64),
        density=np.full(1, -1),
        owner=np.zeros(len(node_at), np.uint32),
        cost=np.zeros(len(node_at), np.int64),
        members=np.zeros(len(node_at), np.uint32),
        first_member=np.zeros(2 * fleet_size + 3, np.uint32),
        claims=np.zeros(len(in_reach) * BLOCK, np.int64),
        search=new_search(outward),
    )


def node_owners(cover: GraphCover) -> Ints:
    """Return each node's vehicle in the last partition, or the fleet size if it had none."""
    return cover.owner[cover.slot_of]


@kernel
def _place_on_graph(cover: GraphCover, sites: Records, density: int, moments: bool) -> None:
    """Find each site's centroid, and if asked J(W) and J(V)."""
    if density != cover.density[0]:
        cover.density[0] = density
        cover.owner[:] = _nobody(cover)
    _claim_nodes(cover, sites)
    _list_members(cover)
    _update_costs(cover, cover.mass[density])
    for site in sites:
        site.target = _target(cover, site, cover.mass[density])
    if moments:
        _add_moments(cover, sites, cover.mass[density])


@inline_kernel
def _nobody(cover: GraphCover) -> int:
    return len(cover.first_member) // 2 - 1


@inline_kernel
def _run_of(cover: GraphCover, slot: int) -> np.uint32:
    cell = cover.claims[slot] & ((1 << VEHICLE_BITS) - 1)
    return np.uint32(2 * cell + (cell != cover.owner[slot]))


@view_kernel
def _members(cover: GraphCover, cell: int, runs: tuple[int, int]) -> Ints:
    first = cover.first_member
    return cover.members[first[2 * cell + runs[0]] : first[2 * cell + runs[1]]]


@inner_kernel
def _claim_nodes(cover: GraphCover, sites: Records) -> None:
    """Eqs. 18 and 19: a node goes to the nearest vehicle within reach; of several, the lowest."""
    cover.claims[:] = (cover.reach_m << VEHICLE_BITS) | _nobody(cover)
    for site in sites:
        slot = cover.slot_of[site.node]
        row_m, columns = row_of(cover.outward, slot)
        claim = (int(site.to_go_m + 0.5) << VEHICLE_BITS) | site.vehicle
        first, end = cover.first_in_reach[slot // BLOCK], cover.first_in_reach[slot // BLOCK + 1]
        for block in cover.blocks_in_reach[first:end]:
            claims, away_m = cover.claims[block * BLOCK :], row_m[columns[block] * BLOCK :]
            for index in range(BLOCK):
                claims[index] = min(
                    claims[index], claim + (np.int64(away_m[index]) << VEHICLE_BITS)
                )


@inner_kernel
def _list_members(cover: GraphCover) -> None:
    """Sort the slots by cell, by counting."""
    first = cover.first_member
    first[:] = 0
    for slot in range(len(cover.members)):
        first[_run_of(cover, slot)] += 1
    for index in range(1, len(first)):
        first[index] += first[index - 1]
    for slot in range(len(cover.members)):
        run = _run_of(cover, slot)
        first[run] -= 1
        cover.members[first[run]] = slot


@inner_kernel
def _update_costs(cover: GraphCover, mass: Ints) -> None:
    nobody = _nobody(cover)
    for cell in range(nobody + 1):
        for slot in _members(cover, cell, JOINED):
            if cover.owner[slot] != nobody:
                _charge(cover, cover.owner[slot], slot, -mass[slot])
            cover.owner[slot] = cell
            if cell != nobody:
                _charge(cover, cell, slot, mass[slot])
                cover.cost[slot] = _cost_afresh(cover, slot, mass)


@inline_kernel
def _charge(cover: GraphCover, cell: int, slot: int, mass: int) -> None:
    """Add the term for one node's riders to the cost of every node that stayed in a cell."""
    row_m, columns = row_of(cover.inward, slot)
    for member in _members(cover, cell, STAYED):
        distance_m = np.int64(row_m[place_in_row(columns, member)])
        cover.cost[member] += mass * distance_m * distance_m


@inline_kernel
def _cost_afresh(cover: GraphCover, slot: int, mass: Ints) -> int:
    row_m, columns = row_of(cover.outward, slot)
    cost = 0
    for member in _members(cover, cover.owner[slot], ALL):
        distance_m = np.int64(row_m[place_in_row(columns, member)])
        cost += mass[member] * distance_m * distance_m
    return cost


@inline_kernel
def _target(cover: GraphCover, site: Record, mass: Ints) -> int:
    members, site.mass = _members(cover, site.vehicle, ALL), 0.0
    if len(members) == 0 and site.to_go_m == 0:
        return _step_aside(cover, site)  # another vehicle on this node has the whole cell
    cell_mass, least = 0, 2**63 - 1
    for member in members:
        cell_mass += mass[member]
        least = min(least, cover.cost[member])
    site.mass, centroid = cell_mass / TOTAL_MASS, len(cover.node_at)
    for member in members:
        if cover.cost[member] == least:  # Eq. 22; of several, the lowest node
            centroid = min(centroid, cover.node_at[member])
    return int(centroid if cell_mass else site.node)


@inline_kernel
def _step_aside(cover: GraphCover, site: Record) -> int:
    """Return a next node on which no vehicle stands, where it will have a cell; or else its own."""
    first, end = cover.roads.first[site.node], cover.roads.first[site.node + 1]
    for turn in range(end - first):
        node = cover.roads.node[first + (site.vehicle + turn) % (end - first)]
        if cover.claims[cover.slot_of[node]] >> VEHICLE_BITS > 0:
            return int(node)
    return int(site.node)


@inner_kernel
def _add_moments(cover: GraphCover, sites: Records, mass: Ints) -> None:
    """Eq. 20's J over each limited cell and over the whole one, from one search."""
    search = cover.search
    clear(search)
    for index in range(len(sites)):
        sites[index].near_moment_m2 = sites[index].whole_moment_m2 = 0.0
        offer(search, sites[index].node, int(100 * sites[index].to_go_m + 0.5), index)
    spread(cover.roads, 0, search, FAR - 1)
    for node in range(search.reached[0]):  # every node, unless there is no site
        site, distance_m = sites[search.source[node]], search.cost[node] / 100
        moment_m2 = mass[cover.slot_of[node]] / TOTAL_MASS * distance_m**2
        site.whole_moment_m2 += moment_m2
        site.near_moment_m2 += moment_m2 * (distance_m <= cover.reach_m)
