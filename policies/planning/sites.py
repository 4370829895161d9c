"""A city cut down to a few places for each vehicle to wait at, and the distances between them."""

from typing import NamedTuple

import numpy as np

from amod_gym.base.arrays import Bools, Floats, Ints
from amod_gym.base.jit import kernel
from amod_gym.base.table_cache import shared_table
from amod_gym.city.routing import Router
from amod_gym.city.routing.search import (
    FAR_CM,
    Adjacency,
    Search,
    clear,
    offer,
    spread,
    spread_from,
)
from amod_gym.sim.scenario import Scenario
from amod_gym.sim.traffic import GRIDLOCK_MPS, share_of_free_speed

SITES_PER_VEHICLE = 3
FEWEST_SITES, MOST_SITES = 300, 4000  # the table of distances stops at 32 MB
SPACING_POWER = -0.25  # sites stand closer where demand is higher
RANGE_IN_REACHES = 15  # the longest move that is weighed
OPTIONS = 40
BEYOND_M = 2**16 - 1


class Sites(NamedTuple):
    """In order along the city's long side, so that those near a site lie in one run."""

    node: Ints  # (sites,)
    of_node: Ints  # (nodes,) the site nearest to each node
    distance_m: Ints  # (from, to) uint16; BEYOND_M where out of range
    options: Ints  # (sites, up to OPTIONS) where to look from each: all the nearest, a few far off

    def runs(self, radius_m: float) -> Ints:
        """Return, for each site, the start and end of a run that holds all within a radius."""
        within = self.distance_m <= radius_m
        return np.column_stack(
            [within.argmax(axis=1), len(within) - within[:, ::-1].argmax(axis=1)]
        )


def usual_speed_mps(scenario: Scenario) -> float:
    """Return the speed with only the fleet and the background traffic on the road."""
    settings, speed = scenario.settings, scenario.city.speed
    if settings.speed_kmh:
        return settings.speed_kmh / 3.6
    vehicles = float(settings.fleet_size + settings.background_vehicles)
    share = share_of_free_speed(vehicles, float(speed.jam_vehicles))
    return max(share * speed.free_kmh / 3.6, GRIDLOCK_MPS)


def choose_sites(scenario: Scenario, reach_m: float) -> Sites:
    """Return the scenario's sites. Their tables are built once and shared between processes."""
    router = scenario.router
    demand = np.mean([pattern.origin_p for pattern in scenario.forecast.patterns], axis=0)
    most = min(max(SITES_PER_VEHICLE * scenario.settings.fleet_size, FEWEST_SITES), MOST_SITES)
    inputs = (router.roads.fingerprint, demand, most, SPACING_POWER)
    node = shared_table("sites", inputs, lambda: _spaced_nodes(router, demand, most))
    range_m = min(RANGE_IN_REACHES * reach_m, BEYOND_M - 1)
    layout = (router.roads.fingerprint, node, range_m)
    distance_m = shared_table("site-distances", layout, lambda: _distances_m(router, node, range_m))
    options = shared_table("site-options", (*layout, OPTIONS), lambda: _options(distance_m))
    _label_nearest(router.routes.outward, router.routes.search, node)
    return Sites(node, router.routes.search.source.copy(), distance_m, options)


def _options(distance_m: Ints) -> Ints:
    """Rank the sites in range by distance, and take them at ever wider steps."""
    count = min(OPTIONS, len(distance_m))
    in_range = np.maximum((distance_m < BEYOND_M).sum(axis=1), count)
    ranks = np.arange(count) + np.geomspace(1, in_range - count + 1, count, axis=1).astype(int) - 1
    return np.take_along_axis(np.argsort(distance_m, kind="stable"), ranks, axis=1)


def _spaced_nodes(router: Router, demand: Floats, most: int) -> Ints:
    """Widen the spacing until few enough nodes are left. Junctions go first, then busy nodes."""
    roads, search, xy_m = router.routes.outward, router.routes.search, router.roads.xy_m
    order = np.lexsort((-demand, np.diff(roads.first) <= 2))
    spacing_cm = 1000 * (demand / demand.max() + 0.01) ** SPACING_POWER
    chosen = np.ones(len(order), bool)
    while (count := chosen.sum()) > most:
        spacing_cm *= max(np.sqrt(count / most), 1.03)
        _thin_out(roads, search, order, np.minimum(spacing_cm, FAR_CM - 1).astype(np.int64), chosen)
    (node,) = chosen.nonzero()
    return node[np.argsort(xy_m[node, np.ptp(xy_m, axis=0).argmax()], kind="stable")]


def _distances_m(router: Router, node: Ints, range_m: float) -> Ints:
    distance_m = np.empty((len(node), len(node)), np.uint16)
    for site in range(len(node)):
        column_m = router.matrix_m(node, node[site], range_m)[:, 0]
        distance_m[:, site] = np.minimum(np.ceil(column_m), BEYOND_M)
    return distance_m


@kernel
def _thin_out(roads: Adjacency, search: Search, order: Ints, gaps_cm: Ints, chosen: Bools) -> None:
    """Go through the nodes in ``order``; each that is still chosen strikes out those near it."""
    chosen[:] = True
    for node in order:
        if chosen[node]:
            spread_from(roads, search, node, gaps_cm[node])
            for other in search.reached[2 : search.reached[0] + 1]:
                chosen[other] = False


@kernel
def _label_nearest(roads: Adjacency, search: Search, nodes: Ints) -> None:
    clear(search)
    for site in range(len(nodes)):
        offer(search, nodes[site], 0, site)
    spread(roads, search, FAR_CM - 1)
