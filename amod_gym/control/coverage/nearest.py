"""The node nearest to a point, for kernels."""

import math

import numpy as np

from ...base.arrays import Floats, Ints, Records
from ...base.kernels.jit import inline_kernel, kernel, record_type
from ...base.kernels.structs import Struct

BUCKET_M = 250.0
MOST_BUCKETS_ACROSS = 1024
PLACED_NODE = record_type(x_m=np.float64, y_m=np.float64, node=np.int64)


class NodeIndex(Struct):
    """Nodes in square buckets, row after row, so that a run of buckets is a run of nodes."""

    bucket_m: float
    first: Ints  # (rows, columns + 1) where each bucket starts in `placed`
    placed: Records


def index_nodes(xy_m: Floats) -> NodeIndex:
    """Index nodes placed from (0, 0)."""
    bucket_m = max(BUCKET_M, float(xy_m.max()) / MOST_BUCKETS_ACROSS)
    column, row = (xy_m // bucket_m).astype(np.int64).T
    rows, columns = row.max() + 1, column.max() + 1
    bucket = row * columns + column
    order = np.argsort(bucket, kind="stable")
    placed = np.zeros(len(order), PLACED_NODE)
    placed["x_m"], placed["y_m"], placed["node"] = *xy_m[order].T, order
    edges = np.arange(rows)[:, None] * columns + np.arange(columns + 1)
    return NodeIndex(bucket_m, np.searchsorted(bucket[order], edges).astype(np.int32), placed)


@kernel
def nearest_node(index: NodeIndex, x_m: float, y_m: float) -> int:
    """Return the nearest node in a straight line; of several, the lowest."""
    reach_m = index.bucket_m / 2
    while True:
        node, distance_m2 = _nearest_in_square(index, x_m, y_m, reach_m)
        if distance_m2 <= reach_m * reach_m:
            return node
        reach_m = 2 * reach_m if node < 0 else math.sqrt(distance_m2) + 1e-6


@inline_kernel
def _nearest_in_square(
    index: NodeIndex, x_m: float, y_m: float, reach_m: float
) -> tuple[int, float]:
    rows, columns = index.first.shape[0], index.first.shape[1] - 1
    west, east = _bucket_range(x_m, reach_m, index.bucket_m, columns)
    south, north = _bucket_range(y_m, reach_m, index.bucket_m, rows)
    node, least_m2 = -1, math.inf
    for row in range(south, north):
        for place in index.placed[index.first[row, west] : index.first[row, east]]:
            distance_m2 = (place.x_m - x_m) ** 2 + (place.y_m - y_m) ** 2
            nearer = (distance_m2 < least_m2) | ((distance_m2 == least_m2) & (place.node < node))
            node, least_m2 = place.node if nearer else node, min(distance_m2, least_m2)
    return node, least_m2


@inline_kernel
def _bucket_range(at_m: float, reach_m: float, bucket_m: float, count: int) -> tuple[int, int]:
    first, last = math.floor((at_m - reach_m) / bucket_m), math.floor((at_m + reach_m) / bucket_m)
    return min(max(first, 0), count), min(max(last + 1, 0), count)
