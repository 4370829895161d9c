"""Cuts a city into zones: weighted k-means over its nodes, with nothing left to chance."""

import numpy as np
from scipy.spatial import KDTree

from ...base.arrays import Floats, Ints

ROUNDS = 50


def cluster(xy_m: Floats, weight: Floats, count: int) -> tuple[Ints, Ints]:
    """Return each node's zone and each zone's central node. Zones run from west to east.

    There are fewer than ``count`` only if the nodes stand on fewer spots. Weights are positive.
    """
    spots_m, node_at_spot, spot_of = np.unique(xy_m, axis=0, return_index=True, return_inverse=True)
    spot_weight = np.bincount(spot_of, weight).astype(float)
    zone_of = _bisect(spots_m, spot_weight, min(count, len(spots_m)))
    for _ in range(ROUNDS):
        means_m = _means_m(spots_m, spot_weight, zone_of)
        nearest = KDTree(means_m).query(spots_m)[1]
        if (nearest == zone_of).all() or len(np.unique(nearest)) < len(means_m):
            break
        zone_of = nearest
    means_m = _means_m(spots_m, spot_weight, zone_of)
    off_centre_m = np.linalg.norm(np.subtract(spots_m, means_m[zone_of]), axis=1)
    order = np.lexsort((off_centre_m, zone_of))
    centres = order[np.unique(zone_of[order], return_index=True)[1]]
    rank = np.argsort(np.argsort(centres))  # np.unique has sorted the spots by x
    return rank[zone_of][spot_of].astype(np.int32), node_at_spot[np.sort(centres)].astype(np.int32)


def _means_m(xy_m: Floats, weight: Floats, zone_of: Ints) -> Floats:
    sums_m = np.column_stack([np.bincount(zone_of, weight * axis_m) for axis_m in xy_m.T])
    return sums_m / np.bincount(zone_of, weight)[:, None]


def _bisect(xy_m: Floats, weight: Floats, count: int) -> Ints:
    """Number ``count`` parts of like weight, none empty, by cutting across the longer side."""
    zone_of = np.zeros(len(xy_m), np.int64)
    if count > 1:
        few = count // 2
        order = np.argsort(xy_m[:, np.argmax(xy_m.std(axis=0))], kind="stable")
        cut = np.searchsorted(np.cumsum(weight[order]), weight.sum() * few / count)
        low, high = np.split(order, [np.clip(cut, few, len(order) - (count - few))])
        zone_of[low] = _bisect(xy_m[low], weight[low], few)
        zone_of[high] = few + _bisect(xy_m[high], weight[high], count - few)
    return zone_of
