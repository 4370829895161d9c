"""A city cut down to a few places for each vehicle to wait at, and the distances between them."""

import numpy as np

from amod_gym.api import Bools, Floats, Ints, Scenario
from amod_gym.api.compiled import (
    FAR,
    Adjacency,
    Search,
    Struct,
    kernel,
    new_search,
    shared_table,
    spread_from,
)

SITES_PER_VEHICLE = 3
FEWEST_SITES, MOST_SITES = 300, 4000  # the table of distances stops at 32 MB
SPACING_POWER = -0.25  # sites stand closer where demand is higher
RANGE_IN_REACHES = 15  # the longest move that is weighed
MANY_SITES = 2000  # past which some detail is given up for speed
OPTIONS, OPTIONS_AMONG_MANY = 40, 28
BEYOND_M = 2**16 - 1


class Sites(Struct):
    """In order along the city's long side, so that those near a site lie in one run."""

    node: Ints  # (sites,)
    of_node: Ints  # (nodes,) the site nearest to each node
    distance_m: Ints  # (from, to) uint16; BEYOND_M where out of range
    options: Ints  # (sites, up to OPTIONS) where to look from each: all the nearest, a few far off

    def gather(self, gap_m: float) -> tuple[Ints, Ints]:
        """Choose sites a gap apart. Return the distances to them, and each site's nearest."""
        if not gap_m:
            return self.distance_m, np.arange(len(self.node))
        chosen = np.ones(len(self.node), bool)
        for site, row_m in enumerate(self.distance_m):
            if chosen[site]:
                chosen[site + 1 :] &= row_m[site + 1 :] > gap_m
        return self.distance_m.compress(chosen, axis=1), self.distance_m[chosen].argmin(axis=0)


def usual_speed_mps(scenario: Scenario) -> float:
    """Return the episode's median speed, with the fleet and the background traffic on the road."""
    return float(np.median(scenario.speed_mps(np.arange(0, scenario.forecast.duration_s, 300))))


def choose_sites(scenario: Scenario, reach_m: float) -> Sites:
    """Return the scenario's sites. Their tables are built once and shared between processes."""
    router = scenario.router
    search = new_search(router.routes.outward)
    demand = np.mean([pattern.origin_p for pattern in scenario.forecast.patterns], axis=0)
    most = min(max(SITES_PER_VEHICLE * scenario.settings.fleet_size, FEWEST_SITES), MOST_SITES)
    inputs = (router.roads.fingerprint, demand, most, SPACING_POWER)
    node = shared_table("sites", inputs, lambda: _spaced_nodes(scenario, demand, most))
    range_m = min(RANGE_IN_REACHES * reach_m, BEYOND_M - 1)
    layout = (router.roads.fingerprint, node, range_m)
    distance_m = shared_table(
        "site-distances", layout, lambda: _distances_m(scenario, node, range_m)
    )
    count = min(OPTIONS_AMONG_MANY if len(node) > MANY_SITES else OPTIONS, len(node))
    options = shared_table("site-options", (*layout, count), lambda: _options(distance_m, count))
    spread_from(router.routes.outward, 0, search, node.copy(), FAR - 1)
    return Sites(node, search.source, distance_m, options)


def _options(distance_m: Ints, count: int) -> Ints:
    """Rank the sites in range by distance, and take them at ever wider steps."""
    in_range = np.maximum((distance_m < BEYOND_M).sum(axis=1), count)
    ranks = np.arange(count) + np.geomspace(1, in_range - count + 1, count, axis=1).astype(int) - 1
    options = np.take_along_axis(np.argsort(distance_m, kind="stable"), ranks, axis=1)
    return np.ascontiguousarray(options)


def _spaced_nodes(scenario: Scenario, demand: Floats, most: int) -> Ints:
    """Widen the spacing until few enough nodes are left. Junctions go first, then busy nodes."""
    roads, xy_m = scenario.router.routes.outward, scenario.city.roads.xy_m
    search = new_search(roads)
    order = np.lexsort((-demand, np.diff(roads.first) <= 2))
    spacing_cm = 1000 * (demand / demand.max() + 0.01) ** SPACING_POWER
    chosen = np.ones(len(order), bool)
    while (count := chosen.sum()) > most:
        spacing_cm *= max(np.sqrt(count / most), 1.03)
        _thin_out(roads, search, order, np.minimum(spacing_cm, FAR - 1).astype(np.int64), chosen)
    (node,) = chosen.nonzero()
    return node[np.argsort(xy_m[node, np.ptp(xy_m, axis=0).argmax()], kind="stable")]


def _distances_m(scenario: Scenario, node: Ints, range_m: float) -> Ints:
    distance_m = np.empty((len(node), len(node)), np.uint16)
    for site in range(len(node)):
        column_m = scenario.router.matrix_m(node, node[site], range_m)[:, 0]
        distance_m[:, site] = np.minimum(np.ceil(column_m), BEYOND_M)
    return distance_m


@kernel
def _thin_out(roads: Adjacency, search: Search, order: Ints, gaps_cm: Ints, chosen: Bools) -> None:
    """Go through the nodes in ``order``; each that is still chosen strikes out those near it."""
    chosen[:] = True
    for place in range(len(order)):
        if chosen[order[place]]:
            spread_from(roads, 0, search, order[place : place + 1], gaps_cm[order[place]])
            for other in search.reached[2 : search.reached[0] + 1]:
                chosen[other] = False
