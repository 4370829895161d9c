"""Choose the default fleet."""

import math

import numpy as np

from ...base.arrays import Floats
from ...base.limits import MAX_VEHICLES
from .times import HOUR_S

TYPICAL_PICKUP_S = 150
REACH_S = 300  # the default pickup_tolerance_s


def choose_fleet_size(
    peak_per_hour: float, mean_route_m: float, speed_kmh: float, origins_m: Floats
) -> int:
    """Return a fleet that is busy at the peak, yet has vehicles to spare for policies to place."""
    speed_mps = speed_kmh / 3.6
    busy = peak_per_hour / HOUR_S * (mean_route_m / speed_mps + TYPICAL_PICKUP_S)  # Little's law
    # However few the riders, each needs a vehicle in reach: count the squares that hold them.
    _, riders = np.unique(origins_m // (speed_mps * REACH_S), axis=0, return_counts=True)
    squares = np.searchsorted(np.cumsum(np.sort(riders)[::-1]), 0.9 * riders.sum()) + 1
    return min(max(math.ceil(busy + squares), 2), MAX_VEHICLES)
