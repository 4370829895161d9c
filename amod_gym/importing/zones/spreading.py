"""Spread the ends of trips evenly over their zones' nodes, the same way every time."""

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Ints

MOST_PARTS = 2_000_000
SWAP_ROUNDS = 4


class Spreader:
    """Takes pairs of a zone's number and one of its nodes."""

    def __init__(self, zone: Ints, node: Ints, zone_count: int) -> None:
        zone, node = np.unique(np.column_stack([zone, node]), axis=0).T
        self._rng = np.random.default_rng(0)
        self._nodes = node[np.lexsort((self._rng.random(len(node)), zone))].astype(np.int32)
        self.sizes = np.bincount(zone, minlength=zone_count)
        self._first = np.cumsum(self.sizes) - self.sizes

    def only_node(self, zone: Ints) -> Ints:
        """Return the node of each zone that has just one, and otherwise -1."""
        return np.where(
            self.sizes[zone] == 1, self._nodes[self._first[zone] % len(self._nodes)], -1
        )

    def parts(self, origin: Ints, destination: Ints, count: Floats) -> tuple[Ints, Floats]:
        """Cut counts into enough parts to reach every node. Return each part's row and count."""
        parts = np.maximum(self.sizes[origin], self.sizes[destination])
        parts = np.minimum(parts, max(MOST_PARTS // len(parts), 1))
        return np.repeat(np.arange(len(parts)), parts), np.repeat(count / parts, parts)

    def nodes(self, origin: Ints, destination: Ints, *, in_turn: bool) -> tuple[Ints, Ints]:
        """Deal each zone's ends to its nodes: ``in_turn`` as they come, or else shuffled."""
        turns = [self._turns(zone, in_turn) for zone in (origin, destination)]
        start, end = self._node(origin, turns[0]), self._node(destination, turns[1])
        # A trip must go somewhere: move its end on, or its start if the end's zone has one node.
        same = np.flatnonzero(start == end)
        for nodes, zone, turn in ((end, destination, turns[1]), (start, origin, turns[0])):
            step = self._rng.integers(1, np.maximum(self.sizes[zone[same]], 2))
            nodes[same] = self._node(zone[same], turn[same] + step)
            same = same[start[same] == end[same]]
        return start, end

    def bring_closer(
        self, zones: tuple[Ints, Ints], nodes: tuple[Ints, Ints], xy_m: Floats
    ) -> None:
        """Swap ends among the trips of each zone, in place, so that short trips are likelier.

        Ends that are drawn apart make trips too long, and so traffic too fast. This draws from a
        gravity model, exp(−length / mean length), by Metropolis's rule. Each node keeps its count.
        """
        place = xy_m @ [1, 1j]
        length_m = np.abs(place[nodes[0]] - place[nodes[1]])
        decay_m = length_m.mean()
        for side in (0, 1) * SWAP_ROUNDS:
            order = self._rng.permutation(len(length_m))
            order = order[np.argsort(zones[side][order], kind="stable")]
            pairs = order[: len(order) // 2 * 2].reshape(-1, 2)
            pairs = pairs[zones[side][pairs[:, 0]] == zones[side][pairs[:, 1]]]
            ends = [end[pairs] for end in nodes]
            ends[side] = ends[side][:, ::-1]
            new_m = np.abs(place[ends[0]] - place[ends[1]])
            longer_m = (new_m - length_m[pairs]).sum(axis=1)
            swap = (longer_m < self._rng.exponential(decay_m, len(pairs))) & (
                ends[0] != ends[1]
            ).all(axis=1)
            nodes[side][pairs[swap]], length_m[pairs[swap]] = ends[side][swap], new_m[swap]

    def _turns(self, zone: Ints, in_turn: bool) -> Ints:
        order = np.arange(len(zone)) if in_turn else self._rng.permutation(len(zone))
        turns = np.empty(len(zone), np.int64)
        turns[order] = pd.Series(order).groupby(zone[order]).cumcount()
        turns += self._rng.integers(1 << 30, size=len(self._nodes))[self._first[zone]]
        return turns

    def _node(self, zone: Ints, turn: Ints) -> Ints:
        nodes: Ints = self._nodes[self._first[zone] + turn % self.sizes[zone]]
        return nodes
