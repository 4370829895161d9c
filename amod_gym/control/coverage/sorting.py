"""A stable sort of whole numbers for kernels, in linear time and without a branch to guess."""

import numpy as np

from ...base.arrays import Ints
from ...base.kernels.jit import inner_kernel
from ...base.kernels.structs import Struct

DIGIT_BITS = 8


class Sorter(Struct):
    keys: Ints  # (items,) given
    orders: Ints  # (2, items)
    starts: Ints  # (digits + 1,)


def new_sorter(items: int) -> Sorter:
    digits = 2**DIGIT_BITS
    return Sorter(
        np.zeros(items, np.int64), np.zeros((2, items), np.uint32), np.zeros(digits + 1, np.uint32)
    )


@inner_kernel
def sort(sorter: Sorter, count: int) -> int:
    """Order the first ``count`` keys' indices, and return the row of ``orders`` that holds them."""
    keys, starts, mask = sorter.keys, sorter.starts, 2**DIGIT_BITS - 1
    least = most = keys[0]
    for index in range(count):
        sorter.orders[0, index], least, most = (
            index,
            min(least, keys[index]),
            max(most, keys[index]),
        )
    row = shift = 0
    while (most - least) >> shift:
        for digit in range(len(starts)):
            starts[digit] = 0
        for index in range(count):
            starts[((keys[index] - least) >> shift & mask) + 1] += 1
        for digit in range(mask):
            starts[digit + 1] += starts[digit]
        for index in sorter.orders[row, :count]:
            digit = (keys[index] - least) >> shift & mask
            sorter.orders[1 - row, starts[digit]] = index
            starts[digit] += 1
        row, shift = 1 - row, shift + DIGIT_BITS
    return row
