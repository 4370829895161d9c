"""A binary min-heap of (priority, item) pairs in an int64 array, whose element 0 is its size."""

import numpy as np

from ..arrays import Ints
from .jit import inline_kernel

ITEM_BITS = 24


def empty_heap(capacity: int) -> Ints:
    return np.zeros(capacity + 2, np.int64)


@inline_kernel
def push(heap: Ints, priority: int, item: int) -> None:
    """Add an item. Of equal priorities, the lowest item comes out first."""
    key = (priority << ITEM_BITS) | item
    heap[0] += 1
    slot = heap[0]
    while slot > 1 and heap[slot >> 1] > key:
        heap[slot] = heap[slot >> 1]
        slot >>= 1
    heap[slot] = key


@inline_kernel
def pop(heap: Ints) -> tuple[int, int]:
    """Remove and return the least (priority, item)."""
    least, last = heap[1], heap[heap[0]]
    size = heap[0] = heap[0] - 1
    slot = 1
    while 2 * slot <= size:
        child = 2 * slot + (heap[2 * slot + 1] < heap[2 * slot])
        if heap[child] >= last:
            break
        heap[slot] = heap[child]
        slot = child
    heap[slot] = last
    return least >> ITEM_BITS, least & ((1 << ITEM_BITS) - 1)
