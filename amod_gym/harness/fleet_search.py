"""Choose fleet sizes to try until the smallest that meets a target is found."""

import math
from collections.abc import Mapping

Shortfalls = Mapping[int, float]
"""By fleet size, how far the target was missed: 0 or less if met, infinite after gridlock."""

_PEAK_RESOLUTION = 1.1  # sizes within this ratio of the best so far are not worth trying


def smallest_meeting(shortfalls: Shortfalls) -> int | None:
    return min((size for size, shortfall in shortfalls.items() if shortfall <= 0), default=None)


def next_size(shortfalls: Shortfalls, start: int, largest: int) -> int | None:
    """Return the size to try next, or None once a size meets the target and one fewer does not."""
    if not shortfalls:
        return min(start, largest)
    enough = smallest_meeting(shortfalls)
    if enough is None:
        return _look_further(shortfalls, largest)
    too_few = max((size for size in shortfalls if size < enough), default=0)
    if enough - too_few == 1:
        return None
    if too_few == 0 or math.isinf(shortfalls[too_few]):
        return (too_few + enough) // 2
    # Interpolate, but not so near an end that a bent curve would be crept along.
    share = shortfalls[too_few] / (shortfalls[too_few] - shortfalls[enough])
    guess = too_few + round(min(max(share, 0.2), 0.8) * (enough - too_few))
    return min(max(guess, too_few + 1), enough - 1)


def _look_further(shortfalls: Shortfalls, largest: int) -> int | None:
    """Double the fleet. Vehicles slow the traffic, so then look on both sides of the best size."""
    sizes = sorted(shortfalls)
    if sizes[-1] < largest and not math.isinf(shortfalls[sizes[-1]]):
        return min(2 * sizes[-1], largest)
    best = min(sizes, key=shortfalls.__getitem__)
    if best == sizes[0] and best > 1:
        return best // 2
    place = sizes.index(best)
    for neighbour in sizes[max(place - 1, 0) : place + 2]:
        low, high = sorted((best, neighbour))
        if high > max(low * _PEAK_RESOLUTION, low + 1):
            return (low + high) // 2
    return None
