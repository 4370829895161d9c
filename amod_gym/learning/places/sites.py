"""A city cut down to a few places for each vehicle, with rings that suit its reach and fleet."""

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.kernels.structs import Struct
from ...base.table_cache import shared_table
from ...city.routing.search import FAR, new_search, spread_from
from ...sim.scenario import Scenario

SITES_PER_VEHICLE = 3
FEWEST_SITES, MOST_SITES = 300, 4000  # the table of distances stops at 64 MB
CLOSENESS_POWER = 0.25  # of demand: sites stand closer where it is higher
RINGS = 5
NARROWEST_IN_REACHES, WIDEST_IN_REACHES, WIDEST_IN_SPACINGS = 0.2, 4.0, 8.0
LONGEST_MOVE_IN_RADII = 3  # of the widest ring
CHOICES, LISTS = 32, 8  # a vehicle weighs one list of choices at a time


class Sites(Struct):
    node: Ints  # (sites,)
    of_node: Ints  # (nodes,) the site nearest to each node
    distance_m: Floats  # (from, to) by road
    radii_m: Floats  # (RINGS,)
    choices: Ints  # (sites, LISTS, CHOICES) other sites, ever further off


def usual_reach_m(scenario: Scenario) -> float:
    """Return the distance driven in the pick-up tolerance, at the day's median speed."""
    speed_mps = np.median(scenario.speed_mps(np.arange(0, scenario.forecast.duration_s, 300)))
    return float(speed_mps) * scenario.settings.pickup_tolerance_s


def choose_sites(scenario: Scenario) -> Sites:
    router, fleet_size = scenario.router, scenario.settings.fleet_size
    demand = np.mean([pattern.origin_p for pattern in scenario.forecast.patterns], axis=0)
    count = min(max(SITES_PER_VEHICLE * fleet_size, FEWEST_SITES), MOST_SITES, len(demand))
    roads = router.roads.fingerprint
    node = shared_table("places", (roads, demand, count), lambda: _spread(scenario, demand, count))
    distance_m = shared_table(
        "place-distances-from",
        (roads, node),
        lambda: np.ascontiguousarray(router.matrix_m(node, node), np.float32),
    )
    by_distance = shared_table(
        "place-ranks", (roads, node), lambda: distance_m.argsort(kind="stable").astype(np.int16)
    )
    search = new_search(router.routes.inward)
    spread_from(router.routes.inward, 0, search, node.copy(), FAR - 1)
    shares = np.bincount(search.source, demand, count).astype(float)
    radii_m = _radii_m(distance_m, by_distance, shares, fleet_size, usual_reach_m(scenario))
    in_range = (distance_m <= LONGEST_MOVE_IN_RADII * radii_m[-1]).sum(axis=1)
    return Sites(node, search.source, distance_m, radii_m, _choices(by_distance, in_range))


def _spread(scenario: Scenario, demand: Floats, count: int) -> Ints:
    """Take again and again the node that is furthest from those taken, favouring junctions."""
    links = scenario.router.routes.outward
    search = new_search(links)
    ways_out = np.diff(links.first).clip(1, 3)
    weight = (demand / demand.max() + 0.01) ** CLOSENESS_POWER * 2.0**ways_out
    node, gap_cm = np.empty(count, np.int64), np.full(len(demand), FAR - 1, np.int32)
    for site in range(count):
        node[site] = (gap_cm * weight).argmax()
        spread_from(links, 0, search, node[site : site + 1], int(gap_cm.max()))
        np.minimum(gap_cm, search.cost, out=gap_cm)
    return np.sort(node)


def _radii_m(
    distance_m: Floats, by_distance: Ints, shares: Floats, fleet_size: int, reach_m: float
) -> Floats:
    """Span the scales from the gaps between vehicles to the longest move that can pay."""
    sites = np.arange(len(shares))
    nearest = by_distance[:, : max(8 * len(sites) // fleet_size, 2)]
    # Within a spacing of a typical rider lie three vehicles' shares of the demand.
    rank = (np.cumsum(shares[nearest], axis=1) < 3 / fleet_size).sum(axis=1)
    edge = nearest[sites, rank.clip(1, nearest.shape[1] - 1)]
    spacing_m = float(np.exp(shares @ np.log(distance_m[sites, edge] + 1)))
    narrowest_m = min(NARROWEST_IN_REACHES * reach_m, spacing_m)
    widest_m = max(WIDEST_IN_REACHES * reach_m, WIDEST_IN_SPACINGS * spacing_m)
    widest_m = max(min(widest_m, float(distance_m.max())), narrowest_m)
    return np.geomspace(narrowest_m, widest_m, RINGS).round().clip(1).astype(np.float32)


def _choices(by_distance: Ints, in_range: Ints) -> Ints:
    """Rank the other sites by distance, and take them at ever wider steps, staggered by list."""
    sites = np.arange(len(by_distance))[:, None, None]
    stagger = (3 * np.arange(LISTS)[:, None] % LISTS + 0.5) / LISTS
    level = (np.arange(CHOICES) + stagger) / CHOICES
    span = np.maximum(in_range, 2 * CHOICES)[:, None, None]
    ranks = (5 * (span / 5 + 1) ** level - 4).astype(int).clip(0, len(sites) - 1)
    choices: Ints = by_distance[sites, ranks]
    return choices
