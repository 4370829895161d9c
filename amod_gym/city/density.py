"""A city's trips per area, for maps."""

import numpy as np

from ..base.arrays import Floats
from .model import City

_NODES_AT_ONCE = 20_000


def percent_per_km2(city: City, end: str, east_m: Floats, north_m: Floats) -> Floats:
    """Return the density of "origin" or "destination" on a grid, indexed [north, east].

    Each node's trips, as recorded or else as drawn, are blurred over about a block.
    """
    roads, demand = city.roads, city.demand
    counts, mixture = {
        "origin": (demand.origin_counts, demand.origins),
        "destination": (demand.destination_counts, demand.destinations),
    }[end]
    shares = (
        mixture.shares(roads.xy_m, demand.concentration)
        if counts is None
        else counts / counts.sum()
    )
    # By street and not by link, so that it hardly matters how finely the streets are cut.
    order = np.argsort(roads.length_m)
    along_m = np.cumsum(roads.length_m[order])
    block_m = roads.length_m[order[np.searchsorted(along_m, 0.6 * along_m[-1])]]
    blur_m = max(0.7 * block_m, np.ptp(roads.xy_m, axis=0).max() / 120, 1.0)
    density = np.zeros((len(north_m), len(east_m)))
    for first in range(0, roads.node_count, _NODES_AT_ONCE):
        some = slice(first, first + _NODES_AT_ONCE)
        by_east, by_north = (
            np.exp(-0.5 * ((grid_m[:, None] - at_m) / blur_m) ** 2)
            for grid_m, at_m in zip((east_m, north_m), roads.xy_m[some].T, strict=True)
        )
        density += (by_north * shares[some]) @ by_east.T
    return density * (100 * 1e6 / (2 * np.pi * blur_m**2))
