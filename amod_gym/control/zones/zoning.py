"""A scenario's zones, and what stays fixed about each."""

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.kernels.structs import Struct
from ...base.table_cache import shared_table
from ...sim.scenario import Scenario
from .clusters import cluster

DEMAND_WEIGHT = 0.5  # the rest goes to all nodes alike, so that busy zones are small, but not tiny


class Zoning(Struct):
    """Zones from west to east, small where demand is dense."""

    zone_of: Ints  #: (nodes,)
    centres: Ints  #: (zones,) nodes, from west to east
    distance_m: Floats  #: (from, to) by road between centres
    nearness: Floats  #: (to, from) 1 at no distance, and about 0 beyond a pick-up's reach
    origin_p: Floats  #: (patterns, zones) each zone's share of the requests
    size_m: Floats  #: (zones,) the mean straight line from a zone's nodes to its centre


def zone_city(scenario: Scenario) -> Zoning:
    """Return the zones that ``action_mode="zones"`` uses in this scenario."""
    settings, xy_m = scenario.settings, scenario.xy_m
    origin_p = np.array([pattern.origin_p for pattern in scenario.forecast.patterns])
    weight = DEMAND_WEIGHT * origin_p.mean(axis=0) + (1 - DEMAND_WEIGHT) / len(xy_m)
    zone_of, centres = cluster(xy_m, weight, settings.zone_count)
    distance_m = shared_table(
        "zone-distances",
        (scenario.city.roads.fingerprint, centres),
        lambda: np.ascontiguousarray(scenario.router.matrix_m(centres, centres)),
    )
    free_mps = scenario.speed.free_kmh / 3.6
    half_reach_m = free_mps * settings.pickup_tolerance_s / 2
    off_centre_m = np.hypot(*(xy_m - xy_m[centres[zone_of]]).T)
    return Zoning(
        zone_of=zone_of,
        centres=centres,
        distance_m=distance_m,
        nearness=np.ascontiguousarray(np.exp(-((distance_m.T / half_reach_m) ** 2))),
        origin_p=np.array([np.bincount(zone_of, shares) for shares in origin_p]),
        size_m=np.bincount(zone_of, off_centre_m) / np.bincount(zone_of),
    )
