"""Road distances between nearby nodes, looked up in constant time on a network of any size.

Nodes are laid out in *slots*, so that a block of consecutive slots lies close together. A slot's
row of distances holds only the blocks that are near its own.
"""

import numpy as np
from scipy.spatial import KDTree

from ...base.arrays import Floats, Ints
from ...base.kernels.jit import inline_kernel, kernel, view_kernel
from ...base.kernels.structs import Struct
from ...base.limits import MAX_NEIGHBOUR_PAIRS, check_limit
from ...base.table_cache import shared_table
from ...city.routing.search import Adjacency, Search, new_search, spread_from

BLOCK = 32
LONGEST_M = 2**16 - 1


class Neighbourhoods(Struct):
    """Distances are whole metres, and stop at the span that the table was built for."""

    column: Ints  # (blocks, blocks) which block of a row holds another; 0, all spans, if none does
    first: Ints  # (slots + 1,) where each slot's row starts in `distances_m`
    distances_m: Ints


def spatial_order(xy_m: Floats) -> Ints:
    """Return the node in each slot."""
    return KDTree(xy_m, leafsize=BLOCK // 4).indices.astype(np.int64)  # type: ignore[no-any-return]


def block_gaps_m(links: Adjacency, node_at: Ints, span_m: int) -> Ints:
    """Return the least distance from each block to each other, up to ``span_m``."""
    blocks = -(-len(node_at) // BLOCK)
    _check_size(blocks**2)

    def build() -> Ints:
        gaps_m = np.full((blocks, blocks), span_m, np.uint16)
        _fill_gaps(links, new_search(links), node_at, np.argsort(node_at), span_m, gaps_m)
        return gaps_m

    return shared_table("block-gaps", (links, node_at, span_m), build)


def neighbourhoods(links: Adjacency, node_at: Ints, span_m: int) -> Neighbourhoods:
    near = block_gaps_m(links, node_at, span_m) < span_m
    column = np.cumsum(near, axis=1, dtype=np.uint16) * near
    widths = BLOCK * (near.sum(axis=1) + 1)
    first = np.r_[0, np.cumsum(np.repeat(widths, BLOCK)[: len(node_at)])]
    _check_size(first[-1])

    def build() -> Ints:
        table = Neighbourhoods(column, first, np.full(first[-1], span_m, np.uint16))
        _fill_rows(links, new_search(links), node_at, np.argsort(node_at), span_m, table)
        return table.distances_m

    return Neighbourhoods(column, first, shared_table("near", (links, node_at, span_m), build))


@view_kernel
def row_of(near: Neighbourhoods, slot: int) -> tuple[Ints, Ints]:
    """Return a slot's distances, and the columns that :func:`place_in_row` reads them by."""
    return near.distances_m[near.first[slot] : near.first[slot + 1]], near.column[slot // BLOCK]


@inline_kernel
def place_in_row(columns: Ints, slot: int) -> int:
    block, within = divmod(np.uint64(slot), np.uint64(BLOCK))  # unsigned, or numba adds branches
    return columns[block] * np.uint64(BLOCK) + within  # type: ignore[no-any-return]


def _check_size(pairs: int) -> None:
    mend = "Lower radius_m, simplify the network, or use coverage='continuous'."
    check_limit(pairs, MAX_NEIGHBOUR_PAIRS, "pairs of nearby nodes", mend)


@view_kernel
def _nodes_within(links: Adjacency, search: Search, starts: Ints, span_m: int) -> Ints:
    spread_from(links, 0, search, starts, 100 * span_m)
    return search.reached[1 : search.reached[0] + 1]


@inline_kernel
def _whole_m(search: Search, node: int) -> int:
    return int(search.cost[node] + 50) // 100


@kernel
def _fill_gaps(
    links: Adjacency, search: Search, node_at: Ints, slot_of: Ints, span_m: int, gaps_m: Ints
) -> None:
    for block in range(len(gaps_m)):
        starts = node_at[block * BLOCK : (block + 1) * BLOCK]
        for node in _nodes_within(links, search, starts, span_m):
            other = slot_of[node] // BLOCK
            gaps_m[block, other] = min(gaps_m[block, other], _whole_m(search, node))


@kernel
def _fill_rows(
    links: Adjacency,
    search: Search,
    node_at: Ints,
    slot_of: Ints,
    span_m: int,
    near: Neighbourhoods,
) -> None:
    for slot in range(len(node_at)):
        row_m, columns = row_of(near, slot)
        for node in _nodes_within(links, search, node_at[slot : slot + 1], span_m):
            row_m[place_in_row(columns, slot_of[node])] = _whole_m(search, node)
