"""Pairs origins with destinations so that trips are short and both marginals hold."""

from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from ..base.arrays import Floats, Ints
from ..base.table_cache import shared_table

SMALLEST_CELL_M = 250.0
MOST_CELLS = 2500
MEAN_DISTANCE_IN_UNIT_SQUARE = 0.5214


class Gravity:
    """A doubly constrained gravity model, exp(−distance / ``decay_m``), between square cells.

    Distance is the straight line, so the model needs no routing and fits a city of any size.
    """

    def __init__(self, xy_m: Floats, origin_p: Floats, destination_p: Floats, decay_m: float):
        self._cell, self._cell_m = _group_in_cells(xy_m)
        size = np.bincount(self._cell)
        self._centres_m = np.column_stack([np.bincount(self._cell, v) / size for v in xy_m.T])
        self._leaving = np.bincount(self._cell, origin_p).astype(float)
        self._arriving = np.bincount(self._cell, destination_p).astype(float)
        self._decay_m, self._inputs = decay_m, (xy_m, origin_p, destination_p, decay_m)
        self._by_cell = np.argsort(self._cell, kind="stable")
        self._node_steps = np.r_[0, np.cumsum(destination_p[self._by_cell])]
        self._first_node = np.r_[0, np.cumsum(size)]

    @property
    def mean_distance_m(self) -> float:
        """The expected straight-line length of a trip."""
        chances = self._chances()
        return float(self._leaving @ np.average(self._distances_m(), axis=1, weights=chances))

    def draw(self, origins: Ints, rng: np.random.Generator) -> Ints:
        """Draw a destination node for each origin node: first its cell, then its place in it."""
        row, cells = self._cell[origins], len(self._leaving)
        pair = np.searchsorted(self._cell_steps, row + rng.random(len(row)), side="right")
        cell = np.clip(pair - row * cells, 0, cells - 1)
        first, end = self._first_node[cell], self._first_node[cell + 1]
        level = rng.uniform(self._node_steps[first], self._node_steps[end])
        place = np.searchsorted(self._node_steps, level, side="right") - 1
        nodes: Ints = self._by_cell[np.clip(place, first, end - 1)]
        return nodes

    @cached_property
    def _cell_steps(self) -> Floats:
        return shared_table("gravity", self._inputs, lambda: _stacked_steps(self._chances()))

    def _chances(self) -> Floats:
        return _balance(self._distances_m() / self._decay_m, self._leaving, self._arriving)

    def _distances_m(self) -> Floats:
        distances_m: Floats = cdist(self._centres_m, self._centres_m)
        np.fill_diagonal(distances_m, MEAN_DISTANCE_IN_UNIT_SQUARE * self._cell_m)
        return distances_m


def _group_in_cells(xy_m: Floats) -> tuple[Ints, float]:
    cell_m = SMALLEST_CELL_M
    while True:
        column, row = ((xy_m - xy_m.min(axis=0)) // cell_m).astype(np.int64).T
        occupied, cell = np.unique(row * (column.max() + 1) + column, return_inverse=True)
        if len(occupied) <= MOST_CELLS:
            return cell, cell_m
        cell_m *= 1.25


def _balance(deterrence: Floats, leaving: Floats, arriving: Floats) -> Floats:
    """Return each row's relative chances, with columns scaled until both totals hold (Furness)."""
    pull: Floats = np.exp(-np.minimum(deterrence, 100))  # never 0, so every row leads somewhere
    scale = arriving
    for _ in range(2000):
        inflow = (leaving / (pull @ scale)) @ pull
        if np.abs(inflow * scale - arriving).sum() < 1e-6:
            break
        scale = arriving / inflow
    return pull * scale


def _stacked_steps(chances: Floats) -> Floats:
    """Lay the rows' distribution functions end to end, so that one search draws from any row."""
    steps = np.cumsum(chances, axis=1)
    stacked: Floats = steps / steps[:, -1:] + np.arange(len(steps))[:, None]
    return stacked.ravel()
