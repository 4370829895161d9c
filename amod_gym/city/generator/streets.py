"""Lay out streets: a ring road, cut into blocks that are small where many people live."""

import cmath
import heapq
import math
from itertools import count

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull

from ...base.arrays import Bools
from .blocks import Plan, Side, cross

Points = NDArray[np.complex128]
"""Places in metres: east + north j."""

SNAP = 0.16  # a new street shifts an end by this share of its length to make a crossroads
SKEW_RAD = 0.12  # the spread of a street's heading about the square
CLOSE_DEPTH = (0.2, 0.7)  # how far across its block a dead end runs
AVENUE_M = 2500.0  # a block this long is cut at whatever angle suits it, not square


def lay_streets(homes_m: Points, blocks: int, dead_ends: int, rng: np.random.Generator) -> Plan:
    """Return a plan with so many blocks and dead ends, and like numbers of homes to a block."""
    ring_m = _ring_road(homes_m[: max(blocks // 2, 8)])
    plan = Plan(ring_m)
    order = count()
    queue = [(0, next(order), (0, 1), _inside(ring_m, homes_m))]
    while len(queue) < blocks:
        _, _, block, inside_m = heapq.heappop(queue)
        a, b = _cut(plan, block, rng)
        left = _left_of(plan.junctions_m[a], plan.junctions_m[b], inside_m)
        for half, half_m in (((a, b), inside_m[left]), ((b, a), inside_m[~left])):
            heapq.heappush(queue, (-len(half_m), next(order), half, half_m))
    exits = _add_exits(plan, dead_ends, rng)
    for _, _, block, _ in heapq.nsmallest(dead_ends - exits, queue):
        _add_close(plan, block, rng)
    return plan


def _ring_road(points_m: Points) -> list[complex]:
    hull = ConvexHull(np.column_stack([points_m.real, points_m.imag]))
    return [complex(point_m) for point_m in points_m[hull.vertices]]


def _inside(ring_m: list[complex], points_m: Points) -> Points:
    for start_m, end_m in zip(ring_m, ring_m[1:] + ring_m[:1], strict=True):
        points_m = points_m[_left_of(start_m, end_m, points_m)]
    return points_m


def _left_of(start_m: complex, end_m: complex, points_m: Points) -> Bools:
    return ((points_m - start_m) * (end_m - start_m).conjugate()).imag > 0


def _crossing_line(plan: Plan, block: Side, rng: np.random.Generator) -> tuple[complex, complex]:
    """Return a point near a block's middle, and a heading across its length."""
    ends_m = plan.outline_m(block)
    perimeter_m = sum(abs(b - a) for a, b in ends_m)
    middle_m = sum((a + b) / 2 * abs(b - a) for a, b in ends_m) / perimeter_m
    # Squaring doubles a heading, so that opposite sides add up; squaring again, all four do.
    along = cmath.phase(sum((b - a) ** 2 / abs(b - a) for a, b in ends_m)) / 2
    if perimeter_m < 4 * AVENUE_M:
        square = cmath.phase(sum((b - a) ** 4 / abs(b - a) ** 3 for a, b in ends_m)) / 4
        along = square + round((along - square) / (math.pi / 2)) * math.pi / 2
    corner_m = ends_m[rng.integers(len(ends_m))][0]
    heading = cmath.rect(1, along + math.pi / 2 + rng.normal(0, SKEW_RAD))
    return middle_m + 0.2 * (corner_m - middle_m), heading


def _cut(plan: Plan, block: Side, rng: np.random.Generator) -> Side:
    point_m, heading = _crossing_line(plan, block, rng)
    entry, leaving = plan.landings(block, point_m, heading)
    # If neither end moves as far as the point lies from the edge, the street stays in the block.
    clearance_m = min(cross(b - a, point_m - a) / abs(b - a) for a, b in plan.outline_m(block))
    reach_m = min(SNAP * abs(leaving.point_m - entry.point_m), 0.7 * clearance_m)
    a, b = plan.junction_at(entry, reach_m), plan.junction_at(leaving, reach_m)
    plan.cut(block, a, b)
    return a, b


def _add_exits(plan: Plan, dead_ends: int, rng: np.random.Generator) -> int:
    """Add roads that lead out of town from the ring road, and return their number."""
    outside = list(plan.sides((1, 0)))
    exits = min(len(outside), dead_ends) // 2
    for index in rng.permutation(len(outside))[:exits]:
        (a, b), c = outside[index - 1], outside[index][1]
        here_m = plan.junctions_m[b]
        before_m, after_m = here_m - plan.junctions_m[a], plan.junctions_m[c] - here_m
        along = before_m / abs(before_m) + after_m / abs(after_m)
        plan.add_spur(b, here_m + 1j * along / abs(along) * rng.uniform(150, 700))
    return exits


def _add_close(plan: Plan, block: Side, rng: np.random.Generator) -> None:
    """Add a street that starts to cut a block and stops."""
    point_m, heading = _crossing_line(plan, block, rng)
    entry, leaving = plan.landings(block, point_m, heading * rng.choice([-1, 1]))
    junction = plan.junction_at(entry, 2 * SNAP * abs(point_m - entry.point_m))
    start_m = plan.junctions_m[junction]
    plan.add_spur(junction, start_m + rng.uniform(*CLOSE_DEPTH) * (leaving.point_m - start_m))
