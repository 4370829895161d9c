"""An index by place of the vehicles that can be matched, so that no request scans the fleet."""

import numpy as np
from scipy.spatial import KDTree

from ...base.arrays import Floats, Ints
from ...base.kernels.jit import inline_kernel, inner_kernel
from ...base.kernels.pointers import lowest_bit
from ...base.table_cache import shared_table
from ...city.routing.queries import cost_between
from ...city.routing.search import FAR, Adjacency, new_search, spread_from
from ..state import IDLE, NONE, Blocks, Sim

BLOCK = 16


def find_blocks(xy_m: Floats, inward: Adjacency, reach: float) -> Blocks:
    node_at = KDTree(xy_m, leafsize=BLOCK // 4).indices.astype(np.int32)
    slot_of, limit = np.argsort(node_at).astype(np.int32), int(min(100 * reach + 1, FAR - 1))
    runs = len(inward.cost) * -(-len(node_at) // BLOCK)
    near = shared_table(
        "near-blocks", (inward, node_at, limit), lambda: _near(inward, node_at, slot_of, limit)
    )
    return Blocks(slot_of, node_at, np.searchsorted(near[:, 0], np.arange(runs + 1)), near)


def _near(inward: Adjacency, node_at: Ints, slot_of: Ints, limit: int) -> Ints:
    search = new_search(inward)
    runs: list[Ints] = []
    for link_set in range(len(inward.cost)):
        for nodes in np.split(node_at.astype(np.int64), range(BLOCK, len(node_at), BLOCK)):
            spread_from(inward, link_set, search, nodes, limit)
            reached = search.reached[1 : search.reached[0] + 1]
            reached = reached[np.argsort(search.cost[reached])]
            nearest = reached[np.sort(np.unique(slot_of[reached] // BLOCK, return_index=True)[1])]
            run = np.full(len(nearest), len(runs), np.int32)
            runs.append(np.column_stack([run, slot_of[nearest] // BLOCK, search.cost[nearest]]))
    return np.concatenate(runs)


@inner_kernel
def enlist(sim: Sim, index: int) -> None:
    """List a vehicle under its ``node``, and no longer under any other."""
    unlist(sim, index)
    listing, slot = sim.listings[index], sim.blocks.slot_of[sim.vehicles[index].node]
    listing.slot, listing.before, listing.after = slot, NONE, sim.first_listed[slot]
    if listing.after != NONE:
        sim.listings[listing.after].before = index
    sim.first_listed[slot] = index
    sim.listed_slots[slot // BLOCK] |= 1 << slot % BLOCK


@inline_kernel
def unlist(sim: Sim, index: int) -> None:
    listing = sim.listings[index]
    if listing.slot == NONE:
        return
    if listing.after != NONE:
        sim.listings[listing.after].before = listing.before
    if listing.before != NONE:
        sim.listings[listing.before].after = listing.after
    else:
        sim.first_listed[listing.slot] = listing.after
        if listing.after == NONE:
            sim.listed_slots[listing.slot // BLOCK] &= ~(1 << listing.slot % BLOCK)
    listing.slot = NONE


@inner_kernel
def find_nearest(sim: Sim, origin: int, reach: float, most: int, idle_only: bool) -> int:
    """Put the ``most`` listed vehicles nearest to a node in ``sim.found``, and return their count.

    They come in no order. Of several equally near, the lowest are taken.
    """
    blocks, link_set = sim.blocks, sim.tally[0].link_set
    run = link_set * len(sim.listed_slots) + blocks.slot_of[origin] // BLOCK
    count = worst = 0
    for row in range(blocks.first_near[run], blocks.first_near[run + 1]):
        if blocks.near[row, 2] > 100 * reach + 1:
            break
        slots = sim.listed_slots[blocks.near[row, 1]]
        while slots:
            slot = blocks.near[row, 1] * BLOCK + lowest_bit(slots)
            slots &= slots - 1
            index = _first_wanted(sim, sim.first_listed[slot], idle_only)
            if index == NONE:
                continue
            from_node = cost_between(sim.routes, link_set, blocks.node_at[slot], origin) / 100
            while index != NONE and from_node <= reach:
                away = sim.to_go[index] + from_node
                if away <= reach:
                    count, worst = _keep(sim, count, worst, most, index, away)
                    reach = sim.found[worst].away if count == most else reach
                index = _first_wanted(sim, sim.listings[index].after, idle_only)
    return count


@inline_kernel
def _first_wanted(sim: Sim, index: int, idle_only: bool) -> int:
    while idle_only and index != NONE and sim.vehicles[index].state != IDLE:
        index = sim.listings[index].after
    return index


@inline_kernel
def _keep(sim: Sim, count: int, worst: int, most: int, index: int, away: float) -> tuple[int, int]:
    """Add a vehicle, if need be in place of the furthest. Return the count and the furthest."""
    found = sim.found
    if count < most:
        worst, count = count, count + 1
    elif away == found[worst].away and index > found[worst].vehicle:
        return count, worst
    found[worst].vehicle, found[worst].away = index, away
    if count == most:
        for other in range(count):
            gap = found[other].away - found[worst].away
            if gap > 0 or (gap == 0 and found[other].vehicle > found[worst].vehicle):
                worst = other
    return count, worst
