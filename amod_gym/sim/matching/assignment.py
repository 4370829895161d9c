"""A sparse linear assignment by shortest augmenting paths: the most pairs, at the least cost."""

import numpy as np

from ...base.arrays import Ints, Records
from ...base.kernels.heap import empty_heap, pop, push
from ...base.kernels.jit import inline_kernel, kernel, record_type
from ...base.kernels.structs import Struct
from ..state import NONE

UNPAIRED = 2**32  # the cost of a row without a column
UNREACHED = 2**62

OFFER = record_type(column=np.int32, cost=np.int32)
COLUMN = record_type(row=np.int32, came_from=np.int32, price=np.int64, distance=np.int64)


class Assignment(Struct):
    # Given
    first: Ints  # (rows + 1,) where each row's offers start
    offers: Records  # OFFER
    # Found
    chosen: Ints  # (rows,) a column, or NONE
    # Working memory
    profit: Ints  # (rows,) the dual of each row, as a column's is its price
    columns: Records  # COLUMN
    reached: Ints  # a count, then that many columns
    heap: Ints


def new_assignment(rows: int, columns: int, offers: int) -> Assignment:
    return Assignment(
        first=np.zeros(rows + 1, np.int64),
        offers=np.zeros(offers, OFFER),
        chosen=np.zeros(rows, np.int64),
        profit=np.zeros(rows, np.int64),
        columns=np.zeros(columns, COLUMN),
        reached=np.zeros(columns + 1, np.int64),
        heap=empty_heap(offers),
    )


@kernel
def solve(problem: Assignment, rows: int) -> None:
    """Fill ``chosen`` for the first ``rows``. The order of a row's offers does not matter."""
    for offer in problem.offers[: problem.first[rows]]:
        column = problem.columns[offer.column]
        column.row, column.price, column.distance = NONE, 0, UNREACHED
    for row in range(rows):
        problem.chosen[row] = NONE
        _add_row(problem, row)


@inline_kernel
def _add_row(problem: Assignment, new: int) -> None:
    """Find the cheapest chain of moves that ends in a free column, or in a row that gives up."""
    problem.heap[0] = problem.reached[0] = problem.profit[new] = 0
    _offer_columns(problem, new, 0)
    length, last_row, end = UNPAIRED, new, NONE
    while problem.heap[0]:
        distance, index = pop(problem.heap)
        column = problem.columns[index]
        if distance >= length:
            break
        if distance > column.distance:
            continue
        if column.row == NONE:
            length, last_row, end = distance, column.came_from, index
            break
        if distance + UNPAIRED - problem.profit[column.row] < length:
            length, last_row = distance + UNPAIRED - problem.profit[column.row], column.row
        _offer_columns(problem, column.row, distance)
    _update_duals(problem, new, length)
    _shift(problem, new, last_row, end)


@inline_kernel
def _offer_columns(problem: Assignment, row: int, distance: int) -> None:
    for offer in problem.offers[problem.first[row] : problem.first[row + 1]]:
        column = problem.columns[offer.column]
        onward = distance + offer.cost + column.price - problem.profit[row]
        if onward < column.distance:
            if column.distance == UNREACHED:
                problem.reached[0] += 1
                problem.reached[problem.reached[0]] = offer.column
            column.distance, column.came_from = onward, row
            push(problem.heap, onward, offer.column)


@inline_kernel
def _update_duals(problem: Assignment, new: int, length: int) -> None:
    problem.profit[new] = length
    for index in problem.reached[1 : problem.reached[0] + 1]:
        column = problem.columns[index]
        if column.distance < length:
            column.price += length - column.distance
            problem.profit[column.row] += length - column.distance
        column.distance = UNREACHED


@inline_kernel
def _shift(problem: Assignment, new: int, row: int, index: int) -> None:
    """Give ``row`` the column ``index`` or none, and hand its old one back along the chain."""
    while True:
        index, problem.chosen[row] = problem.chosen[row], index
        if problem.chosen[row] != NONE:
            problem.columns[problem.chosen[row]].row = row
        if row == new:
            return
        row = problem.columns[index].came_from
