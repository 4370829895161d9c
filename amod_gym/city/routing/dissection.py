"""Nested dissection: a few nodes cut a network in two, a few more cut each half, and so on."""

import numpy as np

from ...base.arrays import Bools, Floats, Ints

BEARINGS = 8  # of the straight cuts that are tried
SMALLEST_SIDE = 0.3  # of a part's nodes
LEAF_NODES = 4


def dissect(xy_m: Floats, tail: Ints, head: Ints) -> Ints:
    """Return two rows: the level at which each node is part of a cut, and the sides it lay on.

    Bit k of the second is the node's side of its part's cut at level k. All the parts of one level
    are cut at once. The smallest parts are all cut.
    """
    level, sides = np.zeros((2, len(xy_m)), np.int64)
    nodes = np.arange(len(xy_m))
    ends = np.array([np.r_[tail, head], np.r_[head, tail]])
    for depth in range(62):
        part = np.unique(sides[nodes], return_inverse=True)[1]
        beyond, in_cut = _best_cuts(xy_m[nodes], part, ends)
        left = ~in_cut & (np.bincount(part)[part] > LEAF_NODES)
        level[nodes] = depth
        nodes = nodes[left]
        if len(nodes) == 0:
            break
        sides[nodes] |= beyond[left].astype(np.int64) << depth
        ends = (np.cumsum(left) - 1)[ends[:, left[ends].all(axis=0)]]
    return np.array([level, sides])


def _best_cuts(xy_m: Floats, part: Ints, ends: Ints) -> tuple[Bools, Bools]:
    """Return which nodes lie beyond their part's best straight cut, and which make up that cut."""
    least = np.full(part.max() + 1, np.inf)
    beyond, in_cut = np.zeros((2, len(part)), bool)
    for angle in np.arange(BEARINGS) * 2 * np.pi / BEARINGS:
        rank = np.empty(len(part), np.int64)
        rank[np.lexsort((xy_m @ [np.cos(angle), np.sin(angle)], part))] = np.arange(len(part))
        furthest = rank.copy()  # of the node and its neighbours
        np.maximum.at(furthest, ends[0], rank[ends[1]])
        last, score = _best_places(part, furthest)
        better, least = (score < least)[part], np.minimum(score, least)
        beyond[better] = (rank > last[part])[better]
        in_cut[better] = ((rank <= last[part]) & (furthest > last[part]))[better]
    return beyond, in_cut


def _best_places(part: Ints, furthest: Ints) -> tuple[Ints, Floats]:
    """Return, for each part, the rank to cut after, and that cut's size for its balance."""
    sizes, owner = np.bincount(part), np.sort(part)
    starts, count = np.cumsum(sizes) - sizes, np.arange(1, len(part) + 1)
    cut_size = count - np.cumsum(np.bincount(furthest, minlength=len(part)))
    share = (count - starts[owner]) / sizes[owner]
    balanced = np.minimum(share, 1 - share) >= SMALLEST_SIDE
    score = np.where(balanced, (cut_size + 1) / (share * (1 - share) + 1e-9), np.inf)
    best = np.lexsort((score, owner))[starts]
    return best, score[best]
