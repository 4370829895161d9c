"""A plan of streets, made by cutting convex blocks in two. Points are complex: east + north j."""

from collections.abc import Iterator
from typing import NamedTuple

Side = tuple[int, int]
"""A street from one junction to the next. It also names the block on its left."""

# How far a junction of so many streets draws in another, as a share of the full reach.
PULL = {2: 1.0, 3: 1.0, 4: 0.2}


class Landing(NamedTuple):
    """Where a new street would meet the edge of a block."""

    side: Side
    point_m: complex


def cross(a: complex, b: complex) -> float:
    """Positive if ``b`` points to the left of ``a``."""
    return a.real * b.imag - a.imag * b.real


class Plan:
    """Straight streets that never cross but at a junction. It starts as one ring road."""

    def __init__(self, ring_m: list[complex]) -> None:
        """``ring_m`` holds the corners of a convex polygon, anticlockwise."""
        count = len(ring_m)
        self.junctions_m = list(ring_m)
        self._degree = [2] * count
        self._spurs: list[Side] = []
        # Each side's successor, going round its block.
        self._next: dict[Side, Side] = {}
        for b in range(count):
            a, c = (b - 1) % count, (b + 1) % count
            self._next[a, b], self._next[c, b] = (b, c), (b, a)
        self._previous = {after: before for before, after in self._next.items()}
        # A side that was divided lives on as its first part.
        self._first_part: dict[Side, Side] = {}

    def streets(self) -> list[Side]:
        return [(a, b) for a, b in self._next if a < b] + self._spurs

    def sides(self, block: Side) -> Iterator[Side]:
        """Go once round a block."""
        while block not in self._next:
            block = self._first_part[block]
        yield block
        side = self._next[block]
        while side != block:
            yield side
            side = self._next[side]

    def outline_m(self, block: Side) -> list[tuple[complex, complex]]:
        """Return the two ends of each of a block's sides."""
        return [(self.junctions_m[a], self.junctions_m[b]) for a, b in self.sides(block)]

    def landings(self, block: Side, point_m: complex, heading: complex) -> tuple[Landing, Landing]:
        """Return where the line through a point of a block enters it and leaves it."""
        found = {}
        for side in self.sides(block):
            start_m, end_m = self.junctions_m[side[0]], self.junctions_m[side[1]]
            before, after = cross(heading, start_m - point_m), cross(heading, end_m - point_m)
            if (before > 0) != (after > 0):
                share = before / (before - after)
                found[after > 0] = Landing(side, start_m + share * (end_m - start_m))
        return found[False], found[True]

    def junction_at(self, landing: Landing, reach_m: float) -> int:
        """Return a junction within reach of a landing: an old one with room, or else a new one."""
        gap_m, nearest = min((abs(self.junctions_m[j] - landing.point_m), j) for j in landing.side)
        if gap_m < reach_m * PULL.get(self._degree[nearest], 0):
            return nearest
        a, b = landing.side
        start_m, end_m = self.junctions_m[a], self.junctions_m[b]
        # Keep clear of the street's ends, so that no two junctions fall together.
        clear = min(reach_m / abs(end_m - start_m), 0.5)
        share = min(max(abs(landing.point_m - start_m) / abs(end_m - start_m), clear), 1 - clear)
        middle = self._add_junction(start_m + share * (end_m - start_m), degree=2)
        self._divide(a, middle, b)
        self._divide(b, middle, a)
        return middle

    def cut(self, block: Side, a: int, b: int) -> None:
        """Join two of a block's junctions, leaving the blocks (a, b) and (b, a)."""
        arriving = {side[1]: side for side in self.sides(block)}
        for start, end in ((a, b), (b, a)):
            self._chain((end, start), self._next[arriving[start]])
            self._chain(arriving[start], (start, end))
            self._degree[start] += 1

    def add_spur(self, junction: int, end_m: complex) -> None:
        """Add a dead end. Later cuts do not see it, so its block must stay whole."""
        self._spurs.append((junction, self._add_junction(end_m, degree=1)))
        self._degree[junction] += 1

    def _add_junction(self, point_m: complex, degree: int) -> int:
        self.junctions_m.append(point_m)
        self._degree.append(degree)
        return len(self._degree) - 1

    def _divide(self, a: int, middle: int, b: int) -> None:
        self._chain(self._previous.pop((a, b)), (a, middle))
        self._chain((a, middle), (middle, b))
        self._chain((middle, b), self._next.pop((a, b)))
        self._first_part[a, b] = (a, middle)

    def _chain(self, before: Side, after: Side) -> None:
        self._next[before], self._previous[after] = after, before
