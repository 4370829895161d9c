"""The planner's model of service: rings round each site, and the chance that one is empty.

A request costs ``miss_s`` for each of its rings that holds no free vehicle. A vehicle a distance
d away counts for a ring with the chance

    (1 − d / radius) × free × arrived

where ``free`` falls with the demand that competes for it, and ``arrived`` with the distance that
it has yet to drive. Vehicles count independently of each other.

A wide ring needs less detail than a narrow one, so each gathers the demand at points of its own.
"""

import math

import numpy as np

from amod_gym.api import Bools, Floats, Ints
from amod_gym.api.compiled import Records, Struct, inline_kernel, kernel, record_type

from .sites import MANY_SITES, Sites

# A reach is the distance that a vehicle drives in the pick-up tolerance.
RADII_IN_REACHES = 0.18 * 2.5 ** np.arange(4)  # the widest brings back vehicles from far off
MISSES_IN_TOLERANCES = np.array([1.1, 2.0, 1.2, 2.0])
HORIZON_IN_RADII = 2.7  # a ring looks ahead for as long as it takes to drive this far
RIVALRY = 0.5  # with n requests expected near it, a vehicle is free at odds of about 1 : n × this
MOST_FREE = 0.95  # below 1, so that counting a vehicle can be undone
IDLE_HASTE = 2  # an idle vehicle is of use on its way, so it counts as arriving this much sooner

GAP_IN_RADII = 0.2  # between a ring's points; with few sites, each is a point of every ring
RUN_STEP = 32  # a run of a multiple of this length is all vector instructions

WHOLE = 2**30  # shares are summed as whole numbers, which vectorises and is the same on any CPU
ZERO, ONE = np.float32(0), np.float32(1)

RING = record_type(
    radius_m=np.float32,
    horizon_m=np.float64,
    miss_s=np.float64,
    requests=np.float64,  # expected in the whole city within the horizon
    staying_s=np.float64,  # working memory
)

# The points that a ring round a site may hold. Each ring's points follow the last ring's.
RUN = record_type(first=np.int32, length=np.int32, packed_at=np.int32)


class Cover(Struct):
    sites: Sites
    rings: Records  # RING
    free: Floats  # (rings, sites) the chance that a vehicle there is free when it is wanted
    point_of: Ints  # (rings, sites) where a site's demand is gathered
    runs: Records  # (sites, rings) RUN
    distance_m: Ints  # uint16, to each run's points; packed, so that the CPU's cache holds it
    demand: Floats  # (points,) shares of the ring's requests, in WHOLEs
    missed: Floats  # (points,) the part of that demand which finds its ring empty


def new_cover(sites: Sites, reach_m: float, tolerance_s: float) -> Cover:
    rings = np.zeros(len(RADII_IN_REACHES), RING)
    rings["radius_m"] = RADII_IN_REACHES * reach_m
    rings["horizon_m"] = HORIZON_IN_RADII * rings["radius_m"]
    rings["miss_s"] = MISSES_IN_TOLERANCES * tolerance_s
    gap_in_radii = GAP_IN_RADII if len(sites.node) > MANY_SITES else 0
    runs = np.zeros((len(sites.node), len(rings)), RUN)
    packed_m: list[Ints] = []
    point_of, points = [], 0
    for ring, radius_m in enumerate(rings["radius_m"]):
        table_m, nearest = sites.gather(gap_in_radii * radius_m)
        first, length = _runs(table_m <= radius_m)
        runs["first"][:, ring], runs["length"][:, ring] = points + first, length
        runs["packed_at"][:, ring] = sum(map(len, packed_m)) + length.cumsum() - length
        rows = zip(table_m, first, first + length, strict=True)
        packed_m.append(np.concatenate([row_m[start:end] for row_m, start, end in rows]))
        point_of.append(points + nearest)
        points += table_m.shape[1]
    free = np.zeros((len(rings), len(sites.node)), np.float32)
    layout = np.array(point_of), runs, np.concatenate(packed_m)
    return Cover(sites, rings, free, *layout, *np.zeros((2, points), np.float32))


def _runs(within: Bools) -> tuple[Ints, Ints]:
    """Return, for each row, the start and length of a run that holds all its true values."""
    width = within.shape[1]
    first, end = within.argmax(axis=1), width - within[:, ::-1].argmax(axis=1)
    length = np.minimum(-((first - end) // RUN_STEP) * RUN_STEP, width)
    return np.minimum(first, width - length), length


def expect(cover: Cover, requests: Floats) -> None:
    """Set the requests expected at each site within each ring's horizon, as [ring, site]."""
    cover.demand[:] = 0
    for ring, by_site in enumerate(requests):
        cover.rings["requests"][ring] = by_site.sum()
        cover.demand[:] += _in_wholes(cover, ring, by_site)
        cover.free[ring] = MOST_FREE / (1 + RIVALRY * sum_near(cover, ring, by_site))


def sum_near(cover: Cover, ring: int, counts: Floats) -> Floats:
    """Return, for each site, the counts within a ring of it, weighed by nearness."""
    shares = np.empty(len(counts))
    _fill_shares_near(cover, ring, _in_wholes(cover, ring, counts), shares)
    return shares * float(counts.sum())


def _in_wholes(cover: Cover, ring: int, counts: Floats) -> Floats:
    by_point = np.bincount(cover.point_of[ring], counts, len(cover.demand))
    return (by_point / (counts.sum() or 1) * WHOLE).astype(np.float32)


@kernel
def clear_vehicles(cover: Cover) -> None:
    for point in range(len(cover.missed)):
        cover.missed[point] = cover.demand[point]


@kernel
def count_busy(cover: Cover, drop_off: int, to_go_m: float) -> None:
    for ring in range(len(cover.rings)):
        _count(cover, ring, drop_off, math.exp(-to_go_m / cover.rings[ring].horizon_m), False)


@kernel
def count_idle(cover: Cover, here: int, there: int, undo: bool) -> None:
    """Count a vehicle on its way between two sites partly at each, or take it out again."""
    for ring in range(len(cover.rings)):
        arrived = _arrived(cover, ring, here, there)
        _count(cover, ring, there, arrived, undo)
        if here != there:
            _count(cover, ring, here, 1 - arrived, undo)


@kernel
def note_staying(cover: Cover, here: int) -> None:
    """Find what a vehicle that is not counted saves where it is, for :func:`saving_of_move_s`."""
    for ring in range(len(cover.rings)):
        cover.rings[ring].staying_s = _saving_s(cover, ring, here)


@kernel
def saving_of_move_s(cover: Cover, here: int, there: int) -> float:
    """Return the waiting that the vehicle saves by driving there, over staying."""
    saving_s = 0.0
    for ring in range(len(cover.rings)):
        gain_s = _saving_s(cover, ring, there) - cover.rings[ring].staying_s
        saving_s += _arrived(cover, ring, here, there) * gain_s
    return saving_s


@inline_kernel
def _arrived(cover: Cover, ring: int, here: int, there: int) -> float:
    to_go_m = float(cover.sites.distance_m[here, there])
    return math.exp(-to_go_m / (IDLE_HASTE * cover.rings[ring].horizon_m))


@inline_kernel
def _saving_s(cover: Cover, ring: int, site: int) -> float:
    met = cover.free[ring, site] * _share_near(cover, ring, site, cover.missed)
    return float(met * cover.rings[ring].requests * cover.rings[ring].miss_s)


@inline_kernel
def _count(cover: Cover, ring: int, site: int, arrived: float, undo: bool) -> None:
    run = cover.runs[site, ring]
    distance_m, missed = cover.distance_m[run.packed_at :], cover.missed[run.first :]
    chance, slope = np.float32(arrived * cover.free[ring, site]), ONE / cover.rings[ring].radius_m
    for other in range(run.length):
        absent = ONE - chance * _nearness(distance_m[other], slope)
        missed[other] *= ONE / absent if undo else absent


@kernel
def _fill_shares_near(cover: Cover, ring: int, wholes: Floats, shares: Floats) -> None:
    for site in range(len(shares)):
        shares[site] = _share_near(cover, ring, site, wholes)


@inline_kernel
def _share_near(cover: Cover, ring: int, site: int, wholes: Floats) -> float:
    run = cover.runs[site, ring]
    distance_m, near = cover.distance_m[run.packed_at :], wholes[run.first :]
    total, slope = np.int32(0), ONE / cover.rings[ring].radius_m
    for other in range(run.length):
        total = np.int32(total + np.int32(near[other] * _nearness(distance_m[other], slope)))
    return float(total / WHOLE)


@inline_kernel
def _nearness(distance_m: int, slope: np.float32) -> np.float32:
    return max(ONE - np.float32(distance_m) * slope, ZERO)
