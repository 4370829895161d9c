"""Pairs places with vehicles at least total distance, in a fleet of any size.

The answer is that of SciPy's ``linear_sum_assignment`` on the whole table, ties included. When
many places want the same far vehicles, its search takes most of a large city's episode. So this
one leaves out the vehicles that cannot be chosen, and scans the rest in vector loops.
"""

import math
from typing import SupportsInt

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Floats, Ints
from ..base.kernels.jit import inline_kernel, kernel
from ..base.kernels.structs import Struct
from ..city.routing import Router
from ..city.routing.queries import Routes, cost_between

FEW_VEHICLES = 200  # up to here SciPy is as quick, and there is nothing to compile


def pair_nearest(
    router: Router, nodes: ArrayLike, to_go_m: ArrayLike, places: ArrayLike
) -> tuple[Ints, Ints]:
    """Return the indices of vehicles, each ``to_go_m`` short of its node, and of their places."""
    starts, ends, before_m = (
        np.array(nodes, np.int64),
        np.array(places, np.int64),
        np.asarray(to_go_m),
    )
    kept = np.arange(len(starts))
    many = len(starts) > max(FEW_VEHICLES, len(ends))
    if many and len(router.routes.landmarks) == 0:
        router.matrix_m(np.concatenate([starts, ends]), [])  # refuses a node that does not exist
        near, before_cm = np.zeros(len(starts), bool), (100 * before_m).astype(np.int32)
        near[: len(ends) + 1] = True  # ties are settled by an order that depends on the first few
        _mark_nearest(router.routes, starts, before_cm, ends, np.empty_like(before_cm), near)
        kept = kept[near]
    distance_m = router.matrix_m(starts[kept], ends)
    distance_m += before_m[kept, None]
    if not many:
        from scipy.optimize import linear_sum_assignment

        return linear_sum_assignment(distance_m)  # type: ignore[no-any-return]
    return kept[solve(distance_m.T)], np.arange(len(ends))


@kernel
def _mark_nearest(
    routes: Routes, starts: Ints, before_cm: Ints, ends: Ints, away_cm: Ints, near: Bools
) -> None:
    """Of n places, each gets one of its n nearest vehicles. Mark those, and perhaps a few more."""
    for end in ends:
        for index in range(len(starts)):
            away_cm[index] = before_cm[index] + cost_between(routes, 0, starts[index], end)
        too_near, enough = -1, int(away_cm[0])
        for index in range(len(ends)):
            enough = max(enough, away_cm[index])
        while enough - too_near > 4000:
            middle, count = np.int32((too_near + enough) // 2), np.int32(0)
            for index in range(len(starts)):
                count = np.int32(count + (away_cm[index] <= middle))
            too_near, enough = (
                (int(middle), enough) if count < len(ends) else (too_near, int(middle))
            )
        for index in range(len(starts)):
            near[index] |= away_cm[index] <= np.int32(enough + 2)  # centimetres were cut short


class _Search(Struct):
    """Shortest augmenting paths (Jonker and Volgenant), one row at a time."""

    cost: Floats  # (rows, columns)
    column_of: Ints  # (rows,)
    row_of: Ints  # (columns,) or -1
    row_dual: Floats
    column_dual: Floats
    # For one row's search
    visited: Ints  # (rows,) in order
    reached_at: Floats  # (rows + 1,) the distance to each of those, and then to a free column
    open_dual: Floats  # (columns,) -inf once a column is closed
    distance: Floats  # (2, columns) inf once closed; by turns, as a store in place would be masked
    ranked: Ints  # (columns,) the open ones, in the order that settles ties
    merit: Ints  # (columns,) positive; of columns that tie, the highest wins


def solve(cost: Floats) -> Ints:
    """Return each row's column, for finite costs with no more rows than columns."""
    rows, columns = cost.shape
    search = _Search(
        np.ascontiguousarray(cost),
        column_of=np.full(rows, -1),
        row_of=np.full(columns, -1),
        row_dual=np.zeros(rows),
        column_dual=np.zeros(columns),
        visited=np.zeros(rows, np.int64),
        reached_at=np.zeros(rows + 1),
        open_dual=np.zeros(columns),
        distance=np.zeros((2, columns)),
        merit=np.zeros(columns, np.int32),
        ranked=np.zeros(columns, np.int64),
    )
    _add_rows(search)
    return search.column_of


@kernel
def _add_rows(search: _Search) -> None:
    for new in range(len(search.cost)):
        count, end = _find_free_column(search, new)
        _shift(search, count, end)


@inline_kernel
def _find_free_column(search: _Search, row: int) -> tuple[int, int]:
    """Return how many rows the search visited, and the column in which it ended."""
    columns = len(search.ranked)
    for column in range(columns):
        search.distance[0, column], search.open_dual[column] = math.inf, search.column_dual[column]
        _place(search, column, columns - 1 - column)
    count = 0
    while row >= 0:
        search.visited[count] = row
        known, distance = search.distance[count % 2], search.distance[1 - count % 2]
        least = _relax(search, row, search.reached_at[count], known, distance)
        column = _settle_tie(search, distance, least)
        count += 1
        search.reached_at[count], row = least, search.row_of[column]
        distance[column], search.open_dual[column] = math.inf, -math.inf
        _place(search, search.ranked[columns - count], _rank(search, search.merit[column]))
    return count, column


@inline_kernel
def _relax(search: _Search, row: int, reached_at: float, known: Floats, distance: Floats) -> float:
    """Offer every column the way through a row, and return the least distance."""
    cost, dual, least = search.cost[row], search.row_dual[row], 2**63 - 1
    for column in range(len(cost)):
        onward = reached_at + cost[column] - dual - search.open_dual[column]
        distance[column] = nearer = min(onward, known[column])
        least = min(least, _in_order(np.float64(nearer).view(np.int64)))
    return float(np.int64(_in_order(least)).view(np.float64))


@inline_kernel
def _in_order(bits: SupportsInt) -> int:
    """Make a float's bits order as it does, or undo that. Only minima of integers vectorise."""
    return int(bits) ^ (2**63 - 1) if int(bits) < 0 else int(bits)


@inline_kernel
def _settle_tie(search: _Search, distance: Floats, least: float) -> int:
    """Of the nearest columns, return the last that is free, or else the first."""
    best = np.int32(0)
    for column in range(len(distance)):
        best = max(best, np.int32(search.merit[column] & -int(distance[column] == least)))
    return int(search.ranked[_rank(search, int(best))])


@inline_kernel
def _place(search: _Search, column: int, rank: int) -> None:
    search.ranked[rank] = column
    search.merit[column] = len(search.merit) + (rank + 1 if search.row_of[column] < 0 else -rank)


@inline_kernel
def _rank(search: _Search, merit: int) -> int:
    return max(merit - len(search.merit) - 1, len(search.merit) - merit)


@inline_kernel
def _shift(search: _Search, count: int, column: int) -> None:
    """Hand columns back along the path, and update the duals of the visited rows and columns."""
    length, visit = search.reached_at[count], count
    for later in range(1, count):  # remembered before the path changes them
        search.ranked[later] = search.column_of[search.visited[later]]
    while visit:
        visit = _came_from(search, column, search.reached_at[visit])
        row = search.visited[visit]
        search.row_of[column] = row
        column, search.column_of[row] = search.column_of[row], column
    for visit in range(count):
        search.row_dual[search.visited[visit]] += length - search.reached_at[visit]
        if visit:
            search.column_dual[search.ranked[visit]] -= length - search.reached_at[visit]


@inline_kernel
def _came_from(search: _Search, column: int, distance: float) -> int:
    """Return the first visit from which a column is that far."""
    visit = 0
    while True:
        row = search.visited[visit]
        onward = search.reached_at[visit] + search.cost[row, column] - search.row_dual[row]
        if onward - search.column_dual[column] == distance:
            return visit
        visit += 1
